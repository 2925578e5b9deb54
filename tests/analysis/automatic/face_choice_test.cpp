#include "support.hpp"

namespace modegrid::testing {

TEST_CASE("each recipe on faces is chosen for its kind of coefficient, and converges") {
  for (const auto& [options, reason] : std::vector<std::pair<std::string, std::string>>{
           {"--diffusion 'exp(x + y)' --n 100", "smoothly varying"},
           {"--operator convection-upwind --dim 3 --set eps=0.02 --n 50",
            "convection and diffusion"},
           {"--diffusion 'exp(3*sin(1000*y^2))' --centering cell --n 330", "in layers"},
           {"--diffusion 'exp(sin(90*x)*sin(80*y))' --centering cell --n 330", "rough diffusion"},
           {"--diffusion 'if((x - 0.5)^2 + (y - 0.4)^2 < 0.1, 1000, 1)' --centering cell --n 330",
            "with jumps"}}) {
    const Solution solution = solve(stated(options).first);
    const std::string context = options + ": " + solution.chosen_because;
    INFO(context);
    CHECK(mentions(solution.chosen_because, reason));
    CHECK(solution.plan.method.value().level(0).coarse == CoarseOperator::faces);
    CHECK((solution.result.converged() && solution.result.iterations <= 20));
  }
}

}  // namespace modegrid::testing
