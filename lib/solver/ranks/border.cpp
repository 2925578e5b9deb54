#include "modegrid/solver/ranks/border.hpp"

#include <algorithm>
#include <numeric>

#include "modegrid/solver/matrix/row_reader.hpp"

namespace modegrid::solver {

std::vector<double> Border::at_ghosts(const std::function<double(int)>& own) const {
  const Array<double> values(size);
  for (int i = 0; i < size; ++i) values[i] = own(i);
  std::vector<double> fetched(ghosts.size());
  ranks->exchange(size, ghosts)(values.data(), fetched.data());
  return fetched;
}

Border Border::coarsened(Index coarse_size, int width,
                         const std::function<Interpolant(int)>& p) const {
  const Index first = ranks->sum_before(coarse_size);
  const std::vector<double> targets = at_ghosts([&](int i) {
    return static_cast<double>(p(i).first_column < 0 ? -1 : first + p(i).first_column);
  });
  std::vector<std::vector<double>> weights(width);
  for (int m = 0; m < width; ++m)
    weights[m] = at_ghosts([&](int i) { return p(i).first_column < 0 ? 0 : p(i).weights[m]; });

  // The aggregates of other ranks that this one meets, by their first unknowns.
  std::vector<double> met = targets;
  std::erase(met, -1);
  std::ranges::sort(met);
  met.erase(std::unique(met.begin(), met.end()), met.end());
  Border coarse{ranks, coarse_size};
  for (const double target : met) {
    for (int m = 0; m < width; ++m) coarse.ghosts.push_back(static_cast<Index>(target) + m);
  }
  std::vector<int> slot_of(ghosts.size(), -1);
  for (std::size_t g = 0; g < ghosts.size(); ++g) {
    if (targets[g] >= 0)
      slot_of[g] =
          width * static_cast<int>(std::ranges::lower_bound(met, targets[g]) - met.begin());
  }

  std::vector<std::pair<Index, int>> by_aggregate;
  for (int k = 0; k < std::ssize(rows); ++k) {
    if (const Index column = p(rows[k]).first_column; column >= 0)
      by_aggregate.emplace_back(column, k);
  }
  std::ranges::sort(by_aggregate);
  std::vector<double> sums(width * coarse.ghosts.size());
  std::vector<bool> is_used(coarse.ghosts.size());
  std::vector<int> used;
  std::vector<Coupling> row;
  for (auto member = by_aggregate.begin(); member != by_aggregate.end();) {
    const Index aggregate = member->first;
    for (; member != by_aggregate.end() && member->first == aggregate; ++member) {
      const double* const left = p(rows[member->second]).weights;
      couplings.for_each(member->second, [&](int ghost, double value) {
        const int slot = slot_of[ghost];
        if (slot < 0) return;
        if (!is_used[slot]) used.push_back(slot);
        is_used[slot] = true;
        for (int n = 0; n < width; ++n) {
          for (int m = 0; m < width; ++m)
            sums[Index{slot + n} * width + m] += left[m] * value * weights[n][ghost];
        }
      });
    }
    for (int m = 0; m < width; ++m) {
      row.clear();
      for (const int slot : used) {
        for (int n = slot; n < slot + width; ++n)
          row.push_back({n, std::exchange(sums[Index{n} * width + m], 0)});
      }
      coarse.rows.push_back(static_cast<int>(aggregate) + m);
      append_row(row, coarse.couplings);
    }
    for (const int slot : std::exchange(used, {})) is_used[slot] = false;
  }
  return coarse;
}

Ranks::SolveInPlace Border::solver(std::vector<Entry> entries) const {
  const auto first = static_cast<int>(ranks->sum_before(size));
  std::vector<bool> has_equation(size);
  for (Entry& entry : entries) {
    if (entry.value != 0) has_equation[entry.row] = true;
    entry = {first + entry.row, first + entry.column, entry.value};
  }
  for_each([&](int row, int ghost, double value) {
    entries.push_back({first + row, static_cast<int>(ghosts[ghost]), value});
  });
  // Other people's solvers take no empty rows.
  for (int i = 0; i < size; ++i) {
    if (!has_equation[i]) entries.push_back({first + i, first + i, 1});
  }
  return ranks->solver(size, entries);
}

}  // namespace modegrid::solver
