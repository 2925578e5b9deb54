#include <cmath>

#include "modegrid/stencil/periodic_stencil.hpp"
#include "support.hpp"

namespace modegrid::testing {

TEST_CASE("stencil algebra obeys its laws") {
  for (unsigned seed = 0; seed < 12; ++seed) {
    const int dim = 1 + static_cast<int>(seed % 3);
    const auto whole = [&](unsigned s) {
      return random_stencil(dim, s, 1).map([](double v) { return std::round(100 * v); });
    };
    const auto a = whole(seed);
    const auto b = whole(seed + 50);
    const auto c = whole(seed + 99);
    CHECK(a * (b + c) == a * b + a * c);
    CHECK(adjoint(a * b) == adjoint(b) * adjoint(a));
    CHECK(adjoint(galerkin(a, b, c, Offset::cube(dim, 2))) ==
          galerkin(adjoint(c), adjoint(b), adjoint(a), Offset::cube(dim, 2)));
    CHECK(galerkin(PeriodicStencil(a), b, c, Offset::cube(dim, 3)).at({}) ==
          galerkin(a, b, c, Offset::cube(dim, 3)));
  }
}

TEST_CASE("a field checks its grid and its arguments") {
  const Stencil<double> plane = random_stencil(2, 1, 1);
  const StencilField field(Grid::dirichlet(4, 3), plane);
  Grid hollow = Grid::dirichlet(4, 3);
  hollow.size[0] = -2;
  CHECK_ERROR(StencilField(hollow, plane), "at least one point");
  CHECK_ERROR(StencilField::from_arrays(hollow, {}, {}), "at least one point");
  CHECK_ERROR(StencilField(Grid::dirichlet(4), plane), "the grid is 1D");
  CHECK_ERROR(StencilField(field.grid(), field.offsets(), StencilField::FillRow()),
              "needs a function");
  CHECK_ERROR(field.at({4, 0}), "outside the 4x3 grid");
  CHECK_ERROR(PeriodicStencil::system({}), "at least 1");
  CHECK_ERROR(galerkin(plane, plane, plane, {0, 2, 1, 1}), "factor");
  CHECK_ERROR(galerkin(PeriodicStencil(plane), plane, plane, {2, 2}), "factor");
}

}  // namespace modegrid::testing
