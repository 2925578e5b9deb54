#include "modegrid/solver/nodal/nodal_operator.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>

#include "modegrid/base/error.hpp"
#include "modegrid/solver/nodal/nodal_kernels.hpp"

namespace modegrid::solver {

namespace {

/// Stores a block unless it is one of those that it remembers. An image of a few phases has few.
class BlockStore {
 public:
  BlockStore(NodalMatrix& a, bool with_inverses) : a_(a), with_inverses_(with_inverses) {}

  std::uint32_t number_of(const double* entries) {
    const int count = a_.block * a_.block;
    std::uint64_t hash = 0;
    for (int k = 0; k < count; ++k)
      hash = std::rotl(hash, 7) + std::bit_cast<std::uint64_t>(entries[k]);
    hash = (hash ^ hash >> 32) * 0x9e3779b97f4a7c15;
    Known& known = known_[hash >> (64 - kBits)];
    const std::uint32_t check = static_cast<std::uint32_t>(hash >> 16) | 1;
    if (known.check == check && std::equal(entries, entries + count, a_.at(known.number)))
      return known.number;
    known = {check, a_.add_blocks(with_inverses_ ? 2 : 1)};
    std::copy_n(entries, count, a_.at(known.number));
    if (with_inverses_) a_.invert(known.number);
    return known.number;
  }

 private:
  static constexpr int kBits = 14;
  struct Known {
    std::uint32_t check;
    std::uint32_t number;
  };

  NodalMatrix& a_;
  bool with_inverses_;
  std::vector<Known> known_ = std::vector<Known>(1 << kBits);
};

/// The nodes that have a free unknown keep their order. Returns their number with it.
std::pair<Colouring, int> order_of(Index size, std::span<const Index> fixed, const Sites& sites,
                                   int block) {
  const int stride = stride_of(block);
  if (sites.nodes * stride > 2'000'000'000)
    throw Error("the system is past the limit of 2e9 unknowns");
  const Array<int> place_of(size);
  const Array<int> numbers(sites.nodes);
  for (const Index i : fixed) place_of[i] = -1;
  for (Index i = 0; i < size; ++i) {
    if (place_of[i] < 0) continue;
    const Site site = sites.of(i);
    place_of[i] = static_cast<int>(site.node * stride + site.kind);
    numbers[site.node] = 1;
  }
  int nodes = 0;
  for (int& number : numbers) number = number == 0 ? -1 : nodes++;
  for (int& place : place_of) {
    if (place >= 0) place = numbers[place / stride] * stride + place % stride;
  }
  return {nodal_order(place_of, nodes, block), nodes};
}

void read_blocks(const RowReader& rows, const Colouring& order, double scale, NodalMatrix& a) {
  const int shift = std::countr_zero(static_cast<unsigned>(a.stride()));
  const Index count = Index{a.block} * a.block;
  BlockStore beside(a, false);
  BlockStore diagonals(a, true);
  // The first slot holds the diagonal block; the others count from 1 in `slot_of`.
  const Array<int> slot_of(a.nodes);
  std::vector<int> met;
  std::vector<double> sums(count);
  for (int i = 0; i < a.nodes; ++i) {
    slot_of[i] = 1;
    for (int c = 0; c < a.block; ++c) {
      const int row = order.node_at[(Index{i} << shift) + c];
      if (row < 0) continue;
      for (const auto [column, value] : rows(row)) {
        const int place = order.place_of[column];
        const int node = place >> shift;
        if (place < 0 || node > i) continue;
        if (slot_of[node] == 0) {
          met.push_back(node);
          slot_of[node] = static_cast<int>(met.size()) + 1;
          if (std::ssize(sums) < slot_of[node] * count) sums.resize(2 * count * slot_of[node]);
        }
        sums[(slot_of[node] - 1) * count + Index{c} * a.block + place - (node << shift)] +=
            scale * value;
      }
    }
    for (int c = 0; c < a.block; ++c) {
      for (int d = 0; d < c; ++d) sums[d * a.block + c] = sums[c * a.block + d];
    }
    a.diagonal[i] = diagonals.number_of(sums.data());
    std::ranges::sort(met);
    NodalMatrix::Link* link = a.links.add(std::ssize(met));
    for (const int node : met)
      *link++ = {node, beside.number_of(&sums[(std::exchange(slot_of[node], 0) - 1) * count])};
    if (a.links.size() > 2'000'000'000) throw Error("aggregates take at most 2e9 blocks");
    a.start[i + 1] = static_cast<std::uint32_t>(a.links.size());
    std::fill_n(sums.begin(), (met.size() + 1) * count, 0);
    slot_of[i] = 0;
    met.clear();
  }
}

}  // namespace

Colouring nodal_order(const Array<int>& place_of, int nodes, int block) {
  Colouring order{
      {0, (Index{nodes} * stride_of(block) + kSliceRows - 1) / kSliceRows}, {}, place_of};
  order.node_at = Array<int>(order.places());
  std::ranges::fill(order.node_at, -1);
  for (int i = 0; i < std::ssize(place_of); ++i) {
    if (place_of[i] >= 0) order.node_at[place_of[i]] = i;
  }
  return order;
}

NodalOperator::NodalOperator(Index size, const RowReader& rows, std::span<const Index> fixed,
                             const Sites& sites, double typical_diagonal)
    : unit(std::copysign(std::exp2(std::logb(typical_diagonal)), typical_diagonal)) {
  if (sites.kinds > kLargestBlock) throw Breakdown("aggregates take at most 6 unknowns a node");
  const bool has_many_modes = sites.modes && sites.modes->size() > 3;
  const int block = sites.kinds > 3 ? kLargestBlock : (sites.kinds == 3 || has_many_modes ? 3 : 2);
  int nodes = 0;
  std::tie(order, nodes) = order_of(size, fixed, sites, block);
  const auto a = std::make_shared<NodalMatrix>(block, nodes);
  read_blocks(rows, order, 1 / unit, *a);
  matrix = a;
  in_ = new_vector();
  out_ = new_vector();
}

void NodalOperator::multiply(ConstView in, View out) const {
  for (Index place = 0; place < order.places(); ++place)
    in_[place] = order.node_at[place] < 0 ? 0 : in[order.node_at[place]];
  multiply_nodes(*matrix, in_.data(), out_.data());
  // An unknown without a place reads the margin.
  for (std::size_t i = 0; i < out.size(); ++i) out[i] = unit * out_.data()[order.place_of[i]];
}

double NodalOperator::diagonal(Index i) const {
  const int place = order.place_of[i];
  if (place < 0) return 0;
  return unit * matrix->at(matrix->diagonal[place / matrix->stride()])[Index{matrix->block + 1} *
                                                                       (place % matrix->stride())];
}

}  // namespace modegrid::solver
