#include "modegrid/solver/matrix/reduced_system.hpp"
#include "modegrid/base/error.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"
#include "modegrid/solver/matrix/field_rows.hpp"
#include "modegrid/solver/matrix/row_weights.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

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

/// Of the rows with couplings, after weighting; with its sign.
double least_diagonal(const StencilField& a, const ReducedSystem& system) {
  const Index nx = a.grid().size[0];
  const int centre = a.term_of({});
  double least = INFINITY;
  auto fixed = system.fixed.begin();
  for (Index row = 0; row < a.grid().rows(); ++row) {
    for (Index x = 0, i = row * nx; x < nx; ++x, ++i) {
      const double diagonal = system.weight(i) * a.values(row, centre)[x];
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

ReducedSystem::ReducedSystem(const StencilField& a, Use use)
    : given(folded(not_empty(a))),
      fixed(dominated_unknowns(given, 1e-14)),
      matrix(without_couplings_to(given, fixed)) {
  const int centre = given.term_of({});

  if (centre < 0 && !fixed.empty()) throw Error("the matrix has no diagonal, and an empty row");

  regions = Regions(matrix);
  is_symmetric = solver::is_symmetric(matrix);
  if (!is_symmetric && use <= Use::fixed_transfers) weights = row_weights(matrix);
  has_uneven_rows = !weights.empty() || row_size_range(given) > 10;
  if (has_uneven_rows) penalised = penalised_unknowns(given);

  std::vector<Entry> replaced;
  if (!fixed.empty()) {
    const double inactive = least_diagonal(matrix, *this) * (use == Use::coarse ? 1e30 : 1e-6);
    // A coarse point in a solid then serves the thin channels beside it, at no cost.
    const bool frees_all = !weights.empty() || (use == Use::any && any_inside(given.grid(), fixed));
    for (const Index i : fixed) {
      if (frees_all || coefficient(matrix, i, centre) == 0 ||
          std::ranges::binary_search(penalised, i))
        replaced.push_back(on_diagonal(i, inactive));
    }
  }
  const bool needs_ties = centre >= 0 && !regions.is_one_piece();
  for (int region = 0; region < regions.count() && needs_ties; ++region) {
    const Index i = regions[region].strongest;
    const double diagonal = weight(i) * coefficient(matrix, i, centre);
    ties.push_back(on_diagonal(i, 1e-3 * diagonal));
    replaced.push_back(on_diagonal(i, diagonal + ties.back().value));
  }
  std::ranges::sort(replaced);
  matrix = rebuilt(matrix, weights, replaced);
  if (!weights.empty()) is_symmetric = solver::is_symmetric(matrix);
}

double ReducedSystem::given_norm(ConstView r) const {
  if (weights.empty()) return norm(r);
  double sum = 0;
  for (std::size_t i = 0; i < r.size(); ++i) sum += std::pow(r[i] / weights[i], 2);
  return std::sqrt(sum);
}

}  // namespace modegrid::solver
