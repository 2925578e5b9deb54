#include "modegrid/solver/matrix/exact_solve.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "modegrid/base/equilibration.hpp"
#include "modegrid/base/error.hpp"
#include "modegrid/solver/matrix/field_rows.hpp"
#include "modegrid/solver/matrix/pieces.hpp"

namespace modegrid::solver {

namespace {

/// A diagonal that dominates its rows, or its columns, is the best unit. Scaling both sides would
/// grow exponentially along a flow.
Equilibration units_for(int count, const std::vector<Magnitude>& sizes) {
  for (const auto line : {&Magnitude::row, &Magnitude::column}) {
    std::vector<double> diagonal(count);
    std::vector<double> rest(count);
    for (const Magnitude& entry : sizes)
      (entry.row == entry.column ? diagonal : rest)[entry.*line] += entry.size;
    if (!std::ranges::equal(diagonal, rest,
                            [](double own, double others) { return own > 0.99 * others; }))
      continue;
    for (double& value : diagonal) value = std::exp2(-std::ceil(std::log2(2 * value)));
    const std::vector<double> ones(count, 1);
    return line == &Magnitude::row ? Equilibration(diagonal, ones) : Equilibration(ones, diagonal);
  }
  return {count, sizes};
}

/// One unknown of each connected piece whose rows all sum to zero.
std::vector<int> ties_of(Index size, const std::vector<Entry>& entries, double rounding) {
  Pieces pieces(size);
  std::vector<double> sums(size);
  std::vector<double> sizes(size);
  std::vector<double> imbalances(size);
  std::vector<double> diagonal(size);
  for (const Entry& entry : entries) {
    if (entry.value != 0) pieces.join(entry.row, entry.column);
    sums[entry.row] += entry.value;
    sizes[entry.row] += std::abs(entry.value);
    imbalances[entry.column] += entry.value;
    if (entry.row == entry.column) diagonal[entry.row] += entry.value;
  }
  std::vector<bool> leaks(size);
  for (Index i = 0; i < size; ++i) {
    if (sizes[i] == 0 || std::abs(sums[i]) > rounding * sizes[i]) leaks[pieces.root(i)] = true;
  }
  bool flows = false;
  for (Index i = 0; i < size; ++i)
    flows = flows || (!leaks[pieces.root(i)] && std::abs(imbalances[i]) > 1e-6 * sizes[i]);

  // A tie takes up what lies outside the range. Against a flow it would have to pull exponentially
  // hard, so it goes where the left null vector is largest.
  std::vector<double> shares(size, 1);
  if (flows) {
    std::vector<Entry> transposed;
    transposed.reserve(entries.size() + size);
    for (const Entry& entry : entries) {
      if (entry.value != 0)
        transposed.push_back({entry.column, entry.row, entry.value / sizes[entry.row]});
    }
    for (int i = 0; i < size; ++i) transposed.push_back({i, i, std::copysign(1e-9, diagonal[i])});
    ExactSolve(size, transposed, {}, "the transposed matrix", ExactSolve::IfSingular::shift)(
        shares, shares);
  } else {
    shares = sizes;
  }
  std::map<Index, int> best;
  for (int i = 0; i < size; ++i) {
    if (leaks[pieces.root(i)]) continue;
    int& tie = best.try_emplace(pieces.root(i), i).first->second;
    if (std::abs(shares[i]) > std::abs(shares[tie])) tie = i;
  }
  std::vector<int> ties;
  ties.reserve(best.size());
  for (const auto& [root, tie] : best) ties.push_back(tie);
  return ties;
}

}  // namespace

// Coarse operators carry the rounding of all finer ones, so their rows sum only nearly to zero.
ExactSolve::ExactSolve(const StencilField& a)
    : ExactSolve(a.grid().unknowns(), entries_of(a), 1e-9,
                 "the operator on the " + a.grid().shape() + " grid") {}

ExactSolve::ExactSolve(Index size, const std::vector<Entry>& entries, double rounding,
                       const std::string& what)
    : ExactSolve(size, entries, ties_of(size, entries, rounding), what, IfSingular::shift) {}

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
  const Equilibration units = units_for(count, sizes);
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
