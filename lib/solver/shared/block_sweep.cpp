#include <algorithm>
#include <cmath>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <Eigen/Core>

#include "modegrid/base/error.hpp"
#include "modegrid/base/parallel.hpp"
#include "modegrid/solver/shared/block_inverses.hpp"
#include "modegrid/solver/shared/sweeps.hpp"

namespace modegrid::solver::shared {
namespace {

using cells::Blocks;

template <class T>
class BlockSweep {
 public:
  BlockSweep(const Blocks& rule, const Site<T>& site)
      : a_(site.a), is_ordered_(!rule.rule.order.empty()), inverses_(rule, site) {
    std::vector<Offset> nodes = std::move(inverses_.nodes);
    if (is_ordered_) sort(rule.rule.order, nodes);
    if (is_ordered_ && site.is_seamless) find_seam(rule, site.mesh, nodes);
    if (!is_ordered_ || !seam_.empty()) changes_.resize(inverses_.members);
    if (!is_ordered_ && inverses_.members > a_->rows()) residual_.resize(a_->rows());
  }

  void operator()(T* u, const T* f, bool from_zero) {
    if (!is_ordered_) return at_once(u, f, from_zero);
    if (seam_.empty()) return in_order(u, f);
    // Each pass takes the changes across the seam from the one before.
    const std::vector<T> start(u, u + a_->rows());
    std::ranges::fill(changes_, T{});
    double moved_before = 0;
    for (int pass = 0; pass < 300; ++pass) {
      const std::vector<T> before = changes_;
      std::ranges::copy(start, u);
      in_order(u, f);
      double moved = 0;
      double size = 0;
      for (Index k = 0; k < inverses_.members; ++k) {
        moved += std::norm(changes_[k] - before[k]);
        size += std::norm(changes_[k]);
      }
      // The passes converge geometrically, so the last two tell how far the next would move.
      const double ratio = pass < 3 ? 1 : std::min(1.0, moved / moved_before);
      if (moved * ratio <= 1e-16 * size) return;
      moved_before = moved;
    }
    throw Breakdown("the ordered sweep does not settle on a periodic grid");
  }

 private:
  using Placed = typename BlockInverses<T>::Placed;

  struct Crossing {
    Index member;
    Index source;
    T value;
  };

  void sort(const Order& order, std::vector<Offset>& nodes) {
    std::vector<std::pair<Index, int>> ranks(nodes.size());
    for (const OrderKey& key : order) {
      int most = 0;
      for (const Offset& node : nodes) most = std::max(most, std::abs(key.rank(node[key.axis])));
      for (int k = 0; k < std::ssize(nodes); ++k)
        ranks[k] = {ranks[k].first * (2 * most + 1) + key.rank(nodes[k][key.axis]), k};
    }
    std::ranges::sort(ranks);
    const std::vector<Placed> blocks = inverses_.blocks;
    const std::vector<Offset> places = nodes;
    inverses_.members = 0;
    for (std::size_t k = 0; k < ranks.size(); ++k) {
      nodes[k] = places[ranks[k].second];
      inverses_.blocks[k] = blocks[ranks[k].second];
      inverses_.blocks[k].first_member = std::exchange(
          inverses_.members, inverses_.members + inverses_.shapes[inverses_.blocks[k].shape].size);
    }
  }

  /// The couplings for which the order of the list is not the order along the shortest way.
  void find_seam(const Blocks& rule, const cells::Mesh& mesh, const std::vector<Offset>& nodes) {
    std::vector<std::vector<std::pair<std::size_t, Index>>> holders(a_->rows());
    for (std::size_t k = 0; k < inverses_.blocks.size(); ++k) {
      Index member = inverses_.blocks[k].first_member;
      for (const int offset : inverses_.offsets_of(inverses_.blocks[k]))
        holders[inverses_.blocks[k].base + offset].emplace_back(k, member++);
    }
    for (std::size_t k = 0; k < inverses_.blocks.size(); ++k) {
      Index member = inverses_.blocks[k].first_member;
      for (const int offset : inverses_.offsets_of(inverses_.blocks[k])) {
        a_->for_each(inverses_.blocks[k].base + offset, [&](int column, T value) {
          for (const auto& [other, source] : holders[column]) {
            const Offset step = node_step(nodes[k], nodes[other], mesh, rule, true);
            if (step == nodes[other] - nodes[k]) continue;
            const bool is_earlier =
                rule.rule.coupling(nodes[k], step) == Relaxation::Coupling::earlier;
            if (is_earlier != (other < k))
              seam_.push_back({member, source, is_earlier ? value : -value});
          }
        });
        ++member;
      }
    }
  }

  template <int kSize>
  static void multiply(const T* inverse, const T* r, T* change, int size) {
    using Vector = Eigen::Matrix<T, kSize, 1>;
    Eigen::Map<Vector>(change, size).noalias() =
        Eigen::Map<const Eigen::Matrix<T, kSize, kSize>>(inverse, size, size) *
        Eigen::Map<const Vector>(r, size);
  }

  /// Points and Vanka's cells are so small that the loops would cost more than the products.
  void solve(const Placed& block, const T* r, T* change) const {
    const auto& shape = inverses_.shapes[block.shape];
    const T* inverse = &inverses_.values[shape.first_value];
    if (shape.size == 1) return multiply<1>(inverse, r, change, 1);
    if (shape.size == 5) return multiply<5>(inverse, r, change, 5);
    multiply<Eigen::Dynamic>(inverse, r, change, shape.size);
  }

  void scatter(const Placed& block, const T* change, T* u) const {
    for (const int offset : inverses_.offsets_of(block)) u[block.base + offset] += *change++;
  }

  void gather(const Placed& block, const T* u, const T* f, T* r) const {
    for (const int offset : inverses_.offsets_of(block))
      *r++ = f[block.base + offset] - (u == nullptr ? T{} : a_->times(block.base + offset, u));
  }

  void at_once(T* u, const T* f, bool from_zero) {
    const bool is_known = from_zero || !residual_.empty();
    if (!from_zero && is_known) a_->apply(u, f, -1, residual_.data());
    parallel_ranges(
        std::ssize(inverses_.blocks), 2 * Index{inverses_.largest}, [&](Index first, Index last) {
          std::vector<T> r(inverses_.largest);
          for (const Placed& block : std::span(inverses_.blocks).subspan(first, last - first)) {
            gather(block, is_known ? nullptr : u, is_known && !from_zero ? residual_.data() : f,
                   r.data());
            solve(block, r.data(), &changes_[block.first_member]);
          }
        });
    for (const Placed& block : inverses_.blocks) scatter(block, &changes_[block.first_member], u);
  }

  void in_order(T* u, const T* f) {
    std::vector<T> r(inverses_.largest);
    std::vector<T> own(inverses_.largest);
    auto crossing = seam_.begin();
    for (const Placed& block : inverses_.blocks) {
      gather(block, u, f, r.data());
      for (; crossing != seam_.end() &&
             crossing->member < block.first_member + inverses_.shapes[block.shape].size;
           ++crossing)
        r[crossing->member - block.first_member] -= crossing->value * changes_[crossing->source];
      T* change = seam_.empty() ? own.data() : &changes_[block.first_member];
      solve(block, r.data(), change);
      scatter(block, change, u);
    }
  }

  std::shared_ptr<const SharedRows<T>> a_;
  bool is_ordered_;
  BlockInverses<T> inverses_;
  std::vector<Crossing> seam_;
  std::vector<T> changes_;
  std::vector<T> residual_;
};

}  // namespace

Offset node_step(const Offset& from, const Offset& to, const cells::Mesh& mesh,
                 const Blocks& blocks, bool is_seamless) {
  Offset step = to - from;
  for (int axis = 0; axis < mesh.layout.dim && is_seamless; ++axis) {
    const int ring = mesh.cells[axis] * blocks.nodes_per_cell[axis];
    if (mesh.wraps(axis) && 2 * std::abs(step[axis]) > ring)
      step[axis] += step[axis] > 0 ? -ring : ring;
  }
  return step;
}

template <class T>
Sweep<T> make_block_sweep(const Blocks& blocks, const Site<T>& site) {
  return [sweep = std::make_shared<BlockSweep<T>>(blocks, site)](T* u, const T* f, bool from_zero) {
    (*sweep)(u, f, from_zero);
  };
}

template Sweep<double> make_block_sweep(const Blocks&, const Site<double>&);
template Sweep<Complex> make_block_sweep(const Blocks&, const Site<Complex>&);

}  // namespace modegrid::solver::shared
