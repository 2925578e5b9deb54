#include "modegrid/solver/setups/setup.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include <fmt/format.h>

namespace modegrid::solver {

FieldSource::FieldSource(Operator a) : a_(std::move(a)) {
  if (a_.matrix.terms() == 0) throw Error("the matrix is empty");
  if (!(a_.h > 0) || !std::isfinite(a_.h)) throw Error("the mesh size h must be positive");
  if (a_.dissipation && a_.dissipation->grid().size != a_.matrix.grid().size)
    throw Error("the dissipation lies on another grid than the matrix");
}

double require_finite(ConstView values, const Grid& grid, const char* name) {
  if (std::ssize(values) != grid.unknowns())
    throw Error(fmt::format("{} has {} values, but the matrix has {} rows", name, values.size(),
                            grid.unknowns()));
  const double size = norm(values);
  if (std::isfinite(size) && (size > 1e-140 || max_norm(values) == 0)) return size;
  const Index bad =
      std::ranges::find_if(values, [](double v) { return !std::isfinite(v); }) - values.begin();
  if (bad == std::ssize(values))
    throw Error(fmt::format(
        "the size of {} is outside the range from 1e-140 to 1e150; rescale the problem", name));
  throw Error(fmt::format("{} is not finite in row {}, at grid point {}", name, bad + 1,
                          grid.name_of(unflatten(bad, grid.size))));
}

}  // namespace modegrid::solver
