#include "targets.hpp"

#include "modegrid/expression/row_program.hpp"
#include "modegrid/io/matrix_market.hpp"
#include "modegrid/method/smoother_catalogue.hpp"
#include "modegrid/method/smoother_properties.hpp"
#include "modegrid/options/method_options.hpp"
#include "modegrid/options/toml_files.hpp"
#include "modegrid/problem/system.hpp"

namespace modegrid::testing {
namespace {

const Parameters kParameters{{"eps", 0.1}, {"h", 0.25}, {"w", 1.1}};

const std::string kGridMatrix =
    "%%MatrixMarket matrix coordinate real symmetric\n% note\n6 6 13\n1 1 4\n2 2 4\n3 3 4\n4 4 "
    "4\n"
    "5 5 4\n6 6 4.0D+00\n2 1 -1\n3 2 -1\n5 4 -1\n6 5 -1\n4 1 -1\n5 2 -1\n6 3 -1\n";

void read_expression(std::string_view text) {
  const Expression formula = parse_expression(text);
  Parameters values;
  for (const std::string& name : symbols_of(formula)) values[name] = 0.7;
  values["x"] = 0.7;
  evaluate(derivative(substitute(formula, {{"y", Expression::symbol("x") + 1}}), "x"), values);
  RowProgram program({formula}, {"x"}, values, 3);
  program.set(0, 0.7);
  program.run();
}

void read_stencil_text(std::string_view text) { read_stencil(text, kParameters); }

void read_smoother(std::string_view text) {
  const int dim = 1 + static_cast<int>(text.size() % 3);
  const Smoother smoother = parse_smoother(text, {dim, kParameters});
  period_of(smoother);
  has_sweep_order(smoother);
}

void read_method_file(std::string_view text) {
  using namespace analysis;
  const Options options = parse_method_file(text);
  static const Problem problem =
      problem_from({Equation::named("anisotropic"), {}, {}, {{"w", 1.1}}});
  read_plan(options, problem);
  if (as_arguments(parse_method_file(write_method_file(options))) != as_arguments(options))
    throw std::logic_error("a method file changes when it is written and read again");
}

void read_matrix_market(std::string_view text) {
  // The last byte chooses the reader.
  if (text.ends_with(' ')) return static_cast<void>(io::parse_vector(text));
  const io::SparseMatrix matrix = io::parse_matrix_market(text);
  to_field(matrix.entries(), infer_grid(matrix.entries()));
}

std::vector<std::string> smoother_seeds() {
  std::vector<std::string> seeds{
      "gs(order=-y+x, omega=w), damped(zebra(axis=y, first=odd), omega=1/2)",
      "multistage(stages=[1/4, 1/3, 0.5], cfl=2, freeze=2) ",
      "block-red-black(size=2x3)  ",
      "splitting(m=[0 -1 0; -1 4 0; 0 0 0]/h^2)",
      "chebyshev(degree=3, kind=4, lower=0.5, upper=2)",
      "ilu9(sigma=0.5, order=+x-y, settle=1e-4)",
      "red-black(within=gs), line-gs(axis=x, direction=-)"};
  for (const SmootherEntry& entry : smoother_catalogue()) seeds.push_back(entry.name);
  return seeds;
}

}  // namespace

const std::vector<FuzzTarget>& fuzz_targets() {
  static const std::vector<FuzzTarget> targets{
      {"expression",
       read_expression,
       {"2*-3+4 − 2^3^2 × 2**x", "if(x >= y, sin(pi*x)/1e-3, atan2(y, x)) + mod(floor(7*y), 2)",
        "random(x, y, 0) * max(abs(x), sqrt(eps)) - exp(-x)*log(tanh(y)) + (x == 1)"}},
      {"stencil",
       read_stencil_text,
       {"[0 -1 0; -eps 2+2*eps -eps; 0 -1 0]/h^2", "[0, -1, 0 | -1, 6, -1 | 0, -1, 0]",
        "L = [-1 2 -1]; % note\n{L^2, adjoint(L); -1, L*L + 3}",
        "np.array([[0, -1, 0],\n [-1, 4., -1],\n [0, -1, 0]])",
        "A = [0 -1 0\n-1 4 ...\n-1\n0 -1 0];"}},
      {"smoother", read_smoother, smoother_seeds()},
      {"method-file",
       read_method_file,
       {"version = 1\nsmoother = \"red-black(omega=1.15); gs\"\npre = 2\ncoarsening = \"y; 2x4\"\n"
        "krylov = 'cg'\nfmg = true\n",
        "# note\nversion = 1\ncycle = \"sawtooth\"\nlevels = 3\ncoarse = [\"schur\"]\nvisits = 2\n"
        "local-smoothing = \"0.5,0.5\"\nresidual-scale = 0.5\nrestrict = \"\"\"injection\"\"\"\n"}},
      {"matrix-market",
       read_matrix_market,
       {kGridMatrix, "%%MatrixMarket matrix array integer general\r\n2 2\r\n2\r\n-1\r\n-1\r\n2\r\n",
        "%%MatrixMarket matrix coordinate real skew-symmetric\n3 3 2\n2 1 1\n3 1 -1\n",
        "%%MatrixMarket matrix coordinate real general\n3 1 1\n2 1 1e-3 ",
        "x,y,u\n0,0,1\n1,0,\"2\" "}}};
  return targets;
}

}  // namespace modegrid::testing
