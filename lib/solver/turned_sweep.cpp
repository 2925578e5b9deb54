#include "modegrid/solver/sweep.hpp"
#include "modegrid/stencil/memory.hpp"
#include "modegrid/stencil/parallel.hpp"

namespace modegrid::solver {
namespace {

/// A grid seen with its axes exchanged or reversed.
class TurnedGrid {
 public:
  TurnedGrid(const Grid& old, const Orientation& turn) : grid_(old) {
    for (int k = 0; k < kAxes; ++k) {
      const int axis = turn.axis[k];
      grid_.size[k] = old.size[axis];
      grid_.periodic[k] = old.periodic[axis];
      grid_.origin[k] = old.origin[axis];
      strides_[k] = turn.sign[k] * flatten(Offset::along(axis), old.size);
      if (turn.sign[k] < 0) corner_ -= strides_[k] * (old.size[axis] - 1);
    }
  }

  const Grid& grid() const { return grid_; }
  Index x_stride() const { return strides_[0]; }
  Index old_position(Index row) const {
    const Offset start = grid_.row_start(row);
    return corner_ + strides_[1] * start[1] + strides_[2] * start[2] + strides_[3] * start[3];
  }

  /// Calls `visit(new position, old position)` everywhere, in tiles that suit the cache.
  template <class Visit>
  void for_each(Visit visit) const {
    constexpr Index kTile = 16;
    const Index nx = grid_.size[0];
    parallel_ranges(grid_.rows(), nx, [&](Index first, Index last) {
      for (Index tile = first; tile < last; tile += kTile) {
        const Index rows = std::min(kTile, last - tile);
        std::array<Index, kTile> starts{};
        for (Index r = 0; r < rows; ++r) starts[r] = old_position(tile + r);
        for (Index x0 = 0; x0 < nx; x0 += kTile) {
          for (Index r = 0; r < rows; ++r) {
            for (Index x = x0; x < std::min(nx, x0 + kTile); ++x)
              visit((tile + r) * nx + x, starts[r] + x * strides_[0]);
          }
        }
      }
    });
  }

 private:
  Grid grid_;
  std::array<Index, kAxes> strides_{};
  Index corner_ = 0;
};

StencilField turned_field(const StencilField& a, const TurnedGrid& view, const Orientation& turn) {
  std::vector<Offset> offsets;
  for (const Offset& offset : a.offsets()) offsets.push_back(turn.to_new(offset));
  const Index old_nx = a.grid().size[0];
  const Index nx = view.grid().size[0];
  return {view.grid(), offsets, [&](Index row, View block) {
            const Index start = view.old_position(row);
            for (Index x = 0; x < nx; ++x) {
              const Index old = start + x * view.x_stride();
              const double* values = a.values(old / old_nx, 0) + old % old_nx;
              for (int t = 0; t < a.terms(); ++t) block[t * nx + x] = values[t * old_nx];
            }
          }};
}

class TurnedSweep : public Sweep {
 public:
  TurnedSweep(const StencilField& a, const TurnedGrid& view, SweepPointer inner)
      : a_(a),
        view_(view),
        inner_(std::move(inner)),

        change_(a.grid().unknowns()) {}

  void relax(View u, ConstView f, View work) override {
    a_.residual(u, f, work);
    find_change(work, work);
    view_.for_each([&](Index turned, Index old) { u[old] += change_[turned]; });
  }
  void relax_from_zero(View u, ConstView f, View work) override {
    find_change(f, work);
    view_.for_each([&](Index turned, Index old) { u[old] = change_[turned]; });
  }

 private:
  void find_change(ConstView residual, View work) {
    view_.for_each([&](Index turned, Index old) { change_[turned] = residual[old]; });
    inner_->solve_in_place(change_, work);
  }

  RowOperator a_;
  TurnedGrid view_;
  SweepPointer inner_;

  Buffer change_;
};

}  // namespace

SweepPointer make_turned(const StencilField& a, const Orientation& turn,
                         const std::function<SweepPointer(const StencilField&)>& build) {
  if (turn == Orientation{}) return build(a);
  const TurnedGrid view(a.grid(), turn);
  return std::make_unique<TurnedSweep>(a, view, build(turned_field(a, view, turn)));
}

}  // namespace modegrid::solver
