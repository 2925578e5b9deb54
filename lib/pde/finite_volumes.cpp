#include "modegrid/pde/finite_volumes.hpp"
#include "modegrid/base/error.hpp"

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include <fmt/format.h>

namespace modegrid::pde {

namespace {

using Symbolic = Stencil<Expression>;

/// The even coordinate so many quarter steps on.
Expression moved(int axis, int quarters) {
  return coordinate(axis) + Expression(quarters) * mesh_size(axis) / 4;
}

/// The distance between two such places.
Expression length(const Stretching& stretching, int axis, int from, int to) {
  const auto position = [&](int quarters) {
    return substitute(stretching[axis].value(), {{coordinate(axis).name(), moved(axis, quarters)}});
  };
  return position(std::max(from, to)) - position(std::min(from, to));
}

Expression sample(const Expression& a, int dim, const Offset& quarters) {
  Substitutions place;
  for (int axis = 0; axis < dim; ++axis)
    place[coordinate(axis).name()] = moved(axis, quarters[axis]);
  return substitute(a, place);
}

/// An edge is a bundle of parallel paths, each of two halves in series. This is exact for a jump at
/// a grid point and for one midway between two.
Expression edge_weight(const Medium& medium, const Stretching& stretching, int axis, int side) {
  const int dim = static_cast<int>(medium.coefficients.size());
  const Offset paths = medium.is_cellwise ? kUnitBox : Offset::cube(dim, 2) - Offset::along(axis);
  // A stretched length, over what it is on the even grid.
  const auto share = [&](int along, int from, int to) {
    return stretching[along]
               ? length(stretching, along, from, to) * 4 / (std::abs(to - from) * mesh_size(along))
               : 1;
  };
  Expression sum = 0;
  for_each_point(paths, [&](const Offset& path) {
    const Offset across = path + path - paths + kUnitBox;
    const auto coefficient = [&](int quarters) {
      return sample(medium.coefficients[axis], dim, across + Offset::along(axis, quarters * side));
    };
    Expression conductance =
        2 / (share(axis, 0, 2 * side) / coefficient(medium.is_cellwise ? 0 : 1) +
             share(axis, 2 * side, 4 * side) / coefficient(medium.is_cellwise ? 4 : 3));
    for (int other = 0; other < dim; ++other) {
      if (other != axis)
        conductance = conductance * (medium.is_cellwise ? share(other, -2, 2)
                                                        : share(other, 0, 2 * across[other]));
    }
    sum = sum + conductance;
  });
  return sum / (static_cast<int>(volume(paths)) * mesh_size(axis) * mesh_size(axis));
}

}  // namespace

Stencil<Expression> finite_volumes(const Medium& medium, const Stretching& stretching) {
  Symbolic stencil(static_cast<int>(medium.coefficients.size()));
  for (int axis = 0; axis < stencil.dim(); ++axis) {
    for (const int side : {-1, 1}) {
      const Expression weight = edge_weight(medium, stretching, axis, side);
      stencil.add(Offset::along(axis, side), -weight);
      stencil.add({}, weight);
    }
  }
  return stencil;
}

Expression relative_volume(const Stretching& stretching) {
  Expression ratio = 1;
  for (int axis = 0; axis < 3; ++axis) {
    if (stretching[axis]) ratio = ratio * length(stretching, axis, -2, 2) / mesh_size(axis);
  }
  return ratio;
}

Expression at_positions(const Expression& formula, const Stretching& stretching) {
  Substitutions places;
  for (int axis = 0; axis < 3; ++axis) {
    if (const auto& position = stretching[axis]) {
      places[coordinate(axis).name()] = *position;
      places[mesh_size(axis).name()] = length(stretching, axis, -2, 2);
    }
  }
  return places.empty() ? formula : substitute(formula, places);
}

Stencil<Expression> stretched(const Stencil<Expression>& stencil, const Stretching& stretching) {
  Symbolic result =
      stencil.map([&](const Expression& entry) { return at_positions(entry, stretching); });
  for (int axis = 0; axis < 3; ++axis) {
    if (!stretching[axis]) continue;
    const Symbolic before = std::exchange(result, Symbolic(stencil.dim()));
    for (const auto& [offset, entry] : before) {
      if (std::abs(offset[axis]) > 1)
        throw Error(
            fmt::format("the stencil reaches {} points along {}, but a stretched axis takes only "
                        "the nearest neighbours",
                        std::abs(offset[axis]), "xyz"[axis]));
      const Expression scaled = offset[axis] == 0
                                    ? entry
                                    : entry * length(stretching, axis, -2, 2) /
                                          length(stretching, axis, 0, 4 * offset[axis]);
      result.add(offset, scaled);
      if (offset[axis] != 0) result.add(offset - Offset::along(axis, offset[axis]), entry - scaled);
    }
  }
  return relative_volume(stretching) * result;
}

Operator from_diffusion(const Expression& a, int dim) {
  dim = dimension_of(symbols_of(a), dim > 0 ? 1 : 2, dim);
  const Expression fixed = substitute(a, {{"h", Expression::symbol("h0")}});
  Operator result{.equations = {finite_volumes({std::vector(dim, fixed)})},
                  .pde = Expression(0),
                  .diffusion = fixed};
  for (int axis = 0; axis < dim; ++axis) {
    const std::string x = coordinate(axis).name();
    result.pde = *result.pde - fixed * Expression::symbol(fmt::format("u_{0}{0}", x)) -
                 derivative(fixed, x) * Expression::symbol("u_" + x);
  }
  return result;
}

}  // namespace modegrid::pde
