#include "modegrid/solver/cycles/system_cycles.hpp"

#include "modegrid/method/fitting.hpp"
#include "modegrid/solver/levels/nodal_levels.hpp"
#include "modegrid/solver/nodal/rigid_modes.hpp"

namespace modegrid::solver {

SystemCycles::SystemCycles(const ReducedEquations& system, const Method& method)
    : ReducedCycles(system, fitted_to(system.grid().dim, method, Engines::all), 1) {}

Cycles::Traits SystemCycles::traits() const {
  Traits found = ReducedCycles::traits();
  found.is_singular = found.needs_centring = !null_space_.empty();
  found.is_costly = true;
  found.has_islands = system().findings().size_range > 1e3;
  found.is_rough_system = true;
  return found;
}

void SystemCycles::estimate_error(ConstView r, View error) {
  const Buffer centred = null_space_.empty() ? Buffer() : copy_of(r);
  centre_residual(centred);
  in_double().cycle(error, centred.empty() ? r : centred, true);
}

void SystemCycles::centre_residual(View r) const {
  if (!system().has_uneven_rows) return null_space_.remove_from(r);
  null_space_.remove_from(r, [&](Index i) { return diagonal_size(i); });
}

NodalCycles::NodalCycles(const ReducedEquations& system, const Method& method, const Sites& sites)
    : SystemCycles(system, method) {
  const ReducedEquations::Stored stored = system.stored();
  const auto* const* given = std::get_if<const NodalOperator*>(&stored);
  blocks_ = given != nullptr
                ? *given
                : &own_blocks_.emplace(system.grid().unknowns(), system.rows(), system.fixed, sites,
                                       system.findings().typical_diagonal);
  RigidModes found = rigid_modes(*blocks_, sites);
  null_space_ = std::move(found.null_space);
  levels_ = nodal_levels(*blocks_, sites, std::move(found.modes), this->method());
}

}  // namespace modegrid::solver
