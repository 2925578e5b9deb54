// Triangles, interior penalties, B-splines, and patches of any shape.
#include <cmath>

#include "support.hpp"

namespace modegrid::testing {
namespace {

double gap_of(const std::string& formula) {
  return analysis::run("predict", {{"formula", formula}, {"n", "8"}})
      .table.rows[0]
      .number("norm")
      .value();
}

}  // namespace

TEST_CASE("the elements have their known stencils") {
  CHECK(gap_of("stencil('-u_xx - u_yy + 12*u', scheme=p1) - [0 0 1; 0 10 0; 1 0 0]") < 1e-12);
  CHECK(gap_of("stencil('-u_xx', scheme=bspline2) - [-1 -2 6 -2 -1]/6") < 1e-12);
  CHECK(gap_of("stencil('-u_xx', scheme=bspline3) - [-1 -24 -15 80 -15 -24 -1]/120") < 1e-12);
  // A constant in one cell has no slope, and jumps on both its sides.
  CHECK(gap_of("V = kron([1 1], I); V*stencil('-u_xx', scheme=dg1, penalty=7)*V.H - 7*[-1 2 -1]") <
        1e-12);
}

TEST_CASE("the coarse spaces nest, so that Galerkin's operator is the element's own") {
  for (const std::string scheme : {"p1", "p2", "bspline2", "bspline5"}) {
    for (const char* pde : {"'-u_xx + u'", "'-u_xx - 2*u_yy + u_xy + u_x + u'"}) {
      const std::string leaf = "stencil(" + (pde + (", scheme=" + scheme));
      const std::string volume = pde[7] == '+' ? "3" : "9";
      CHECK_MESSAGE(gap_of("A = " + leaf + "); P = prolong(A, element, 3); P.H*A*P/" + volume +
                           " - " + leaf + ", step=3, h=3)") < 1e-12,
                    scheme, pde);
    }
  }
}

TEST_CASE("each family converges at its order, with walls and variable coefficients") {
  const auto order = [](const std::string& options) {
    const analysis::Outcome found = run("solve --sweep n=8,16 --tol 1e-12 " + options);
    CHECK(found.succeeded);
    return std::log2(found.table.rows[0].number("max_error").value() /
                     found.table.rows[1].number("max_error").value());
  };
  const std::string general =
      "--pde '-(1+x)*u_xx - u_yy + 0.3*u_xy + 2*u_x + u' --exact 'exp(x)*sin(2*y+1)' "
      "--boundary 'north=robin(1)' --scheme ";
  CHECK(order(general + "p1") > 1.6);
  CHECK(order(general + "p2") > 2.7);
  CHECK(order(general + "dg1") > 1.7);
  CHECK(order(general + "dg3") > 3.6);
  CHECK(order("--diffusion '1+x*y' --exact 'sin(x+2*y)' --nodes 'y=(y+y^2)/2' --scheme dg2") > 2.6);
  CHECK(order("--operator poisson --dim 3 --exact 'sin(x+y*z)' --scheme p2") > 2.7);
  // A spline's coefficient differs from its value at second order.
  for (const std::string scheme : {"bspline2", "bspline3", "bspline6"})
    CHECK(order("--operator poisson --exact 'sin(pi*x)*cos(pi*y)' --boundary y=neumann --scheme " +
                scheme) > 1.8);
  CHECK(mentions(error_of("solve --operator poisson --scheme bspline2 --exact x"),
                 "only the value 0"));
}

TEST_CASE("new elements, patches and polynomials run as they are predicted") {
  for (const std::string method :
       {"--scheme p2 --smoother 'jacobi(omega=0.8)'", "--scheme dg1 --smoother 'patch(omega=0.8)'",
        "--scheme dg2 --coarsening q1 --smoother 'patch(omega=0.8)'",
        "--scheme bspline3 --smoother 'patch(shape=3, weights=unity)'",
        "--smoother 'patch(shape=[0 1 0; 1 1 1; 0 1 0], weights=unity)'",
        "--smoother 'patch(shape=6x3, stride=4x2, colors=4)'",
        "--smoother 'patch(shape=3, stride=2, order=+x)'",
        "--smoother 'chebyshev(degree=3, smoother=block-jacobi(2), upper=2)'"}) {
    const analysis::Outcome found = run("check --operator poisson --n 16 " + method);
    CHECK_MESSAGE(found.table.rows[0].number("measured_periodic") ==
                      near(found.table.rows[0].number("predicted").value(), 0.02),
                  method);
    CHECK_MESSAGE(found.table.rows[0].number("measured_dirichlet") < 0.9, method);
  }
}

TEST_CASE("they equal the methods that had names before") {
  const auto rho = [](const std::string& smoother) {
    return number("predict --operator poisson --n 16 --smoother '" + smoother + "'", "rho");
  };
  CHECK(rho("patch(shape=2, stride=2)") == near(rho("block-jacobi(2)"), 1e-9));
  CHECK(rho("patch(shape=2, stride=2, colors=2)") == near(rho("block-red-black(2)"), 1e-9));
  CHECK(rho("patch(shape=3, omega=0.1)") ==
        near(rho("patch(at=vertex, radius=1, omega=0.1)"), 1e-9));
  CHECK(rho("chebyshev(3, smoother=jacobi(0.5), upper=1)") == near(rho("chebyshev(3)"), 1e-9));
  CHECK(rho("splitting(m=@" + scratch_file("m.txt", "# mine\n0, 0, 0\n-1, 4, 0\n0, -1, 0\n") +
            ")") == near(rho("gs"), 1e-9));
}

}  // namespace modegrid::testing
