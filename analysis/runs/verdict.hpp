#pragma once

#include <optional>

#include "modegrid/runs/cure.hpp"

namespace modegrid::analysis {

/// Further findings, gathered only where they could explain something.
struct Evidence {
  /// The prediction for variable coefficients came from a window around a jump.
  bool has_jump = false;
  /// The problem has one pair of walls, so their analysis is exact.
  bool is_strip = false;
  bool has_walls = true;
  /// The prediction with the frequencies moved by half a step.
  std::optional<double> resampled = {};
  /// The problem's own run with the seam of its periodic axes closed.
  std::optional<double> seamless = {};
  std::optional<Change> cured_by = {};
};

/// How far apart two factors are, as the relative gap in the cycles that a digit takes. Infinite
/// unless both converge.
double gap_per_digit(double predicted, double measured);

/// Whether the problem is clearly slower than predicted, or does not converge though it should.
bool falls_short(double predicted, double measured);

/// Fills in the verdict, the cause and the explanation, from the figures alone.
void judge(Check& check, Evidence evidence = {});

/// Runs `work`. If the method cannot be taken there, returns the reason.
std::string unless_breakdown(const std::function<void()>& work);

}  // namespace modegrid::analysis
