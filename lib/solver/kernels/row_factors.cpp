#include "modegrid/solver/kernels/row_factors.hpp"

#include <cmath>

#include "modegrid/solver/kernels/row_kernels.hpp"

namespace modegrid::solver {

int RowBand::factor(View values) const {
  for (int x = 0; x < size; ++x) {
    const double original = values[at(x, 0)];
    for (int dx = -std::min(x, below); dx < 0; ++dx) {
      for (int up = 1; up <= above; ++up)
        values[at(x, dx + up)] -= values[at(x, dx)] * values[at(x + dx, up)];
    }
    double pivot = values[at(x, 0)];
    if (!(std::abs(pivot) > 1e-13 * std::abs(original))) {
      if (x + 1 < size || original == 0) return x;
      pivot = original;
    }
    const double reciprocal = 1 / pivot;
    for (int dx = -below; dx <= above; ++dx) values[at(x, dx)] *= reciprocal;
    values[at(x, 0)] = reciprocal;
  }
  return -1;
}

void RowBand::solve(const double* factors, double* y) const {
  multiply(size, factors + at(0, 0), y, y);
  if (below > 0) substitute(size, factors + at(0, -1), -size, below, 1, y);
  if (above > 0) substitute(size, factors + at(0, 1), size, above, -1, y);
}

void substitute(int size, const double* nearest, Index step, int count, int direction, double* y) {
  if (count == 1) return recurrence(size, nearest, direction, y);
  for (int done = 1; done < size; ++done) {
    const int x = direction > 0 ? done : size - 1 - done;
    for (int k = std::min(done, count); k > 0; --k)
      y[x] -= nearest[(k - 1) * step + x] * y[x - direction * k];
  }
}

}  // namespace modegrid::solver
