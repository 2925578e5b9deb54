#include "modegrid/base/parallel.hpp"
#include "modegrid/solver/smoothers/sweep.hpp"
#include "modegrid/solver/solver.hpp"

#include <algorithm>
#include <memory>
#include <optional>
#include <vector>

namespace modegrid::solver {

namespace {

/// The couplings within plane z, as a 2D matrix.
StencilField plane_of(const StencilField& a, int z) {
  Grid grid = a.grid();
  grid.dim = 2;
  grid.size[2] = 1;
  grid.periodic[2] = false;
  grid.origin[2] = 0;
  std::vector<Offset> offsets;
  std::ranges::copy_if(a.offsets(), std::back_inserter(offsets),
                       [](const Offset& o) { return o[2] == 0; });
  const Index nx = grid.size[0];
  const Index first = Index{z} * grid.size[1];
  const auto fill = [&](Index row, View block) {
    for (Index t = 0; t < std::ssize(offsets); ++t)
      std::copy_n(a.values(first + row, a.term_of(offsets[t])), nx, &block[t * nx]);
  };
  return {grid, offsets, fill, [&](Index row) { return std::vector{a.row_id(first + row)}; }};
}

/// Lines along both axes suit any anisotropy.
Method method_for_plane() {
  Method method = Method::with(parse_smoother("alternating-zebra"));

  method.levels[0].prolongation = Prolongation::operator_dependent;
  method.levels[0].restriction = Restriction::transpose;
  method.coarsest_size = 11;
  return method;
}

class PlaneCycles : public Sweep {
 public:
  PlaneCycles(const StencilField& a, const Relaxation& rule)
      : a_(a), rule_(rule), change_(a.grid().unknowns()) {
    const Grid& grid = a.grid();
    for (int z = 0; z < grid.size[2]; ++z) {
      if (rule.colour.contains({0, 0, z + grid.origin[2]})) planes_.push_back({z});
    }
    if (!rule.order.empty() && rule.order[0].sign < 0) std::ranges::reverse(planes_);
    const Method method = method_for_plane();
    parallel_for(std::ssize(planes_), [&](Index k, int) {
      planes_[k].matrix = RowOperator(plane_of(a, planes_[k].z));
      planes_[k].solver.emplace(planes_[k].matrix.field(), method);
    });
  }

  void relax(View u, ConstView f, View work) override {
    const auto update = [&](const Plane& plane) {
      add(rule_.omega, part(change_, plane), part(u, plane));
    };
    if (rule_.order.empty()) {
      parallel_for(std::ssize(planes_), [&](Index k, int) { find_change(planes_[k], u, f, work); });
      std::ranges::for_each(planes_, update);
      return;
    }
    for (Plane& plane : planes_) {
      find_change(plane, u, f, work);
      update(plane);
    }
  }

 private:
  struct Plane {
    int z;
    RowOperator matrix = {};
    std::optional<Solver> solver = {};
  };

  View part(View all, const Plane& plane) const {
    const Index size = plane.matrix.grid().unknowns();
    return all.subspan(plane.z * size, size);
  }

  void find_change(Plane& plane, ConstView u, ConstView f, View work) {
    const Offset& size = a_.grid().size;
    for (Index row = Index{plane.z} * size[1]; row < Index{plane.z + 1} * size[1]; ++row)
      a_.on_row(row, u, &f[row * size[0]], -1, &work[row * size[0]]);
    const View residual = part(work, plane);
    const View change = part(change_, plane);
    plane.solver.value().precondition(residual, change);
    for (int cycle = 1; cycle < rule_.cycles; ++cycle) {
      const Buffer rest(std::ssize(change));
      plane.matrix.residual(change, residual, rest);
      plane.solver.value().precondition(rest, rest);
      add(1, rest, change);
    }
  }

  RowOperator a_;
  Relaxation rule_;
  Buffer change_;
  std::vector<Plane> planes_;
};

}  // namespace

SweepPointer make_plane_cycles(const StencilField& a, const Relaxation& rule) {
  return std::make_unique<PlaneCycles>(a, rule);
}

}  // namespace modegrid::solver
