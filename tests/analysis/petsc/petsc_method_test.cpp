#include <set>
#include <string>
#include <vector>

#include "modegrid/method/smoother_catalogue.hpp"
#include "modegrid/petsc/petsc_method.hpp"
#include "support.hpp"

namespace modegrid::testing {

TEST_CASE("a plan that PETSc cannot express is refused, with one that it can") {
  const Problem problem = named("poisson", 64);
  std::vector<Plan> plans{{schur_method(problem)},
                          automatic_plan(problem),
                          {Method::robust(2)},
                          {.method = method_for(problem, {.smoother = "gs", .cycle = Cycle::f}),
                           .full_multigrid = true,
                           .minimal_residual = true},
                          {method_for(problem, {.smoother = "chebyshev(kind=4)", .grids = 1})}};
  for (const SmootherEntry& entry : smoother_catalogue()) {
    if (entry.least_dim <= 2 && entry.most_dim >= 2 && entry.example.empty())
      plans.push_back({standard_method(problem, entry.name)});
  }
  std::set<std::string> accepted;
  for (const Plan& plan : plans) {
    try {
      accepted.insert(analysis::PetscMethod(problem, plan).method().levels[0].pre_smoother.name);
    } catch (const analysis::Inexpressible& error) {
      CHECK_NOTHROW(analysis::PetscMethod(problem, error.nearest));
    }
  }
  CHECK(accepted == std::set<std::string>{"jacobi", "gs", "symmetric-gs", "ilu", "chebyshev"});
}

}  // namespace modegrid::testing
