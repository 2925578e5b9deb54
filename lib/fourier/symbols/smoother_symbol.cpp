#include "modegrid/fourier/symbols/smoother_symbol.hpp"

#include <cmath>
#include <vector>

#include <fmt/core.h>

#include "modegrid/base/error.hpp"
#include "modegrid/fourier/symbols/factorisation_limit.hpp"

namespace modegrid::fourier {
namespace {

using StepSymbol = SmootherSymbol::StepSymbol;

Block identity_like(const Block& a) { return Block::identity(a.rows()); }

Block identity_minus(Block a) {
  for (Complex& value : a.values()) value = -value;
  const int size = a.rows();
  return std::move(a) + Block::identity(size);
}

/// Turns each kind of step into its symbol.
class StepBuilder {
 public:
  StepBuilder(const Operator& a, const Offset& period, double splitting_scale)
      : a_(a), period_(period), splitting_scale_(splitting_scale), radius_(a.stencil.radius()) {}

  int radius() const { return radius_; }
  Index points_needed() const { return points_needed_; }

  StepSymbol sequence(const std::vector<Step>& steps) {
    std::vector<StepSymbol> symbols;
    for (const Step& step : steps) symbols.push_back(std::visit(*this, step.rule));
    return [symbols](const Harmonics& harmonics, const Block& a) {
      Block s = symbols.empty() ? identity_like(a) : symbols[0](harmonics, a);
      for (std::size_t i = 1; i < symbols.size(); ++i) s = symbols[i](harmonics, a) * s;
      return s;
    };
  }

  /// S = I - [A^T] colour M^-1 A
  StepSymbol operator()(const Relaxation& rule) {
    if (rule.omega == 0) return sequence({});
    const PeriodicStencil relaxed =
        rule.distributive ? a_.stencil * adjoint(a_.stencil) : a_.stencil;
    const int dim = relaxed.dim();
    // M couples no two colours, so its rows on the other colours are free. Copying a row from this
    // colour keeps a constant M diagonal in the harmonics.
    const auto stand_in = [&](const Offset& point) {
      Offset found = point;
      for_each_point(rule.colour.period, [&](const Offset& shift) {
        if (!rule.colour.contains(found)) found = point + shift * rule.block;
      });
      return found;
    };
    const PeriodicStencil m(dim, lcm(relaxed.period(), rule.period()), [&](const Offset& point) {
      Stencil<double> row(dim);
      const Offset source = stand_in(point);
      for (const auto& [offset, value] : relaxed.at(source)) {
        if (rule.colour.contains(point) != rule.colour.contains(point + offset)) continue;
        const auto coupling = rule.coupling(source, offset);
        if (coupling == Relaxation::Coupling::same_block) row.add(offset, value / rule.omega);
        if (coupling == Relaxation::Coupling::earlier) row.add(offset, value);
      }
      if (row.empty()) throw Breakdown("the smoother divides by a zero diagonal entry");
      return row;
    });
    const PeriodicStencil mask(dim, rule.colour.period, [&](const Offset& point) {
      return rule.colour.contains(point) ? Stencil<double>::identity(dim) : Stencil<double>(dim);
    });
    const Harmonics anywhere({}, period_, 0);
    const Block colour = symbol(mask)(anywhere);
    const Symbol m_symbol = symbol(m);
    // A pointwise M is the same at every frequency.
    std::optional<Block> fixed;
    if (m.radius() == 0)
      fixed = colour * m_symbol.inverse_at(anywhere, "the diagonal block of the smoother");
    return [=, distributive = rule.distributive](const Harmonics& harmonics, const Block& a) {
      Block change =
          fixed ? *fixed * a : colour * (m_symbol.inverse_at(harmonics, "the smoother's M") * a);
      return identity_minus(distributive ? adjoint(a) * change : std::move(change));
    };
  }

  StepSymbol operator()(const Splitting& rule) {
    if (a_.stencil.components() > 1)
      throw Breakdown("splitting needs a scalar operator, not a system");
    return [m = symbol(splitting_scale_ * rule.m), omega = rule.omega](const Harmonics& harmonics,
                                                                       const Block& a) {
      return identity_like(a) - omega * m.inverse_at(harmonics, "the smoother's M") * a;
    };
  }

  StepSymbol operator()(const IncompleteLu& rule) {
    return factored(factorisation_limit(a_.stencil, rule));
  }
  StepSymbol operator()(const IncompleteBlockLu& rule) {
    return factored(factorisation_limit(a_.stencil, rule));
  }

  StepSymbol operator()(const Multistage& rule) {
    std::vector<double> steps = rule.stages;
    steps.push_back(1);
    for (double& step : steps) step *= rule.cfl * a_.h;
    const int fresh = rule.freeze > 0 ? rule.freeze : static_cast<int>(steps.size());
    return [=, dissipation = symbol(a_.dissipation.value_or(PeriodicStencil()))](
               const Harmonics& harmonics, const Block& a) {
      const Block d = dissipation(harmonics);
      const Block convection = a - d;
      Block error = identity_like(a);
      Block held;
      for (int k = 0; k < std::ssize(steps); ++k) {
        if (k < fresh) held = d * error;
        error = identity_like(a) - steps[k] * (convection * error + held);
      }
      return error;
    };
  }

  StepSymbol operator()(const Chebyshev& rule) {
    const PeriodicStencil scaled = with_unit_diagonal(a_.stencil);
    return [roots = chebyshev_roots(rule, scaled), jacobi = symbol(scaled)](
               const Harmonics& harmonics, const Block& a) {
      const Block z = jacobi(harmonics);
      Block s = identity_like(a);
      for (const double root : roots) s = s - 1 / root * z * s;
      return s;
    };
  }

  StepSymbol operator()(const Damped& rule) {
    return [inner = sequence(rule.steps), omega = rule.omega](const Harmonics& harmonics,
                                                              const Block& a) {
      return omega * inner(harmonics, a) + Block::diagonal(a.rows(), 1 - omega);
    };
  }

 private:
  Symbol symbol(const PeriodicStencil& stencil) {
    radius_ = std::max(radius_, stencil.radius());
    return {stencil, period_};
  }

  /// S = I - U^-1 D L^-1 A
  StepSymbol factored(const FactorisationLimit& limit) {
    points_needed_ = std::max(points_needed_, limit.points_needed);
    return [l = symbol(limit.lower), d = symbol(limit.middle), u = symbol(limit.upper)](
               const Harmonics& harmonics, const Block& a) {
      return identity_like(a) - u.inverse_at(harmonics, "the factor U") * d(harmonics) *
                                    l.inverse_at(harmonics, "the factor L") * a;
    };
  }

  const Operator& a_;
  Offset period_;
  double splitting_scale_;
  int radius_;
  Index points_needed_ = 0;
};

}  // namespace

SmootherSymbol::SmootherSymbol(const Operator& a, const Smoother& smoother, const Offset& period,
                               double splitting_scale) {
  StepBuilder builder(a, period, splitting_scale);
  sweep_ = builder.sequence(smoother.steps);
  radius_ = builder.radius();
  points_needed_ = builder.points_needed();
}

void SmootherSymbol::warn_of_slow_limit(int n, std::vector<std::string>& warnings) const {
  if (points_needed_ <= n) return;
  warnings.push_back(
      fmt::format("the factorisation needs about {} points to approach the limit that the analysis "
                  "uses, but the grid has {}: the prediction may not describe this grid",
                  points_needed_, n));
}

PeriodicStencil with_unit_diagonal(const PeriodicStencil& a) {
  return {a.dim(), a.period(), [&](const Offset& point) {
            const double centre = a.at(point)[{}];
            if (centre == 0) throw Breakdown("chebyshev divides by a zero diagonal entry");
            return 1 / centre * a.at(point);
          }};
}

std::vector<double> chebyshev_roots(const Chebyshev& rule, const PeriodicStencil& scaled) {
  const double upper = rule.upper > 0 ? rule.upper : scaled.max_norm();
  const double lower =
      rule.kind == 4 ? 0 : (rule.lower > 0 ? rule.lower : upper / (2 * scaled.dim()));
  if (lower >= upper)
    throw Breakdown(fmt::format("chebyshev's lower bound is not below the upper one, {}", upper));
  std::vector<double> roots;
  for (int j = 1; j <= rule.degree; ++j) {
    const double angle =
        rule.kind == 1 ? kPi * (j - 0.5) / rule.degree : kPi * j / (rule.degree + 0.5);
    roots.push_back((upper + lower) / 2 - (upper - lower) / 2 * std::cos(angle));
  }
  return roots;
}

}  // namespace modegrid::fourier
