/// Fourier analysis between two walls: exact matrices across the strip, and waves along it.
#pragma once
#include <functional>
#include <optional>

#include "modegrid/fourier/analysis.hpp"
#include "modegrid/stencil/stencil_field.hpp"

namespace modegrid::fourier {

/// The equations of one grid of a strip, boundary rows included.
struct StripRows {
  /// Every point across the strip, and along it one period of the coefficients, from lattice index
  /// 0.
  StencilField matrix;
  double h = 1;
  std::optional<StencilField> dissipation = {};
};

struct Strip {
  /// The axis that runs from wall to wall.
  int axis;
  StripRows finest;
  /// For `CoarseOperator::rediscretize` and `rescale`. Where it returns nothing, or rows of another
  /// size than the coarse grid, the Galerkin operator is used.
  std::function<std::optional<StripRows>(const Offset& stride, CoarseOperator kind)> rediscretize;
};

/// `quick` gives about three digits, and may pass over a narrow peak among the frequencies in 3D.
enum class Effort { quick, full };

struct StripFactor {
  double rho = 0;
  Frequency theta{};
  /// Frequencies left out because the last grid's operator is singular there.
  Index skipped = 0;
};

/// The convergence of `method.grids` grids, or two if that is 0. Constants in the null space do not
/// count.
StripFactor strip_factor(const Strip& strip, const Method& method, const Sampling& sampling,
                         Effort effort);

}  // namespace modegrid::fourier
