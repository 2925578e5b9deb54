#include <optional>
#include <random>
#include <string>

#include "modegrid/method/smoother_catalogue.hpp"
#include "modegrid/options/method_options.hpp"
#include "modegrid/options/toml_files.hpp"
#include "support.hpp"

namespace modegrid::testing {

namespace {

class RandomPlans {
 public:
  explicit RandomPlans(unsigned seed) : bits_(seed) {}

  Plan with(const SmootherEntry& entry, int dim) {
    Method method{.levels = {level(entry, dim)},
                  .cycle = static_cast<Cycle>(below(4)),
                  .grids = below(4),
                  .coarsest_size = 5 * below(2),
                  .coarsest_sweeps = below(3),
                  .over_correction = below(4) == 0};
    while (below(2) == 0) method.levels.push_back(level(any_entry(dim), dim));
    if (below(4) == 0) {
      method.local_smoothing.emplace();
      for (int axis = 0; axis < dim; ++axis) method.local_smoothing->at[axis] = fraction();
    }
    const int krylov = below(6);
    return {method, krylov < 5 ? std::optional(static_cast<solver::Krylov>(krylov)) : std::nullopt,
            below(2) == 0, below(2) == 0, below(2) == 0};
  }

 private:
  int below(int count) { return static_cast<int>(bits_() % count); }
  double fraction() { return static_cast<double>(bits_()) * 0x1p-32; }

  const SmootherEntry& any_entry(int dim) {
    while (true) {
      const SmootherEntry& entry =
          smoother_catalogue()[below(static_cast<int>(smoother_catalogue().size()))];
      if (entry.least_dim <= dim && dim <= entry.most_dim) return entry;
    }
  }

  Smoother smoother(const SmootherEntry& entry, int dim) {
    const std::string argument = mentions(entry.arguments, "omega")
                                     ? "(omega=1 + w)"
                                     : (mentions(entry.arguments, "sigma") ? "(sigma=w^2)" : "");
    return parse_smoother(entry.example.empty() ? entry.name + argument : entry.example,
                          {dim, {{"w", fraction() - 0.5}}});
  }

  LevelMethod level(const SmootherEntry& entry, int dim) {
    LevelMethod level{smoother(entry, dim), smoother(any_entry(dim), dim), below(4), below(4)};
    if (below(2) == 0) level.post_smoother = level.pre_smoother;
    if (below(2) == 0) {
      level.coarsening = kUnitBox;
      for (int axis = 0; axis < dim; ++axis) level.coarsening[axis] = 1 + below(4);
    }
    level.restriction = static_cast<Restriction>(below(8));
    level.prolongation = static_cast<Prolongation>(below(7));
    level.coarse = static_cast<CoarseOperator>(below(4));
    level.residual_scale = below(2) == 0 ? 1 : fraction();
    level.correction_scale = below(2) == 0 ? 1 : fraction();
    level.visits = below(3);
    return level;
  }

  std::mt19937 bits_;
};

}  // namespace

TEST_CASE("any plan reads back equal, from options and from a method file") {
  RandomPlans random(1);
  for (const SmootherEntry& entry : smoother_catalogue()) {
    for (int dim = entry.least_dim; dim <= entry.most_dim; ++dim) {
      // With no h in the operator, a splitting needs no unit.
      const Problem problem = assemble({Equation::stencil("[-1 2 -1]", dim)});
      for (int trial = 0; trial < 4; ++trial) {
        const Plan plan = random.with(entry, dim);
        const analysis::Options options = analysis::to_options(plan);
        INFO(to_string(plan));
        CHECK(analysis::read_plan(options, problem) == plan);
        CHECK(analysis::read_plan(analysis::parse_method_file(analysis::write_method_file(options)),
                                  problem) == plan);
        CHECK(analysis::as_arguments(options) == to_string(plan));
      }
    }
  }
}

TEST_CASE("a plan that no options can say is refused") {
  Method method = Method::robust(2);
  method.adaptive_reduction = 0.5;
  CHECK_ERROR(to_string({method}), "adaptive_reduction");
  CHECK_ERROR(to_string({Method::with({"mine", {{Chebyshev{}}}})}), "by hand");
}

}  // namespace modegrid::testing
