#include <algorithm>
#include <map>

#include "modegrid/base/memory.hpp"
#include "modegrid/base/parallel.hpp"
#include "modegrid/solver/matrix/direct_solver.hpp"
#include "modegrid/solver/smoothers/sweep.hpp"

namespace modegrid::solver {
namespace {

/// Blocks of equal rank form a stage: their residuals are taken together, and then each is solved.
class BlockRelaxation : public Sweep {
 public:
  BlockRelaxation(const StencilField& a, const Relaxation& rule) : omega_(rule.omega) {
    const Grid& grid = a.grid();
    require_memory(static_cast<double>(grid.unknowns()) * (100 + 16 * a.terms()),
                   "the block smoother");
    struct Member {
      std::array<int, kAxes + 1> rank;
      Offset block;
      Offset point;
    };
    std::vector<Member> members;
    for_each_point(grid.size, [&](const Offset& point) {
      if (!rule.colour.contains(point + grid.origin)) return;
      Member member{{}, rule.block_of(point + grid.origin), point};
      for (std::size_t k = 0; k < rule.order.size(); ++k)
        member.rank.at(k) = rule.order[k].rank(member.block[rule.order[k].axis]);
      members.push_back(member);
    });
    // Within a block the unknowns of one point are adjacent, which keeps the band narrow.
    // So does going round a ring in both directions at once.
    const auto place = [&](const Member& m) {
      Offset point = m.point * Offset{1, 1, 1, 0};
      for (int axis = 0; axis < grid.dim; ++axis) {
        if (grid.periodic[axis])
          point[axis] = std::min(2 * point[axis], 2 * (grid.size[axis] - point[axis]) - 1);
      }
      return std::tuple(m.rank, m.block, point, m.point[kComponentAxis]);
    };
    std::ranges::sort(members, {}, place);

    std::vector<Index> slot_of(grid.unknowns(), -1);
    for (Index slot = 0; slot < std::ssize(members); ++slot) {
      unknowns_.push_back(grid.position(members[slot].point));
      slot_of[unknowns_.back()] = slot;
      if (slot == 0 || members[slot].rank != members[slot - 1].rank)
        stage_starts_.push_back(std::ssize(block_starts_));
      if (slot == 0 || members[slot].block != members[slot - 1].block)
        block_starts_.push_back(slot);
    }
    stage_starts_.push_back(std::ssize(block_starts_));
    block_starts_.push_back(std::ssize(members));
    factor_blocks(a, slot_of);
  }

  void relax(View u, ConstView f, View work) override {
    for (std::size_t stage = 0; stage + 1 < stage_starts_.size(); ++stage) {
      const Index first_block = stage_starts_[stage];
      const Index blocks = stage_starts_[stage + 1] - first_block;
      const Index begin = block_starts_[first_block];
      const Index end = block_starts_[first_block + blocks];
      const auto solve_blocks = [&](Index first, Index last) {
        for (Index block = first_block + first; block < first_block + last; ++block)
          solve_block(block, u, f, work);
      };
      if (blocks == 1) {
        solve_blocks(0, 1);
      } else {
        parallel_ranges(blocks, 8 * (end - begin) / blocks, solve_blocks);
      }
      for (Index slot = begin; slot < end; ++slot) u[unknowns_[slot]] += omega_ * work[slot];
    }
  }

 private:
  /// Copies out the equations, and factorises each distinct block matrix once.
  void factor_blocks(const StencilField& a, const std::vector<Index>& slot_of) {
    const Grid& grid = a.grid();
    std::map<std::vector<Entry>, std::size_t> known;
    for (std::size_t block = 0; block + 1 < block_starts_.size(); ++block) {
      const Index begin = block_starts_[block];
      const Index end = block_starts_[block + 1];
      std::vector<Entry> matrix;
      for (Index slot = begin; slot < end; ++slot) {
        const Offset point = unflatten(unknowns_[slot], grid.size);
        for (int t = 0; t < a.terms(); ++t) {
          const double value = a.values(unknowns_[slot] / grid.size[0], t)[point[0]];
          const Index column = value == 0 ? -1 : grid.position(point + a.offsets()[t]);
          if (column < 0) continue;
          couplings_.emplace_back(column, value);
          if (slot_of[column] >= begin && slot_of[column] < end)
            matrix.push_back(
                {static_cast<int>(slot - begin), static_cast<int>(slot_of[column] - begin), value});
        }
        coupling_starts_.push_back(std::ssize(couplings_));
      }
      const auto [entry, is_new] = known.try_emplace(matrix, solvers_.size());
      if (is_new)
        solvers_.emplace_back(end - begin, matrix,
                              "the smoother's diagonal block at point " +
                                  grid.name_of(unflatten(unknowns_[begin], grid.size)));
      solver_of_.push_back(entry->second);
    }
  }

  void solve_block(Index block, ConstView u, ConstView f, View work) const {
    const Index begin = block_starts_[block];
    const Index end = block_starts_[block + 1];
    for (Index slot = begin; slot < end; ++slot) {
      double residual = f[unknowns_[slot]];
      for (Index k = coupling_starts_[slot]; k < coupling_starts_[slot + 1]; ++k)
        residual -= couplings_[k].second * u[couplings_[k].first];
      work[slot] = residual;
    }
    solvers_[solver_of_[block]].solve_in_place(work.subspan(begin, end - begin));
  }

  double omega_;
  /// The unknowns of the colour in the order of the sweep; a position in this list is a slot.
  std::vector<Index> unknowns_;
  std::vector<Index> stage_starts_;
  std::vector<Index> block_starts_;
  std::vector<Index> coupling_starts_{0};
  std::vector<std::pair<Index, double>> couplings_;
  std::vector<DirectSolver> solvers_;
  std::vector<std::size_t> solver_of_;
};

}  // namespace

SweepPointer make_block_relaxation(const StencilField& a, const Relaxation& rule) {
  return std::make_unique<BlockRelaxation>(a, rule);
}

}  // namespace modegrid::solver
