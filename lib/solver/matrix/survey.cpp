#include "modegrid/solver/matrix/survey.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numeric>
#include <set>
#include <vector>

#include "modegrid/base/parallel.hpp"
#include "modegrid/solver/kernels/survey_kernels.hpp"
#include "modegrid/solver/matrix/field_rows.hpp"

namespace modegrid::solver {

namespace {

struct RowFindings {
  RowCensus census;
  PairCensus pairs;
  bool hangs_on = true;
  std::vector<int> fixed;
};

/// For each row, the first that has the same coefficients and the same neighbours.
std::vector<Index> representatives(const StencilField& a) {
  const Grid& grid = a.grid();
  std::vector<Index> result(grid.rows());
  std::iota(result.begin(), result.end(), 0);
  if (2 * a.distinct_rows() > grid.rows()) return result;
  std::set<Offset> steps{Offset{}};
  for (const Offset& offset : a.offsets())
    steps.insert(std::min(offset, -offset) * Offset{0, 1, 1, 1});
  for (const Offset& offset : a.offsets()) {
    if (a.term_of(-offset) < 0) steps.insert(offset * Offset{0, 1, 1, 1});
  }
  std::map<std::vector<Index>, Index> first;
  std::vector<Index> key;
  for (Index row = 0; row < grid.rows(); ++row) {
    const Offset start = grid.row_start(row);
    key.assign({start[1] > 0 ? 1 : (start[2] > 0 ? 2 : 0)});
    for (const Offset& step : steps) key.push_back(a.row_id(grid.row_of(start + step)));
    result[row] = first.try_emplace(key, row).first->second;
  }
  return result;
}

class Surveyor {
 public:
  explicit Surveyor(const StencilField& a)
      : a_(a),
        grid_(a.grid()),
        nx_(grid_.size[0]),
        centre_(a.term_of({})),
        zeros_(nx_),
        sizes_(nx_) {
    for (const Offset& offset : a.offsets()) mirrors_.push_back(a.term_of(-offset));
  }

  RowFindings operator()(Index row) {
    RowFindings found;
    const double* diagonal = values(row, centre_);
    found.census = count_row(nx_, a_.values(row, 0), a_.terms(), centre_, diagonal, sizes_.data());
    for (int x = 0; x < nx_ && found.census.fixed > 0; ++x) {
      if (sizes_[x] <= kLostCoupling * std::abs(diagonal[x])) found.fixed.push_back(x);
    }

    const Offset start = grid_.row_start(row);
    const Offset support =
        start[1] > 0 ? Offset{0, 1} : (start[2] > 0 ? Offset{0, 0, 1} : Offset{});
    std::array<Index, 2> links{};
    for (int t = 0; t < a_.terms(); ++t) {
      const Offset& offset = a_.offsets()[t];
      if (t == centre_ || (offset > Offset{} && mirrors_[t] >= 0)) continue;
      const Index other = grid_.row_of(start + offset);
      if (other < 0) continue;
      for_each_run(nx_, 1, offset[0], nx_, grid_.periodic[0], [&](int first, int last, int shift) {
        const PairCensus pairs = count_pairs(
            last - first, values(row, t) + first, values(other, mirrors_[t]) + (first + shift),
            diagonal + first, values(other, centre_) + (first + shift));
        found.pairs.asymmetric += pairs.asymmetric;
        found.pairs.one_sided += pairs.one_sided;
        if (offset == Offset{-1} && shift == -1) links[0] = pairs.linked;
        if (offset == -support) links[1] = pairs.linked;
      });
    }
    found.hangs_on = links[0] == nx_ - 1 && (support == Offset{} || links[1] == nx_);
    return found;
  }

 private:
  const double* values(Index row, int term) const {
    return term < 0 ? zeros_.data() : a_.values(row, term);
  }

  const StencilField& a_;
  const Grid& grid_;
  int nx_;
  int centre_;
  std::vector<int> mirrors_;
  std::vector<double> zeros_;
  std::vector<double> sizes_;
};

void conclude(const RowCensus& all, Survey& survey) {
  survey.may_couple_fixed = survey.may_couple_fixed || all.fixed > all.uncoupled;
  survey.has_penalties = all.dominated > all.uncoupled;
  survey.leaks = all.leaking > 0;
  survey.is_m_matrix = all.unbalanced == 0 && (all.negative == 0 || all.positive == 0);
  survey.has_weak_links = all.weakly_linked > 0;
  survey.size_range = all.largest / all.least;
  if (all.largest > 0)
    survey.typical_diagonal =
        std::sqrt(all.largest) * std::sqrt(all.least) / (all.positive > 0 ? 2 : -2);
}

/// Whether the rows' entries have their mirror images. A row's own come up in the order of its
/// columns.
void compare_mirrors(const SparseRows& a, const std::vector<double>& diagonal, Survey& survey) {
  std::vector<Index> next(a.starts.begin(), a.starts.end() - 1);
  const auto compare = [&](Index i, Index j, double there, double back) {
    survey.may_couple_fixed = survey.may_couple_fixed || there == 0 || back == 0;
    survey.is_symmetric = survey.is_symmetric &&
                          std::abs(there - back) <=
                              1e-10 * std::max(std::abs(there), std::min(std::abs(diagonal[i]),
                                                                         std::abs(diagonal[j])));
  };
  const auto pass_unmatched = [&](Index row, Index before) {
    for (Index& k = next[row]; k < a.starts[row + 1] && a.columns[k] < before; ++k)
      compare(row, a.columns[k], a.values[k], 0);
  };
  for (Index row = 0; row < a.size(); ++row) {
    pass_unmatched(row, row);
    for (Index k = next[row]; k < a.starts[row + 1]; ++k) {
      const int other = a.columns[k];
      if (other == row) continue;
      pass_unmatched(other, row);
      const bool has_mirror = next[other] < a.starts[other + 1] && a.columns[next[other]] == row;
      compare(row, other, a.values[k], has_mirror ? a.values[next[other]++] : 0);
    }
  }
}

}  // namespace

Survey survey_of(const SparseRows& a) {
  // Rows go through the same census as a grid's do, side by side, with their diagonal first.
  constexpr Index kRows = 32;
  Survey survey;
  survey.is_plainly_connected = false;
  RowCensus all;
  std::vector<double> diagonal(a.size());
  std::vector<double> block;
  std::array<double, kRows> sizes{};
  for (Index first = 0; first < a.size(); first += kRows) {
    const Index rows = std::min(kRows, a.size() - first);
    Index terms = 1;
    for (Index row = first; row < first + rows; ++row)
      terms = std::max(terms, a.starts[row + 1] - a.starts[row] + 1);
    block.assign(rows * terms, 0);
    for (Index x = 0; x < rows; ++x) {
      Index term = 0;
      a.for_each(first + x, [&](int column, double value) {
        block[(column == first + x ? 0 : ++term) * rows + x] = value;
      });
    }
    std::copy_n(block.begin(), rows, &diagonal[first]);
    all.include(
        count_row(rows, block.data(), static_cast<int>(terms), 0, block.data(), sizes.data()));
    for (Index x = 0; x < rows; ++x) {
      if (sizes[x] <= kLostCoupling * std::abs(block[x])) survey.fixed.push_back(first + x);
    }
  }
  compare_mirrors(a, diagonal, survey);
  conclude(all, survey);
  return survey;
}

Survey survey_of(const StencilField& a) {
  const Grid& grid = a.grid();
  const std::vector<Index> representative = representatives(a);
  std::vector<Index> rows;
  std::vector<Index> place(grid.rows());
  for (Index row = 0; row < grid.rows(); ++row) {
    place[row] = representative[row] == row ? std::ssize(rows) : place[representative[row]];
    if (representative[row] == row) rows.push_back(row);
  }
  std::vector<RowFindings> findings(rows.size());
  parallel_ranges(std::ssize(rows), grid.size[0], [&](Index first, Index last) {
    Surveyor surveyor(a);
    for (Index i = first; i < last; ++i) findings[i] = surveyor(rows[i]);
  });

  Survey survey;
  RowCensus all;
  survey.is_plainly_connected = grid.unknowns() > grid.components();
  for (const RowFindings& found : findings) {
    all.include(found.census);
    survey.may_couple_fixed = survey.may_couple_fixed || found.pairs.one_sided > 0;
    survey.is_symmetric = survey.is_symmetric && found.pairs.asymmetric == 0;
    survey.is_plainly_connected = survey.is_plainly_connected && found.hangs_on;
  }
  conclude(all, survey);
  Index count = 0;
  for (const Index i : place) count += std::ssize(findings[i].fixed);
  survey.fixed.reserve(count);
  for (Index row = 0; row < grid.rows(); ++row) {
    for (const int x : findings[place[row]].fixed) survey.fixed.push_back(row * grid.size[0] + x);
  }
  return survey;
}

bool is_on_axes(const StencilField& a) {
  return a.grid().components() == 1 && std::ranges::all_of(a.offsets(), [](const Offset& o) {
           return std::abs(o[0]) + std::abs(o[1]) + std::abs(o[2]) <= 1;
         });
}

}  // namespace modegrid::solver
