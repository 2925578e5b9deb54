#include "modegrid/commands/dispersion.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <numbers>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "modegrid/commands/settings.hpp"
#include "modegrid/options/file_options.hpp"
#include "modegrid/prediction/on_cells.hpp"

namespace modegrid::analysis {
namespace {

using std::numbers::pi;

/// By rising modulus, at theta along x.
std::function<std::vector<cells::Complex>(double)> branches_of(const Problem& problem,
                                                               const Options& options) {
  const CellSystem system = cell_system(problem);
  std::optional<cells::Operator> mass;
  if (options.text("mass") == "element" && !system.mass)
    throw Error("--mass element needs an operator with elements; type the mass stencil");
  if (options.has("mass"))
    mass = options.text("mass") == "element"
               ? system.mass
               : typed_operator(stencil_text(options.text("mass")), system.a, "--mass");
  return [values = lattices::dispersion(system.a, mass ? &*mass : nullptr)](double theta) {
    std::vector<cells::Complex> sorted = values({theta, 0, 0});
    if (!std::isnan(sorted[0].real()))
      std::ranges::sort(sorted, {}, [](const cells::Complex& z) { return std::abs(z); });
    return sorted;
  };
}

/// The lowest branch near zero is scale * theta^power.
struct LeadingTerm {
  explicit LeadingTerm(const std::function<std::vector<cells::Complex>(double)>& branches) {
    const auto lowest = [&](double theta) { return std::abs(branches(theta)[0]); };
    power = std::round(std::log2(lowest(0.04) / lowest(0.02)));
    // Richardson's rule removes the next term.
    scale = (4 * lowest(0.02) / std::pow(0.02, power) - lowest(0.04) / std::pow(0.04, power)) / 3;
  }

  double operator()(double theta) const { return scale * std::pow(theta, power); }

  double power;
  double scale;
};

std::string name_of(const cells::Layout& layout, int unknown) {
  return fmt::format("{}({:.4g})", layout.field_of(unknown).name,
                     fmt::join(std::span(layout.unknowns[unknown].at).first(layout.dim), ", "));
}

}  // namespace

Figure dispersion_figure(const Problem& problem, const Options& options) {
  constexpr int kSteps = 100;
  const auto branches = branches_of(problem, options);
  const LeadingTerm leading(branches);
  const std::size_t count = std::min<std::size_t>(problem.dim() == 1 ? 8 : 3, branches(1).size());
  Panel panel{
      "Dispersion along x", "θ₁ / π",
      options.has("mass") ? "modulus of the eigenvalues of M⁻¹A" : "modulus of the eigenvalues"};
  for (std::size_t k = 0; k < count; ++k)
    panel.series.push_back(
        {count > 1 ? fmt::format("branch {}", k + 1) : "discrete", Series::Style::line});
  panel.series.push_back({"exact leading term", Series::Style::dashed});
  for (int step = 1; step <= kSteps; ++step) {
    const double theta = pi * step / kSteps;
    const std::vector<cells::Complex> values = branches(theta);
    for (std::size_t k = 0; k <= count; ++k)
      panel.series[k].points.push_back(
          {theta / pi, k < count ? std::abs(values[k]) : leading(theta)});
  }
  return {panel};
}

Outcome cell_symbol(const Problem& problem, const Options& options) {
  for (const char* name : {"smoother", "levels", "restrict", "prolong", "coarsening"}) {
    if (options.has(name))
      throw Error(
          fmt::format("--{} has no closed form for elements, staggered fields or complex numbers; "
                      "use smoothing or predict",
                      name));
  }
  const CellSystem system = cell_system(problem);
  const cells::Operator& a = system.a;
  branches_of(problem, options);
  const cells::Layout& layout = a.mesh.layout;
  const cells::Rows rows = a.rows_on(a.mesh.repeating(a.period.value_or(kUnitBox))).value();
  Outcome outcome{{"", operator_settings(problem, options)}};
  outcome.table.summary = "The symbol is the sum of the values times exp(i offset theta).";
  for (int row = 0; row < layout.size(); ++row) {
    std::vector<cells::Link> links;
    rows.add_links({{}, row}, links);
    std::map<std::pair<int, Offset>, cells::Complex> entries;
    double largest = 0;
    for (const cells::Link& link : links)
      largest = std::max(largest, std::abs(entries[{link.to.unknown, link.to.cell}] += link.value));
    for (const auto& [place, value] : entries) {
      if (std::abs(value) <= 1e-14 * largest) continue;
      io::Row& line = outcome.table.rows.emplace_back()
                          .set("row", name_of(layout, row))
                          .set("column", name_of(layout, place.first));
      line.set("offset", frequency_value(
                             {1.0 * place.second[0], 1.0 * place.second[1], 1.0 * place.second[2]},
                             layout.dim))
          .set("value", value.real());
      if (system.is_complex) line.set("imaginary", value.imag());
    }
  }
  outcome.figures.emplace_back("plot", [=] { return dispersion_figure(problem, options); });
  return outcome;
}

}  // namespace modegrid::analysis
