#include "modegrid/runs/cure.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include <fmt/format.h>

#include "modegrid/method/smoother_catalogue.hpp"
#include "modegrid/problem/system.hpp"
#include "modegrid/runs/measurement.hpp"

namespace modegrid::analysis {

namespace {

Smoother damped(const Smoother& smoother) {
  constexpr double kOmega = 0.9;
  const auto& context = smoother.context;
  if (context && is_as_read(smoother))
    return parse_smoother(fmt::format("damped({}, omega={})", smoother.name, kOmega), *context);
  return {"", {{Damped{smoother.steps, kOmega}}}};
}

Method changed_by(Change change, Method method) {
  if (change == Change::cycle && method.grids > 2) method.cycle = Cycle::w;
  for (LevelMethod& level : method.levels) {
    if (change == Change::coarse_operator || change == Change::interpolation)
      level.coarse = CoarseOperator::galerkin;
    if (change == Change::interpolation) {
      level.prolongation = Prolongation::operator_dependent;
      level.restriction = Restriction::operator_dependent;
    }
    if (change == Change::damping) {
      level.pre_smoother = damped(level.pre_smoother);
      level.post_smoother = damped(level.post_smoother);
    }
    if (change == Change::sweeps) {
      ++level.pre;
      ++level.post;
    }
  }
  return method;
}

}  // namespace

std::optional<std::pair<Change, Check::Cure>> find_cure(const Problem& problem,
                                                        const Method& method, double factor,
                                                        double hoped, const Progress& progress) {
  constexpr double kUseful = 0.5;
  std::optional<std::pair<Change, Check::Cure>> best;
  for (const Change change : {Change::coarse_operator, Change::interpolation, Change::cycle,
                              Change::damping, Change::sweeps}) {
    const Method trial = changed_by(change, method);
    // More sweeps cost as much as they gain, unless they end a divergence.
    if (trial == method || (change == Change::sweeps && factor < 1) ||
        (change >= Change::cycle && best))
      continue;
    try {
      const double found = bounded_factor(problem.system().matrix_for(trial), trial,
                                          {.most_cycles = 200, .progress = progress},
                                          fidelity_for(0.1, solver::Seam::kept))
                               .factor;
      const double before = best ? best->second.factor : std::min(factor, 1.0);
      const bool meets_hope = !best && found <= 1.1 * hoped + 0.02 && found < std::pow(before, 1.2);
      if (found < 0.9999 && (found <= before * before || meets_hope))
        best = {change, {trial, found}};
    } catch (const Interrupted&) {
      throw;
    } catch (const Error&) {
      // This change does not apply to the operator.
    }
    if (best && best->second.factor <= std::min(kUseful, 1.1 * hoped + 0.02)) break;
  }
  return best;
}

}  // namespace modegrid::analysis
