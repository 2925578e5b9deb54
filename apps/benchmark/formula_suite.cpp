#include "formula_suite.hpp"

#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include "modegrid/base/stopwatch.hpp"
#include "modegrid/base/text.hpp"
#include "modegrid/commands/commands.hpp"
#include "modegrid/io/files.hpp"

namespace modegrid::benchmark {

void measure_formulas(const Settings& settings, io::Table& table) {
  using analysis::Options;
  const auto timed = [&](const Options& options, const std::string& key) {
    std::pair<double, double> found{INFINITY, 0};
    for (int repeat = 0; repeat < settings.repeats; ++repeat) {
      found.first = std::min(
          found.first, seconds_for([&] {
            found.second = analysis::run("predict", options).table.rows[0].number(key).value();
          }));
    }
    return found;
  };
  for (const auto& [problem, smoother, transfer] :
       {std::tuple(Options{{"operator", "poisson"}, {"n", "64"}}, "jacobi(omega=0.8)", "linear"),
        {Options{{"operator", "poisson"}, {"n", "512"}}, "red-black", "linear"},
        {Options{{"operator", "poisson"}, {"n", "512"}}, "gs", "linear"},
        {Options{{"operator", "rotated7"}, {"n", "256"}}, "ilu7", "linear"},
        {Options{{"operator", "anisotropic"}, {"n", "256"}}, "zebra(axis=y)", "linear"},
        {Options{{"operator", "poisson"}, {"dim", "3"}, {"n", "64"}}, "red-black", "linear"},
        {Options{{"operator", "stokes-mac"}, {"n", "64"}}, "vanka", "bilinear-velocity"},
        {Options{{"operator", "poisson"}, {"scheme", "q4"}, {"n", "32"}}, "schwarz", "element"}}) {
    const auto [by_name, rho] = timed(problem.over({{"smoother", smoother},
                                                    {"prolong", transfer},
                                                    {"coarse", "galerkin"},
                                                    {"shift", "0.5"}}),
                                      "rho");
    const auto [as_formula, same] =
        timed(problem.with("formula", fmt::format("S = smoother(A, {}); P = prolong(A, {})\n"
                                                  "S * (I - P * inv(P.H * A * P) * P.H * A) * S",
                                                  smoother, transfer)),
              "rho");
    table.rows.push_back(
        io::Row()
            .set("case", analysis::as_arguments(problem.with("smoother", smoother)))
            .set("s", rounded(as_formula))
            .set("over the time by name", rounded(as_formula / by_name))
            .set("relative difference", rounded(std::abs(same / rho - 1))));
  }
  const std::string folder = MODEGRID_SOURCE_DIR "/apps/examples/formulas/";
  const std::string values = io::read_text(folder + "values.csv");
  const auto lines = split_outside_brackets(trim(values), "\n");
  for (const std::string_view line : std::span(lines).subspan(1)) {
    const auto views = split_outside_brackets(line, ",");
    const std::vector<std::string> cells(views.begin(), views.end());
    Options options{{"formula", fmt::format("@{}{}.txt", folder, cells[0])}, {"n", cells[2]}};
    if (!cells[1].empty()) options.add("set", cells[1]);
    const auto [seconds, value] = timed(options, cells[3]);
    table.rows.push_back(
        io::Row()
            .set("case", fmt::format("{} {}: {}", cells[0], cells[1], cells[3]))
            .set("s", rounded(seconds))
            .set("relative difference", rounded(std::abs(value / std::stod(cells[4]) - 1))));
  }
}

}  // namespace modegrid::benchmark
