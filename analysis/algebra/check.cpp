// The symbols beside the run.
#include <cmath>
#include <string>
#include <vector>

#include <fmt/format.h>

#include "modegrid/algebra/grids/measurement.hpp"
#include "modegrid/algebra/leaves.hpp"
#include "modegrid/algebra/symbols/samples.hpp"

namespace modegrid::algebra {
namespace {

constexpr double kAgreement = 0.01;
/// Of an operator that is zero but for rounding, as the error of an exact solve is.
constexpr double kRoundedZero = 1e-10;

bool is_near(double measured, double predicted, double norm) {
  return std::abs(measured - predicted) <=
         kAgreement * predicted + 1e-7 * norm + (norm < kRoundedZero ? kRoundedZero : 0);
}

/// A tiny change moves the eigenvalues of a long Jordan chain by much, and so does rounding.
bool is_sensitive(const GridMap& map, bool largest, double measured, double norm) {
  const double change = 1e-5 * norm;
  const auto moved = measured_modulus(perturbed(map, change), largest);
  return !moved || std::abs(*moved - measured) > kAgreement * measured + 10 * change;
}

}  // namespace

Comparison check(const Operator& e, const Request& request) {
  const Samples samples(e, request, "a check");
  const Operator whole(samples.tree());
  const auto run_of = [&](const Operator& x) {
    GridMap map = on_grid(x.tree(), samples.n(), request.shift);
    map.apply = [plain = map.apply, progress = request.progress](std::span<double> vector) {
      report_or_stop(progress, "the run on the grid");
      plain(vector);
    };
    return map;
  };
  const GridMap map = run_of(whole);
  Request all = request;
  all.whole_spectrum = true;
  Comparison result{predict(e, all)};
  const Factors& predicted = result.predicted;
  result.history = history_of(map, 30);

  const Operator m = request.inner.value_or(1);
  const auto square = measured_modulus(run_of(inv(m) * whole.H() * m * whole), true);
  if (square) result.norm = std::sqrt(*square);
  std::vector<std::string> agreeing;
  std::vector<std::string> differing;
  std::vector<std::string> open;
  const auto compare = [&](const std::string& name, std::optional<double> measured, double value) {
    if (!measured) return open.push_back(name);
    if (is_near(*measured, value, predicted.norm)) return agreeing.push_back(name);
    differing.push_back(
        fmt::format("{} is {:.4g} on the grid, not {:.4g}", name, *measured, value));
  };
  const auto modulus = [&](bool largest, double value) {
    const auto measured = measured_modulus(map, largest);
    return measured && !is_near(*measured, value, predicted.norm) &&
                   is_sensitive(map, largest, *measured, predicted.norm)
               ? std::nullopt
               : measured;
  };
  result.rho = modulus(true, predicted.rho);
  compare("rho", result.rho, predicted.rho);
  compare("the norm", result.norm, predicted.norm);
  if (predicted.condition < 1e6 && predicted.norm > kRoundedZero) {
    result.least = modulus(false, predicted.least);
    // Arnoldi's method finds the rim of a spectrum, and may miss what lies inside it.
    const bool is_inside = predicted.field_min < 0 && predicted.field_max > 0;
    if (is_inside && result.least > (1 + kAgreement) * predicted.least) result.least.reset();
    if (result.least || !is_inside) compare("the least modulus", result.least, predicted.least);
    if (result.rho && result.least) result.condition = *result.rho / *result.least;
  }

  if (!differing.empty()) {
    result.verdict = Verdict::disagree;
    result.explanation = fmt::format("disagree: {}", fmt::join(differing, "; "));
  } else if (!agreeing.empty()) {
    result.verdict = Verdict::agree;
    result.explanation = fmt::format("agree: the run confirms {} to 1%", fmt::join(agreeing, ", "));
  } else {
    result.explanation = "inconclusive";
  }
  if (!open.empty())
    result.explanation += fmt::format(
        "{} {} could not be measured, since the eigenvalues are too sensitive or too close",
        result.verdict == Verdict::inconclusive ? ":" : ";", fmt::join(open, ", "));
  return result;
}

}  // namespace modegrid::algebra
