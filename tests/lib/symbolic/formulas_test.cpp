#include <array>
#include <cmath>
#include <complex>
#include <random>
#include <string>
#include <string_view>
#include <vector>

#include <fmt/format.h>

#include "modegrid/symbolic/formulas.hpp"
#include "support.hpp"

namespace modegrid::testing {

namespace {

symbolic::Description described(const pde::Operator& a, std::string_view smoother = "",
                                int coarse_levels = 0) {
  return symbolic::describe(a, {}, Method{}, coarse_levels, smoother);
}
symbolic::Description described(const char* stencil, std::string_view smoother = "",
                                int coarse_levels = 0) {
  return described(pde::from_stencil(stencil, 0), smoother, coarse_levels);
}
symbolic::Description from_catalogue(const char* name) {
  return described(pde::from_catalogue(name, 0));
}

/// The value of a printed formula, in which i is the imaginary unit.
std::complex<double> value_of(const std::string& text, const Parameters& parameters) {
  using Complex = std::complex<double>;
  return parse_expression(text).fold<Complex>(
      [&](const Expression& node, const std::vector<Complex>& a) -> Complex {
        const std::string& name = node.name();
        if (name == "i") return {0, 1};
        if (name == "+") return a[0] + a[1];
        if (name == "*") return a[0] * a[1];
        if (name == "/") return a[0] / a[1];
        if (name == "^") return std::pow(a[0], a[1].real());
        if (name == "neg") return -a[0];
        if (name == "exp") return std::exp(a[0]);
        return evaluate(node, parameters);
      });
}

std::complex<double> symbol_at(const Stencil<double>& a, const Parameters& p) {
  std::complex<double> sum = 0;
  for (const auto& [o, entry] : a)
    sum += entry *
           std::polar(1.0, o[0] * p.at("theta1") + o[1] * p.at("theta2") + o[2] * p.at("theta3"));
  return sum;
}

}  // namespace

TEST_CASE("a stencil gives its symbol, its PDE, its order and exact coarse stencils") {
  CHECK(from_catalogue("poisson").levels[0].stencil.full.text == "[0 -1 0; -1 4 -1; 0 -1 0]/h^2");
  CHECK(described("[-1 2 -1]").levels[0].symbol.full.text == "2 - 2*cos(theta1)");
  CHECK(described("[0 -1 0; -eps 2+2*eps -eps; 0 -1 0]").pde.full.text == "-eps*u_xx - u_yy");
  CHECK(described("[-0.1 0.2 -0.1]", "", 1).levels[1].stencil.full.text == "[-1 2 -1]/40");
  CHECK(from_catalogue("convection-upwind").order == 1);
  CHECK(from_catalogue("rotated7").order == 2);
  CHECK(from_catalogue("compact4").order == 4);
  CHECK(described("[1 -16 30 -16 1]/(12*h^2)").order == 4);
}

TEST_CASE(
    "a scalar amplification factor has a formula, also in a parameter, and a matrix has none") {
  CHECK(described("[-1 2 -1]", "jacobi").amplification.value().full.text == "cos(theta1)");
  const Parameters at{{"w", 0.3}, {"theta1", 1.1}};
  for (const char* smoother :
       {"jacobi(omega=2*w)", "damped(jacobi(omega=2), omega=w)", "splitting(m=[1/w])"})
    CHECK(value_of(described("[-1 2 -1]", smoother).amplification.value().full.text, at).real() ==
          doctest::Approx(1 - 0.6 * (1 - std::cos(1.1))));
  CHECK(mentions(described("[-1 2 -1]", "red-black").why_no_amplification, "matrix"));
}

TEST_CASE("repeated parts get names, and terms are collected") {
  const symbolic::Description found = from_catalogue("rotated9");
  CHECK(found.where.value().text == "c = cos(angle*pi/180); s = sin(angle*pi/180)");
  CHECK(found.levels[0].symbol.brief.text.size() < 130);
  CHECK(mentions(found.levels[0].symbol.brief.mathml, "<msub><mi>&#x3b8;</mi><mn>1</mn></msub>"));
  CHECK(described("[-cos(a) 2*cos(a)+c -cos(a)]").where.value().text == "c2 = cos(a)");
}

TEST_CASE("printed stencils and symbols have the values of the stencil that they came from") {
  std::mt19937 random(5);
  const std::array entries{"0",     "0",        "1",         "-1",      "2",    "-a",     "a/3",
                           "a*b-1", "cos(b)^2", "-sin(b)^2", "1/(1+a)", "-1/h", "sqrt(2)"};
  std::vector<pde::Operator> operators;
  for (const char* name : {"rotated9", "rotated7", "biharmonic", "convection-upwind", "compact4"})
    operators.push_back(pde::from_catalogue(name, 0));
  for (int trial = 0; trial < 25; ++trial) {
    std::array<const char*, 9> e{};
    for (int k = 0; k < 9; ++k)
      e[k] = trial % 2 == 0 && k > 4 ? e[8 - k] : entries[random() % entries.size()];
    operators.push_back(
        pde::from_stencil(fmt::format("[{}, {}, {}; {}, 9+{}, {}; {}, {}, {}]", e[0], e[1], e[2],
                                      e[3], e[4], e[5], e[6], e[7], e[8]),
                          0));
  }
  const Parameters p{{"a", 0.7},  {"b", 1.9},  {"eps", 0.2},    {"angle", 23},    {"h", 0.3},
                     {"hx", 0.3}, {"hy", 0.3}, {"theta1", 0.9}, {"theta2", -2.2}, {"theta3", 0}};
  for (const pde::Operator& a : operators) {
    const symbolic::Description found = described(a, "gs(order=+x+y)", 1);
    const Stencil<double> numbers = evaluate(a.equations[0], p);
    for (const auto& level : found.levels) {
      CAPTURE(level.symbol.full.text);
      const std::string named =
          (found.where ? found.where->text + "; " : "") + level.stencil.brief.text;
      const auto expected = symbol_at(&level == found.levels.data()
                                          ? numbers
                                          : evaluate(parse_stencil(level.stencil.full.text), p),
                                      p);
      CHECK(std::abs(value_of(level.symbol.full.text, p) - expected) < 1e-9);
      CHECK(std::abs(symbol_at(evaluate(parse_stencil(named), p), p) - expected) < 1e-9);
    }
    Stencil<double> m(2);
    for (const auto& [o, entry] : numbers) {
      if (o[1] < 0 || (o[1] == 0 && o[0] <= 0)) m.add(o, entry);
    }
    CHECK(std::abs(value_of(found.amplification.value().full.text, p) -
                   (1.0 - symbol_at(numbers, p) / symbol_at(m, p))) < 1e-9);
  }
}

}  // namespace modegrid::testing
