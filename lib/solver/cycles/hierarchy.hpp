#pragma once

#include "modegrid/solver/fused/fused_level.hpp"
#include "modegrid/solver/smoothers/sweep.hpp"
#include "modegrid/solver/transfers/transfers.hpp"

namespace modegrid::solver {

/// The moments of a cycle on the finest grid at which a caller may look at the iterate, or change
/// it.
enum class Moment { pre_smoothed, corrected };
using Observer = std::function<void(Moment, View u)>;

struct Level {
  Operator a;
  RowOperator matrix;
  /// Fine points per point of this grid.
  Offset stride = kUnitBox;
  /// To the next grid; the last has none.
  std::optional<Coarsening> grids = {};
  /// A fused level has these, and smoothers, only once the general kernels have needed them.
  std::optional<Transfers> transfers = {};
  std::optional<FusedLevel> fused = {};
  std::shared_ptr<Sweep> pre = {};
  std::shared_ptr<Sweep> post = {};
  /// The finest grid works on the caller's u and f.
  View u = {};
  View f = {};
  View work = {};
  /// The finest level holds the vectors of all, so that the small ones share its huge pages.
  Buffer memory = {};
};

const Transfers& transfers_of(Level& level, const LevelMethod& rule);

enum class Kernels { fastest, general };

/// Whether the method ends on this grid.
bool is_small_enough(const Grid& grid, const Method& method, int depth);

/// The grids of a method with their operators and transfers, and no smoothers yet.
std::vector<Level> build_levels(const Operator& a, const Method& method, Kernels kernels);

/// The centre of a level's operator over that of the finest.
double splitting_scale(const std::vector<Level>& levels, std::size_t depth);

/// What only a measurement would change.
struct Fidelity {
  Seam seam = Seam::kept;
  /// The relative residual that counts as an exact solve on a large last grid.
  double coarsest_tolerance = 1e-9;
};

/// Linear multigrid cycles.
class Hierarchy {
 public:
  Hierarchy(const Operator& a, const Method& method, Kernels kernels = Kernels::fastest,
            const Fidelity& fidelity = {});

  int grids() const { return static_cast<int>(levels_.size()); }
  const Level& finest() const { return levels_.front(); }
  /// Scratch space of the finest grid's size, which a cycle overwrites.
  View work() { return levels_.front().work; }

  void cycle(View u, ConstView f, bool from_zero = false, const Observer& observe = {});
  /// Restricts f to every grid, and runs one cycle on each from the coarsest up.
  void full_multigrid(View u, ConstView f);

  /// Whether `start_cycles` and `next_cycle` apply. They merge each cycle's post-smoothing with the
  /// next one's pre-smoothing, so u is always pre-smoothed already, and return its residual norm.
  bool can_chain_cycles() const {
    return finest().fused.has_value() && method_.cycle != Cycle::adaptive;
  }
  double start_cycles(View u, ConstView f, bool from_zero);
  double next_cycle(View u, ConstView f);

 private:
  friend class MixedCycles;
  friend class FaceCycles;

  void prepare_smoothers(std::size_t depth);
  void prepare_coarsest();
  void cycle(std::size_t depth, Cycle kind, View u, ConstView f, bool from_zero,
             const Observer& observe = {});
  void smooth(std::size_t depth, Sweep& sweep, int sweeps, View u, ConstView f, bool from_zero);
  void solve_below(std::size_t depth, Cycle kind);
  void correct_optimally(std::size_t depth, View u, ConstView f);

  Method method_;
  Fidelity fidelity_;
  std::vector<Level> levels_;
  FusedScratch scratch_;
  Buffer single_precision_vectors_;
  std::function<void(ConstView f, View u)> solve_coarsest_;
};

}  // namespace modegrid::solver
