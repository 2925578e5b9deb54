/// Where a caller's values belong in a matrix. The constructors check and copy what they are given.
#pragma once

#include <cstdint>
#include <vector>

#include "modegrid/problem/listed_matrix.hpp"

namespace modegrid::c {

/// Throws for a null pointer.
void require_given(const void* pointer, const char* name);

class StencilPattern {
 public:
  StencilPattern(int dim, const std::int32_t* size, const int* periodic, int terms,
                 const std::int32_t* offsets);
  Equation with(const double* const* values) const;

 private:
  Grid grid_;
  std::vector<Offset> offsets_;
};

class RowPattern {
 public:
  RowPattern(std::int32_t rows, const std::int32_t* row_start, const std::int32_t* columns,
             const LayoutHints& hints);
  Equation with(const double* values) const;

 private:
  std::vector<std::int32_t> starts_;
  std::vector<std::int32_t> columns_;
  LayoutHints hints_;
};

}  // namespace modegrid::c
