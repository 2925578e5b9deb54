#pragma once

#include <memory>

#include "modegrid/solver/cycles/reduced_cycles.hpp"
#include "modegrid/solver/setups/setup.hpp"

namespace modegrid::solver {

/// Takes known values, units and incompatible sources out of the user's vectors, and puts them
/// back.
class ReducedSetup : public Setup {
 public:
  ReducedSetup(std::shared_ptr<const ReducedEquations> system,
               std::unique_ptr<ReducedCycles> cycles)
      : kept_system_(std::move(system)), kept_cycles_(std::move(cycles)) {}

  Cycles& cycles() final { return cycles_; }
  Result solve(ConstView b, View x, Options options) final;
  void apply(ConstView r, View z, bool may_be_single) final;
  void remove_null_space(View x) final;

 protected:
  /// `size` is the norm of f.
  virtual Result solve_reduced(ConstView f, double size, View x, Options options, double reference);

 private:
  double known_value(ConstView b, Index i) const { return system_.known_value(b[i], i); }
  Buffer less_known_values(ConstView b, View x);
  void settle_penalised(ConstView b, View x, double reference, Result& result);

  std::shared_ptr<const ReducedEquations> kept_system_;
  std::unique_ptr<ReducedCycles> kept_cycles_;
  const ReducedEquations& system_ = *kept_system_;
  ReducedCycles& cycles_ = *kept_cycles_;
  /// For `apply`.
  Buffer rest_;
};

}  // namespace modegrid::solver
