#pragma once

#include <optional>

#include "modegrid/solver/cycles/hierarchy.hpp"
#include "modegrid/solver/ranks/border.hpp"
#include "modegrid/stencil/sites.hpp"

namespace modegrid::solver {

/// One rank's part of a linear cycle on aggregates, for a real matrix whose rows are shared out.
class RankCycle {
 public:
  using ChooseMethod = std::function<Method(bool is_symmetric, bool is_system)>;

  /// `own` has the entries among this rank's unknowns. The method is one on aggregates.
  /// Throws `Breakdown` on all ranks or on none.
  RankCycle(SparseRows own, Border border, const Sites& sites, const ChooseMethod& method);

  void apply(ConstView r, View z);
  const Method& method() const { return method_; }
  /// Of this rank.
  std::vector<LevelInfo> levels() const { return hierarchy_.value().info(); }

 private:
  /// Returns the diagonal.
  std::vector<double> find_fixed(const SparseRows& own, const Border& border);
  void split_off_fixed(SparseRows& own, Border& border);

  /// Rows that hold one unknown alone, with 1 / diagonal, or 0 for an empty one.
  std::vector<Index> fixed_;
  std::vector<double> inverses_;
  /// The couplings of other rows to them. Ghosts count on from this rank's unknowns.
  std::vector<Entry> to_fixed_;
  /// Null unless some rank has such couplings.
  Ranks::Fetch fetch_;
  Buffer known_;
  Buffer rest_;
  Method method_;
  std::optional<Hierarchy> hierarchy_;
};

}  // namespace modegrid::solver
