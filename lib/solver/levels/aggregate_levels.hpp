/// The levels of `CoarseOperator::aggregates`.
#pragma once

#include <optional>

#include "modegrid/solver/aggregates/aggregate_grid.hpp"
#include "modegrid/solver/levels/level.hpp"
#include "modegrid/solver/matrix/reduced_equations.hpp"
#include "modegrid/solver/ranks/border.hpp"

namespace modegrid::solver {

/// Its vectors are its own, in the order of its colours. The finest level takes them from the
/// visit, unless that has none.
template <class T>
class AggregateLevel final : public Level {
 public:
  struct Settings {
    int pre;
    int post;
    /// Whether two visits are combined as two Krylov steps.
    bool accelerates;
    bool is_symmetric;
    bool may_turn;
    /// For the finest level: the plain vectors' length, and the given matrix over the level's own.
    Index length;
    double unit;
  };

  AggregateLevel(std::unique_ptr<const AggregateGrid<T>> grid, const Settings& settings);
  /// `scale` is the factor in the grid's correction.
  void connect(AggregateLevel& next, double scale) {
    next_ = &next;
    scale_ = scale;
  }
  /// Makes it the last level. A complex unknown has two rows.
  void solve_by(Ranks::SolveInPlace exact);

  void descend(const Visit& visit, bool from_zero) override;
  void turn(const Visit& visit) override;
  void ascend(const Visit& visit) override;
  bool may_turn() const override { return settings_.may_turn; }
  Index length() const override { return settings_.length; }
  LevelInfo info() const override;
  LevelOperators* operators() const override { return nullptr; }

  const AggregateGrid<T>& grid() const { return grid_; }
  double unit() const { return settings_.unit; }
  T* f() const { return f_.data(); }
  T* u() const { return u_.data(); }
  T* work() const { return work_.data(); }
  /// f = gain times a plain vector.
  void load(ConstView plain, double gain);
  /// After a NaN, which the zeros in a slice would pass on for ever.
  void clear_vectors();

 private:
  /// On the eigenvalues of one linear visit, times the matrix.
  double ceiling() const;
  double plain_step() const;
  void solve_exactly();
  void finish_cycle();
  void store(View plain);

  Settings settings_;
  std::unique_ptr<const AggregateGrid<T>> kept_grid_;
  const AggregateGrid<T>& grid_ = *kept_grid_;
  Array<T> f_ = grid_.new_vector();
  Array<T> u_ = grid_.new_vector();
  Array<T> work_ = grid_.new_vector();
  /// Between two visits: the first result, its product with the matrix, and its step.
  Array<T> first_;
  Array<T> product_;
  std::optional<Wide<T>> step_;
  Wide<T> curvature_ = 0;
  double gain_ = 1;
  double scale_ = 1;
  AggregateLevel* next_ = nullptr;
  Ranks::SolveInPlace exact_;
};

inline double scale_on(const Method& method, int depth) {
  return method.level(depth).residual_scale * method.level(depth).correction_scale;
}

/// Says for each level in turn whether it is the last, and whether it may be visited twice.
class Descent {
 public:
  /// `solved_directly` is the size of the last level on each rank, unless the method states it.
  Descent(const Method& method, int solved_directly, const std::optional<Border>& border);

  struct Role {
    bool is_last;
    bool may_turn;
  };
  Role next(double size, double work);

 private:
  const Method& method_;
  Ranks* ranks_;
  int solved_directly_;
  int depth_ = 0;
  double size_above_ = 0;
  double finest_work_ = 0;
  double visits_ = 1;
};

/// Nothing in single precision if the matrix is complex, or its entries span too much.
Levels aggregate_levels(const ReducedEquations& system, const Method& method, bool is_single);

/// For one rank's rows of a matrix that is `unit` times `own` and `border`. The cycles must be
/// linear.
Levels aggregate_levels(Network<double> own, Border border, double unit, bool is_symmetric,
                        const Method& method);

}  // namespace modegrid::solver
