/// The loops of a Krylov method, on the finest level of aggregates.
#pragma once

#include <functional>

#include "modegrid/solver/levels/aggregate_levels.hpp"

namespace modegrid::solver {

class AggregateSteps final : public FusedSteps {
 public:
  /// `cycle` runs one on the level's own vectors. `scratch` has the length of the plain ones.
  AggregateSteps(AggregateLevel<float>& finest, const ReducedEquations& system, View scratch,
                 std::function<void()> cycle)
      : finest_(finest), system_(system), scratch_(scratch), cycle_(std::move(cycle)) {}

  Products next(const std::optional<Step>& pending, bool has_direction, View x) override;
  Squares renew(const std::optional<Step>& pending, ConstView b, View x, double gain,
                bool goes_on) override;

 private:
  void advance(const Step& step);

  AggregateLevel<float>& finest_;
  const ReducedEquations& system_;
  View scratch_;
  std::function<void()> cycle_;
  Array<double> direction_{finest_.grid().order().places()};
  Array<float> product_ = finest_.grid().new_vector();
  /// What x has gained since the last true residual.
  Array<double> change_{finest_.grid().order().places()};
  bool has_change_ = false;
};

}  // namespace modegrid::solver
