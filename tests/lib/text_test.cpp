#include "modegrid/expression/stencil_text.hpp"
#include "modegrid/io/files.hpp"
#include "support.hpp"

namespace modegrid::testing {

TEST_CASE("operators bind as in mathematics") {
  const std::vector<std::pair<std::string, double>> cases{
      {"2*-3+4", -2},  {"1/-2*4", -2}, {"-2^2", -4}, {"2^3^2", 512},    {"2**3", 8},
      {"\u22123", -3}, {"2^-1", 0.5},  {"8/2/2", 2}, {"1 - 2 - 3", -4}, {"if(1 > 2, 3, 4)", 4}};
  for (const auto& pair : cases)
    CHECK_MESSAGE(evaluate_text(pair.first, {}, "test") == pair.second, pair.first);
}

TEST_CASE("derivatives match difference quotients") {
  for (const char* text : {"sin(x^2)*exp(-x)", "log(1 + x)/sqrt(x)", "atan2(x, 2)^x",
                           "tanh(abs(x - 2)) + max(x, x^2)", "asin(x)*acos(x)*tan(x)*cosh(x)"}) {
    const Expression f = parse_expression(text);
    const double quotient =
        (evaluate(f, {{"x", 0.600001}}) - evaluate(f, {{"x", 0.599999}})) / 2e-6;
    CHECK(evaluate(derivative(f, "x"), {{"x", 0.6}}) == near(quotient, 1e-7));
  }
}

TEST_CASE("a stencil reads the same however it was pasted") {
  const Stencil<double> expected(
      2, {{{0, 1}, -1}, {{-1, 0}, -2}, {{0, 0}, 8}, {{1, 0}, -3}, {{0, -1}, -4}});
  for (const char* text :
       {"[0 -1 0; -2 8 -3; 0 -4 0]", "[0, -1, 0; -2, 4 + 4, -3; 0, -4, 0]",
        "A = [0 -1 0\r\n -2 8 -3 % centre\r\n 0 -4 0];\r\n",
        "np.array([[0., -1., 0.],\n [-2., 8., -3.],\n [0., -4., 0.]], dtype=float)",
        "[[ 0 -1  0]\n [-2  8 -3]\n [ 0 -4  0]]", "0\t-1\t0\n-2\t8\t-3\n0\t-4\t0\n\n",
        "[0 -2 0; -4 16 -6; 0 -8 0]/2", "X = [-2 4 -3]; X + adjoint([-4; 4; -1])"}) {
    CHECK_MESSAGE(read_stencil(text).at({}) == expected, text);
  }
  CHECK(read_stencil("[0 | 1 | 2]").at({})[{0, 0, 1}] == 2);
  CHECK(io::read_text(scratch_file("wide.txt", std::string("\xff\xfe[\0001\0]\0", 8))) == "[1]");
}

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

TEST_CASE("symbol gives the PDE, the order and exact formulas") {
  CHECK(text(run("symbol --operator poisson"), "stencil") == "[0 -1 0; -1 4 -1; 0 -1 0]/h^2");
  CHECK(text(run("symbol --stencil '[-1 2 -1]'"), "symbol") == "2 - 2*cos(theta1)");
  CHECK(text(run("symbol --stencil '[0 -1 0; -eps 2+2*eps -eps; 0 -1 0]'"), "pde") ==
        "-eps*u_xx - u_yy");
  CHECK(text(run("symbol --stencil '[-1 2 -1]' --smoother jacobi"), "amplification") ==
        "cos(theta1)");
  CHECK(text(run("symbol --stencil '[-0.1 0.2 -0.1]'"), "stencil", 1) == "[-1 2 -1]/40");
  CHECK(mentions(text(run("symbol --operator poisson --smoother red-black"), "amplification"),
                 "matrix"));
  CHECK(number("symbol --operator convection-upwind", "order") == 1);
  CHECK(number("symbol --operator rotated7", "order") == 2);
  CHECK(number("symbol --stencil '[1 -16 30 -16 1]/(12*h^2)'", "order") == 4);
}

TEST_CASE("bad input names its cause") {
  const std::string poisson = "smoothing --operator poisson ";
  const std::vector<std::pair<std::string, std::string>> cases{
      {poisson + "--smoother jacobbi", "did you mean 'jacobi'"},
      {poisson + "--smoother jacobi(omgea=1)", "did you mean 'omega'"},
      {"smoothing --operator anisotropic --set esp=1", "did you mean 'eps'"},
      {poisson + "--set eps=1", "nothing uses 'eps'"},
      {"smoothing --stencil '[0 -1 0; -1 4; 0 -1 0]'", "row 2"},
      {"smoothing --stencil '[-1 1]'", "row 1"},
      {"smoothing --stencil '[-1 2+*3 -1]'", "column 7"},
      {"smoothing --stencil '[-1 nan -1]'", "not a finite number"},
      {"smoothing --stencil '[-1 0 1]' --smoother jacobi", "zero diagonal"},
      {"smoothing --stencil '[-1 1 0]' --smoother 'splitting(m=[1 1 0])'", "singular"},
      {"smoothing --stencil '[0 -1 0; -1 2.5 -1; 0 -1 0]' --smoother ilu5", "factorisation"},
      {"smoothing --operator biharmonic --smoother iblu", "too wide"},
      {poisson + "--dim 3 --smoother ilu7", "needs a 2D"},
      {"solve --stencil '[0 1 0; 1 0 1; 0 1 0]' --smoother ilu5", "zero pivot"},
      {"predict --operator poisson --dim 3 --levels 5", "4096 x 4096"},
      {"symbol --stencil '[1 10^100000 1]'", "10,000 digits"},
      {"smoothing --stencil '[1 1 1]^9*[1 1 1]^9'", "radius limit of 16"},
      {"smoothing --operator anisotropic --sweep eps=0:1:1e-9", "a million"},
      {"solve --operator poisson --dim 3 --n 100000", "memory limit"},
      {"smoothing --stencil [" + std::string(300, '(') + "1" + std::string(300, ')') + "]",
       "200 levels"},
      {"smoothing --stencil [" + std::string(70'000, '1') + "]", "64 KiB"}};
  for (const auto& pair : cases) {
    const std::string message = error_of(pair.first);
    CHECK_MESSAGE(mentions(message, pair.second), message);
  }
}

}  // namespace modegrid::testing
