#include <algorithm>
#include <cmath>
#include <vector>

#include "modegrid/fourier/analysis.hpp"
#include "modegrid/fourier/schur.hpp"
#include "modegrid/fourier/symbols/sweep_symbol.hpp"
#include "support.hpp"

namespace modegrid::testing {

namespace {

const PeriodicStencil kPoisson = read_stencil("[0 -1 0; -1 4 -1; 0 -1 0]");

}  // namespace

TEST_CASE("neither shortcuts nor the operator's scale change a factor") {
  for (unsigned seed = 0; seed < 12; ++seed) {
    const int dim = 1 + static_cast<int>(seed % 3);
    const auto general = random_stencil(dim, seed, 1);
    const auto a = seed % 2 == 0 ? general : general + adjoint(general);
    const Smoother smoother =
        parse_smoother(seed < 6 ? "red-black(omega=1.1)" : "gs", {.dim = dim});
    const fourier::Sampling quick{dim == 3 ? 8 : 24, seed % 4 * 0.25};
    const fourier::Sampling plain{quick.n, quick.shift, false, false};
    const auto fast = fourier::cycle_factors(1e-20 * a, Method::with(smoother), quick);
    const auto slow = fourier::cycle_factors(a, Method::with(smoother), plain);
    CHECK(std::abs(fast.rho - slow.rho) < 1e-7);
    CHECK(fast.norm == near(slow.norm, 1e-9));
    CHECK(fast.skipped == slow.skipped);
    CHECK(fourier::smoothing_factors(-1e20 * a, smoother, quick).rho_dirichlet ==
          near(fourier::smoothing_factors(a, smoother, plain).rho_dirichlet, 1e-9));
  }
}

TEST_CASE("Reusken's Theorem 4.7 holds on random five-point stencils") {
  Method method = Method::with(parse_smoother("fine-lines"));
  method.levels[0].coarse = CoarseOperator::schur;
  for (unsigned seed = 0; seed < 40; ++seed) {
    const std::vector<double> w = random_vector(4, seed);
    Stencil<double> a(2);
    for (int k = 0; k < 4; ++k) {
      a.add(Offset::along(k / 2, 2 * (k % 2) - 1), -std::pow(100, w[k]));
      a.add({}, std::pow(100, w[k]));
    }
    const auto schur = fourier::schur_factors(a, method, {8});
    CHECK(std::ranges::all_of(schur.spectrum, [](auto lambda) {
      return (1.0 / lambda).real() >= 0.5 - 1e-9 && std::abs(1.0 / lambda - 1.0) <= 1 + 1e-9;
    }));
    CHECK(schur.condition <= 4);
  }
}

TEST_CASE("Zhang's reduction factors of red-black SOR") {
  const auto factors = [](const char* smoother) {
    return fourier::reduction_factors(kPoisson, parse_smoother(smoother), {256}, {2, 2, 2, 1});
  };
  const auto [low, unused_high] = factors("red-black(omega=1.1)");
  const auto [unused_low, high] = factors("red-black(omega=0.9)");
  CHECK(low == near((1.21 + 4.4 - 4) / 8, 1e-5));
  CHECK(high == near((0.81 + 0.8 + 0.9 * std::sqrt(0.81 + 1.6)) / 8, 1e-9));
}

TEST_CASE("smoothers with one text and two values are told apart") {
  Method method = Method::with(parse_smoother("jacobi(omega=w)", {2, {{"w", 0.8}}}));
  method.levels[0].post_smoother = parse_smoother("jacobi(omega=w)", {2, {{"w", 0.3}}});
  // Each sweep leaves 1 - omega/2 of the mode (pi/2, 0).
  CHECK(fourier::cycle_factors(kPoisson, method).rho == near(0.6 * 0.85, 1e-9));
}

TEST_CASE("a smoother that was read for 2D serves a 3D operator") {
  CHECK(fourier::smoothing_factors(named("poisson", {8, 8, 8}).fourier_operator(),
                                   parse_smoother("red-black"), {16})
            .rho == near(4.0 / 9, 1e-12));
}

TEST_CASE("the analysis checks its arguments") {
  const Smoother gs = parse_smoother("gs");
  CHECK_ERROR(fourier::cycle_factors(kPoisson, Method{.levels = {}}), "no levels");
  CHECK_ERROR(fourier::cycle_spectrum(kPoisson, Method{.grids = -1}), "negative");
  CHECK_ERROR(fourier::smoothing_factors(NAN * kPoisson, gs), "not finite");
  CHECK_ERROR(fourier::smoothing_factors(kPoisson, gs, {.shift = NAN}), "finite");
  CHECK_ERROR(fourier::smoothing_factors(kPoisson, gs, {}, 1, {2, 0}), "positive");
  CHECK_ERROR(fourier::smoothing_factors(Stencil<double>(1, {{{0, 1}, 1}}), gs), "further axis");
}

}  // namespace modegrid::testing
