/// Each is one trip through the stored half of the matrix: a block acts on its row at once, and its
/// transpose is added to the row of its column.
#pragma once

#include "modegrid/solver/nodal/nodal_matrix.hpp"

namespace modegrid::solver {

/// Gauss-Seidel from zero. It leaves the residual in `r`, which may be `f`.
void sweep_forward(const NodalMatrix& a, const double* f, double* u, double* r);
/// `rest` holds f, and is overwritten.
void sweep_backward(const NodalMatrix& a, double* rest, double* u);
/// w = A z
void multiply_nodes(const NodalMatrix& a, const double* z, double* w);

/// `aggregate_of` is -1 for a node in none.
void add_restricted(const Modes& p, std::span<const int> aggregate_of, const double* r,
                    double* coarse);
void add_interpolated(const Modes& p, std::span<const int> aggregate_of, double scale,
                      const double* coarse, double* u);

/// Adds P^T A P to `coarse`, which has its links. Its diagonal blocks get half, to which their
/// transposes must be added.
void add_galerkin(const NodalMatrix& a, const Modes& p, std::span<const int> aggregate_of,
                  const NodalMatrix& coarse);

}  // namespace modegrid::solver
