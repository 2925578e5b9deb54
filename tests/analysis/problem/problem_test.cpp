#include <cmath>
#include <random>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "modegrid/problem/scaling.hpp"
#include "modegrid/problem/system.hpp"
#include "support.hpp"

namespace modegrid::testing {

namespace {

double order_of(ProblemSpec spec, SolveRequest request = {}) {
  request.tolerance = 1e-11;
  const auto error = [&](int n) {
    spec.domain.intervals = n;
    return solve(assemble(spec), request).max_error.value();
  };
  return std::log2(error(32) / error(64));
}

}  // namespace

TEST_CASE("schemes and boundary conditions have their orders") {
  for (const Centering centering : {Centering::vertex, Centering::cell}) {
    Domain domain{.centering = centering};
    domain.sides[0][0] = kNeumann;
    domain.sides[1][1] = {.kind = Side::Kind::robin, .alpha = 2};
    CHECK(order_of({Equation::diffusion("1 + x*y"), domain, {.exact = "sin(x + 2*y)"}}) ==
          near(2, 0.05));
    domain.sides = {{{kPeriodic, kPeriodic}, {kNeumann, kNeumann}}};
    CHECK(
        order_of({Equation::pde("-u_xx - u_yy + u_x"), domain, {.exact = "cos(2*pi*x)*exp(y)"}}) ==
        near(2, 0.05));
  }
  const Equation flow = Equation::pde("-0.1*(u_xx + u_yy) + cos(y)*u_x + x*u_y + u");
  const Data data{.exact = "exp(x*y)"};
  CHECK(order_of({flow.by(Scheme::compact4), {}, data}) == near(4, 0.05));
  CHECK(order_of({flow.by(Scheme::upwind), {}, data}) == near(1, 0.1));
  CHECK(order_of({flow, {}, data}, {.defect_corrections = 2}) > 1.8);
  CHECK(order_of({Equation::pde("-u_xx - u_yy + u^3"), {}, {.exact = "sin(3*x*y)"}},
                 {{.full_multigrid = true}}) == near(2, 0.05));
}

TEST_CASE("fitted differences and harmonic means are exact in 1D") {
  CHECK(solve(assemble({Equation::pde("-0.01*u_xx + u_x").by(Scheme::ilin),
                        {},
                        {.exact = "exp(100*(x - 1))"}}))
            .max_error.value() < 1e-12);
  for (const char* at : {"0.5", "0.5 + 1/128"})
    CHECK(solve(assemble({Equation::diffusion("if(x < s, 0.01, 1)", 1),
                          {},
                          {.exact = "if(x < s, x, s + 0.01*(x - s))"},
                          {{"s", at}}}))
              .max_error.value() < 1e-12);
}

TEST_CASE("any part of a problem equals those rows of the whole") {
  std::mt19937 random(4);
  Domain mixed{{9, 8, 7}};
  mixed.sides[0][0] = {Side::Kind::robin, "y", 1};
  mixed.sides[2] = {kPeriodic, kPeriodic};
  for (const ProblemSpec& spec :
       {ProblemSpec{Equation::diffusion("1 + x + 9*(y > z)"), mixed, {Random{}}},
        ProblemSpec{Equation::named("rotated9"),
                    {.intervals = 12, .mask = "x*y > 0.6"},
                    {.exact = "exp(x*y)"}},
        ProblemSpec{Equation::named("biharmonic"), {12}, {"x"}}}) {
    const Problem whole = assemble(spec);
    const Buffer b = whole.rhs();
    for (int trial = 0; trial < 10; ++trial) {
      analysis::Part part;
      for (int axis = 0; axis < 3; ++axis) {
        const int size = whole.grid().size[axis];
        part.first[axis] = static_cast<int>(random() % size);
        part.size[axis] = 1 + static_cast<int>(random() % (size - part.first[axis]));
      }
      const analysis::System piece(spec, part);
      const Buffer own_b = piece.rhs();
      bool same = true;
      for_each_point(part.size, [&](const Offset& p) {
        same = same && piece.matrix().matrix.at(p) == whole.matrix().matrix.at(part.first + p) &&
               own_b[flatten(p, part.size)] == b[whole.grid().position(part.first + p)];
      });
      CHECK(same);
    }
  }
}

TEST_CASE("the leading term gives the power of h and the derivative") {
  for (const auto& [text, power, order] : {std::tuple("[-1 2 -1]", 2, 2),
                                           {"[-1 2 -1]/h^2 + 3", 0, 2},
                                           {"[-1 1 0]", 1, 1},
                                           {"[1 -4 6 -4 1]/h", 3, 4},
                                           {"x*[1 0 -1; 0 0 0; -1 0 1]", 2, 2}}) {
    const analysis::LeadingTerm found = analysis::leading_term(parse_stencil(text), {});
    CHECK(std::pair(found.power, found.order) == std::pair(power, order));
  }
}

TEST_CASE("chi is an ordinary name unless a smoother freezes it") {
  const auto problem = [](const std::string& name) {
    return assemble({Equation::pde("-u_xx/" + name + " - u_yy"), {37}, {}, {{name, 2}}});
  };
  const Method method = standard_method(problem("k"));
  CHECK(predict(problem("chi"), method).rho == predict(problem("k"), method).rho);
  CHECK(measure(problem("chi"), method).mean_factor == measure(problem("k"), method).mean_factor);
  const Problem central = named("convection-central", 16, {{"chi", 0.04}});
  const auto rho = [&](int freeze) {
    return smoothing(central, central.smoother(
                                  fmt::format("multistage(stages=[0.25, 0.5], freeze={})", freeze)))
        .rho;
  };
  CHECK(rho(3) == near(rho(0), 1e-12));
  CHECK(rho(1) != near(rho(0), 1e-3));
}

TEST_CASE("a description that contradicts itself is refused") {
  const Equation poisson = Equation::named("poisson");
  const Equation matrix = Equation::matrix(random_field(Grid::dirichlet(5, 5), 1));
  Domain half_periodic;
  half_periodic.sides[0][0] = kPeriodic;
  CHECK_ERROR(named("anisotropic", 8, {{"esp", 1}}), "did you mean 'eps'");
  CHECK_ERROR(named("anisotropic", 8, {{"eps", 1}, {"eps", 2}}), "twice");
  CHECK_ERROR(named("poisson", 1), "from 2");
  CHECK_ERROR(assemble({poisson, {{8, 8, 4}}}), "3 axes");
  CHECK_ERROR(assemble({poisson, half_periodic}), "both sides");
  CHECK_ERROR(assemble({poisson, {}, {1, "x"}}), "does not go with");
  CHECK_ERROR(assemble({poisson, {8}, {std::vector{1.0, 2.0}}}).rhs(), "has 2 values");
  CHECK_ERROR(assemble({matrix, {8}}), "takes no domain");
  CHECK_ERROR(matrix.by(Scheme::upwind), "choice of scheme");
  CHECK_ERROR(Equation::matrix({}), "empty");
  CHECK_ERROR(Equation::pde("-u_xx", 4), "dimension");
  CHECK_ERROR(Formula("1 +"), "column");
}

}  // namespace modegrid::testing
