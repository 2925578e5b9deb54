/// Levels that run their operators one after another.
#pragma once

#include "modegrid/solver/levels/level.hpp"

namespace modegrid::solver {

class PlainLevel : public Level {
 public:
  PlainLevel(std::shared_ptr<LevelOperators> operators, const Method& method, int depth);

  /// Sets up the smoothers now, so that a method that cannot apply says so at once.
  void prepare();

  void descend(const Visit& visit, bool from_zero) override;
  void ascend(const Visit& visit) override;
  Index length() const final { return operators_->length(); }
  LevelInfo info() const override;
  LevelOperators* operators() const final { return operators_.get(); }

 protected:
  const LevelMethod& rule() const { return rule_; }
  void smooth(LevelOperators::Side side, int sweeps, const Visit& visit, bool from_zero);

 private:
  void correct_optimally(const Visit& visit);

  std::shared_ptr<LevelOperators> operators_;
  LevelMethod rule_;
  bool over_corrects_;
  std::optional<LocalSmoothing> local_smoothing_;
};

/// An exact solve, or the sweeps that stand in for it.
class LastLevel final : public PlainLevel {
 public:
  LastLevel(std::shared_ptr<LevelOperators> operators, const Method& method, int depth);

  void descend(const Visit& visit, bool from_zero) override;
  void ascend(const Visit& /*visit*/) override {}
  LevelInfo info() const override;

 private:
  int sweeps_;
  std::function<void(ConstView f, View u)> solve_;
};

/// "gs", or "gs / gs(order=-x)" where pre- and post-smoothing differ.
std::string smoother_names(const LevelMethod& rule);

}  // namespace modegrid::solver
