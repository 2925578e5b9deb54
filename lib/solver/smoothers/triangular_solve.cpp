#include "modegrid/solver/smoothers/triangular_solve.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <vector>

#include "modegrid/stencil/field_builder.hpp"

namespace modegrid::solver {

namespace {

/// M = B / omega + L on the colour, and the identity elsewhere.
StencilField matrix_of(const StencilField& a, const Relaxation& rule) {
  const Grid& grid = a.grid();
  const Offset period = rule.period();
  const Index nx = grid.size[0];
  const auto fill = [&](Index row, View block) {
    for (int phase = 0; phase < period[0]; ++phase) {
      const Offset point = grid.row_start(row) + grid.origin + Offset{phase};
      const bool active = rule.colour.contains(point);
      for (int t = 0; t < a.terms(); ++t) {
        const auto coupling = rule.coupling(point, a.offsets()[t]);
        const double share = coupling == Relaxation::Coupling::same_block
                                 ? 1 / rule.omega
                                 : (coupling == Relaxation::Coupling::earlier ? 1 : 0);
        const double identity = a.offsets()[t] == Offset{} ? 1 : 0;
        for (Index x = phase; x < nx; x += period[0])
          block[t * nx + x] = active ? share * a.values(row, t)[x] : identity;
      }
    }
  };
  return without_empty_terms(
      {grid, a.offsets(), fill, [&](Index row) {
         return std::vector{a.row_id(row), flatten(grid.row_start(row) % period, period)};
       }});
}

class SplitRelaxation : public Sweep {
 public:
  SplitRelaxation(const StencilField& a, const Relaxation& rule, Seam seam)
      : a_(a), solve_(matrix_of(a, rule), rule, seam), change_(a.grid().unknowns()) {
    for_each_point(a.grid().size, [&](const Offset& point) {
      if (!rule.colour.contains(point + a.grid().origin)) idle_.push_back(a.grid().position(point));
    });
  }

  void relax(View u, ConstView f, View work) override {
    a_.residual(u, f, work);
    for (const Index i : idle_) work[i] = 0;
    solve_(work, change_);
    add(1, change_, u);
  }

 private:
  RowOperator a_;
  TriangularSolve solve_;
  Buffer change_;
  std::vector<Index> idle_;
};

Relaxation lexicographic(int dim, const Offset& block, int sign) {
  Relaxation rule{.colour = {}, .block = block, .order = {}};
  for (int axis = dim - 1; axis >= 0; --axis) {
    if (block[axis] != Relaxation::kWhole) rule.order.push_back({axis, sign});
  }
  return rule;
}

class SeamlessProduct : public Sweep {
 public:
  SeamlessProduct(const StencilField& a, const StencilField& lower, const StencilField& middle,
                  const StencilField& upper, const Offset& block)
      : a_(a),
        middle_(middle),
        lower_(lower, lexicographic(a.grid().dim, block, 1), Seam::closed),
        upper_(upper, lexicographic(a.grid().dim, block, -1), Seam::closed),
        change_(a.grid().unknowns()) {}

  void relax(View u, ConstView f, View work) override {
    a_.residual(u, f, work);
    lower_(work, change_);
    middle_.apply(change_, work);
    upper_(work, change_);
    add(1, change_, u);
  }

 private:
  RowOperator a_;
  RowOperator middle_;
  TriangularSolve lower_;
  TriangularSolve upper_;
  Buffer change_;
};

}  // namespace

TriangularSolve::TriangularSolve(const StencilField& m, Relaxation order, Seam seam)
    : m_(m), seam_(seam), work_(m.grid().unknowns()) {
  order.omega = 1;
  order.axial = false;
  pass_ = make_sweep(m, {{order}});
}

bool TriangularSolve::settles(ConstView r, View x) {
  pass_->relax_from_zero(x, r, work_);
  if (seam_ == Seam::kept) return true;
  const double size = norm(r);
  double before = INFINITY;
  for (int passes = 1;; ++passes) {
    m_.residual(x, r, work_);
    const double left = norm(work_);
    if (left <= 1e-12 * size || !std::isfinite(size)) return true;
    // An error at a corner must cross the seam of each axis in turn, before it can fade.
    if (!std::isfinite(left) || (passes > m_.grid().dim && left > before / 2)) return false;
    before = left;
    pass_->relax(x, r, work_);
  }
}

void TriangularSolve::operator()(ConstView r, View x) {
  if (!factors_ && settles(r, x)) return;
  if (!factors_) {
    if (m_.grid().unknowns() > (m_.grid().dim == 3 ? 40'000 : 300'000))
      throw Breakdown(
          "the sweep does not settle around the torus, which is too large to factorise it");
    factors_.emplace(m_.field());
  }
  (*factors_)(r, x);
}

SweepPointer make_split_relaxation(const StencilField& a, const Relaxation& rule, Seam seam) {
  return std::make_unique<SplitRelaxation>(a, rule, seam);
}

SweepPointer make_seamless_product(const StencilField& a, const StencilField& lower,
                                   const StencilField& middle, const StencilField& upper,
                                   const Offset& block) {
  return std::make_unique<SeamlessProduct>(a, lower, middle, upper, block);
}

void repeat_to_limit(const Grid& grid, const std::function<double()>& pass) {
  constexpr Index kMostUpdates = 20'000'000;
  double change = INFINITY;
  for (Index passes = 0;
       passes < std::max<Index>(20, kMostUpdates / grid.unknowns()) && change > 1e-13; ++passes)
    change = pass();
  // The factors of a singular operator creep towards their limit, but are near it by now.
  if (!(change < 1e-6))
    throw Breakdown("the incomplete factorisation does not settle around the torus");
}

}  // namespace modegrid::solver
