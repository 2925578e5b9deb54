#include <fmt/core.h>

#include "modegrid/base/error.hpp"
#include "modegrid/base/memory.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"
#include "modegrid/solver/smoothers/sweep.hpp"

namespace modegrid::solver {
namespace {

class MultistageSweep : public Sweep {
 public:
  MultistageSweep(const Operator& a, const Multistage& rule)
      : a_(a.matrix),
        steps_(rule.stages),
        freeze_(rule.freeze),
        start_(a.matrix.grid().unknowns()) {
    steps_.push_back(1);
    for (double& step : steps_) step *= rule.cfl * a.h;
    if (freeze_ == 0 || !a.dissipation) return;
    dissipation_.emplace(*a.dissipation);
    frozen_f_ = Buffer(std::ssize(start_));
  }

  void relax(View u, ConstView f, View work) override {
    copy(u, start_);
    const Index nx = a_.grid().size[0];
    for (int k = 0; k < std::ssize(steps_); ++k) {
      const bool frozen = dissipation_ && k >= freeze_;
      if (dissipation_ && k == freeze_ - 1) dissipation_->residual(u, f, frozen_f_);
      a_.residual(u, frozen ? frozen_f_ : f, work);
      if (frozen)
        for_each_row(a_.grid(), [&](Index row) {
          dissipation_->on_row(row, u, &work[row * nx], 1, &work[row * nx]);
        });
      copy(start_, u);
      add(steps_[k], work, u);
    }
  }

 private:
  RowOperator a_;
  std::optional<RowOperator> dissipation_;
  std::vector<double> steps_;
  int freeze_;
  Buffer start_;
  /// f less the dissipation that is held fixed.
  Buffer frozen_f_;
};

/// The three-term recurrences: d = keep * d + gain * D^-1 r, then u += d. That of the fourth kind
/// follows Lottes (2023).
class ChebyshevSweep : public Sweep {
 public:
  ChebyshevSweep(const StencilField& a, const Chebyshev& rule)
      : a_(a), direction_(a.grid().unknowns()) {
    const double bound = max_row_sum(with_unit_diagonal(a));
    const double upper = rule.upper > 0 ? rule.upper : bound;
    if (rule.kind == 4) {
      for (int k = 0; k < rule.degree; ++k)
        steps_.push_back(
            {k == 0 ? 0 : (2 * k - 1.0) / (2 * k + 3), (8 * k + 4.0) / ((2 * k + 3) * upper)});
      return;
    }
    const double lower = rule.lower > 0 ? rule.lower : upper / (2 * a.grid().dim);
    if (lower >= upper)
      throw Breakdown(fmt::format("chebyshev's lower bound is not below the upper one, {}", upper));
    const double middle = (upper + lower) / 2;
    const double radius = (upper - lower) / 2;
    double ratio = radius / middle;
    steps_.push_back({0, 1 / middle});
    for (int k = 1; k < rule.degree; ++k) {
      const double next = 1 / (2 * middle / radius - ratio);
      steps_.push_back({next * ratio, 2 * next / radius});
      ratio = next;
    }
  }

  void relax(View u, ConstView f, View work) override {
    const Index nx = a_.grid().size[0];
    const int centre = a_.field().term_of({});
    for (const Weights& step : steps_) {
      for_each_row(a_.grid(), [&](Index row) {
        a_.on_row(row, u, &f[row * nx], -1, &work[row * nx]);
        const double* diagonal = a_.field().values(row, centre);
        for (Index x = 0; x < nx; ++x) work[row * nx + x] /= diagonal[x];
      });
      add(step.gain, work, step.keep, direction_);
      add(1, direction_, u);
    }
  }

 private:
  struct Weights {
    double keep;
    double gain;
  };
  RowOperator a_;
  std::vector<Weights> steps_;
  Buffer direction_;
};

}  // namespace

SweepPointer make_multistage(const Operator& a, const Multistage& rule) {
  return std::make_unique<MultistageSweep>(a, rule);
}
SweepPointer make_chebyshev(const StencilField& a, const Chebyshev& rule) {
  return std::make_unique<ChebyshevSweep>(a, rule);
}

}  // namespace modegrid::solver
