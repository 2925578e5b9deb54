#include "modegrid/prediction/minimax.hpp"
#include "modegrid/prediction/remarks.hpp"
#include "modegrid/problem/system.hpp"

namespace modegrid {

analysis::Minimax analysis::minimax_of(const Search& search) {
  if (!search.trial) throw Error("a search needs a trial function");
  const auto worst = [search](const Parameters& values, const Thetas& only, int refinement) {
    const auto worst_of = [](const auto& factors) {
      return Worst{factors.rho_sup.value_or(factors.rho), {factors.theta}};
    };
    const Trial trial = search.trial(values);
    Frequencies frequencies = search.frequencies;
    if (refinement > 1) frequencies.refinement = refinement;
    frequencies.only = only;
    frequencies.supremum = frequencies.supremum && only.empty();
    if (search.objective == Search::Objective::cycle)
      return worst_of(predict(trial.problem, trial.method, frequencies));
    // An optimum would hide the edge pi / 2 of the rough frequencies between the samples.
    for (int axis = 0; axis < trial.problem.dim() && !trial.problem.system().varies(); ++axis) {
      while (frequencies.shift == 0 &&
             frequencies.refinement * trial.problem.system().intervals()[axis] % 4 != 0)
        ++frequencies.refinement;
    }
    const LevelMethod& finest = trial.method.level(0);
    return worst_of(
        smoothing(trial.problem, finest.pre_smoother,
                  {trial.sweeps, finest.coarsening, frequencies, finest.texts.coarsening}));
  };
  const auto refinement = [search](const Parameters& values) {
    const Problem problem = search.trial(values).problem;
    return search.frequencies.supremum || problem.system().varies()
               ? 1
               : refinement_for(problem.dim(), reach(problem.system().intervals()));
  };
  return {search.vary, search.cases, worst, refinement, search.seconds};
}

Optimum optimize(const Search& search, const Progress& progress) {
  Optimum result = analysis::least_worst(analysis::minimax_of(search), progress);
  if (!result.finished) return result;
  Parameters values = result.values;
  values.insert(search.cases[0].begin(), search.cases[0].end());
  const Trial trial = search.trial(values);
  return analysis::with_remarks(result, trial.problem, trial.method);
}

}  // namespace modegrid
