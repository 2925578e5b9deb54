/// The method in use, and those that follow if it fails.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "modegrid/solver/setups/setup.hpp"

namespace modegrid::solver {

class Succession {
 public:
  Succession(std::unique_ptr<Source> source, Plan given);

  /// With `as_given`, the Krylov method and the precision are exactly those of `options`.
  Result solve(ConstView b, View x, const Options& options, bool as_given = false);
  void apply(ConstView r, View z);
  void update(std::unique_ptr<Source> next);

  Cycles& cycles() const { return setup_->cycles(); }
  Setup& setup() const { return *setup_; }
  Source& source() const { return *source_; }
  const Plan& given() const { return given_; }
  const Plan& plan() const { return plan_; }
  const std::vector<std::string>& notes() const { return notes_; }
  std::vector<LevelInfo> levels() const;
  /// Waves and systems on rough data may take many iterations, and no other method does better.
  int usual_iteration_limit() const {
    return plan_.complex_shift != 0 || cycles().traits().is_rough_system ? 1000 : 200;
  }

 private:
  bool has_fallback() const;
  void fall_back(const std::string& why);
  void set_up();
  Plan filled_in(Plan wanted, bool may_choose) const;
  void adopt(const Plan& plan, bool asks_for_single);

  std::unique_ptr<Source> source_;
  Plan given_;
  Choice choice_;
  std::size_t current_ = 0;
  std::unique_ptr<Setup> setup_;
  /// What `apply` runs, once that is known; null if it is `setup_`.
  std::optional<std::unique_ptr<Setup>> symmetric_;
  Plan plan_;
  std::vector<std::string> notes_;
};

}  // namespace modegrid::solver
