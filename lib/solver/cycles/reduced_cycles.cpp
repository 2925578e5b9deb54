#include "modegrid/solver/cycles/reduced_cycles.hpp"

namespace modegrid::solver {

Cycles::Traits ReducedCycles::traits() const {
  const bool is_singular = system_.regions.count() > 0;
  const auto stored = system_.stored();
  const auto* const* field = std::get_if<const StencilField*>(&stored);
  return {.is_complex = system_.is_complex,
          .is_symmetric = system_.is_symmetric,
          .is_singular = is_singular,
          .needs_centring = is_singular && system_.is_symmetric && system_.regions.is_one_piece(),
          .has_uneven_rows = system_.has_uneven_rows,
          .is_in_given_units = system_.weights.empty() && system_.penalised.empty(),
          .is_costly = field == nullptr || (*field)->terms() > 9,
          .has_islands = system_.has_islands,
          .h = h_};
}

void ReducedCycles::mask(View v) const {
  for (const Index i : system_.fixed) v[i] = 0;
}

void ReducedCycles::centre_residual(View r) const {
  const Regions& regions = system_.regions;
  if (!system_.is_symmetric) return;
  if (!system_.has_uneven_rows) return regions.remove_means(r);
  // It is the rounding of the large rows, and would swamp the small ones.
  const std::vector<double> net = regions.sums_of(r);
  const std::vector<double> total = regions.sums([&](Index i) { return diagonal_size(i); });
  regions.for_each(
      [&](Index i, int region) { r[i] -= net[region] / total[region] * diagonal_size(i); });
}

}  // namespace modegrid::solver
