/// The couplings of one rank's rows to the unknowns of others, its ghosts.
#pragma once

#include "modegrid/solver/aggregates/array.hpp"
#include "modegrid/solver/ranks/ranks.hpp"
#include "modegrid/stencil/sparse_rows.hpp"

namespace modegrid::solver {

/// A row of an interpolation, whose entries follow each other.
struct Interpolant {
  /// -1 for an empty row.
  Index first_column;
  const double* weights;
};

struct Border {
  /// Calls `visit(own row, ghost, value)`.
  template <class Visit>
  void for_each(Visit visit) const {
    for (Index k = 0; k < std::ssize(rows); ++k)
      couplings.for_each(k, [&](int ghost, double value) { visit(rows[k], ghost, value); });
  }

  /// The value of `own(unknown)` at each ghost.
  std::vector<double> at_ghosts(const std::function<double(int)>& own) const;
  /// That of P^T A P, if each row of P has `width` entries within one rank.
  Border coarsened(Index coarse_size, int width, const std::function<Interpolant(int)>& p) const;
  /// For the whole matrix, given the entries among this rank's unknowns.
  Ranks::SolveInPlace solver(std::vector<Entry> entries) const;

  Ranks* ranks;
  /// The number of this rank's unknowns.
  Index size;
  /// The global number of each ghost.
  std::vector<Index> ghosts = {};
  /// Those that have couplings, which follow in that order.
  std::vector<int> rows = {};
  SparseRows couplings = {};
};

}  // namespace modegrid::solver
