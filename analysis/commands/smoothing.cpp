#include "modegrid/commands/commands.hpp"
#include "modegrid/fourier/symbols/sweep_symbol.hpp"
#include "modegrid/output/figures.hpp"
#include "modegrid/prediction/frozen_map.hpp"

namespace modegrid::analysis {
namespace {

const std::vector<std::string> kFactors{"rho", "rho_dirichlet", "rho_sup", "rho_low", "rho_high"};

CaseResult to_result(const fourier::SmoothingFactors& factors, int dim) {
  CaseResult result{{}, factors.warnings};
  result.row.set("rho", factors.rho).set("rho_dirichlet", factors.rho_dirichlet);
  if (factors.rho_sup) result.row.set("rho_sup", *factors.rho_sup);
  result.row.set("theta", frequency_value(factors.theta, dim))
      .set("h_ellipticity", factors.h_ellipticity);
  return result;
}

void map_smoothing(const Options& options, Outcome& outcome) {
  auto panels = std::make_shared<Figure>();
  tabulate(
      options, kFactors, false,
      [&](Options one, const Parameters& varied) {
        const Problem problem(one, varied);
        const LevelMethod level = problem.method(one).levels[0];
        const FrozenMap map(problem, level.pre_smoother, level.coarsening,
                            one.integer("sweeps", 1, 1, 1000));
        outcome.table.settings =
            problem.settings().set("coefficients", "frozen at each point; the worst is shown");
        if (!options.has("sweep") && !options.has("worst"))
          panels->emplace_back(map.panel()).title = level.pre_smoother.name;
        CaseResult result = to_result(map.worst, problem.grid().dim);
        result.row.append(map.place());
        return result;
      },
      outcome);
  if (!panels->empty()) outcome.figures.emplace_back("plot", [panels] { return *panels; });
}

void constant_smoothing(const Options& options, Outcome& outcome) {
  const symbolic::Operator formulas = read_analysed_operator(options);
  tabulate(
      options, kFactors, true,
      [&](const Options& one, const Parameters& varied) {
        const Setting s(formulas, one, varied);
        CaseResult result = to_result(s.smoothing(), s.model.dim());
        if (one.has("reduction")) {
          const auto [low, high] = fourier::reduction_factors(s.a, s.finest().pre_smoother,
                                                              s.sampling, s.finest().coarsening);
          result.row.set("rho_low", low).set("rho_high", high);
        }
        return result;
      },
      outcome);
  outcome.table.settings = Model(formulas, options, first_case(options).second).settings(options);
  if (options.has("sweep")) return;
  outcome.figures.emplace_back("plot", [options, formulas, rows = outcome.table.rows] {
    Figure figure;
    for (const io::Row& row : rows) {
      Parameters worst;
      for (const Range& range : read_ranges(options, "worst"))
        worst[range.name] = row.number(range.name).value_or(range.values[0]);
      const Setting s(formulas, options.with("smoother", io::to_text(*row.find("smoother"))),
                      worst);
      figure.push_back(amplification_panel(s.a, s.finest().pre_smoother, s.finest().coarsening,
                                           s.sweeps(), s.smoothing().theta));
    }
    return figure;
  });
}

}  // namespace

Outcome smoothing(const Options& given, const Progress& /*progress*/) {
  const Options options = given.over({{"smoother", "red-black"}});
  Outcome outcome{{}};
  (needs_map(options) ? map_smoothing : constant_smoothing)(options, outcome);
  outcome.table.settings.append(method_settings(options.over({{"coarsening", "full"}})));
  outcome.table.settings.set("sweeps",
                             options.has("sweeps") ? io::Value(options.text("sweeps")) : Index{1});
  if (outcome.figures.empty()) {
    outcome.figures.emplace_back("plot", [options, rows = outcome.table.rows] {
      return sweep_figure(options, rows, {"rho", "rho_dirichlet"});
    });
  }
  return outcome;
}

}  // namespace modegrid::analysis
