#pragma once

#include "modegrid/solver/kernels/vectors.hpp"
#include "modegrid/stencil/stencil_field.hpp"

namespace modegrid::solver {

/// Applies a stencil field, or some of its terms, to grid functions.
class RowOperator {
 public:
  RowOperator() = default;
  explicit RowOperator(const StencilField& field,
                       const std::function<bool(const Offset&)>& selects = {});

  const StencilField& field() const { return field_; }
  const Grid& grid() const { return field_.grid(); }

  /// out = start + sign * (A u) on one row; `start` and `out` point to that row. A null `start` is
  /// zero.
  void on_row(Index row, ConstView u, const double* start, double sign, double* out) const;
  void apply(ConstView u, View out) const;
  void residual(ConstView u, ConstView f, View r) const;

 private:
  StencilField field_;
  /// As in `sum_terms`.
  int margin_ = -1;
  std::vector<int> terms_;
  /// How far each term's row lies from the own row, away from the sides.
  std::vector<Index> row_steps_;
  Offset reach_;
};

/// Calls `body(row)` for every row, on all threads. `body` must not throw.
void for_each_row(const Grid& grid, const std::function<void(Index)>& body);

/// The rows that the field's terms reach from `row`, by their identifiers: a key for anything that
/// is computed from those rows alone.
std::vector<Index> neighbourhood_key(const StencilField& field, Index row);

/// Calls `visit(first, last, shift)` for the runs of 0 <= i < count on which
/// `stride * i + shift` is a position in a row of `size` points equal to `stride * i + start`,
/// after wrapping if the row is periodic.
template <class Visit>
void for_each_run(int count, int stride, int start, int size, bool periodic, Visit visit) {
  const int first_turn = periodic ? floor_div(start, size) : 0;
  const int last_turn = periodic ? floor_div(start + stride * (count - 1), size) : 0;
  for (int turn = first_turn; turn <= last_turn; ++turn) {
    const int shift = start - turn * size;
    const int first = std::max(0, -floor_div(shift, stride));
    const int last = std::min(count, floor_div(size - 1 - shift, stride) + 1);
    if (first < last) visit(first, last, shift);
  }
}

}  // namespace modegrid::solver
