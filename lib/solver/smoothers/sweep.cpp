#include "modegrid/solver/smoothers/sweep.hpp"

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "modegrid/base/error.hpp"
#include "modegrid/base/memory.hpp"
#include "modegrid/solver/matrix/direct_solver.hpp"
#include "modegrid/solver/transfers/coarsening.hpp"

namespace modegrid::solver {
namespace {

class Sequence : public Sweep {
 public:
  explicit Sequence(std::vector<SweepPointer> steps) : steps_(std::move(steps)) {}

  void relax(View u, ConstView f, View work) override {
    for (const auto& step : steps_) step->relax(u, f, work);
  }
  void relax_from_zero(View u, ConstView f, View work) override {
    if (steps_.empty()) return clear(u);
    steps_[0]->relax_from_zero(u, f, work);
    for (const auto& step : std::span(steps_).subspan(1)) step->relax(u, f, work);
  }

 private:
  std::vector<SweepPointer> steps_;
};

class DampedSweep : public Sweep {
 public:
  DampedSweep(SweepPointer inner, double omega, Index size)
      : inner_(std::move(inner)), omega_(omega), before_(size) {}

  void relax(View u, ConstView f, View work) override {
    copy(u, before_);
    inner_->relax(u, f, work);
    add(1 - omega_, before_, omega_, u);
  }

 private:
  SweepPointer inner_;
  double omega_;
  Buffer before_;
};

class SplittingSweep : public Sweep {
 public:
  SplittingSweep(const StencilField& a, const Stencil<double>& m, double omega)
      : a_(a),
        m_(static_cast<int>(a.grid().unknowns()), entries_of({a.grid(), m}), "the smoother's M"),
        omega_(omega) {}

  void relax(View u, ConstView f, View work) override {
    a_.residual(u, f, work);
    m_.solve_in_place(work);
    add(omega_, work, u);
  }

 private:
  RowOperator a_;
  DirectSolver m_;
  double omega_;
};

/// Relaxes A A^T y = f - A u from zero, and adds A^T y. Read as a transfer between equal grids,
/// the field A is the interpolation A^T.
class DistributiveSweep : public Sweep {
 public:
  DistributiveSweep(const StencilField& a, Relaxation rule, Seam seam)
      : a_(a),
        same_grid_(a.grid(), kUnitBox),
        residual_(a.grid().unknowns()),
        y_(a.grid().unknowns()) {
    rule.distributive = false;
    const int components = a.grid().components();
    const StencilField identity(
        a.grid(), PeriodicStencil(a.grid().dim, {1, 1, 1, components},
                                  [](const Offset&) { return Stencil<double>::identity(1); }));
    inner_ = make_sweep(galerkin_product(same_grid_, identity, a, a, 1), {{rule}}, 1, seam);
  }

  void relax(View u, ConstView f, View work) override {
    a_.residual(u, f, residual_);
    inner_->relax_from_zero(y_, residual_, work);
    same_grid_.interpolate(a_.field(), 1, y_, u);
  }

 private:
  RowOperator a_;
  Coarsening same_grid_;
  Buffer residual_;
  Buffer y_;
  SweepPointer inner_;
};

/// The same relaxation with two axes exchanged.
Relaxation swapped(const Relaxation& rule, const Orientation& swap) {
  Relaxation result = rule;
  result.block = swap.to_new(rule.block);
  for (OrderKey& key : result.order) key.axis = swap.axis[key.axis];
  result.colour = {swap.to_new(rule.colour.period), {}};
  for_each_point(result.colour.period, [&](const Offset& point) {
    result.colour.active.push_back(rule.colour.contains(swap.to_old(point)));
  });
  return result;
}

/// Whether M leaves out a point that an update in place would already have changed.
bool skips_earlier_points(const StencilField& a, const Relaxation& rule) {
  Relaxation in_place = rule;
  in_place.axial = false;
  bool skips = false;
  for_each_point(rule.period(), [&](const Offset& point) {
    for (const Offset& offset : a.offsets())
      skips = skips || rule.coupling(point, offset) != in_place.coupling(point, offset);
  });
  return skips;
}

struct SweepBuilder {
  const Operator& a;
  double splitting_scale;
  Seam seam;

  bool is_periodic() const { return a.matrix.grid().periodic != Grid{}.periodic; }

  SweepPointer operator()(const Relaxation& rule) const {
    if (rule.omega == 0) return make_sweep(a, {});
    if (rule.distributive) return std::make_unique<DistributiveSweep>(a.matrix, rule, seam);
    const bool closes =
        seam == Seam::closed && std::ranges::any_of(rule.order, [&](const OrderKey& key) {
          return !key.parity && a.matrix.grid().periodic[key.axis];
        });
    if (closes || (rule.axial && skips_earlier_points(a.matrix, rule)))
      return make_split_relaxation(a.matrix, rule, closes ? Seam::closed : Seam::kept);
    if (rule.cycles > 0 && seam == Seam::kept) return by_plane_cycles(rule);
    if (SweepPointer collective = make_collective_sweep(a.matrix, rule)) return collective;
    const auto axis = row_axis(a.matrix.grid(), rule);
    if (!axis) return make_block_relaxation(a.matrix, rule);
    Orientation swap;
    std::swap(swap.axis[0], swap.axis[*axis]);
    return make_turned(a.matrix, swap, [&](const StencilField& turned) {
      return make_row_relaxation(turned, swapped(rule, swap));
    });
  }
  SweepPointer operator()(const Splitting& rule) const {
    require_scalar("splitting needs");
    return std::make_unique<SplittingSweep>(a.matrix, splitting_scale * rule.m, rule.omega);
  }
  SweepPointer operator()(const IncompleteLu& rule) const {
    require_scalar("incomplete factorisations need");
    return make_turned(a.matrix, Orientation::of(rule.order), [&](const StencilField& turned) {
      return is_periodic() ? make_periodic_lu(turned, rule, seam)
                           : make_incomplete_lu(turned, rule);
    });
  }
  SweepPointer operator()(const IncompleteBlockLu& rule) const {
    require_scalar("incomplete factorisations need");
    return make_turned(
        a.matrix, Orientation::of(rule.order),
        is_periodic() && seam == Seam::closed ? make_seamless_block_lu : make_incomplete_block_lu);
  }
  SweepPointer operator()(const Multistage& rule) const { return make_multistage(a, rule); }
  SweepPointer operator()(const Chebyshev& rule) const { return make_chebyshev(a.matrix, rule); }
  SweepPointer operator()(const Damped& rule) const {
    return std::make_unique<DampedSweep>(make_sweep(a, rule.steps, splitting_scale, seam),
                                         rule.omega, a.matrix.grid().unknowns());
  }

  SweepPointer by_plane_cycles(const Relaxation& rule) const {
    require_scalar("cycles in planes need");
    const int normal = rule.block[0] == 1 ? 0 : (rule.block[1] == 1 ? 1 : 2);
    if (a.matrix.grid().dim != 3 || rule.block * Offset{1, 1, 1, 0} != Offset::along(normal))
      throw Error("only the planes of a 3D grid can be relaxed by cycles");
    Orientation swap;
    std::swap(swap.axis[2], swap.axis[normal]);
    return make_turned(a.matrix, swap, [&](const StencilField& turned) {
      return make_plane_cycles(turned, swapped(rule, swap));
    });
  }

  void require_scalar(const std::string& who_needs) const {
    if (a.matrix.grid().components() > 1)
      throw Breakdown(who_needs + " a scalar operator, not a system");
  }
};

}  // namespace

SweepPointer make_sweep(const Operator& a, const std::vector<Step>& steps, double splitting_scale,
                        Seam seam) {
  std::vector<SweepPointer> sweeps;
  sweeps.reserve(steps.size());
  for (const Step& step : steps)
    sweeps.push_back(std::visit(SweepBuilder{a, splitting_scale, seam}, step.rule));
  return std::make_unique<Sequence>(std::move(sweeps));
}

}  // namespace modegrid::solver
