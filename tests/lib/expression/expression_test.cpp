#include <string>
#include <utility>
#include <vector>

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

}  // namespace modegrid::testing
