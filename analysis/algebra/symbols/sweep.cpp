#include "modegrid/algebra/symbols/sweep.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "modegrid/algebra/leaves.hpp"
#include "modegrid/algebra/symbols/evaluator.hpp"
#include "modegrid/problem/definition.hpp"

namespace modegrid::algebra {

fourier::SweepSymbol sweep_of(const Operator& s) {
  const Tree tree = on_lattice(s, "a smoothing factor");
  require_square(*tree, "a smoothing factor");
  const Offset period = tree->period / tree->domain.step * Offset{1, 1, 1, tree->domain.fields};
  return {tree->dim, period,
          [period, symbol = std::make_shared<Evaluator>(tree, tree->period)](
              const fourier::Harmonics& harmonics) {
            const fourier::Frequency theta = harmonics.frequency({});
            try {
              return lattices::on_harmonics(
                  (*symbol)({theta[0] * period[0], theta[1] * period[1], theta[2] * period[2]}),
                  period, theta);
            } catch (const Breakdown&) {
              // As for the catalogue: a smoother that solves for a pressure has no value at zero.
              if (theta != fourier::Frequency{}) throw;
              return Block::diagonal(harmonics.size());
            }
          }};
}

fourier::SmoothingFactors smoothing(const Operator& s, const Offset& n,
                                    const SmoothingRequest& request) {
  if (!request.coarsening_text.empty())
    throw Error("the smoothing factor of a formula takes a coarsening factor for each axis");
  const fourier::SweepSymbol sweep = sweep_of(s);
  const Offset& step = s.tree()->domain.step;
  const Frequencies& asked = request.frequencies;
  Offset sizes = (completed_box(n, sweep.dim(), 2, 1'000'000, "n") + step - kUnitBox) / step;
  for (int axis = 0; axis < sweep.dim(); ++axis) {
    // The edge of the rough region is among the samples.
    const int multiple = std::lcm(sweep.period()[axis], 2 * std::max(1, request.coarsening[axis]));
    sizes[axis] =
        (sizes[axis] * std::clamp(asked.refinement, 1, 64) + multiple - 1) / multiple * multiple;
  }
  fourier::SmoothingFactors result = fourier::smoothing_factors(sweep,
                                                                {.shift = asked.shift,
                                                                 .supremum = asked.supremum,
                                                                 .n_per_axis = sizes,
                                                                 .edge = asked.edge,
                                                                 .only = asked.only},
                                                                request.sweeps, request.coarsening);
  result.h_ellipticity = NAN;
  return result;
}

}  // namespace modegrid::algebra
