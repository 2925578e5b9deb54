/// The loops of a Krylov method, as stages on the finest face grid.
#pragma once

#include <functional>
#include <utility>

#include "modegrid/solver/krylov/fused_krylov.hpp"
#include "modegrid/solver/levels/face_levels.hpp"

namespace modegrid::solver {

class FaceSteps final : public FusedSteps {
 public:
  /// `cycle` runs one from zero on the levels' own vectors.
  FaceSteps(FaceLevels& levels, const ReducedSystem& system, std::function<void()> cycle)
      : levels_(levels), system_(system), cycle_(std::move(cycle)) {}

  Products next(const std::optional<Step>& pending, bool has_direction, View x) override;
  Squares renew(const std::optional<Step>& pending, ConstView b, View x, double gain,
                bool goes_on) override;

 private:
  /// Takes the step in p and x.
  Stage advancing(const Step& step, View x);

  FaceLevels& levels_;
  const ReducedSystem& system_;
  std::function<void()> cycle_;
  Floats direction_{levels_.finest().values()};
  Floats product_{levels_.finest().values()};
  KrylovVectors vectors_{levels_.f(), levels_.u(), direction_.data(), product_.data()};
};

}  // namespace modegrid::solver
