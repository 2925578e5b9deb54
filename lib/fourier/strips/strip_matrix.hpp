/// Matrices across a strip, at one frequency along it.
#pragma once
#include <optional>
#include <utility>
#include <vector>

#include "modegrid/fourier/analysis.hpp"
#include "modegrid/stencil/grid.hpp"

namespace modegrid::fourier {

using StripVector = std::vector<Complex>;

/// The unknowns of one grid of a strip: every point across it, times one cell along it. A grid
/// function is exp(i theta x) times a vector of these, so only theta along the strip is nonzero.
struct StripLayout {
  bool contains(const Offset& point) const {
    return point[axis] >= first && point[axis] < first + count;
  }
  int size() const { return count * static_cast<int>(volume(cell)); }
  /// Across the strip is slowest, which keeps matrices banded.
  int index(const Offset& point) const {
    return (point[axis] - first) * static_cast<int>(volume(cell)) +
           static_cast<int>(flatten(point % cell, cell));
  }
  Offset point(int index) const {
    return unflatten(index % volume(cell), cell) +
           Offset::along(axis, first + index / static_cast<int>(volume(cell)));
  }

  int axis;
  /// The lattice index of the first point across, and their number.
  int first;
  int count;
  /// 1 across the strip.
  Offset cell;
};

/// A stencil between two layouts, without the entries that leave the strip.
class StripStencil {
 public:
  StripStencil() = default;
  /// `a` lies on the finer of the two grids. Each factor says how many of its points one of the
  /// layout's points stands for.
  StripStencil(const PeriodicStencil& a, const StripLayout& rows, const Offset& row_factor,
               const StripLayout& columns, const Offset& column_factor);
  StripStencil(const PeriodicStencil& a, const StripLayout& layout)
      : StripStencil(a, layout, kUnitBox, layout, kUnitBox) {}

 private:
  friend class StripMatrix;
  struct Entry {
    int column;
    /// In `offsets_`.
    int offset;
    double value;
  };

  std::vector<Offset> offsets_;
  /// By rows, and by columns within each.
  std::vector<Entry> entries_;
  /// For a square system: the size that each unknown has in a solution of size 1. Else empty.
  std::vector<double> units_;
  std::vector<int> row_ends_;
};

class StripMatrix {
 public:
  StripMatrix() = default;
  StripMatrix(const StripStencil& stencil, const Frequency& theta);

  int rows() const { return static_cast<int>(row_ends_.size()); }
  /// y += factor * A x
  void add_product(double factor, const StripVector& x, StripVector& y) const;
  /// Adds the absolute sum of the row to its diagonal entry, which ties that unknown down.
  void tie_down(int row);

 private:
  friend class StripInverse;
  double unit(int column) const { return units_.empty() ? 1 : units_[column]; }

  std::vector<int> columns_;
  std::vector<Complex> values_;
  std::vector<double> units_;
  std::vector<int> row_ends_;
};

/// The LU factors of a square `StripMatrix`, with row exchanges.
class StripInverse {
 public:
  /// Nothing if the matrix is singular.
  static std::optional<StripInverse> of(const StripMatrix& a);

  void solve_in_place(StripVector& x) const;

 private:
  struct Step {
    int exchanged;
    Complex reciprocal;
    /// Where this step's entries of L and of U end.
    std::size_t lower_end;
    std::size_t upper_end;
  };

  std::vector<Step> steps_;
  std::vector<std::pair<int, Complex>> lower_;
  std::vector<std::pair<int, Complex>> upper_;
};

}  // namespace modegrid::fourier
