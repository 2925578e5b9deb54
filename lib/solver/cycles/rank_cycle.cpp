#include "modegrid/solver/cycles/rank_cycle.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "modegrid/method/fitting.hpp"
#include "modegrid/solver/kernels/survey_kernels.hpp"
#include "modegrid/solver/levels/aggregate_levels.hpp"
#include "modegrid/solver/levels/nodal_levels.hpp"
#include "modegrid/solver/nodal/rigid_modes.hpp"

namespace modegrid::solver {

namespace {

/// Keeps the entries for which `keeps(row, column, value)` holds.
template <class Keeps>
void filter_entries(SparseRows& a, Keeps keeps) {
  Index end = 0;
  for (Index row = 0, k = 0; row < a.size(); ++row) {
    for (; k < a.starts[row + 1]; ++k) {
      if (!keeps(row, a.columns[k], a.values[k])) continue;
      a.columns[end] = a.columns[k];
      a.values[end++] = a.values[k];
    }
    a.starts[row + 1] = end;
  }
  a.columns.resize(end);
  a.values.resize(end);
}

/// A power of two near the largest diagonal entry, with the sign of most.
double unit_of(std::span<const double> diagonal, Ranks& ranks) {
  double signs = 0;
  for (const double value : diagonal) signs += value == 0 ? 0 : std::copysign(1.0, value);
  const double largest = ranks.max(max_norm(diagonal));
  return std::copysign(largest > 0 ? std::exp2(std::logb(largest)) : 1, ranks.sum(signs));
}

}  // namespace

RankCycle::RankCycle(SparseRows own, Border border, const Sites& sites,
                     const ChooseMethod& method) {
  Ranks& ranks = *border.ranks;
  std::vector<double> diagonal = find_fixed(own, border);
  for (const Index i : fixed_) {
    inverses_.push_back(diagonal[i] == 0 ? 0 : 1 / diagonal[i]);
    diagonal[i] = 0;
  }
  split_off_fixed(own, border);
  const double unit = unit_of(diagonal, ranks);
  for (double& value : border.couplings.values) value /= unit;

  const Survey survey = survey_of(own);
  const bool is_symmetric = !ranks.any(!survey.is_symmetric);
  const bool is_system = sites.kinds > 1 && sites.kinds <= kLargestBlock && is_symmetric &&
                         ranks.any(!survey.is_m_matrix);
  method_ = fitted_to(1, method(is_symmetric, is_system), Engines::all);
  if (is_system) {
    const NodalOperator blocks(own.size(), rows_of(own), fixed_, sites, unit);
    own = {};
    hierarchy_.emplace(
        nodal_levels(blocks, sites, rigid_modes(blocks, sites).modes, method_, std::move(border)),
        method_);
    return;
  }
  const Network<double> network = network_of<double>(own, 1 / unit);
  own = {};
  for (int i = 0; i < network.size(); ++i) {
    if (network.degree(i) == 0) network.leak[i] = diagonal[i] / unit;
  }
  hierarchy_.emplace(aggregate_levels(network, std::move(border), unit, is_symmetric, method_),
                     method_);
}

std::vector<double> RankCycle::find_fixed(const SparseRows& own, const Border& border) {
  std::vector<double> diagonal(own.size());
  std::vector<double> couplings(own.size());
  border.for_each([&](int row, int, double value) { couplings[row] += std::abs(value); });
  bool is_finite = true;
  bool lacks_diagonal = false;
  for (Index i = 0; i < own.size(); ++i) {
    own.for_each(i, [&](int column, double value) {
      (column == i ? diagonal[i] : couplings[i]) += column == i ? value : std::abs(value);
    });
    is_finite = is_finite && std::isfinite(diagonal[i] + couplings[i]);
    lacks_diagonal = lacks_diagonal || (diagonal[i] == 0 && couplings[i] > 0);
    if (couplings[i] <= kLostCoupling * std::abs(diagonal[i])) fixed_.push_back(i);
  }
  if (border.ranks->any(!is_finite)) throw Breakdown("an entry of the matrix is not finite");
  if (border.ranks->any(lacks_diagonal))
    throw Breakdown(
        "the matrix has a zero diagonal entry, as that of a flow has; on several ranks, split its "
        "fields and precondition the definite block");
  return diagonal;
}

void RankCycle::split_off_fixed(SparseRows& own, Border& border) {
  if (!border.ranks->any(!fixed_.empty())) return;
  const auto size = static_cast<int>(own.size());
  std::vector<bool> is_fixed(size);
  for (const Index i : fixed_) is_fixed[i] = true;
  for (const double flag : border.at_ghosts([&](int i) { return is_fixed[i] ? 1 : 0; }))
    is_fixed.push_back(flag != 0);
  const auto keeps = [&](int row, int column, double value) {
    if (!is_fixed[row] && is_fixed[column]) to_fixed_.push_back({row, column, value});
    return row == column || (!is_fixed[row] && !is_fixed[column]);
  };
  filter_entries(own, [&](Index row, int column, double value) {
    return keeps(static_cast<int>(row), column, value);
  });
  filter_entries(border.couplings, [&](Index k, int ghost, double value) {
    return keeps(border.rows[k], size + ghost, value);
  });
  if (!border.ranks->any(!to_fixed_.empty())) return;
  fetch_ = border.ranks->exchange(size, border.ghosts);
  known_ = Buffer(std::ssize(is_fixed));
  rest_ = Buffer(size);
}

void RankCycle::apply(ConstView r, View z) {
  if (fetch_) {
    for (std::size_t k = 0; k < fixed_.size(); ++k) known_[fixed_[k]] = inverses_[k] * r[fixed_[k]];
    fetch_(known_.data(), known_.data() + r.size());
    copy(r, rest_);
    for (const Entry& entry : to_fixed_) rest_[entry.row] -= entry.value * known_[entry.column];
  }
  hierarchy_.value().apply(fetch_ ? rest_ : r, z);
  for (std::size_t k = 0; k < fixed_.size(); ++k) z[fixed_[k]] = inverses_[k] * r[fixed_[k]];
}

}  // namespace modegrid::solver
