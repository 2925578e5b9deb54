#pragma once

#include "modegrid/solver/kernels/vectors.hpp"
#include "modegrid/stencil/stencil_field.hpp"

namespace modegrid::analysis {

/// The fourth-order stream function and vorticity equations of Zhang (1997), chapter 7. A state
/// holds psi and then the vorticity at the interior points. Both equations are scaled to a diagonal
/// near 1, the first also by 1/h^2, so that both are in units of vorticity.
class CavityEquations {
 public:
  CavityEquations(int n, double re);

  /// The unknowns of one field.
  Index size() const { return Index{n_ - 1} * (n_ - 1); }
  /// Fills in the wall values and velocities of a state.
  void load(solver::ConstView state);
  /// Takes the scale of each vorticity equation from the loaded state.
  void fix_scales();
  void residual(solver::View r) const;

  /// The derivative of the first equation by psi, and of the second by the vorticity with the
  /// velocities held fixed and the scales left out.
  StencilField stream_operator() const;
  StencilField transport_operator() const;
  const std::vector<double>& scales() const { return scales_; }

  /// The loaded fields, walls included.
  const std::vector<double>& psi() const { return psi_; }
  const std::vector<double>& vorticity() const { return phi_; }

 private:
  /// In the order of `kNeighbours`.
  std::array<double, 9> transport_stencil(Index point) const;
  Index point_of(Index unknown) const {
    return (unknown / (n_ - 1) + 1) * (n_ + 1) + unknown % (n_ - 1) + 1;
  }

  int n_;
  double h_;
  double re_;
  std::array<Index, 9> steps_{};
  std::vector<double> psi_;
  std::vector<double> phi_;
  /// h times the convection coefficients -Re u and -Re v.
  std::vector<double> p_;
  std::vector<double> q_;
  std::vector<double> scales_;
};

}  // namespace modegrid::analysis
