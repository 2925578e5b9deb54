#include "modegrid/algebra/search.hpp"

#include <algorithm>

#include "modegrid/algebra/leaves.hpp"
#include "modegrid/algebra/symbols/samples.hpp"

namespace modegrid::algebra {

analysis::Minimax minimax_of(const Search& search) {
  using Objective = Search::Objective;
  if (!search.formula) throw Error("a search needs a formula");
  const auto worst = [search](const Parameters& values, const analysis::Thetas& only,
                              int refinement) -> analysis::Worst {
    const Operator e = search.formula(values);
    Request request = search.request;
    request.progress = {};
    if (search.inner) request.inner = search.inner(values);
    request.n = request.n * Offset::cube(on_lattice(e, "a search")->dim, refinement);
    if (search.objective == Objective::smoothing) {
      SmoothingRequest asked = search.smoothing;
      asked.frequencies.only = only;
      asked.frequencies.supremum = asked.frequencies.supremum && only.empty();
      const fourier::SmoothingFactors found = smoothing(e, request.n, asked);
      return {found.rho_sup.value_or(found.rho), {found.theta}};
    }
    if (search.objective == Objective::rho && request.supremum && only.empty()) {
      const Factors found = predict(e, request);
      return {found.rho_sup.value(), {found.theta}};
    }
    const Extremes found =
        extremes_of(Samples(e, request, "a search", only),
                    search.objective == Objective::rho
                        ? Wanted::radius
                        : (search.objective == Objective::norm ? Wanted::norm : Wanted::moduli));
    if (search.objective == Objective::norm) return {found.norm, {found.theta_norm}};
    if (search.objective == Objective::rho) return {found.rho, {found.theta}};
    if (std::isinf(found.condition))
      throw Breakdown("the formula has the eigenvalue zero, and so no condition number");
    return {found.condition, {found.theta, found.theta_least}};
  };
  const auto refinement = [search](const Parameters& values) {
    const int dim = on_lattice(search.formula(values), "a search")->dim;
    return search.request.supremum ? 1 : analysis::refinement_for(dim, reach(search.request.n));
  };
  return {search.vary, search.cases, worst, refinement, search.seconds};
}

Optimum optimize(const Search& search) {
  return analysis::least_worst(minimax_of(search), search.request.progress);
}

}  // namespace modegrid::algebra
