#pragma once

#include <vector>

#include "modegrid/solver/kernels/vectors.hpp"
#include "modegrid/solver/matrix/pieces.hpp"
#include "modegrid/solver/matrix/survey.hpp"
#include "modegrid/stencil/sparse_rows.hpp"
#include "modegrid/stencil/stencil_field.hpp"

namespace modegrid::solver {

/// The floating regions of a matrix: connected sets of one kind of unknown, on which a constant
/// solves the homogeneous equations. Each gives one null vector.
class Regions {
 public:
  struct Region {
    Index size = 0;
    Index first = 0;
    /// On a grid: the unknown with the largest diagonal entry.
    Index strongest = 0;
  };

  Regions() = default;
  /// No equation of `a` may hold a fixed unknown. Those belong to no region.
  Regions(const StencilField& a, const Survey& survey);
  explicit Regions(const StencilField& a) : Regions(a, survey_of(a)) {}

  explicit Regions(const SparseRows& a);

  int count() const { return static_cast<int>(regions_.size()); }
  const Region& operator[](int region) const { return regions_[region]; }
  /// Whether all points of the grid hang together, floating or not.
  bool is_one_piece() const { return is_one_piece_; }

  /// For each region, the sum of `term(unknown)`.
  template <class Term>
  std::vector<double> sums(Term term) const {
    std::vector<double> result(regions_.size());
    for_each([&](Index i, int region) { result[region] += term(i); });
    return result;
  }

  /// Calls `visit(unknown, region)` in the order of the unknowns.
  template <class Visit>
  void for_each(Visit visit) const {
    for (const Run& run : runs_) {
      for (Index i = run.begin; i < run.end; ++i) visit(i, run.region);
    }
  }

  std::vector<double> sums_of(ConstView v) const;
  std::vector<double> means(ConstView v) const;
  void remove_means(View v) const;

 private:
  struct Run {
    Index begin;
    Index end;
    int region;
  };

  void include(Index begin, Index end, int region);
  /// `leaking` goes by the roots of the pieces.
  void include_floating(Pieces& pieces, const std::vector<bool>& leaking);

  std::vector<Region> regions_;
  std::vector<Run> runs_;
  bool is_one_piece_ = true;
};

/// Whether an M-matrix has a set of unknowns that hang together far more than they hang on anything
/// else. A wrong constant there leaves hardly any residual.
bool has_islands(const StencilField& a);
bool has_islands(const SparseRows& a);

}  // namespace modegrid::solver
