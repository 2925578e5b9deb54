#include "modegrid/symbolic/formulas.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <string_view>
#include <vector>

#include "modegrid/base/error.hpp"
#include "modegrid/method/transfer_stencils.hpp"
#include "modegrid/symbolic/amplification.hpp"
#include "modegrid/symbolic/printing.hpp"

namespace modegrid::symbolic {

namespace {

using GiNaC::ex;

/// With the common denominator outside.
Typeset typeset(const ExactStencil& a, Printer& print) {
  Offset radius;
  ex denominator = 1;
  for (const auto& [offset, entry] : a) {
    radius = combine(radius, offset, [](int r, int o) { return std::max(r, std::abs(o)); });
    const ex own = entry.value.denom();
    if (own.info(GiNaC::info_flags::rational_polynomial) && !GiNaC::is_a<GiNaC::add>(own.expand()))
      denominator = GiNaC::lcm(denominator, own);
  }
  for (int axis = 0; axis < a.dim(); ++axis) radius[axis] = std::max(radius[axis], 1);
  std::vector<std::vector<std::vector<Typeset>>> planes;
  for_each_point(radius + radius + kUnitBox, [&](const Offset& p) {
    if (p[0] == 0 && p[1] == 0) planes.emplace_back();
    if (p[0] == 0) planes.back().emplace_back();
    planes.back().back().push_back(
        print((a[(p - radius) * Offset{1, -1, 1}].value * denominator).expand()));
  });
  return scaled(bracket(planes), print(denominator));
}

Typeset typeset(const ex& e, Printer& print) { return print(e); }

ExactStencil coarsened(const ExactStencil& a, const LevelMethod& level) {
  require_consistent(level, a.dim(), 1);
  const Offset factor = coarsening_in(level, a.dim());
  const auto transposed = transposed_interpolation(level);
  if (level.prolongation == Prolongation::operator_dependent ||
      transposed == Prolongation::operator_dependent)
    throw Error("operator-dependent transfers have no exact Galerkin stencil; choose fixed ones");
  const ExactStencil r =
      transposed ? Exact(GiNaC::numeric(1, volume(factor))) *
                       exact_stencil(interpolation_weights(*transposed, a.dim(), factor))
                 : exact_stencil(averaging_weights(level.restriction, a.dim(), factor));
  return galerkin(
      r, a, adjoint(exact_stencil(interpolation_weights(level.prolongation, a.dim(), factor))),
      factor);
}

}  // namespace

Description describe(const pde::Operator& a, const Substitutions& values, const Method& method,
                     int coarsenings, std::string_view smoother) {
  if (a.equations.size() > 1) throw Error("symbol works on a scalar stencil, not a system");
  ExactStencil stencil = exact_stencil(a.equations[0], values);
  Description found;
  std::optional<ex> factor;
  try {
    if (!smoother.empty()) factor = amplification(stencil, smoother, values);
  } catch (const Breakdown& why) {
    found.why_no_amplification = why.what();
  }

  Printer full;
  Printer brief;
  GiNaC::exvector entries;
  for (const auto& entry : stencil) entries.push_back(entry.second.value);
  brief.name_repeated(entries, factor.value_or(0));
  found.where = brief.where();
  const auto formula = [&](const auto& exact) {
    const Typeset alone = typeset(exact, full);
    return Formula{alone, found.where ? typeset(exact, brief) : alone};
  };

  std::optional<ExactStencil> weights;
  if (a.rhs_weights) {
    weights = exact_stencil(*a.rhs_weights, values);
    found.rhs_weights = formula(*weights);
    if (symbol_of(*weights).is_zero()) throw Error("the mass stencil is zero");
    found.quotient = formula(symbol_of(stencil) / symbol_of(*weights));
  }
  const Limit limit = limit_of(stencil, weights);
  found.pde = formula(limit.pde);
  found.order = limit.order;
  if (factor) found.amplification = formula(*factor);
  for (int depth = 0; depth <= coarsenings; ++depth) {
    if (depth > 0) stencil = coarsened(stencil, method.level(depth - 1));
    found.levels.push_back({formula(stencil), formula(symbol_of(stencil))});
  }
  return found;
}

}  // namespace modegrid::symbolic
