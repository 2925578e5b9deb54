#pragma once

#include "modegrid/method/method.hpp"

namespace modegrid {

/// Whether only the engines for operators on cells can take it.
bool needs_cells(const Smoother& smoother);
bool needs_cells(const Method& method);

bool has_aggregates(const Method& method);

/// Only the solver, which is `all`, has aggregates.
enum class Engines { points, cells, all };

/// The same for an operator of this dimension. Throws for anything that is out of range.
Smoother fitted_to(int dim, const Smoother& smoother, Engines engines = Engines::points);
Method fitted_to(int dim, Method method, Engines engines = Engines::points);

}  // namespace modegrid
