#include "modegrid/symbolic/formulas.hpp"
#include "support.hpp"

namespace modegrid::testing {

namespace {

auto described(const pde::Operator& a, int coarse_levels = 0) {
  return symbolic::describe_stencils(a, {}, Method{}, coarse_levels);
}
auto described(const char* stencil, int coarse_levels = 0) {
  return described(pde::from_stencil(stencil, 0), coarse_levels);
}
auto from_catalogue(const char* name) { return described(pde::from_catalogue(name, 0))[0]; }

}  // namespace

TEST_CASE("a stencil gives its symbol, its PDE, its order and exact coarse stencils") {
  CHECK(from_catalogue("poisson").stencil.text == "[0 -1 0; -1 4 -1; 0 -1 0]/h^2");
  CHECK(described("[-1 2 -1]")[0].symbol.text == "2 - 2*cos(theta1)");
  CHECK(described("[0 -1 0; -eps 2+2*eps -eps; 0 -1 0]")[0].pde.text == "-eps*u_xx - u_yy");
  CHECK(described("[-0.1 0.2 -0.1]", 1)[1].stencil.text == "[-1 2 -1]/40");
  CHECK(from_catalogue("convection-upwind").order == 1);
  CHECK(from_catalogue("rotated7").order == 2);
  CHECK(described("[1 -16 30 -16 1]/(12*h^2)")[0].order == 4);
}

TEST_CASE("a scalar amplification factor has a formula, and a matrix has none") {
  const pde::Operator a = pde::from_stencil("[-1 2 -1]", 0);
  CHECK(symbolic::amplification_formula(a, {}, parse_smoother("jacobi", {1})).text ==
        "cos(theta1)");
  CHECK_ERROR(symbolic::amplification_formula(a, {}, parse_smoother("red-black", {1})), "matrix");
}

}  // namespace modegrid::testing
