#include <fmt/core.h>

#include "modegrid/commands/commands.hpp"
#include "modegrid/fourier/schur.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/output/figures.hpp"
#include "modegrid/prediction/frozen_map.hpp"
#include "modegrid/stencil/error.hpp"

namespace modegrid::analysis {
namespace {

bool is_schur(const Setting& s) { return s.finest().coarse == CoarseOperator::schur; }

CaseResult predict_case(const Setting& s) {
  const fourier::CycleFactors factors = fourier::cycle_factors(s.a, s.method, s.sampling);
  CaseResult result{{}, factors.warnings};
  if (is_schur(s)) {
    const fourier::SchurFactors schur = fourier::schur_factors(s.a, s.method, s.sampling);
    result.row.set("shift", schur.shift).set("rho", schur.rho).set("condition", schur.condition);
  }
  result.row.set(is_schur(s) ? "rho_cycle" : "rho", factors.rho);
  if (s.sampling.supremum)
    result.row.set("rho_sup", factors.rho_sup
                                  ? io::Value(*factors.rho_sup)
                                  : io::Missing{"the coarse-grid correction has a pole"});
  result.row.set("norm", factors.norm).set("skipped", factors.skipped);
  return result;
}

Panel spectrum_of(const Setting& s) {
  if (is_schur(s)) {
    const fourier::SchurFactors schur = fourier::schur_factors(s.a, s.method, s.sampling);
    return spectrum_panel("Exact over approximate Schur complement", schur.spectrum,
                          1 / schur.shift, schur.rho / schur.shift);
  }
  return spectrum_panel("Spectrum with " + s.finest().pre_smoother.name,
                        fourier::cycle_spectrum(s.a, s.method, s.sampling), 0,
                        fourier::cycle_factors(s.a, s.method, s.sampling).rho);
}

void write_spectrum(const Setting& s, const std::string& path) {
  const auto spectrum = is_schur(s) ? fourier::schur_factors(s.a, s.method, s.sampling).spectrum
                                    : fourier::cycle_spectrum(s.a, s.method, s.sampling);
  io::write_file(path, [&](std::ostream& out) {
    out << "real,imag\n";
    for (const auto& z : spectrum) out << fmt::format("{},{}\n", z.real(), z.imag());
  });
}

}  // namespace

Outcome predict(const Options& given, const Progress& /*progress*/) {
  Options options = expand_method(given.over({{"levels", "2"}}));
  const symbolic::Operator formulas = read_analysed_operator(options);
  if (options.has("spectrum") && has_many_cases(options))
    throw Error("--spectrum needs a single case, without --sweep, --worst or several smoothers");
  const Model model(formulas, options, first_case(options).second);
  options = with_method_defaults(options, &model);

  Outcome outcome{{}};
  tabulate(
      options, {"rho", "rho_cycle", "rho_sup", "norm"}, has_many_cases(options),
      [&](const Options& one, const Parameters& varied) {
        return predict_case({formulas, one, varied});
      },
      outcome);
  outcome.table.settings = model.settings(options);
  outcome.table.settings.append(method_settings(options));
  if (options.has("spectrum"))
    outcome.file_writers.emplace_back([=] {
      write_spectrum({formulas, options, {}}, options.text("spectrum"));
    });
  outcome.figures.emplace_back("plot", [=, rows = outcome.table.rows] {
    if (options.has("sweep") || options.has("worst")) return sweep_figure(options, rows, {"rho"});
    Figure figure;
    for (const std::string& smoother : options.all("smoother"))
      figure.push_back(spectrum_of({formulas, options.with("smoother", smoother), {}}));
    return figure;
  });
  return outcome;
}

}  // namespace modegrid::analysis
