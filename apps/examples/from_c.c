/* -u'' = 2 on the unit interval, as compressed rows. The solution is x (1 - x). */
#include <modegrid.h>
#include <stdio.h>

enum { kRows = 999 };

int main(void) {
  static int32_t row_start[kRows + 1], columns[3 * kRows];
  static double values[3 * kRows], b[kRows], x[kRows];
  const double h = 1.0 / (kRows + 1);
  int32_t entries = 0;
  for (int32_t row = 0; row < kRows; ++row) {
    for (int32_t column = row - 1; column <= row + 1; ++column) {
      if (column < 0 || column == kRows) continue;
      columns[entries] = column;
      values[entries++] = (column == row ? 2 : -1) / (h * h);
    }
    row_start[row + 1] = entries;
    b[row] = 2;
  }

  modegrid_solver* solver = NULL;
  modegrid_result result;
  const int failed = modegrid_create_csr(&solver, kRows, row_start, columns, values, NULL) ||
                     modegrid_solve(solver, b, x, 1e-8, &result) || !result.converged;
  modegrid_destroy(solver);
  if (failed) {
    fprintf(stderr, "modegrid: %s\n", modegrid_last_error());
    return 1;
  }
  printf("u(1/2) = %.6f after %d iterations\n", x[kRows / 2], result.iterations);
  return x[kRows / 2] > 0.2499 && x[kRows / 2] < 0.2501 ? 0 : 1;
}
