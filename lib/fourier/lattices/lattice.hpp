/// Matrices on an infinite grid that repeat with a mesh, and their symbols.
#pragma once

#include <array>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include <Eigen/Core>

#include "modegrid/cells/mesh.hpp"
#include "modegrid/fourier/symbols/block.hpp"

namespace modegrid::lattices {

using cells::Complex;
/// The phase that a wave gains over the mesh along each axis.
using Phases = std::array<double, 3>;
/// Vectors on one mesh, side by side.
using Vectors = Eigen::Matrix<Complex, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

/// (A u)[j] = sum of A_o u[j + o], where j and o count whole meshes.
class Lattice {
 public:
  struct Entry {
    Offset wraps;
    int column;
    Complex value;
  };
  using Row = std::vector<Entry>;

  Lattice() = default;
  Lattice(Index row_count, Index column_count)
      : rows(row_count), columns(static_cast<int>(column_count)) {}
  explicit Lattice(const cells::Rows& given);

  /// Sorts each row, and adds up the entries that repeat.
  void tidy();
  Complex at(Index row, const Offset& wraps, Index column) const;
  Lattice transposed(bool conjugated) const;
  Lattice inverse_diagonal() const;
  Lattice scaled(Complex factor) const;

  std::vector<Row> rows;
  int columns = 0;
};

Lattice operator*(const Lattice& a, const Lattice& b);
Lattice operator+(Lattice a, const Lattice& b);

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

}  // namespace modegrid::lattices
