/// The one linear multigrid cycle, over levels of any kind.
#pragma once

#include <vector>

#include "modegrid/solver/levels/level.hpp"

namespace modegrid::solver {

class Hierarchy {
 public:
  Hierarchy(Levels levels, Method method);
  Hierarchy(const Operator& a, const Method& method, Kernels kernels = Kernels::fastest,
            const Fidelity& fidelity = {});

  int grids() const { return static_cast<int>(levels_.size()); }
  std::vector<LevelInfo> info() const;
  /// Only levels on faces and on aggregates lack them. Their cycles start from zero.
  bool has_operators() const { return levels_[0]->operators() != nullptr; }
  Level& finest_level() const { return *levels_[0]; }
  LevelOperators& finest() const { return *levels_[0]->operators(); }
  /// Scratch space of the finest grid's size, which a cycle may overwrite.
  View work() const { return vectors_[0].work; }

  void cycle(View u, ConstView f, bool from_zero = false, const Observer& observe = {});
  /// One cycle from zero, as a linear operator: a K-cycle becomes a W-cycle.
  void apply(ConstView r, View z);
  /// Restricts f to every grid, and runs one cycle on each from the coarsest up.
  void full_multigrid(View u, ConstView f);

  /// Whether `start_cycles` and `next_cycle` apply. They merge each cycle's post-smoothing with the
  /// next one's pre-smoothing, so u is always pre-smoothed already, and return its residual norm.
  bool can_chain_cycles() const {
    return levels_[0]->descent_residual() != nullptr && method_.cycle != Cycle::adaptive;
  }
  double start_cycles(View u, ConstView f, bool from_zero);
  double next_cycle(View u, ConstView f);

 private:
  /// The finest grid works on the caller's u and f.
  struct Vectors {
    View work;
    View u;
    View f;
  };

  void allocate_vectors();
  Visit visit_on(std::size_t depth, View u, ConstView f) const;
  void run(std::size_t depth, const std::vector<Cycle>& cycles, const Visit& visit, bool from_zero);
  void solve_below(std::size_t depth, Cycle kind);

  Method method_;
  Levels levels_;
  bool is_linear_ = false;
  std::vector<Vectors> vectors_;
  /// One block, so that the small vectors share its huge pages. What no level touches costs
  /// nothing.
  Buffer memory_;
};

}  // namespace modegrid::solver
