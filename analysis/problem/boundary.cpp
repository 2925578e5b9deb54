#include "modegrid/problem/boundary.hpp"

#include <fmt/format.h>

#include "modegrid/base/error.hpp"

namespace modegrid::analysis {

Boundary boundary_of(const ProblemSpec& spec, const pde::Operator& formulas) {
  using Kind = Side::Kind;
  Boundary boundary;
  for (int axis = 0; axis < formulas.dim(); ++axis) {
    const auto& sides = spec.domain.sides[axis];
    if ((sides[0].kind == Kind::periodic) != (sides[1].kind == Kind::periodic))
      throw Error(
          fmt::format("both sides of an axis must be periodic, as in {}=periodic", "xyz"[axis]));
    for (const int high : {0, 1}) {
      const Side& side = sides[high];
      Condition& condition = boundary[axis][high] = {side.kind, side.alpha.expression()};
      if ((side.kind != Kind::robin && !condition.alpha.is(0)) ||
          (side.kind == Kind::periodic && side.g))
        throw Error("only a Robin side has an alpha, and a periodic side has no value");
      if (side.g) {
        condition.g = side.g->expression();
      } else if (spec.data.exact && side.kind != Kind::periodic) {
        const Expression& u = spec.data.exact->expression();
        const Expression flux = (2 * high - 1) * formulas.diffusion.value_or(1) *
                                derivative(u, pde::coordinate(axis).name());
        condition.g = side.kind == Kind::dirichlet ? u : flux + condition.alpha * u;
      }
    }
  }
  return boundary;
}

}  // namespace modegrid::analysis
