#include <algorithm>
#include <array>
#include <cmath>
#include <string>

#include "support.hpp"

namespace modegrid::testing {

namespace {

double rho_of(const Problem& problem, const Changes& changes = {}, double shift = 0) {
  return predict(problem, method_for(problem, changes), {shift}).rho;
}

Smoothing smoothing_of(const Problem& problem, const std::string& smoother = "red-black",
                       bool supremum = false) {
  return smoothing(problem, problem.smoother(smoother), {.frequencies = {.supremum = supremum}});
}

}  // namespace

TEST_CASE("the check values for Poisson") {
  struct Expected {
    std::string smoother;
    std::array<double, 3> smoothing, rediscretised, galerkin;
  };
  const Problem poisson = named("poisson", 64);
  for (const Expected& e :
       {Expected{"jacobi(omega=0.8)", {0.6, 0.6, 0.6}, {0.6, 0.36, 0.216}, {0.6, 0.36, 0.216}},
        Expected{
            "gs", {0.499817, 0.499817, 0.5}, {0.4, 0.192336, 0.118260}, {0.4, 0.144011, 0.084868}},
        Expected{"red-black",
                 {0.25, 0.247598, 0.25},
                 {0.25, 0.073762, 0.052278},
                 {0.25, 0.0625, 0.028388}}}) {
    const Smoothing found = smoothing_of(poisson, e.smoother, true);
    for (int i = 0; i < 3; ++i) {
      Changes changes{e.smoother, i == 2 ? 2 : 1, i == 0 ? 0 : 1};
      CHECK(std::array{found.rho, found.rho_dirichlet, found.rho_sup.value()}[i] ==
            near(e.smoothing[i], 2e-5));
      CHECK(rho_of(poisson, changes) == near(e.rediscretised[i], 2e-5));
      changes.coarse = CoarseOperator::galerkin;
      CHECK(rho_of(poisson, changes) == near(e.galerkin[i], 2e-5));
    }
  }
  CHECK(predict(poisson, standard_method(poisson)).skipped == 1);
  CHECK(smoothing_of(poisson).h_ellipticity == near(0.25, 1e-12));
  CHECK(smoothing_of(poisson, "splitting(m=[0 0 0; -1 4 0; 0 -1 0])").rho == near(0.499817, 1e-5));
  const Problem cube = named("poisson", {32, 32, 32});
  CHECK(smoothing_of(cube).h_ellipticity == near(1.0 / 6, 1e-12));
  CHECK(smoothing_of(cube).rho == near(4.0 / 9, 1e-12));
  CHECK(rho_of(cube) == near(0.197531, 1e-5));
  CHECK(rho_of(cube, {"red-black(omega=1.15)"}) == near(0.074860, 1e-5));
}

TEST_CASE("suprema match their closed forms") {
  const auto sup = [](const Problem& problem, const char* smoother) {
    return smoothing_of(problem, smoother, true).rho_sup.value();
  };
  const auto anisotropic = [](double eps) { return named("anisotropic", 64, {{"eps", eps}}); };
  CHECK(sup(named("poisson", 64), "ilu5") == near(1 / (2 * std::sqrt(3) + std::sqrt(6) - 1), 1e-8));
  CHECK(sup(named("poisson", 10, {}, 1), "gs") == near(1 / std::sqrt(5), 1e-8));
  CHECK(sup(named("poisson", 10), "gs") == near(0.5, 1e-8));
  CHECK(sup(anisotropic(0.1), "line-gs(axis=y)") == near(1 / std::sqrt(5), 1e-8));
  CHECK(sup(anisotropic(10), "line-gs(axis=y)") == near(10.0 / 12, 1e-8));
  CHECK(sup(anisotropic(0.1), "jacobi(omega=2.2/2.3)") == near(2.1 / 2.3, 1e-8));
}

TEST_CASE("values computed by LFA Lab 0.4") {
  const Problem poisson = named("poisson", 512);
  CHECK(rho_of(poisson, {.grids = 3}, 0.5) == near(0.105767, 2e-5));
  CHECK(rho_of(poisson, {.cycle = Cycle::w, .grids = 3}, 0.5) == near(0.074085, 2e-5));
  CHECK(rho_of(poisson, {"block-jacobi(size=2x2, omega=0.8)"}, 0.5) == near(0.325056, 2e-5));
  CHECK(rho_of(poisson, {"block-red-black(size=2x2)"}, 0.5) == near(0.034171, 2e-5));
  CHECK(rho_of(typed("L = [0 -1 0; -1 4 -1; 0 -1 0]; {L, 0; -1, L}", 64), {"jacobi(omega=0.8)"},
               0.5) == near(0.358845, 2e-5));
}

TEST_CASE("findings are reported") {
  const Problem helmholtz = named("helmholtz", 64, {{"k", 30}});
  CHECK(mentions(predict(helmholtz, standard_method(helmholtz)).warnings.at(0), "pole"));
  CHECK(mentions(
      smoothing_of(named("anisotropic", 16, {{"eps", 1e-5}}), "ilu5(order=+y+x)").warnings.at(0),
      "approach the limit"));
  CHECK(smoothing_of(named("poisson", 64), "ilu5").warnings.empty());
  CHECK_ERROR(rho_of(named("checkerboard", 16)), "vary over the grid");
}

TEST_CASE("linear interpolation fails on jumps, and the map finds the bad place") {
  CHECK(rho_of(named("stripes", 64), {"alternating-zebra"}) > 0.9);
  CHECK(rho_of(named("stripes", 64), {.smoother = "alternating-zebra",
                                      .prolongation = Prolongation::operator_dependent}) < 0.3);
  const Problem problem =
      assemble({Equation::pde("-u_xx - (0.001 + (x - 0.25)^2 + (y - 0.75)^2)*u_yy"), {16}});
  CHECK(smoothing_of(problem).worst_point == Offset{3, 11});
}

TEST_CASE("optimize finds known optima") {
  const auto with = [](const Problem& problem, const std::string& smoother) {
    return [=](const Parameters& values) {
      return Trial{problem, Method::with(parse_smoother(smoother, {2, values}))};
    };
  };
  const Optimum jacobi = optimize(
      {{{"w", 0, 1.5}}, with(named("anisotropic", 64, {{"eps", 0.1}}), "jacobi(omega=w)")});
  CHECK(jacobi.values.at("w") == near(2.2 / 2.3, 1e-5));
  CHECK(jacobi.rho == near(2.1 / 2.3, 1e-5));

  const Problem poisson = named("poisson", 32);
  CHECK(optimize({{{"a", 0, 2}, {"b", 0, 2}, {"c", 0, 2}},
                  with(poisson, "jacobi(omega=a), jacobi(omega=b), jacobi(omega=c)")})
            .rho == near(smoothing_of(poisson, "chebyshev(degree=3)").rho, 1e-3));
  CHECK(mentions(optimize({{{"w", 0, 0.5}}, with(poisson, "jacobi(omega=w)")}).warnings.at(0),
                 "end of its range"));
  CHECK_ERROR(optimize({{{"w", 1, 0}}, with(poisson, "gs")}), "must rise");
  CHECK_ERROR(optimize({{{"w", 0, 1}}, {}}), "trial function");
}

TEST_CASE("over several cases, optimize does at least as well as published stages") {
  const auto flow = [](double angle) {
    return named("convection-upwind", 16, {{"eps", 0}, {"angle", angle}});
  };
  Search search{
      {{"a", 0, 0.3}, {"b", 0, 0.5}, {"c", 0, 1}, {"v", 0.5, 3}}, [&](const Parameters& values) {
        return Trial{
            flow(values.at("angle")),
            Method::with(parse_smoother("multistage(stages=[a, b, c], cfl=v)", {2, values}))};
      }};
  search.cases.clear();
  double published = 0;
  for (const double angle : {15, 30, 45}) {
    search.cases.push_back({{"angle", angle}});
    published = std::max(
        published, smoothing_of(flow(angle), "multistage(stages=[0.07, 0.19, 0.42], cfl=2)").rho);
  }
  CHECK(optimize(search).rho <= published);
}

TEST_CASE("the half-open edge gives the block smoothers' published factors") {
  // Bolten and Rittich (2018)
  const Problem poisson = named("poisson", 64);
  const Smoothing both = smoothing(poisson, poisson.smoother("block-jacobi(size=2x2, omega=0.8)"));
  CHECK(both.rho == near(0.6, 1e-9));
  CHECK(both.rho_half_open.value() == near(0.4, 1e-6));
  const Frequencies half_open{.edge = fourier::Edge::half_open};
  CHECK(
      smoothing(poisson, poisson.smoother("block-red-black(size=2x2)"), {.frequencies = half_open})
          .rho == near(0.069036, 1e-4));
  CHECK(smoothing(poisson, poisson.smoother("block-jacobi(size=4x4, omega=0.8)"),
                  {1, {4, 4, 1, 1}, half_open})
            .rho == near(0.663086, 1e-5));
}

}  // namespace modegrid::testing
