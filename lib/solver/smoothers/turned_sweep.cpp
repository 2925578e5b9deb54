#include "modegrid/base/memory.hpp"
#include "modegrid/base/parallel.hpp"
#include "modegrid/solver/kernels/row_kernels.hpp"
#include "modegrid/solver/smoothers/sweep.hpp"

namespace modegrid::solver {
namespace {

/// Where the points of one grid lie in a copy of it whose axes are exchanged or reversed.
struct Positions {
  Index of_row(const Offset& start) const {
    return corner + strides[1] * start[1] + strides[2] * start[2] + strides[3] * start[3];
  }
  void set(int axis, int length, Index stride, int sign) {
    strides[axis] = sign * stride;
    if (sign < 0) corner += stride * (length - 1);
  }

  std::array<Index, kAxes> strides{};
  Index corner = 0;
};

struct TurnedGrid {
  TurnedGrid(const Grid& old, const Orientation& turn) : grid(old) {
    for (int k = 0; k < kAxes; ++k) {
      grid.size[k] = old.size[turn.axis[k]];
      grid.periodic[k] = old.periodic[turn.axis[k]];
      grid.origin[k] = old.origin[turn.axis[k]];
    }
    for (int k = 0; k < kAxes; ++k) {
      const int axis = turn.axis[k];
      in_old.set(k, grid.size[k], flatten(Offset::along(axis), old.size), turn.sign[k]);
      in_turned.set(axis, grid.size[k], flatten(Offset::along(k), grid.size), turn.sign[k]);
    }
  }

  Grid grid;
  Positions in_old;
  Positions in_turned;
};

StencilField turned_field(const StencilField& a, const TurnedGrid& view, const Orientation& turn) {
  std::vector<Offset> offsets;
  for (const Offset& offset : a.offsets()) offsets.push_back(turn.to_new(offset));
  const Index old_nx = a.grid().size[0];
  const Index nx = view.grid.size[0];
  const auto old_start = [&](Index row) { return view.in_old.of_row(view.grid.row_start(row)); };
  const auto fill = [&](Index row, View block) {
    const Index start = old_start(row);
    for (Index x = 0; x < nx; ++x) {
      const Index old = start + x * view.in_old.strides[0];
      const double* values = a.values(old / old_nx, 0) + old % old_nx;
      for (int t = 0; t < a.terms(); ++t) block[t * nx + x] = values[t * old_nx];
    }
  };
  if (turn.axis[0] != 0) return {view.grid, offsets, fill};
  return {view.grid, offsets, fill,
          [&](Index row) { return std::vector{a.row_id(old_start(row) / old_nx)}; }};
}

/// Turns the residual into the work vector, solves there, and turns the change back.
class TurnedSweep : public Sweep {
 public:
  TurnedSweep(const StencilField& a, const Positions& turned, SweepPointer inner)
      : a_(a), turned_(turned), inner_(std::move(inner)), inner_work_(a.grid().unknowns()) {}

  void relax(View u, ConstView f, View work) override { run(u, f, work, false); }
  void relax_from_zero(View u, ConstView f, View work) override { run(u, f, work, true); }

 private:
  static constexpr Index kTile = 16;

  void run(View u, ConstView f, View work, bool from_zero) {
    const Grid& grid = a_.grid();
    const Index nx = grid.size[0];
    const auto residual = [&](Index row, double* out) {
      if (from_zero) {
        std::copy_n(&f[row * nx], nx, out);
      } else {
        a_.on_row(row, u, &f[row * nx], -1, out);
      }
    };
    if (turned_.strides[0] == 1) {
      const auto image = [&](Index row) { return &work[turned_.of_row(grid.row_start(row))]; };
      for_each_row(grid, [&](Index row) { residual(row, image(row)); });
      inner_->solve_in_place(work, inner_work_);
      for_each_row(
          grid, [&](Index row) { scale_add(nx, 1, image(row), from_zero ? 0 : 1, &u[row * nx]); });
      return;
    }
    parallel_ranges(grid.rows(), nx, [&](Index first, Index last) {
      std::vector<double> rows(std::min(kTile, last - first) * nx);
      for (Index tile = first; tile < last; tile += kTile) {
        const Index end = std::min(last, tile + kTile);
        for (Index row = tile; row < end; ++row) residual(row, &rows[(row - tile) * nx]);
        for_each_in(tile, end,
                    [&](Index old, Index turned) { work[turned] = rows[old - tile * nx]; });
      }
    });
    inner_->solve_in_place(work, inner_work_);
    parallel_ranges(grid.rows(), nx, [&](Index first, Index last) {
      for (Index tile = first; tile < last; tile += kTile) {
        for_each_in(tile, std::min(last, tile + kTile), [&](Index old, Index turned) {
          u[old] = (from_zero ? 0 : u[old]) + work[turned];
        });
      }
    });
  }

  /// Calls `visit(old position, turned position)` on at most `kTile` rows, in an order that suits
  /// the cache.
  template <class Visit>
  void for_each_in(Index first_row, Index last_row, Visit visit) const {
    const Index nx = a_.grid().size[0];
    const Index stride = turned_.strides[0];
    std::array<Index, kTile> starts{};
    for (Index row = first_row; row < last_row; ++row)
      starts[row - first_row] = turned_.of_row(a_.grid().row_start(row));
    for (Index x0 = 0; x0 < nx; x0 += kTile) {
      for (Index row = first_row; row < last_row; ++row) {
        for (Index x = x0; x < std::min(nx, x0 + kTile); ++x)
          visit(row * nx + x, starts[row - first_row] + x * stride);
      }
    }
  }

  RowOperator a_;
  Positions turned_;
  SweepPointer inner_;
  /// A factorisation never touches this, and then it takes no memory.
  Buffer inner_work_;
};

}  // namespace

SweepPointer make_turned(const StencilField& a, const Orientation& turn,
                         const std::function<SweepPointer(const StencilField&)>& build) {
  if (turn == Orientation{}) return build(a);
  const TurnedGrid view(a.grid(), turn);
  return std::make_unique<TurnedSweep>(a, view.in_turned, build(turned_field(a, view, turn)));
}

}  // namespace modegrid::solver
