#include "modegrid/fourier/strips/strip_smoother.hpp"

#include <functional>
#include <utility>
#include <variant>
#include <vector>

#include "modegrid/fourier/symbols/factorisation_limit.hpp"
#include "modegrid/fourier/symbols/smoother_symbol.hpp"

namespace modegrid::fourier {

namespace {

void add_multiple(double factor, const StripVector& x, StripVector& y) {
  for (std::size_t i = 0; i < y.size(); ++i) y[i] += factor * x[i];
}

/// The sweep u += change(f - A u), where `change` works in place.
StripSweep correcting(std::function<void(StripVector&)> change) {
  return [change = std::move(change), r = StripVector()](const StripMatrix& a, StripVector& u,
                                                         const StripVector& f) mutable {
    r = f;
    a.add_product(-1, u, r);
    change(r);
    add_multiple(1, r, u);
  };
}

void multiply_in_place(const StripMatrix& a, StripVector& x) {
  thread_local StripVector product;
  product.assign(x.size(), 0);
  a.add_product(1, x, product);
  x.swap(product);
}

StripInverse inverse_at(const StripStencil& m, const Frequency& theta) {
  StripMatrix matrix(m, theta);
  // With the constants in its null space, any solution serves.
  for (int attempt = 0; attempt < (theta == Frequency{} ? 2 : 1); ++attempt) {
    if (auto inverse = StripInverse::of(matrix)) return std::move(*inverse);
    matrix.tie_down(0);
  }
  throw Breakdown("the smoother's M is singular on the strip");
}

struct Builder {
  const Operator& a;
  const StripLayout& layout;
  double splitting_scale;

  StripSmoother operator()(const Relaxation& rule) const {
    if (rule.omega == 0) return strip_smoother(a, layout, {}, 1);
    const PeriodicStencil relaxed = rule.distributive ? a.stencil * adjoint(a.stencil) : a.stencil;
    const PeriodicStencil m(
        relaxed.dim(), lcm(relaxed.period(), rule.period()), [&](const Offset& point) {
          // Any diagonal serves the other colours, and this one has the equation's units.
          if (const double centre = relaxed.at(point)[{}]; !rule.colour.contains(point))
            return (centre != 0 ? centre : 1) * Stencil<double>::identity(relaxed.dim());
          Stencil<double> row(relaxed.dim());
          for (const auto& [offset, value] : relaxed.at(point)) {
            const auto coupling = rule.coupling(point, offset);
            if (coupling != Relaxation::Coupling::explicit_value)
              row.add(offset,
                      coupling == Relaxation::Coupling::same_block ? value / rule.omega : value);
          }
          return row;
        });
    std::vector<int> idle;
    for (int i = 0; i < layout.size(); ++i) {
      if (!rule.colour.contains(layout.point(i))) idle.push_back(i);
    }
    const StripStencil spread =
        rule.distributive ? StripStencil(adjoint(a.stencil), layout) : StripStencil();
    return [idle, spread, m = StripStencil(m, layout)](const Frequency& theta) {
      return correcting([idle, inverse = inverse_at(m, theta),
                         transposed = StripMatrix(spread, theta)](StripVector& r) {
        for (const int i : idle) r[i] = 0;
        inverse.solve_in_place(r);
        if (transposed.rows() > 0) multiply_in_place(transposed, r);
      });
    };
  }

  StripSmoother operator()(const Splitting& rule) const {
    if (a.stencil.components() > 1)
      throw Breakdown("splitting needs a scalar operator, not a system");
    if (rule.omega == 0) return strip_smoother(a, layout, {}, 1);
    return
        [m = StripStencil(splitting_scale / rule.omega * rule.m, layout)](const Frequency& theta) {
          return correcting(
              [inverse = inverse_at(m, theta)](StripVector& r) { inverse.solve_in_place(r); });
        };
  }

  StripSmoother operator()(const IncompleteLu& rule) const {
    return factored(factorisation_limit(a.stencil, rule));
  }
  StripSmoother operator()(const IncompleteBlockLu& rule) const {
    return factored(factorisation_limit(a.stencil, rule));
  }

  StripSmoother operator()(const Multistage& rule) const {
    std::vector<double> steps = rule.stages;
    steps.push_back(1);
    for (double& step : steps) step *= rule.cfl * a.h;
    const std::size_t fresh = rule.freeze > 0 ? rule.freeze : steps.size();
    return [=, dissipation = StripStencil(a.dissipation.value_or(PeriodicStencil()), layout)](
               const Frequency& theta) -> StripSweep {
      return [=, d = StripMatrix(dissipation, theta)](const StripMatrix& matrix, StripVector& u,
                                                      const StripVector& f) {
        const StripVector start = u;
        StripVector held;
        for (std::size_t k = 0; k < steps.size(); ++k) {
          if (k < fresh) held = u;
          StripVector r = f;
          matrix.add_product(-1, u, r);
          d.add_product(1, u, r);
          d.add_product(-1, held, r);
          u = start;
          add_multiple(steps[k], r, u);
        }
      };
    };
  }

  StripSmoother operator()(const Chebyshev& rule) const {
    std::vector<Step> factors;
    for (const double root : chebyshev_roots(rule, with_unit_diagonal(a.stencil)))
      factors.push_back(
          {Relaxation{.colour = {}, .block = kUnitBox, .order = {}, .omega = 1 / root}});
    return strip_smoother(a, layout, factors, 1);
  }

  StripSmoother operator()(const Damped& rule) const {
    return [inner = strip_smoother(a, layout, rule.steps, splitting_scale),
            omega = rule.omega](const Frequency& theta) -> StripSweep {
      return [omega, sweep = inner(theta)](const StripMatrix& matrix, StripVector& u,
                                           const StripVector& f) {
        const StripVector before = u;
        sweep(matrix, u, f);
        for (std::size_t i = 0; i < u.size(); ++i) u[i] = omega * u[i] + (1 - omega) * before[i];
      };
    };
  }

  StripSmoother factored(const FactorisationLimit& limit) const {
    return [l = StripStencil(limit.lower, layout), d = StripStencil(limit.middle, layout),
            u = StripStencil(limit.upper, layout)](const Frequency& theta) {
      return correcting([lower = inverse_at(l, theta), middle = StripMatrix(d, theta),
                         upper = inverse_at(u, theta)](StripVector& r) {
        lower.solve_in_place(r);
        multiply_in_place(middle, r);
        upper.solve_in_place(r);
      });
    };
  }
};

}  // namespace

StripSmoother strip_smoother(const Operator& a, const StripLayout& layout,
                             const std::vector<Step>& steps, double splitting_scale) {
  std::vector<StripSmoother> parts;
  for (const Step& step : steps)
    parts.push_back(std::visit(Builder{a, layout, splitting_scale}, step.rule));
  return [parts](const Frequency& theta) -> StripSweep {
    std::vector<StripSweep> sweeps;
    for (const StripSmoother& part : parts) sweeps.push_back(part(theta));
    return [sweeps = std::move(sweeps)](const StripMatrix& matrix, StripVector& u,
                                        const StripVector& f) {
      for (const StripSweep& sweep : sweeps) sweep(matrix, u, f);
    };
  };
}

}  // namespace modegrid::fourier
