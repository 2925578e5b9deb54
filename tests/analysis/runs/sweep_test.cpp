// Draws ordinary problems and methods, and holds the predictions against the runs.
// MODEGRID_SWEEP_CASES=500 makes it the full sweep of the manual.
#include <algorithm>
#include <array>
#include <cmath>
#include <iostream>
#include <optional>
#include <random>
#include <string>
#include <vector>

#include <fmt/format.h>

#include "modegrid/base/stopwatch.hpp"
#include "modegrid/runs/verdict.hpp"
#include "support.hpp"

namespace modegrid::testing {

namespace {

struct Case {
  std::string description;
  Problem problem;
  Method method;
};

class Draw {
 public:
  explicit Draw(unsigned seed) : random_(seed) {}

  Case next() {
    const int dim = one_of({1, 2, 2, 2, 2, 2, 2, 2, 2, 3});
    const std::string name =
        dim == 2 ? one_of<std::string>({"poisson", "poisson", "anisotropic", "rotated7", "rotated9",
                                        "convection-upwind", "convection-central", "compact4",
                                        "helmholtz", "biharmonic", "stripes", "periodic-inclusion",
                                        "biharmonic-system", "elasticity"})
                 : one_of<std::string>({"poisson", "convection-upwind", "helmholtz"});
    const bool is_system = name == "elasticity" || name == "biharmonic-system";
    const bool jumps = name == "stripes" || name == "periodic-inclusion";
    ProblemSpec spec{Equation::named(name, dim), {std::array{64, 32, 12}[dim - 1]}};
    std::string description =
        fmt::format("--operator {} --dim {} --n {}", name, dim, spec.domain.intervals[0]);
    for (const auto& [parameter, value] : parameters_of(name, dim)) {
      spec.parameters.emplace_back(parameter, value);
      description += fmt::format(" --set {}={}", parameter, value);
    }
    if (!is_system && name != "biharmonic") description += draw_sides(dim, spec.domain);
    const Problem problem = assemble(spec);
    const Method method = method_for(problem, changes_for(dim, is_system, jumps));
    return {description + " " + to_string({method}), problem, method};
  }

 private:
  template <class T>
  T one_of(std::initializer_list<T> options) {
    return options.begin()[random_() % options.size()];
  }

  Parameters parameters_of(const std::string& name, int dim) {
    const double angle = 15.0 * static_cast<double>(random_() % 24) + 5;
    if (name == "anisotropic") return {{"eps", one_of({0.5, 0.1, 0.01})}};
    if (name.starts_with("rotated")) return {{"eps", one_of({0.5, 0.1, 0.01})}, {"angle", angle}};
    if (name == "helmholtz") return {{"shift", one_of({10.0, 1000.0})}};
    if (name == "stripes" || name == "periodic-inclusion")
      return {{"jump", one_of({10.0, 1000.0})}};
    if (!name.starts_with("co")) return {};
    Parameters flow{
        {"eps", name == "convection-upwind" ? one_of({0.1, 0.01, 1e-3}) : one_of({1.0, 0.1})}};
    if (dim > 1) flow["angle"] = angle;
    return flow;
  }

  std::string draw_sides(int dim, Domain& domain) {
    switch (random_() % 8) {
      case 0:
        domain.sides[0][1] = kNeumann;
        return " --boundary east=neumann";
      case 1:
        domain.sides[0][0] = {.kind = Side::Kind::robin, .alpha = 5};
        return " --boundary 'west=robin(5)'";
      case 2:
        if (dim == 1) return "";
        domain.sides[0].fill(kPeriodic);
        return " --boundary x=periodic";
      default:
        return "";
    }
  }

  Changes changes_for(int dim, bool is_system, bool jumps) {
    Changes changes;
    changes.smoother = one_of({"jacobi(omega=0.7)", "gs", "gs", "red-black", "symmetric-gs"});
    if (dim > 1 && random_() % 2 == 0)
      changes.smoother = one_of({"zebra(axis=y)", "line-gs(axis=x)", "line-gs(axis=y)"});
    if (dim == 2 && random_() % 4 == 0)
      changes.smoother =
          one_of({"four-color", "alternating-zebra", "alternating-line-gs", "four-direction-gs"});
    if (!is_system && random_() % 4 == 0)
      changes.smoother = dim == 2 ? one_of({"ilu", "ilu7", "ilu9(sigma=0.5)", "iblu", "chebyshev"})
                                  : one_of({"chebyshev", dim == 3 ? "ilu" : "gs(omega=1.1)"});
    changes.pre = one_of({1, 1, 2});
    changes.post = one_of({0, 1, 1});
    changes.grids = dim == 3 ? 2 : one_of({2, 2, 3});
    changes.cycle = one_of({Cycle::v, Cycle::v, Cycle::w, Cycle::f});
    if (random_() % 3 == 0) changes.coarse = CoarseOperator::galerkin;
    if (!is_system && random_() % (jumps ? 2 : 6) == 0)
      changes.prolongation = Prolongation::operator_dependent;
    else if (random_() % 8 == 0)
      changes.prolongation = Prolongation::cubic;
    return changes;
  }

  std::mt19937 random_;
};

double percentile(std::vector<double> values, double share) {
  std::ranges::sort(values);
  return values.at(
      static_cast<std::size_t>(std::lround(share * static_cast<double>(values.size() - 1))));
}

struct Tally {
  int cases = 0;
  int torus_matches = 0;
  int strips = 0;
  int strip_matches = 0;
  std::array<int, 3> verdicts{};
  /// In cycles per digit, where the run converges.
  std::vector<double> plain_gaps;
  std::vector<double> box_gaps;

  void add(const Check& found) {
    const auto within_a_percent = [](double predicted, double measured) {
      return std::abs(measured - predicted) <= 0.01 * predicted + 1e-6;
    };
    ++cases;
    ++verdicts[static_cast<int>(found.verdict)];
    if (found.periodic && within_a_percent(found.predicted, found.periodic->factor))
      ++torus_matches;
    const auto& periodic = found.problem.grid().periodic;
    if (found.problem.dim() - std::ranges::count(periodic, true) == 1 && found.predicted_bounded) {
      ++strips;
      if (within_a_percent(*found.predicted_bounded, found.bounded.factor)) ++strip_matches;
    } else if (found.bounded.factor < 1) {
      plain_gaps.push_back(analysis::gap_per_digit(found.predicted, found.bounded.factor));
      box_gaps.push_back(analysis::gap_per_digit(found.predicted_bounded.value_or(INFINITY),
                                                 found.bounded.factor));
    }
  }

  void print() const {
    std::cout << fmt::format(
        "{} cases: {} agree, {} disagree, {} inconclusive\ntorus within 1%: {}\nstrips within 1%: "
        "{} of {}\n",
        cases, verdicts[0], verdicts[1], verdicts[2], torus_matches, strip_matches, strips);
    for (const auto& [name, gaps] : {std::pair("plain", plain_gaps), std::pair("box", box_gaps)})
      std::cout << fmt::format("{} gap in {} boxes: median {:.1f}%, 90th percentile {:.1f}%\n",
                               name, gaps.size(), 100 * percentile(gaps, 0.5),
                               100 * percentile(gaps, 0.9));
  }
};

}  // namespace

TEST_CASE("over a sweep, tori and strips confirm the analysis, and boxes come near it") {
  const char* wanted = std::getenv("MODEGRID_SWEEP_CASES");
  Draw draw(1);
  Tally tally;
  while (tally.cases < (wanted != nullptr ? std::stoi(wanted) : 60)) {
    const Case drawn = draw.next();
    INFO(drawn.description);
    const auto start = Clock::now();
    std::optional<Check> checked;
    if (const std::string why = error_of([&] { checked = check(drawn.problem, drawn.method); });
        !checked) {
      // The smoother is not defined for the stencil, or has no limit. That counts as a miss.
      ++tally.cases;
      std::cout << drawn.description << " is refused: " << why << '\n';
      continue;
    }
    const Check& found = checked.value();
    tally.add(found);
    CHECK((found.periodic || !found.why_not_periodic.empty()));
    if (found.verdict == Verdict::agree)
      CHECK((found.predicted < 1 - 1e-9) == (found.bounded.factor < 1 - 1e-9));
    if (wanted != nullptr)
      std::cout << fmt::format("plain {:.4g} torus {:.4g} box {:.4g} run {:.4g} {:.1f}s {} | {}\n",
                               found.predicted, found.periodic ? found.periodic->factor : NAN,
                               found.predicted_bounded.value_or(NAN), found.bounded.factor,
                               seconds_since(start), drawn.description, found.explanation)
                << std::flush;
  }
  tally.print();
  CHECK(tally.torus_matches >= 0.95 * tally.cases);
  CHECK(tally.strip_matches >= 0.95 * tally.strips);
  CHECK(percentile(tally.box_gaps, 0.5) <= 0.03);
  CHECK(percentile(tally.box_gaps, 0.9) <= 0.25);
}

}  // namespace modegrid::testing
