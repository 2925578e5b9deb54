/// The kernels of one grid, as the cycle sees them.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "modegrid/solver/levels/level_operators.hpp"

namespace modegrid::solver {

/// The moments of a cycle on the finest grid at which a caller may look at the iterate, or change
/// it.
enum class Moment { pre_smoothed, corrected };
using Observer = std::function<void(Moment, View u)>;

/// Plain vectors of a grid and of the next. Neighbouring levels with the same kernels may pass them
/// by.
struct Visit {
  View u;
  ConstView f;
  View work;
  View coarse_u;
  View coarse_f;
  /// Only in double precision.
  const Observer* observe = nullptr;
  /// Whether the result must be a linear function of f, which that of a K-cycle is not.
  bool is_linear = false;
};

/// A visit is `descend`, any number of `turn`s, and `ascend`, with a solve on the next grid after
/// each but the last. Only at its end must u be up to date. The last level does all in `descend`.
class Level {
 public:
  Level() = default;
  Level(const Level&) = delete;
  Level& operator=(const Level&) = delete;
  virtual ~Level() = default;

  /// Pre-smooths, and restricts the residual.
  virtual void descend(const Visit& visit, bool from_zero) = 0;
  /// Adds the correction, and post-smooths.
  virtual void ascend(const Visit& visit) = 0;
  /// Both, for kernels that can do so in one trip through memory.
  virtual void turn(const Visit& visit) {
    ascend(visit);
    descend(visit, false);
  }
  /// Whether a second visit in a row keeps the work linear.
  virtual bool may_turn() const { return true; }

  /// If u is up to date after each descent too: the norm of its residual there.
  virtual const double* descent_residual() const { return nullptr; }

  /// Of the plain vectors that it needs.
  virtual Index length() const = 0;
  virtual LevelInfo info() const = 0;
  /// Of the hierarchies that it runs within itself.
  virtual std::vector<LevelInfo> inner_levels() const { return {}; }
  /// Null if the kernels are all that was set up.
  virtual LevelOperators* operators() const = 0;
};

using Levels = std::vector<std::unique_ptr<Level>>;

enum class Kernels {
  /// Double precision, one operation at a time.
  general,
  /// The quickest in double precision.
  fastest,
  /// Single precision on each level that can have it. Unless the finest has a `descent_residual`,
  /// cycles must start from zero.
  single
};

/// Each level gets the kernels that its matrix and its steps allow.
Levels levels_for(const Ladder& ladder, const Method& method, Kernels kernels);

}  // namespace modegrid::solver
