#include "modegrid/solver/aggregates/pairing.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "modegrid/solver/kernels/complex_vectors.hpp"

namespace modegrid::solver {

namespace {

template <class Real>
class Pairing {
 public:
  Pairing(const Network<Real>& a, std::span<const double> outward)
      : a_(a),
        groups_{Array<int>(a.size()), Array<int>(a.size()), Array<int>(a.size())},
        states_(a.size()) {
    const Array<Real> drained(a.size());
    for (int i = 0; i < a.size(); ++i)
      start_group(i, outward.empty() ? 0 : static_cast<Real>(outward[i]), drained);
    for (int group = 0; group < count_; ++group)
      states_[group].leak += drained[groups_.first[group]];
    // Nodes outside all groups have the number -1.
    renumbered_.data()[-1] = -1;
  }

  int count() const { return count_; }

  /// Each group takes its best free neighbour, if that is good enough.
  void pass(double bound, bool counts_depth) {
    least_share_ = counts_depth ? Real{0.5} : 1;
    // Until the end, neighbours go by their old numbers. A new state never overtakes a free old
    // one.
    std::fill_n(is_free_.begin(), count_, true);
    int count = 0;
    for (int group = 0; group < count_; ++group) {
      if (!std::exchange(is_free_[group], false)) continue;
      State state = states_[group];
      if (const int other = best_neighbour(group, state, static_cast<Real>(1 / bound));
          other >= 0) {
        const State& taken = states_[other];
        state.inverse_mass *= taken.inverse_mass / (state.inverse_mass + taken.inverse_mass);
        state.leak += taken.leak;
        state.strongest += taken.strongest;
        groups_.next[std::exchange(state.last, taken.last)] = groups_.first[other];
        is_free_[other] = false;
        renumbered_[other] = count;
      }
      states_[count] = state;
      groups_.first[count] = groups_.first[group];
      renumbered_[group] = count++;
    }
    for (int& group : groups_.of) group = renumbered_.data()[group];
    count_ = count;
  }

  Aggregates result() {
    groups_.first.shorten(count_);
    return groups_;
  }

 private:
  struct State {
    /// To the group whose neighbours are being summed.
    Real weight;
    /// The mass is what the smoother sees: the sum of the members' diagonal entries.
    Real inverse_mass;
    Real leak;
    /// The sum of the members' strongest links.
    Real strongest;
    int last;
  };

  void start_group(int i, Real outward, const Array<Real>& drained) {
    Real diagonal = a_.leak[i];
    Real couplings = std::abs(outward);
    Real strongest = std::max(outward, Real{0});
    for (std::uint32_t k = a_.start[i]; k < a_.start[i + 1]; ++k) {
      diagonal += a_.weight[k];
      couplings += std::abs(a_.weight[k]);
      strongest = std::max(strongest, a_.weight[k]);
    }
    groups_.next[i] = -1;
    // Relaxation alone meets the bound where the diagonal dominates.
    if (4 * diagonal >= 5 * couplings || !(diagonal > 0 && strongest > 0)) {
      groups_.of[i] = -1;
      for (std::uint32_t k = a_.start[i]; k < a_.start[i + 1]; ++k)
        drained[a_.column[k]] += a_.weight[k];
      return;
    }
    // Many neighbours hold a pair together beyond its own link, so no more than a cube's six count.
    states_[count_] = {0, 1 / std::min(diagonal, 6 * strongest), a_.leak[i] - outward, strongest,
                       i};
    groups_.first[count_] = i;
    groups_.of[i] = count_++;
  }

  int best_neighbour(int group, const State& own, Real least) {
    State* const states = states_.data();
    const int* const of = groups_.of.data();
    const bool* const is_free = is_free_.data();
    std::size_t met = 0;
    groups_.for_each_member(group, [&](int i) {
      a_.prefetch_beyond(i);
      if (met + a_.degree(i) > met_.size()) met_.resize(2 * (met + a_.degree(i)));
      for (std::uint32_t k = a_.start[i], end = a_.start[i + 1]; k < end; ++k) {
        const int other = of[a_.column[k]];
        met_[met] = {other, a_.weight[k]};
        met += is_free[other];
      }
    });
    int best = -1;
    for (const auto& [other, weight] : std::span(met_).first(met)) states[other].weight += weight;
    for (const auto& [other, link] : std::span(met_).first(met)) {
      State& state = states[other];
      Real weight = std::exchange(state.weight, 0);
      if (own.leak > 0 && state.leak > 0 && weight > 0)
        weight += own.leak / (own.leak + state.leak) * state.leak;
      // Groups that are over two members deep behind their link resist within, as a line of four
      // does.
      const Real share =
          std::clamp(4 * weight / (own.strongest + state.strongest), least_share_, Real{1});
      const Real strength = share * weight * (own.inverse_mass + state.inverse_mass);
      // Among near equals the first wins, which keeps the aggregates of a grid in line.
      best = strength > least ? other : best;
      least = strength > least ? Real{1.125} * strength : least;
    }
    return best;
  }

  const Network<Real>& a_;
  Aggregates groups_;
  Array<State> states_;
  Array<int> renumbered_{a_.size(), 1};
  int count_ = 0;
  Real least_share_ = 1;
  Array<bool> is_free_{a_.size(), 1};
  std::vector<std::pair<int, Real>> met_;
};

}  // namespace

template <class Real>
Aggregates aggregates_of(const Network<Real>& a, const Pairs& wanted,
                         std::span<const double> outward) {
  Pairing<Real> pairing(a, outward);
  const int start = pairing.count();
  for (int pass = 0; pass < wanted.passes; ++pass)
    pairing.pass(wanted.bound, pass >= 2 && wanted.counts_depth);
  // A level that hardly shrinks would cost more than poorer aggregates do.
  double bound = wanted.bound;
  for (int pass = 0; pass < 8 && pairing.count() > start / wanted.least_shrinking;
       ++pass, bound *= 1.5)
    pairing.pass(bound, false);
  return pairing.result();
}

std::vector<double> summed(std::span<const double> values, const Aggregates& aggregates) {
  std::vector<double> sums(values.empty() ? 0 : aggregates.count());
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (aggregates.of[i] >= 0) sums[aggregates.of[i]] += values[i];
  }
  return sums;
}

template <class T>
Network<T> merged(const Network<T>& a, const Aggregates& aggregates) {
  Network<T> coarse(aggregates.count(), a.links());
  // A row is summed in slots. The first two take the links within, and those to no aggregate.
  std::vector<int> neighbours;
  std::vector<T> sums;
  const Array<int> slot_memory(aggregates.count(), 1);
  int* const slots = slot_memory.data();
  slots[-1] = 2;
  std::uint32_t end = 0;
  for (int own = 0; own < aggregates.count(); ++own) {
    slots[own] = 1;
    int used = 3;
    T leak = 0;
    aggregates.for_each_member(own, [&](int i) {
      if (used + a.degree(i) >= std::ssize(sums)) {
        sums.resize(2 * Index{used + a.degree(i)});
        neighbours.resize(sums.size());
      }
      a.prefetch_beyond(i);
      leak += a.leak[i];
      for (std::uint32_t k = a.start[i], last = a.start[i + 1]; k < last; ++k) {
        const int other = aggregates.of[a.column[k]];
        const int is_new = static_cast<int>(slots[other] == 0);
        const int slot = slots[other] += is_new * used;
        neighbours[used] = other;
        used += is_new;
        sums[slot] += a.weight[k];
      }
    });
    coarse.leak[own] = leak + std::exchange(sums[2], 0);
    for (int slot = 3; slot < used; ++slot, ++end) {
      coarse.column[end] = neighbours[slot];
      coarse.weight[end] = std::exchange(sums[slot], 0);
      slots[neighbours[slot]] = 0;
    }
    slots[own] = 0;
    coarse.start[own + 1] = end;
  }
  return coarse;
}

template Aggregates aggregates_of(const Network<float>&, const Pairs&, std::span<const double>);
template Aggregates aggregates_of(const Network<double>&, const Pairs&, std::span<const double>);
template Network<float> merged(const Network<float>&, const Aggregates&);
template Network<double> merged(const Network<double>&, const Aggregates&);
template Network<Complex> merged(const Network<Complex>&, const Aggregates&);

}  // namespace modegrid::solver
