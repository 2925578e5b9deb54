#include "modegrid/solver/matrix/sparse_equations.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "modegrid/base/parallel.hpp"
#include "modegrid/solver/matrix/row_weights.hpp"

namespace modegrid::solver {

namespace {

/// Calls `finish(row, sum of term(row, column, value))` for each row, on all threads.
template <class Term, class Finish>
void sum_rows(const SparseRows& a, Term term, Finish finish) {
  parallel_ranges(a.size(), 4, [&](Index first, Index last) {
    for (Index row = first; row < last; ++row) {
      double sum = 0;
      a.for_each(row, [&](int column, double value) { sum += term(row, column, value); });
      finish(row, sum);
    }
  });
}

void residual_of(const SparseRows& a, ConstView x, ConstView b, View r, bool with_diagonal) {
  sum_rows(
      a,
      [&](Index row, int column, double value) {
        return with_diagonal || column != row ? value * x[column] : 0;
      },
      [&](Index row, double sum) { r[row] = b[row] - sum; });
}

}  // namespace

SparseEquations::SparseEquations(std::shared_ptr<const SparseRows> a, bool has_two_parts)
    : given_(std::move(a)), matrix_(given_), survey_(survey_of(*given_)) {
  is_complex = has_two_parts;
  fixed = std::move(survey_.fixed);
  has_uneven_rows = survey_.size_range > 10;
  if (has_uneven_rows && survey_.has_penalties) find_penalised();
  if (!fixed.empty() && survey_.may_couple_fixed) drop_couplings_to_fixed();
  if (!is_complex) regions = Regions(*matrix_);
  if (!is_complex && !survey_.is_symmetric) balance_rows();
  survey_.fixed = {};
  is_symmetric = survey_.is_symmetric;
  has_islands = survey_.has_weak_links && survey_.is_m_matrix && solver::has_islands(*matrix_);
}

void SparseEquations::find_penalised() {
  for (Index row = 0; row < given_->size(); ++row) {
    double couplings = 0;
    given_->for_each(
        row, [&](int column, double value) { couplings += column == row ? 0 : std::abs(value); });
    if (couplings <= 1e-3 * std::abs(given_diagonal(row)) &&
        !std::ranges::binary_search(fixed, row))
      penalised.push_back(row);
  }
  // Where every row is like that, none stands out.
  if (std::ssize(penalised) + std::ssize(fixed) == given_->size()) penalised.clear();
}

void SparseEquations::drop_couplings_to_fixed() {
  std::vector<bool> is_fixed(given_->size());
  for (const Index i : fixed) is_fixed[i] = true;
  const auto kept = std::make_shared<SparseRows>();
  kept->columns.reserve(given_->columns.size());
  kept->values.reserve(given_->columns.size());
  for (Index row = 0; row < given_->size(); ++row) {
    given_->for_each(row, [&](int column, double value) {
      if (column != row && (is_fixed[row] || is_fixed[column])) return;
      kept->columns.push_back(column);
      kept->values.push_back(value);
    });
    kept->starts.push_back(std::ssize(kept->columns));
  }
  matrix_ = kept;
  survey_ = survey_of(*matrix_);
}

void SparseEquations::balance_rows() {
  weights = row_weights(*matrix_, survey_.size_range);
  if (weights.empty()) return;
  const auto weighted = std::make_shared<SparseRows>(*matrix_);
  for (Index row = 0; row < weighted->size(); ++row) {
    for (Index k = weighted->starts[row]; k < weighted->starts[row + 1]; ++k)
      weighted->values[k] *= weights[row];
  }
  matrix_ = weighted;
  survey_ = survey_of(*matrix_);
  has_uneven_rows = true;
}

void SparseEquations::given_residual(ConstView x, ConstView b, View r, bool with_diagonal) const {
  residual_of(*given_, x, b, r, with_diagonal);
}

void SparseEquations::residual(ConstView x, ConstView f, View r) const {
  residual_of(*matrix_, x, f, r, true);
}

void SparseEquations::multiply(ConstView in, View out) const {
  sum_rows(
      *matrix_, [&](Index, int column, double value) { return value * in[column]; },
      [&](Index row, double sum) { out[row] = sum; });
}

double SparseEquations::rounding_level(ConstView x) const {
  const Buffer sizes(matrix_->size());
  sum_rows(
      *matrix_, [&](Index, int column, double value) { return std::abs(value * x[column]); },
      [&](Index row, double sum) { sizes[row] = sum; });
  return std::numeric_limits<double>::epsilon() / 4 * norm(sizes);
}

ScaledNorms SparseEquations::scaled_norms(ConstView v) const {
  const Buffer scaled(matrix_->size());
  sum_rows(
      *matrix_, [](Index, int, double value) { return std::abs(value); },
      [&](Index row, double sum) { scaled[row] = sum > 0 ? v[row] / sum : 0; });
  return {norm(scaled), max_norm(scaled)};
}

}  // namespace modegrid::solver
