#include <cmath>

#include "modegrid/commands/commands.hpp"
#include "modegrid/prediction/frozen_map.hpp"
#include "modegrid/runs/experiments.hpp"
#include "modegrid/stencil/error.hpp"

namespace modegrid::analysis {

Outcome measure(const Options& given, const Progress& /*progress*/) {
  const Options options = expand_method(given);
  Outcome outcome{{}};
  tabulate(
      options, {}, false,
      [&](Options one, const Parameters& varied) {
        const Problem problem(one, varied);
        if (problem.is_nonlinear()) throw Error("measure needs a linear problem");
        // The system is cycled as it stands, identity rows included.
        solver::Hierarchy hierarchy(problem.matrix(), problem.method(one));
        const Buffer b = problem.rhs();
        const Buffer u = problem.values("start");
        const auto residual = [&] {
          hierarchy.finest().matrix.residual(u, b, hierarchy.work());
          return solver::norm(hierarchy.work());
        };
        const int cycles = one.integer("cycles", 20, 1, 100'000);
        const double first_size = solver::norm(u);
        std::vector<double> residuals{residual()};
        if (residuals[0] == 0)
          throw Error("the start already solves the problem, so there is nothing to measure");
        for (int cycle = 0; cycle < cycles; ++cycle) {
          hierarchy.cycle(u, b);
          residuals.push_back(residual());
        }
        const double mean = std::pow(residuals.back() / residuals[0], 1.0 / cycles);
        CaseResult result;
        result.row.set("mean_factor", mean)
            .set("last_factor",
                 residuals[cycles - 1] > 0 ? residuals.back() / residuals[cycles - 1] : 0);
        result.row.set("cycles_per_digit", mean < 1 ? io::Value(-1 / std::log10(mean))
                                                    : io::Missing{"the residual does not fall"});
        if (solver::norm(b) == 0)
          result.row.set("error_factor", std::pow(solver::norm(u) / first_size, 1.0 / cycles));
        if (one.has("asymptotic"))
          result.row.set("asymptotic_factor", asymptotic_factor(hierarchy).factor);
        outcome.table.settings = problem.settings();
        outcome.table.settings.append(method_settings(one));
        return result;
      },
      outcome);
  return outcome;
}

}  // namespace modegrid::analysis
