/// Aggregates as pairs of pairs of pairs, under a bound on the two-grid condition number (Napov and
/// Notay, SIAM J. Sci. Comput. 34, 2012).
#pragma once

#include "modegrid/solver/aggregates/network.hpp"

namespace modegrid::solver {

struct Aggregates {
  int count() const { return static_cast<int>(first.size()); }

  template <class Visit>
  void for_each_member(int aggregate, Visit visit) const {
    for (int i = first[aggregate]; i >= 0; i = next[i]) visit(i);
  }

  /// For each node. It is -1 where relaxation alone is enough.
  Array<int> of;
  /// The members, as linked lists.
  Array<int> first;
  Array<int> next;
};

struct Pairs {
  int passes = 3;
  /// Two groups of masses m and n, joined by the weight w, may merge if 1 / (w (1/m + 1/n)) is at
  /// most this.
  double bound = 5;
  /// The bound gives way until the level shrinks by this factor.
  int least_shrinking = 3;
  /// Whether, from the third pass on, a link counts for down to half between long and thin groups.
  bool counts_depth = true;
};

/// `a` is symmetric. `outward` is empty, or holds the part of each leak that is really links to
/// other ranks.
template <class Real>
Aggregates aggregates_of(const Network<Real>& a, const Pairs& wanted = {},
                         std::span<const double> outward = {});

/// The sum over each aggregate; empty if `values` is.
std::vector<double> summed(std::span<const double> values, const Aggregates& aggregates);

/// The Galerkin matrix for interpolation by a constant on each aggregate.
template <class T>
Network<T> merged(const Network<T>& a, const Aggregates& aggregates);

}  // namespace modegrid::solver
