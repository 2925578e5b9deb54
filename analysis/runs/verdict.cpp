#include "modegrid/runs/verdict.hpp"

#include <cmath>
#include <string>

#include <fmt/format.h>

namespace modegrid::analysis {

void judge(Check& c) {
  const auto disagree = [&](const std::string& why) {
    c.verdict = Verdict::disagree;
    c.explanation = "disagree: " + why;
  };
  const std::string caveat = c.warnings.empty() ? "" : "; " + c.warnings[0];
  if (c.periodic && !(std::abs(c.periodic->factor - c.predicted) <= 0.01 * c.predicted + 1e-6)) {
    return disagree(
        fmt::format("the periodic run gives {:.4g}, not the predicted {:.4g}, so the analysis and "
                    "the solver do not describe the same method{}",
                    c.periodic->factor, c.predicted, caveat));
  }
  if (!(c.bounded.factor <= 1.1 * c.predicted + 0.02)) {
    const std::string cause =
        c.smoothing.rho > 1 ? "the smoother amplifies some modes, and the boundary excites them"
                            : "the analysis leaves out the boundary and any variation of the "
                              "coefficients, which here slow the smoother or the coarse grid";
    return disagree(
        fmt::format("the run with boundaries is clearly slower than predicted, {:.4g} against "
                    "{:.4g}; likely cause: {}",
                    c.bounded.factor, c.predicted, c.warnings.empty() ? cause : c.warnings[0]));
  }
  if (c.mode_error && !(*c.mode_error <= 1e-6) && c.warnings.empty()) {
    return disagree(
        fmt::format("a sweep on a Fourier mode misses the symbol by {:.2g}, so the analysis and "
                    "the solver do not describe the same sweep",
                    *c.mode_error));
  }
  std::string words = "agree";
  if (c.periodic) words += ": the periodic run matches the prediction";
  if (c.mode_error)
    words += *c.mode_error <= 1e-6 ? ": a sweep on a Fourier mode matches the symbol"
                                   : ", as a bound only" + caveat;
  if (c.bounded.factor < 0.95 * c.predicted)
    words +=
        c.smoothing.worst_point
            ? ", as a bound: the prediction is for the worst place, and the whole run is faster"
            : "; the boundary helps, so the Dirichlet run is faster";
  c.verdict = Verdict::agree;
  c.explanation =
      words + (c.predicted >= 1 ? "; by the prediction, the method does not converge" : "");
}

}  // namespace modegrid::analysis
