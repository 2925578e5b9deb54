#include <algorithm>
#include <cmath>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <Eigen/Core>
#include <set>

#include "modegrid/base/error.hpp"
#include "modegrid/base/parallel.hpp"
#include "modegrid/solver/kernels/complex_vectors.hpp"
#include "modegrid/solver/krylov/krylov.hpp"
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
    std::set<Index> sources;
    for (const Crossing& crossing : seam_) sources.insert(crossing.source);
    sources_.assign(sources.begin(), sources.end());
    if (!is_ordered_ || !seam_.empty()) changes_.resize(inverses_.members);
    if (!is_ordered_ && inverses_.members > a_->rows()) residual_.resize(a_->rows());
  }

  void operator()(T* u, const T* f, bool from_zero) {
    if (!is_ordered_) return at_once(u, f, from_zero);
    if (seam_.empty()) return in_order(u, f);
    close_seam(u, f);
    in_order(u, f);
  }

 private:
  using Placed = typename BlockInverses<T>::Placed;

  struct Crossing {
    Index member;
    Index source;
    T value;
  };

  /// A pass takes the changes across the seam as given, and makes new ones. This finds those that
  /// it reproduces.
  void close_seam(const T* u, const T* f) {
    const std::vector<T> zeros(a_->rows());
    const auto take = [&](ConstView given) {
      for (std::size_t k = 0; k < sources_.size(); ++k)
        changes_[sources_[k]] = numbers_of<T>(given)[k];
    };
    const auto pass = [&](const T* start, const T* rhs, ConstView given, View made) {
      std::vector<T> own(start, start + a_->rows());
      take(given);
      in_order(own.data(), rhs);
      for (std::size_t k = 0; k < sources_.size(); ++k)
        numbers_of<T>(made)[k] = changes_[sources_[k]];
    };
    const Buffer closed(std::ssize(sources_) * kPartsOf<T>);
    const Buffer open(std::ssize(closed));
    pass(u, f, closed, open);
    const Options options{.tolerance = 1e-9, .max_iterations = 600, .krylov = Krylov::gmres};
    const double size = norm(open);
    if (size > 0 && std::isfinite(size)) {
      Monitor monitor(options, size, size, [] { return 0.0; });
      monitor.set_patience(options.max_iterations);
      const auto less_pass = [&](ConstView in, View out) {
        pass(zeros.data(), zeros.data(), in, out);
        add(1, in, -1, out);
      };
      run_krylov(Krylov::gmres,
                 {.matrix = less_pass,
                  .preconditioner = copy,
                  .restart = 300,
                  .is_complex = kPartsOf<T> == 2},
                 open, closed, true, monitor);
      if (!(monitor.result().history.back() < 1e-6))
        throw Breakdown("the ordered sweep does not settle on a periodic grid");
    }
    take(closed);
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
  std::vector<Index> sources_;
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
