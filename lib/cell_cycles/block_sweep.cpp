#include <algorithm>
#include <bit>
#include <cmath>
#include <memory>
#include <span>
#include <unordered_map>
#include <utility>
#include <vector>

#include <Eigen/LU>

#include "modegrid/base/error.hpp"
#include "modegrid/base/memory.hpp"
#include "modegrid/base/parallel.hpp"
#include "modegrid/cell_cycles/sweeps.hpp"

namespace modegrid::cell_cycles {
namespace {

using cells::Blocks;

template <class T>
class BlockSweep {
 public:
  BlockSweep(const Blocks& rule, const Site<T>& site)
      : a_(site.a), is_ordered_(!rule.rule.order.empty()) {
    const std::vector<double> weights = rule.weights_on(site.mesh);
    std::unordered_map<std::uint64_t, int> known;
    std::vector<Offset> nodes;
    rule.for_each(site.mesh, [&](const Blocks::Instance& block) {
      const Index base = block.places[0].index;
      std::uint64_t key = 0;
      for (const auto& place : block.places) {
        const auto row = a_->row(place.index);
        key = mixed(mixed(mixed(key, (place.index - base) * 8191 + place.wraps[0] +
                                         7 * place.wraps[1] + 49 * place.wraps[2]),
                          (row.base - base) * (Index{1} << 32) + row.pattern),
                    std::bit_cast<Index>(weights[place.index]));
      }
      const auto [entry, is_new] = known.try_emplace(key, static_cast<int>(shapes_.size()));
      if (is_new) add_shape(rule, site.mesh, block, weights);
      blocks_.push_back({static_cast<int>(base), entry->second, members_});
      members_ += std::ssize(block.places);
      if (is_ordered_) nodes.push_back(block.node);
    });
    if (is_ordered_) sort(rule.rule.order, nodes);
    if (is_ordered_ && site.is_seamless) find_seam(rule, site.mesh, nodes);
    if (!is_ordered_ || !seam_.empty()) changes_.resize(members_);
    if (!is_ordered_ && members_ > a_->rows()) residual_.resize(a_->rows());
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
      for (Index k = 0; k < members_; ++k) {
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
  /// The inverse is stored by columns, with the weights in its rows.
  struct Shape {
    int size;
    Index first_offset;
    Index first_value;
  };
  struct Placed {
    int base;
    int shape;
    Index first_member;
  };
  struct Crossing {
    Index member;
    Index source;
    T value;
  };

  void add_shape(const Blocks& rule, const cells::Mesh& mesh, const Blocks::Instance& block,
                 const std::vector<double>& weights) {
    const auto size = static_cast<int>(block.places.size());
    Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic> local(size, size);
    Eigen::VectorXd scales(size);
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j < size; ++j) {
        // On a very short ring, a block may hold an unknown twice.
        const bool is_copy = i != j && block.places[i].index == block.places[j].index;
        local(i, j) = is_copy ? 0
                              : rule.lumping(mesh.layout, block, i, j) *
                                    a_->at(block.places[i].index, block.places[j].index);
      }
      if (a_->row(block.places[i].index).pattern == 0) local(i, i) = 1;
      scales[i] = 1 / std::max(1e-300, local.row(i).cwiseAbs().sum());
      local.row(i) *= scales[i];
    }
    const Eigen::PartialPivLU<decltype(local)> lu(local);
    if (!(lu.matrixLU().diagonal().cwiseAbs().minCoeff() > 1e-13))
      throw Breakdown(rule.singular(block));
    local = lu.inverse();
    shapes_.push_back({size, std::ssize(offsets_), std::ssize(inverses_)});
    if (shapes_.size() % 256 == 0)
      require_memory(3.0 * sizeof(T) * static_cast<double>(inverses_.size()),
                     "the inverses of the smoother's blocks");
    for (int j = 0; j < size; ++j) {
      offsets_.push_back(static_cast<int>(block.places[j].index - block.places[0].index));
      for (int i = 0; i < size; ++i)
        inverses_.push_back(a_->row(block.places[i].index).pattern == 0
                                ? 0
                                : weights[block.places[i].index] * scales[j] * local(i, j));
    }
    largest_ = std::max(largest_, size);
  }

  void sort(const Order& order, std::vector<Offset>& nodes) {
    std::vector<std::pair<Index, int>> ranks(nodes.size());
    for (const OrderKey& key : order) {
      int most = 0;
      for (const Offset& node : nodes) most = std::max(most, std::abs(key.rank(node[key.axis])));
      for (int k = 0; k < std::ssize(nodes); ++k)
        ranks[k] = {ranks[k].first * (2 * most + 1) + key.rank(nodes[k][key.axis]), k};
    }
    std::ranges::sort(ranks);
    const std::vector<Placed> blocks = blocks_;
    const std::vector<Offset> places = nodes;
    members_ = 0;
    for (std::size_t k = 0; k < ranks.size(); ++k) {
      nodes[k] = places[ranks[k].second];
      blocks_[k] = blocks[ranks[k].second];
      blocks_[k].first_member = std::exchange(members_, members_ + shapes_[blocks_[k].shape].size);
    }
  }

  std::span<const int> offsets(const Placed& block) const {
    return std::span(offsets_).subspan(shapes_[block.shape].first_offset,
                                       shapes_[block.shape].size);
  }

  /// The couplings for which the order of the list is not the order along the shortest way.
  void find_seam(const Blocks& rule, const cells::Mesh& mesh, const std::vector<Offset>& nodes) {
    std::vector<std::vector<std::pair<std::size_t, Index>>> holders(a_->rows());
    for (std::size_t k = 0; k < blocks_.size(); ++k) {
      Index member = blocks_[k].first_member;
      for (const int offset : offsets(blocks_[k]))
        holders[blocks_[k].base + offset].emplace_back(k, member++);
    }
    for (std::size_t k = 0; k < blocks_.size(); ++k) {
      Index member = blocks_[k].first_member;
      for (const int offset : offsets(blocks_[k])) {
        a_->for_each(blocks_[k].base + offset, [&](int column, T value) {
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
    const Shape& shape = shapes_[block.shape];
    const T* inverse = &inverses_[shape.first_value];
    if (shape.size == 1) return multiply<1>(inverse, r, change, 1);
    if (shape.size == 5) return multiply<5>(inverse, r, change, 5);
    multiply<Eigen::Dynamic>(inverse, r, change, shape.size);
  }

  void scatter(const Placed& block, const T* change, T* u) const {
    for (const int offset : offsets(block)) u[block.base + offset] += *change++;
  }

  void gather(const Placed& block, const T* u, const T* f, T* r) const {
    for (const int offset : offsets(block))
      *r++ = f[block.base + offset] - (u == nullptr ? T{} : a_->times(block.base + offset, u));
  }

  void at_once(T* u, const T* f, bool from_zero) {
    const bool is_known = from_zero || !residual_.empty();
    if (!from_zero && is_known) a_->apply(u, f, -1, residual_.data());
    parallel_ranges(std::ssize(blocks_), 2 * Index{largest_}, [&](Index first, Index last) {
      std::vector<T> r(largest_);
      for (const Placed& block : std::span(blocks_).subspan(first, last - first)) {
        gather(block, is_known ? nullptr : u, is_known && !from_zero ? residual_.data() : f,
               r.data());
        solve(block, r.data(), &changes_[block.first_member]);
      }
    });
    for (const Placed& block : blocks_) scatter(block, &changes_[block.first_member], u);
  }

  void in_order(T* u, const T* f) {
    std::vector<T> r(largest_);
    std::vector<T> own(largest_);
    auto crossing = seam_.begin();
    for (const Placed& block : blocks_) {
      gather(block, u, f, r.data());
      for (; crossing != seam_.end() &&
             crossing->member < block.first_member + shapes_[block.shape].size;
           ++crossing)
        r[crossing->member - block.first_member] -= crossing->value * changes_[crossing->source];
      T* change = seam_.empty() ? own.data() : &changes_[block.first_member];
      solve(block, r.data(), change);
      scatter(block, change, u);
    }
  }

  std::shared_ptr<const SharedRows<T>> a_;
  bool is_ordered_;
  std::vector<Shape> shapes_;
  std::vector<int> offsets_;
  std::vector<T> inverses_;
  std::vector<Placed> blocks_;
  Index members_ = 0;
  int largest_ = 1;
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

}  // namespace modegrid::cell_cycles
