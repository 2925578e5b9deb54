/* Multigrid for sparse linear systems, from C99. Link with `pkg-config --libs modegrid`.
 *
 * Each int result is 0 on success; otherwise modegrid_last_error() says why. Arrays are copied, and
 * may be freed after the call. A solver serves one thread at a time; different solvers may run in
 * different threads. */
#ifndef MODEGRID_H
#define MODEGRID_H

/* NOLINTBEGIN: this is C */
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct modegrid_solver modegrid_solver;

typedef struct {
  int converged, iterations;
  double relative_residual;
} modegrid_result;

/* `options` is a method as the command states it, such as "--smoother ilu --krylov gmres", or NULL
 * for the automatic one. It may also hold --max-iterations. On failure *solver is NULL. */

/* A stencil on a grid of `dim` axes with `size` unknowns along each; x runs fastest. `periodic` may
 * be NULL. `offsets` holds `dim` numbers for each term, and `values` an array for each term, with a
 * value for each unknown. Entries that reach outside the grid are dropped. */
int modegrid_create_stencil(modegrid_solver** solver, int dim, const int32_t* size,
                            const int* periodic, int terms, const int32_t* offsets,
                            const double* const* values, const char* options);

/* Any square matrix as compressed rows, counted from 0. Columns may come in any order, and repeated
 * ones are summed. `options` may also hold --grid, --unknowns and --ordering. */
int modegrid_create_csr(modegrid_solver** solver, int32_t rows, const int32_t* row_start,
                        const int32_t* columns, const double* values, const char* options);

/* Improves x, which holds the start, until |b - A x| <= rtol |b|. Check result->converged: only if
 * `result` is NULL is it an error not to get there. */
int modegrid_solve(modegrid_solver* solver, const double* b, double* x, double rtol,
                   modegrid_result* result);

/* z = one cycle on A z = r, from zero. */
int modegrid_apply(modegrid_solver* solver, const double* r, double* z);

/* New values for the same offsets, or the same rows and columns. On failure the old ones stay. */
int modegrid_update_stencil(modegrid_solver* solver, const double* const* values);
int modegrid_update_csr(modegrid_solver* solver, const double* values);

/* NULL is allowed. */
void modegrid_destroy(modegrid_solver* solver);

/* Why this thread's last failed call failed, or its last unconverged solve did not converge; at
 * first
 * "". Messages count rows and columns from 1. */
const char* modegrid_last_error(void);

#ifdef __cplusplus
}
#endif
/* NOLINTEND */

#endif
