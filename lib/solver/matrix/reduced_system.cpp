#include "modegrid/solver/matrix/reduced_system.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

#include "modegrid/base/error.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"
#include "modegrid/solver/matrix/field_rows.hpp"
#include "modegrid/solver/matrix/row_operator.hpp"
#include "modegrid/solver/matrix/row_weights.hpp"

namespace modegrid::solver {

namespace {

const StencilField& not_empty(const StencilField& a) {
  if (a.terms() == 0) throw Error("the matrix is empty");
  return a;
}

std::vector<Index> penalised_unknowns(const StencilField& a) {
  const std::vector<Index> dominated = dominated_unknowns(a, 1e-3);
  std::vector<Index> result;
  // Where every row is like that, none stands out.
  if (std::ssize(dominated) < a.grid().unknowns())
    std::ranges::set_difference(dominated, fixed_unknowns(a), std::back_inserter(result));
  return result;
}

/// Of the rows with couplings; with its sign.
double least_diagonal(const ReducedSystem& system) {
  const StencilField& a = system.matrix;
  const Index nx = a.grid().size[0];
  const int centre = a.term_of({});
  double least = INFINITY;
  auto fixed = system.fixed.begin();
  for (Index row = 0; row < a.grid().rows(); ++row) {
    for (Index x = 0, i = row * nx; x < nx; ++x, ++i) {
      const double diagonal = a.values(row, centre)[x];
      if (fixed != system.fixed.end() && *fixed == i) {
        ++fixed;
      } else if (diagonal != 0 && std::abs(diagonal) < std::abs(least)) {
        least = diagonal;
      }
    }
  }
  return std::isfinite(least) ? least : 1;
}

/// W A, with the diagonal entries of `replaced`, which is sorted.
StencilField rebuilt(const StencilField& a, const std::vector<double>& weights,
                     const std::vector<Entry>& replaced) {
  if (weights.empty() && replaced.empty()) return a;
  const Index nx = a.grid().size[0];
  const int centre = a.term_of({});
  auto next = replaced.begin();
  return {a.grid(), a.offsets(), [&](Index row, View block) {
            std::copy_n(a.values(row, 0), block.size(), block.begin());
            for (int t = 0; t < a.terms() && !weights.empty(); ++t) {
              for (Index x = 0; x < nx; ++x) block[t * nx + x] *= weights[row * nx + x];
            }
            for (; next != replaced.end() && next->row < (row + 1) * nx; ++next)
              block[centre * nx + next->row - row * nx] = next->value;
          }};
}

bool any_inside(const Grid& grid, const std::vector<Index>& unknowns) {
  return std::ranges::any_of(unknowns, [&](Index i) {
    const Offset point = unflatten(i, grid.size);
    for (int axis = 0; axis < grid.dim; ++axis) {
      if (grid.size[axis] > 2 && (point[axis] == 0 || point[axis] + 1 == grid.size[axis]))
        return false;
    }
    return true;
  });
}

Entry on_diagonal(Index i, double value) {
  return {static_cast<int>(i), static_cast<int>(i), value};
}

}  // namespace

ReducedSystem::ReducedSystem(const StencilField& a, Use purpose)
    : use(purpose),
      given(folded(not_empty(a))),
      survey(survey_of(given)),
      matrix(given),
      centre_(given.term_of({})) {
  fixed = std::move(survey.fixed);
  if (given.term_of({}) < 0 && !fixed.empty())
    throw Error("the matrix has no diagonal, and an empty row");
  has_uneven_rows = survey.size_range > 10;
  const bool has_penalties = survey.has_penalties;
  drops_couplings = !fixed.empty() && survey.may_couple_fixed;
  if (drops_couplings) {
    matrix = without_couplings_to(given, fixed);
    survey = survey_of(matrix);
  }
  regions = Regions(matrix, survey);
  if (!survey.is_symmetric && use <= Use::faces) balance_rows();
  survey.fixed = {};
  is_symmetric = survey.is_symmetric;
  has_islands = survey.has_weak_links && survey.is_m_matrix && given.grid().components() == 1 &&
                solver::has_islands(matrix);
  if (has_uneven_rows && has_penalties) penalised = penalised_unknowns(given);
  if (use != Use::faces) complete();
}

void ReducedSystem::balance_rows() {
  if (auto product = product_weights(matrix)) {
    if (Survey found = survey_of(product->matrix); found.is_symmetric) {
      weights = product->weights();
      matrix = std::move(product->matrix);
      survey = std::move(found);
      has_uneven_rows = has_uneven_rows || survey.size_range > 10;
      return;
    }
  }
  weights = row_weights(matrix, survey.size_range);
  if (weights.empty()) return;
  has_uneven_rows = true;
  matrix = rebuilt(matrix, weights, {});
  survey = survey_of(matrix);
}

ReducedSystem ReducedSystem::completed(Use purpose) const {
  ReducedSystem result = *this;
  result.use = purpose;
  result.complete();
  return result;
}

void ReducedSystem::complete() {
  const int centre = given.term_of({});
  std::vector<Entry> replaced;
  if (!fixed.empty()) {
    const double least = least_diagonal(*this);
    const double inactive =
        least * (use == Use::coarse ? 1e30 : (use == Use::coarse_of_faces ? 1e-12 : 1e-6));
    // A coarse point in a solid then serves the thin channels beside it, at no cost.
    const bool frees_all = !weights.empty() || use == Use::coarse_of_faces ||
                           use == Use::fixed_transfers || (use == Use::any && has_holes());
    for (const Index i : fixed) {
      if (frees_all || coefficient(matrix, i, centre) == 0 ||
          std::ranges::binary_search(penalised, i)) {
        replaced.push_back(on_diagonal(i, inactive));
      } else if (use == Use::any) {
        // The scale of an identity row must not matter.
        replaced.push_back(on_diagonal(i, least));
      }
    }
  }
  const bool needs_ties = centre >= 0 && !regions.is_one_piece();
  for (int region = 0; region < regions.count() && needs_ties; ++region) {
    const Index i = regions[region].strongest;
    const double diagonal = coefficient(matrix, i, centre);
    ties.push_back(on_diagonal(i, 1e-3 * diagonal));
    replaced.push_back(on_diagonal(i, diagonal + ties.back().value));
  }
  std::ranges::sort(replaced);
  matrix = rebuilt(matrix, {}, replaced);
}

bool ReducedSystem::has_holes() const { return any_inside(given.grid(), fixed); }

double ReducedSystem::given_diagonal(Index i) const { return coefficient(given, i, centre_); }
double ReducedSystem::diagonal(Index i) const { return coefficient(matrix, i, centre_); }

void ReducedSystem::given_residual(ConstView x, ConstView b, View r, bool with_diagonal) const {
  RowOperator(given, [=](const Offset& offset) {
    return with_diagonal || offset != Offset{};
  }).residual(x, b, r);
}

void ReducedSystem::multiply(ConstView in, View out) const {
  RowOperator(matrix).apply(in, out);
  for (const Entry& tie : ties) out[tie.row] -= tie.value * in[tie.row];
}

void ReducedSystem::residual(ConstView x, ConstView f, View r) const {
  RowOperator(matrix).residual(x, f, r);
  for (const Entry& tie : ties) r[tie.row] += tie.value * x[tie.row];
}

void require_same_size(const Grid& old, const Grid& next) {
  if (old.size != next.size)
    throw Error("the new coefficients have " + std::to_string(next.unknowns()) + " rows on a " +
                next.shape() + " grid, but the solver's have " + std::to_string(old.unknowns()) +
                " on a " + old.shape() + " grid");
}

}  // namespace modegrid::solver
