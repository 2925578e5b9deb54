#include "modegrid/runs/verdict.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <string>
#include <utility>

#include <fmt/format.h>

namespace modegrid::analysis {

namespace {

/// An estimate holds if the cycles per digit are within this.
constexpr double kClose = 0.1;

bool converges(double factor) { return factor < 1 - 1e-9; }

bool matches_exactly(double predicted, double measured) {
  return std::abs(measured - predicted) <= 0.01 * predicted + 1e-6;
}

bool is_close(double predicted, double measured) {
  return gap_per_digit(predicted, measured) <= kClose ||
         (converges(predicted) == converges(measured) && matches_exactly(predicted, measured));
}

std::pair<Cause, std::string> cause_on_constants(const Check& c, const Evidence& e) {
  const double measured = c.bounded.factor;
  const auto explains = [&](const std::optional<double>& factor) {
    return factor && converges(*factor) == converges(measured) &&
           std::abs(std::log(*factor / measured)) < std::abs(std::log(c.predicted / measured)) / 2;
  };
  if (e.seamless && !falls_short(c.predicted, *e.seamless) && measured > c.predicted)
    return {Cause::seam, fmt::format("the cause is the seam, where an ordered sweep starts on a "
                                     "periodic axis: closed, it gives {:.4g}",
                                     *e.seamless)};
  if (!e.has_walls)
    return {
        Cause::unknown,
        "there are no walls, so what differs is the waves that the analysis does not sample, such "
        "as the block at zero, which it leaves out where that is singular"};
  const bool walls_diverge = !converges(measured) && !converges(c.predicted_bounded.value_or(0));
  if (explains(e.resampled) && is_close(e.resampled.value_or(0), measured) && !walls_diverge)
    return {Cause::sampling,
            fmt::format("the cause is the sampling: with the frequencies shifted by half a step, "
                        "as on this grid, the analysis gives {:.4g}",
                        e.resampled.value_or(0))};
  if (e.cured_by == Change::coarse_operator && measured > c.predicted)
    return {Cause::coarse_operator,
            fmt::format(
                "the cause is the coarse operator, which does not fit the fine one at the walls{}",
                converges(measured) ? "" : ", so the walls make it diverge")};
  if (explains(c.predicted_bounded))
    return {Cause::walls,
            fmt::format("the walls {}: with them the analysis gives {:.4g}",
                        !converges(measured)
                            ? "make it diverge"
                            : (converges(c.predicted) ? "slow it down" : "make it converge"),
                        c.predicted_bounded.value_or(0))};
  if (explains(e.resampled))
    return {Cause::sampling, fmt::format("the cause is mostly the sampling: with the frequencies "
                                         "shifted by half a step, the analysis gives {:.4g}",
                                         e.resampled.value_or(0))};
  if (c.periodic)
    return {
        Cause::walls,
        fmt::format("the torus matches the prediction, so the walls {}{}",
                    !converges(measured) ? "make it diverge" : "are the cause",
                    c.predicted_bounded ? "; no strip shows it, which points to the corners" : "")};
  return {Cause::unknown, "the evidence names no cause"};
}

std::pair<Cause, std::string> cause_on_variables(const Evidence& e) {
  const bool by_operator = e.cured_by == Change::interpolation;
  if (e.cured_by == Change::coarse_operator)
    return {Cause::coarse_operator, e.has_jump
                                        ? "the cause is the coarse operator, which misses the jumps"
                                        : "the cause is the coarse operator"};
  if (e.has_jump)
    return {Cause::jumps, by_operator
                              ? "the cause is the jumps, which the interpolation does not follow"
                              : "the likely cause is the jumps"};
  return {Cause::unknown,
          "the analysis of one place leaves out the walls and the variation of the coefficients"};
}

/// A transient can make the asymptotic factor say little about a solve.
std::string note_on_transient(const Measurement& run) {
  if (!run.cycles_to_tolerance || !converges(run.factor)) return {};
  const double promised = std::max(1.0, std::ceil(-8 / std::log10(run.factor)));
  if (*run.cycles_to_tolerance < 1.5 * promised + 2) return {};
  return fmt::format(
      "; but a long transient dominates: eight digits take {} cycles, not the {} that the factor "
      "{:.3g} suggests",
      *run.cycles_to_tolerance, promised, run.factor);
}

std::pair<Verdict, std::string> weigh(Check& c, const Evidence& e) {
  const double measured = c.bounded.factor;
  const bool variable = c.smoothing.worst_point.has_value();
  const auto blamed = [&] {
    const auto [cause, words] = variable ? cause_on_variables(e) : cause_on_constants(c, e);
    c.cause = cause;
    return words;
  };
  if (c.periodic && !matches_exactly(c.predicted, c.periodic->factor)) {
    c.cause = Cause::unknown;
    return {Verdict::disagree,
            fmt::format("the periodic run gives {:.4g}, not the predicted {:.4g}, so the analysis "
                        "and the solver do not describe the same method{}",
                        c.periodic->factor, c.predicted,
                        c.warnings.empty() ? "" : "; " + c.warnings[0])};
  }
  if (c.with_seam && falls_short(measured, *c.with_seam) &&
      falls_short(c.predicted, *c.with_seam)) {
    c.cause = Cause::seam;
    return {Verdict::disagree,
            fmt::format("a solve gives {:.4g} against the predicted {:.4g}; the cause is the seam, "
                        "where an ordered sweep starts on a periodic axis: closed, it gives {:.4g}",
                        *c.with_seam, c.predicted, measured)};
  }
  // A box has the waves that are shifted by half a step, and its own analysis is then the one to
  // judge.
  if (falls_short(c.predicted, measured) && c.periodic && converges(measured) &&
      matches_exactly(e.resampled.value_or(0), measured) &&
      matches_exactly(c.predicted_bounded.value_or(0), measured)) {
    c.cause = Cause::sampling;
    return {
        Verdict::agree,
        fmt::format(
            "the periodic run matches the prediction, and the run with boundaries its own, {:.4g}; "
            "the two differ by the sampling, since a box has the frequencies shifted by half a "
            "step",
            measured)};
  }
  if (falls_short(c.predicted, measured))
    return {Verdict::disagree,
            fmt::format("the run with boundaries {}, {:.4g} against the predicted {:.4g}; {}",
                        converges(measured) ? "is clearly slower" : "does not converge", measured,
                        c.predicted, blamed())};
  if (!converges(c.predicted) && converges(measured)) {
    const std::string figures = fmt::format(
        "the prediction, {:.4g}, does not converge, but the run with boundaries does, at {:.4g}",
        c.predicted, measured);
    if (variable) return {Verdict::inconclusive, figures + "; one place gives only an estimate"};
    return {c.predicted > 1.02 ? Verdict::disagree : Verdict::inconclusive,
            figures + "; " + blamed()};
  }
  const std::string outlook = converges(measured) ? "" : "; the method does not converge";
  if (e.is_strip && c.predicted_bounded && !is_close(*c.predicted_bounded, measured))
    return {Verdict::inconclusive,
            fmt::format("the strip's eigenvalue is {:.4g}, but its run gives {:.4g}, as happens "
                        "where the cycle is far from normal",
                        *c.predicted_bounded, measured)};
  if (c.periodic) {
    const bool helps = e.has_walls && converges(measured) && measured < 0.95 * c.predicted &&
                       note_on_transient(c.bounded).empty();
    return {Verdict::agree,
            "the periodic run matches the prediction" + outlook +
                (helps ? "; the boundary helps, so the run with it is faster" : "")};
  }
  if (is_close(c.predicted_bounded.value_or(c.predicted), measured) && converges(measured))
    return {Verdict::agree,
            fmt::format("the run is within {:.0f}% of the estimate {}, in cycles per digit",
                        100 * kClose, variable ? "for the slowest place" : "for the box")};
  if (!converges(measured) || measured > 0.9)
    return {Verdict::inconclusive, fmt::format("the estimate and the run both {}{}",
                                               converges(measured) ? "converge slowly" : "diverge",
                                               variable && c.cure ? "; " + blamed() : "")};
  return {Verdict::inconclusive,
          fmt::format(
              "the prediction is only an estimate here, and the run is {}, {:.4g} against {:.4g}",
              measured < c.predicted ? "faster" : "a little slower", measured, c.predicted)};
}

}  // namespace

double gap_per_digit(double predicted, double measured) {
  if (!converges(predicted) || !converges(measured)) return INFINITY;
  // Below this, a cycle is exact but for rounding.
  constexpr double kExact = 1e-8;
  return std::abs(std::log(std::max(measured, kExact)) / std::log(std::max(predicted, kExact)) - 1);
}

bool falls_short(double predicted, double measured) {
  if (!converges(predicted)) return false;
  // Near 1, a small rise in the factor is a large one in the cycles.
  return !converges(measured) || measured > 1.1 * predicted + 0.02 ||
         (measured > 1.01 * predicted && measured > std::sqrt(predicted) && predicted > 0.5);
}

void judge(Check& check, Evidence evidence) {
  const auto& sides = check.problem.spec().domain.sides;
  evidence.has_walls =
      std::any_of(sides.begin(), sides.begin() + check.problem.dim(),
                  [](const auto& axis) { return axis[0].kind != Side::Kind::periodic; });
  auto [verdict, words] = weigh(check, evidence);
  const std::string with_walls = "run with boundaries";
  for (std::size_t at = 0;
       !evidence.has_walls && (at = words.find(with_walls)) != std::string::npos;)
    words.replace(at, with_walls.size(), "problem's own run");
  check.verdict = verdict;
  check.explanation =
      std::array{"agree: ", "disagree: ", "inconclusive: "}[static_cast<int>(verdict)] + words +
      note_on_transient(check.bounded);
}

std::string unless_breakdown(const std::function<void()>& work) {
  try {
    work();
  } catch (const Breakdown& why) {
    return why.what();
  }
  return {};
}

}  // namespace modegrid::analysis
