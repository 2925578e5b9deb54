#include "modegrid/solver/matrix/exact_solve.hpp"

#include <algorithm>
#include <cmath>

#include "modegrid/base/equilibration.hpp"
#include "modegrid/base/error.hpp"
#include "modegrid/solver/matrix/field_rows.hpp"

namespace modegrid::solver {

namespace {

/// The strongest unknown, if all rows with couplings sum to zero. Coarse operators carry the
/// rounding of all finer ones, so theirs are only nearly zero.
std::vector<int> tie_of(const StencilField& a) {
  const Index nx = a.grid().size[0];
  std::vector<int> tie;
  double strongest = 0;
  for (Index row = 0; row < a.grid().rows(); ++row) {
    const std::vector<double> sums = row_sums(a, row, [](int, double value) { return value; });
    const std::vector<double> sizes = absolute_sums(a, row);
    const std::vector<double> couplings = off_diagonal_sums(a, row);
    for (Index x = 0; x < nx; ++x) {
      if (couplings[x] == 0) continue;
      if (std::abs(sums[x]) > 1e-9 * sizes[x]) return {};
      if (sizes[x] > strongest) tie = {static_cast<int>(row * nx + x)};
      strongest = std::max(strongest, sizes[x]);
    }
  }
  return tie;
}

}  // namespace

ExactSolve::ExactSolve(const StencilField& a)
    : ExactSolve(a.grid().unknowns(), entries_of(a), tie_of(a),
                 "the operator on the " + a.grid().shape() + " grid", IfSingular::shift) {}

ExactSolve::ExactSolve(Index size, std::vector<Entry> entries, const std::vector<int>& ties,
                       const std::string& what, IfSingular if_singular) {
  std::erase_if(entries, [](const Entry& entry) { return entry.value == 0; });
  std::vector<int> number(size, -1);
  for (const Entry& entry : entries) number[entry.row] = 0;
  int count = 0;
  for (int& each : number) each = each < 0 ? -1 : count++;
  if (count == 0) return;
  std::erase_if(entries, [&](const Entry& entry) { return number[entry.column] < 0; });

  std::vector<Magnitude> sizes;
  sizes.reserve(entries.size());
  for (Entry& entry : entries) {
    entry = {number[entry.row], number[entry.column], entry.value};
    sizes.push_back({entry.row, entry.column, std::abs(entry.value)});
  }
  const Equilibration units(count, sizes);
  sizes = {};
  std::vector<double> diagonal(count);
  for (Entry& entry : entries) {
    entry.value *= units.rows[entry.row] * units.columns[entry.column];
    if (entry.row == entry.column) diagonal[entry.row] += entry.value;
  }
  for (int i = 0; i < size; ++i) {
    if (number[i] >= 0) active_.push_back({i, units.rows[number[i]], units.columns[number[i]]});
  }

  const std::size_t given = entries.size();
  const auto raise = [&](int i, double by) {
    entries.push_back({i, i, std::copysign(by, diagonal[i])});
  };
  for (const int tie : ties) raise(number[tie], 0.5);
  if (factors_well(entries, what)) return;
  if (if_singular == IfSingular::refuse) throw Breakdown(what + " is singular");
  entries.resize(given);
  for (int i = 0; i < count; ++i) raise(i, 1e-10);
  factors_.emplace(count, entries, what);
}

bool ExactSolve::factors_well(const std::vector<Entry>& entries, const std::string& what) {
  std::vector<double> probe(active_.size());
  for (int i = 0; i < std::ssize(probe); ++i) probe[i] = 1 + std::sin(i * (i + 1.0));
  try {
    factors_.emplace(static_cast<int>(probe.size()), entries, what).solve_in_place(probe);
  } catch (const Breakdown&) {
    return false;
  }
  return max_norm(probe) < 1e13;
}

void ExactSolve::operator()(ConstView f, View u) const {
  std::vector<double> values(active_.size());
  for (std::size_t k = 0; k < values.size(); ++k)
    values[k] = active_[k].row_scale * f[active_[k].index];
  if (factors_) factors_->solve_in_place(values);
  std::ranges::fill(u, 0.0);
  for (std::size_t k = 0; k < values.size(); ++k)
    u[active_[k].index] = active_[k].column_scale * values[k];
}

}  // namespace modegrid::solver
