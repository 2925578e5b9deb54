#include "patterns.hpp"

#include <fmt/format.h>

#include "modegrid/base/error.hpp"

namespace modegrid::c {

void require_given(const void* pointer, const char* name) {
  if (pointer == nullptr) throw Error(fmt::format("{} is a null pointer", name));
}

StencilPattern::StencilPattern(int dim, const std::int32_t* size, const int* periodic, int terms,
                               const std::int32_t* offsets) {
  if (dim < 1 || dim > 3) throw Error(fmt::format("dim must be 1, 2 or 3, not {}", dim));
  if (terms < 1) throw Error(fmt::format("a stencil needs a term at least, not {}", terms));
  require_given(size, "size");
  require_given(offsets, "offsets");
  double unknowns = 1;
  for (int axis = 0; axis < dim; ++axis) {
    if (size[axis] < 1)
      throw Error(
          fmt::format("the size along {} must be positive, not {}", "xyz"[axis], size[axis]));
    unknowns *= size[axis];
  }
  if (unknowns > 2e9) throw Error("the grid is past the limit of 2e9 unknowns");
  grid_ = Grid::dirichlet(size[0], dim > 1 ? size[1] : 0, dim > 2 ? size[2] : 0);
  for (int axis = 0; periodic != nullptr && axis < dim; ++axis) {
    grid_.periodic[axis] = periodic[axis] != 0;
    if (grid_.periodic[axis]) grid_.origin[axis] = 0;
  }
  for (Index term = 0; term < terms; ++term) {
    Offset& offset = offsets_.emplace_back();
    for (int axis = 0; axis < dim; ++axis) {
      offset[axis] = offsets[term * dim + axis];
      if (offset[axis] < -kMaxRadius || offset[axis] > kMaxRadius)
        throw Error(fmt::format("the offset {} of term {} is past the stencil radius limit of {}",
                                offset[axis], term + 1, kMaxRadius));
    }
  }
}

Equation StencilPattern::with(const double* const* values) const {
  require_given(values, "values");
  std::vector<std::span<const double>> arrays;
  for (const double* array : std::span(values, offsets_.size())) {
    require_given(array, "the array of a term");
    arrays.emplace_back(array, grid_.unknowns());
  }
  return Equation::matrix(with_found_sides(StencilField::from_arrays(grid_, offsets_, arrays)));
}

RowPattern::RowPattern(std::int32_t rows, const std::int32_t* row_start,
                       const std::int32_t* columns, const LayoutHints& hints)
    : hints_(hints) {
  if (rows < 1) throw Error(fmt::format("the number of rows must be positive, not {}", rows));
  require_given(row_start, "row_start");
  require_given(columns, "columns");
  if (row_start[0] != 0)
    throw Error(
        fmt::format("the first row must start at the first entry, not {} behind it", row_start[0]));
  for (Index row = 0; row < rows; ++row) {
    if (row_start[row + 1] < row_start[row])
      throw Error(
          fmt::format("row_start must not fall, but row {} ends before it starts", row + 1));
  }
  if (row_start[rows] == 0) throw Error("the matrix has no entries");
  for (Index row = 0; row < rows; ++row) {
    for (Index k = row_start[row]; k < row_start[row + 1]; ++k) {
      if (columns[k] < 0 || columns[k] >= rows)
        throw Error(fmt::format("entry ({}, {}), counted from 1, lies outside the {} x {} matrix",
                                row + 1, Index{columns[k]} + 1, rows, rows));
    }
  }
  starts_.assign(row_start, row_start + rows + 1);
  columns_.assign(columns, columns + row_start[rows]);
}

Equation RowPattern::with(const double* values) const {
  require_given(values, "values");
  const auto visit_rows = [&](Index first, Index last, const VisitEntry& visit) {
    for (Index row = first; row < last; ++row) {
      for (Index k = starts_[row]; k < starts_[row + 1]; ++k) visit(row, columns_[k], values[k]);
    }
  };
  return analysis::matrix_equation({{std::ssize(starts_) - 1, visit_rows}}, hints_);
}

}  // namespace modegrid::c
