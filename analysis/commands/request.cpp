#include "modegrid/commands/request.hpp"
#include "modegrid/method/fitting.hpp"
#include "modegrid/runs/solve_parts.hpp"

namespace modegrid::analysis {

Request::Request(const Options& given, const Options& defaults) : equation(read_equation(given)) {
  const bool automatic = given.text("method") == "auto";
  options = expand_method(automatic ? given.without("method") : given, defaults);
  const Problem problem = read_problem(equation, options, first_case(options).second);
  if (automatic) {
    Plan plan = automatic_plan(problem);
    if (has_aggregates(plan.method.value())) {
      plan = automatic_plan_on_grids(problem);
      warnings.emplace_back(
          "a solve would use aggregates, which only check can judge; this is the method that "
          "stands behind them");
    }
    const Options chosen = to_options({plan.method});
    options = options.over(options.has("levels") ? chosen.without("coarsest") : chosen);
    if (given.has("sweep") || given.has("worst"))
      warnings.emplace_back("the method is the one chosen for the first case");
  }
  options = with_method_defaults(options, problem);
}

Case Request::at(const Options& one, const Parameters& varied) const {
  // A parameter that only another row's smoother mentions is still in use.
  const Problem problem = read_problem(equation, options, varied);
  return {problem, read_method(one, problem)};
}

Case Request::first() const {
  const auto [one, varied] = first_case(options);
  return at(one, varied);
}

}  // namespace modegrid::analysis
