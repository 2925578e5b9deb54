#include "modegrid/commands/request.hpp"

namespace modegrid::analysis {

Request::Request(const Options& given, const Options& defaults) : equation(read_equation(given)) {
  const bool automatic = given.text("method") == "auto";
  options = expand_method(automatic ? given.without("method") : given, defaults);
  const Problem problem = read_problem(equation, options, first_case(options).second);
  if (automatic) {
    const Options chosen = to_options({automatic_plan(problem).method});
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
