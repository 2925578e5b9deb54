#include "modegrid/fourier/analysis.hpp"
#include "modegrid/fourier/schur.hpp"
#include "support.hpp"

namespace modegrid::testing {

TEST_CASE("the check values for Poisson") {
  struct Expected {
    std::string smoother;
    std::array<double, 3> smoothing, rediscretised, galerkin;
  };
  for (const Expected& e :
       {Expected{"jacobi(omega=0.8)", {0.6, 0.6, 0.6}, {0.6, 0.36, 0.216}, {0.6, 0.36, 0.216}},
        Expected{
            "gs", {0.499817, 0.499817, 0.5}, {0.4, 0.192336, 0.118260}, {0.4, 0.144011, 0.084868}},
        Expected{"red-black",
                 {0.25, 0.247598, 0.25},
                 {0.25, 0.073762, 0.052278},
                 {0.25, 0.0625, 0.028388}}}) {
    const std::string problem = " --operator poisson --smoother " + e.smoother;
    for (int i = 0; i < 3; ++i) {
      const std::string predict = "predict" + problem + std::array{" --post 0", "", " --pre 2"}[i];
      CHECK(number("smoothing --sup" + problem, std::array{"rho", "rho_dirichlet", "rho_sup"}[i]) ==
            near(e.smoothing[i], 2e-5));
      CHECK(number(predict, "rho") == near(e.rediscretised[i], 2e-5));
      CHECK(number(predict + " --coarse galerkin", "rho") == near(e.galerkin[i], 2e-5));
    }
  }
  CHECK(number("predict --operator poisson", "skipped") == 1);
  CHECK(number("smoothing --operator poisson", "h_ellipticity") == near(0.25, 1e-12));
  CHECK(number("smoothing --operator poisson --dim 3 --n 16", "h_ellipticity") ==
        near(1.0 / 6, 1e-12));
  CHECK(number("smoothing --operator poisson --dim 3 --n 16", "rho") == near(4.0 / 9, 1e-12));
  CHECK(number("predict --operator poisson --dim 3 --n 32", "rho") == near(0.197531, 1e-5));
  CHECK(number("predict --operator poisson --dim 3 --n 32 --smoother red-black(omega=1.15)",
               "rho") == near(0.074860, 1e-5));
  CHECK(number("smoothing --operator poisson --smoother 'splitting(m=[0 0 0; -1 4 0; 0 -1 0])'",
               "rho") == near(0.499817, 1e-5));
}

TEST_CASE("suprema match their closed forms") {
  const auto sup = [](const std::string& rest) {
    return number("smoothing --sup " + rest, "rho_sup");
  };
  CHECK(sup("--operator poisson --smoother ilu5") ==
        near(1 / (2 * std::sqrt(3) + std::sqrt(6) - 1), 1e-8));
  CHECK(sup("--operator poisson --dim 1 --n 10 --smoother gs") == near(1 / std::sqrt(5), 1e-8));
  CHECK(sup("--operator poisson --n 10 --smoother gs") == near(0.5, 1e-8));
  CHECK(sup("--operator anisotropic --set eps=0.1 --smoother line-gs(axis=y)") ==
        near(1 / std::sqrt(5), 1e-8));
  CHECK(sup("--operator anisotropic --set eps=10 --smoother line-gs(axis=y)") ==
        near(10.0 / 12, 1e-8));
  CHECK(sup("--operator anisotropic --set eps=0.1 --smoother jacobi(omega=2.2/2.3)") ==
        near(2.1 / 2.3, 1e-8));
}

TEST_CASE("values computed by LFA Lab 0.4") {
  const std::string predict = "predict --operator poisson --n 512 --shift 0.5 ";
  CHECK(number(predict + "--levels 3", "rho") == near(0.105767, 2e-5));
  CHECK(number(predict + "--levels 3 --cycle W", "rho") == near(0.074085, 2e-5));
  CHECK(number(predict + "--smoother 'block-jacobi(size=2x2, omega=0.8)'", "rho") ==
        near(0.325056, 2e-5));
  CHECK(number(predict + "--smoother block-red-black(size=2x2)", "rho") == near(0.034171, 2e-5));
  CHECK(number("predict --stencil 'L = [0 -1 0; -1 4 -1; 0 -1 0]; {L, 0; -1, L}' --shift 0.5 "
               "--smoother jacobi(omega=0.8)",
               "rho") == near(0.358845, 2e-5));
}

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

TEST_CASE("findings are reported") {
  CHECK(mentions(run("predict --operator helmholtz --set k=30").warnings.at(0), "pole"));
  CHECK(mentions(
      run("smoothing --operator anisotropic --set eps=1e-5 --smoother ilu5(order=+y+x) --n 16")
          .warnings.at(0),
      "approach the limit"));
  CHECK(run("smoothing --operator poisson --smoother ilu5").warnings.empty());
  CHECK(mentions(text(run("smoothing --stencil '[-1 c -1]' --sweep c=2,0"), "rho", 1),
                 "zero diagonal"));
  const auto worst =
      run("smoothing --operator rotated7 --smoother line-gs --set eps=0.01 --worst angle=0:165:15");
  CHECK(text(worst, "angle") == "0");
  CHECK(text(worst, "rho") ==
        text(run("smoothing --operator anisotropic --smoother line-gs"), "rho"));
}

TEST_CASE("Zhang's reduction factors of red-black SOR") {
  const std::string line =
      "smoothing --operator poisson --n 256 --reduction --smoother red-black(omega=";
  CHECK(number(line + "1.1)", "rho_low") == near((1.21 + 4.4 - 4) / 8, 1e-5));
  CHECK(number(line + "0.9)", "rho_high") ==
        near((0.81 + 0.8 + 0.9 * std::sqrt(0.81 + 1.6)) / 8, 1e-9));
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

}  // namespace modegrid::testing
