#include "support.hpp"

namespace modegrid::testing {
namespace {

double value_of_formula(const std::string& formula, const analysis::Options& more = {},
                        const char* key = "norm") {
  return analysis::run("predict", more.over({{"formula", formula}, {"n", "16"}}))
      .table.rows.back()
      .number(key)
      .value();
}

}  // namespace

TEST_CASE("spellings of one formula have one value") {
  const std::string file = scratch_file("three.csv", "\xef\xbb\xbf-1,2,-1\r\n");
  const std::string start = "L = [-1 2 -1]; P = prolong(L, linear)\n";
  for (const std::string& zero : std::vector<std::string>{
           "stencil(\"[-1 2 -1]\") - L", "stencil('poisson', dim=1) - L",
           "stencil(@" + file + ") - L", "stencil(pde=\"-c*u_xx\", c=3) - 3*L",
           "P' - adjoint(P) + 0*P.H", "L**2 - L^2 + L/2*L - L*L/2",
           "c = sqrt(4); [-c 2*c -c] - c*L  # a comment", "1j*L - 1i*L",
           "f(X, k) = X^k\nf(k=2, X=L) -\n L*L", "{L, 0; 1, L} - block([[L, 0], [I, L]])",
           "kron([1 2; 0 1], L) - kron(eye(2), L) - 2*kron(np.eye(2, k=1), L)",
           "A = [-1 2 -1]/h^2; stencil(A, step=2, h=2) - P.H*L*P/2",
           "S = select(L, box(0, 2) - [1], 4) - select(L, range(0, 3, 2), every=4); S.H*S",
           "w = 0.7; smoother(L, jacobi(omega=w)) - I + w/2*L",
           "smoother(L, 'splitting(m=@" + file + ", omega=0.5)') - 0.5"}) {
    const bool is_square = !zero.starts_with("P'");
    CHECK_MESSAGE(value_of_formula(start + (is_square ? zero : "(" + zero + ")*P")) < 1e-12, zero);
  }
}

TEST_CASE("what is kept from one case to the next never depends on a swept parameter") {
  const std::string formula =
      "B = [-eps 2*eps -eps]; f(X) = eps*X; k = 2*eps; T = 'jacobi(omega=k)'\n"
      "(B) + f(A) + {q} * smoother([-1 2 -1], T) + stencil(A, h=eps)";
  const analysis::Options common{{"pde", "-eps*u_xx"}};
  CHECK(value_of_formula(formula, common.over({{"sweep", "eps=1,3"}, {"set", "q=eps+1"}})) ==
        near(value_of_formula(formula, common.over({{"set", "eps=3, q=4"}})), 1e-12));
}

TEST_CASE("the inner product sees the formula's names") {
  const std::string formula = "L = [-1 2 -1]; P = prolong(L, linear); E = I - P*inv(P'*L*P)*P'*L";
  CHECK(value_of_formula(formula, {{"inner", "L"}}) == near(1, 1e-10));
  CHECK(value_of_formula(formula) > 1.3);
}

TEST_CASE("a wrong formula is refused with its place") {
  CHECK_ERROR(value_of_formula("L = [-1 2 -1]\nL * Q"), "line 2");
  CHECK_ERROR(value_of_formula("invv([-1 2 -1])"), "'inv'");
  CHECK_ERROR(value_of_formula("select([-1 2 -1], evry=2)"), "'every'");
  CHECK_ERROR(value_of_formula("([-1 2 -1]"), "never closed");
  CHECK_ERROR(value_of_formula("[-1 2 -1]; [1 2 1]"), "second formula");
  CHECK_ERROR(value_of_formula("[-1 2 -1]^0.5"), "whole number");
  CHECK_ERROR(value_of_formula("2*I"), "holds no stencil");
  CHECK_ERROR(value_of_formula("stencil([-1 2 -1], eps=2)"), "nothing uses 'eps'");
  CHECK_ERROR(value_of_formula("[-1 2 -1]", {{"set", "w=1"}}), "uses 'w'");
  CHECK_ERROR(value_of_formula("[-1 2 -1]", {{"smoother", "gs"}}), "--smoother has no effect");
  CHECK_ERROR(value_of_formula("[-1 2 -1]", {{"operator", "poisson"}}), "does not use");
  std::string doubling = "f0(X) = X";
  for (int k = 1; k < 40; ++k) {
    const std::string call = "f" + std::to_string(k - 1) + "(X)";
    doubling.append("\nf" + std::to_string(k) + "(X) = ").append(call).append(" + ").append(call);
  }
  CHECK_ERROR(value_of_formula(doubling + "\nf39([-1 2 -1])"), "too large");
}

}  // namespace modegrid::testing
