#include "modegrid/solver/matrix/row_operator.hpp"

#include "modegrid/base/parallel.hpp"
#include "modegrid/solver/kernels/row_kernels.hpp"

namespace modegrid::solver {

namespace {

/// The fewest coefficients at each end of the rows without which all are constant, or -1.
int constant_margin(const StencilField& field) {
  constexpr int kWidest = 4;
  const int n = field.grid().size[0];
  if (n < 8 * kWidest || field.distinct_rows() > 100) return -1;
  int margin = 0;
  // Identifiers are handed out in order of first appearance.
  for (Index row = 0, next = 0; next < field.distinct_rows() && row < field.grid().rows(); ++row) {
    if (field.row_id(row) < next) continue;
    ++next;
    for (int t = 0; t < field.terms(); ++t) {
      const double* values = field.values(row, t);
      for (int x = margin; x < n - margin; ++x) {
        if (values[x] != values[n / 2]) margin = std::min(x, n - 1 - x) + 1;
      }
      if (margin > kWidest) return -1;
    }
  }
  return margin;
}

}  // namespace

RowOperator::RowOperator(const StencilField& field,
                         const std::function<bool(const Offset&)>& selects)
    : field_(field), margin_(constant_margin(field)) {
  for (int t = 0; t < field.terms(); ++t) {
    const Offset& offset = field.offsets()[t];
    if (selects && !selects(offset)) continue;
    terms_.push_back(t);
    row_steps_.push_back(
        flatten(offset - Offset{offset[0]}, {1, grid().size[1], grid().size[2], 1}));
    reach_ = combine(reach_, offset, [](int a, int b) { return std::max(a, std::abs(b)); });
  }
}

void RowOperator::on_row(Index row, ConstView u, const double* start, double sign,
                         double* out) const {
  const Grid& g = grid();
  const Offset point = g.row_start(row);
  bool near_side = false;
  for (int axis = 1; axis < kAxes; ++axis)
    near_side =
        near_side || point[axis] < reach_[axis] || point[axis] + reach_[axis] >= g.size[axis];

  constexpr std::size_t kBatch = 32;
  std::array<RowTerm, kBatch> batch;
  std::size_t count = 0;
  for (std::size_t i = 0; i < terms_.size(); ++i) {
    const Offset& offset = field_.offsets()[terms_[i]];
    const Index source = near_side ? g.row_of(point + offset) : row + row_steps_[i];
    if (source < 0) continue;
    if (count == kBatch) {
      sum_terms(g.size[0], batch, g.periodic[0], margin_, start, sign, out);
      start = out;
      count = 0;
    }
    batch[count++] = {field_.values(row, terms_[i]), u.data() + source * g.size[0], offset[0]};
  }
  sum_terms(g.size[0], std::span(batch).first(count), g.periodic[0], margin_, start, sign, out);
}

void RowOperator::apply(ConstView u, View out) const {
  const Index nx = grid().size[0];
  for_each_row(grid(), [&](Index row) { on_row(row, u, nullptr, 1, &out[row * nx]); });
}

void RowOperator::residual(ConstView u, ConstView f, View r) const {
  const Index nx = grid().size[0];
  for_each_row(grid(), [&](Index row) { on_row(row, u, &f[row * nx], -1, &r[row * nx]); });
}

void for_each_row(const Grid& grid, const std::function<void(Index)>& body) {
  parallel_ranges(grid.rows(), grid.size[0], [&](Index first, Index last) {
    for (Index row = first; row < last; ++row) body(row);
  });
}

std::vector<Index> neighbourhood_key(const StencilField& field, Index row) {
  const Offset start = field.grid().row_start(row);
  std::vector<Index> key{field.row_id(row)};
  for (const Offset& offset : field.offsets()) {
    key.push_back(field.row_id(field.grid().row_of(start + offset)));
    key.push_back(field.row_id(field.grid().row_of(start - offset)));
  }
  return key;
}

}  // namespace modegrid::solver
