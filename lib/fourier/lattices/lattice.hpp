/// The symbols of matrices that repeat with a mesh.
#pragma once

#include <array>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include <Eigen/Core>

#include "modegrid/cells/lattice.hpp"
#include "modegrid/fourier/symbols/block.hpp"

namespace modegrid::lattices {

using cells::Complex;
using cells::Lattice;
/// The phase that a wave gains over the mesh along each axis.
using Phases = std::array<double, 3>;
/// Vectors on one mesh, side by side.
using Vectors = Eigen::Matrix<Complex, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

/// sum of A_o exp(i o phi)
class Symbol {
 public:
  Symbol(const Lattice& a, const Phases& phi);

  Vectors operator*(const Vectors& x) const;
  Vectors dense() const;

 private:
  int columns_;
  std::vector<std::size_t> starts_{0};
  std::vector<std::pair<int, Complex>> entries_;
};

using LinearMap = std::function<Vectors(const Vectors&)>;

fourier::Block as_block(const Vectors& matrix);

/// A block on the harmonics of theta, as a matrix on the unknowns of the period, cell by cell.
Vectors on_cells(const fourier::Block& block, const Offset& period,
                 const std::array<double, 3>& theta);
/// The reverse.
fourier::Block on_harmonics(const fourier::Block& matrix, const Offset& period,
                            const std::array<double, 3>& theta);

}  // namespace modegrid::lattices
