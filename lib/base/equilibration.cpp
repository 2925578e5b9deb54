#include "modegrid/base/equilibration.hpp"

#include <algorithm>
#include <cmath>

namespace modegrid {

Equilibration::Equilibration(int size, std::span<const Magnitude> entries)
    : rows(size, 1), columns(size, 1) {
  constexpr int kMostPasses = 600;
  std::vector<double> sums(size);
  // Returns whether they were near one already.
  const auto normalise = [&](std::vector<double>& scales, int Magnitude::*line) {
    std::ranges::fill(sums, 0.0);
    for (const Magnitude& entry : entries)
      sums[entry.*line] += rows[entry.row] * entry.size * columns[entry.column];
    bool is_near = true;
    for (int i = 0; i < size; ++i) {
      // The scales of a matrix that is singular by its pattern would grow without end.
      if (!std::isnormal(sums[i]) || std::abs(std::ilogb(scales[i] / sums[i])) > 480) continue;
      scales[i] /= sums[i];
      is_near = is_near && std::abs(sums[i] - 1) < 0.2;
    }
    return is_near;
  };
  for (int pass = 0; pass < kMostPasses; ++pass) {
    const bool rows_were_near = normalise(rows, &Magnitude::row);
    if (normalise(columns, &Magnitude::column) && rows_were_near) break;
  }
  for (auto* scales : {&rows, &columns}) {
    for (double& scale : *scales) scale = std::exp2(std::round(std::log2(scale)));
  }
}

}  // namespace modegrid
