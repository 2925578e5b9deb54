// An Eigen matrix, solved by multigrid and by Eigen's CG with a cycle as the preconditioner.

#include <Eigen/IterativeLinearSolvers>
#include <iostream>

#include "modegrid/solver/eigen.hpp"

int main() {
  using namespace modegrid::solver;
  constexpr int kSide = 50;
  constexpr int kSize = kSide * kSide;
  Eigen::SparseMatrix<double> a(kSize, kSize);
  a.reserve(Eigen::VectorXi::Constant(kSize, 5));
  for (int i = 0; i < kSize; ++i) {
    a.insert(i, i) = 4;
    if (i % kSide > 0) a.insert(i, i - 1) = a.insert(i - 1, i) = -1;
    if (i >= kSide) a.insert(i, i - kSide) = a.insert(i - kSide, i) = -1;
  }
  const Eigen::VectorXd b = Eigen::VectorXd::Ones(kSize);
  Eigen::VectorXd x = Eigen::VectorXd::Zero(kSize);
  const Result result = Solver(field_from(a)).solve({b.data(), kSize}, {x.data(), kSize});

  Eigen::ConjugateGradient<decltype(a), Eigen::Lower | Eigen::Upper, EigenPreconditioner> cg(a);
  const Eigen::VectorXd y = cg.setTolerance(1e-8).solve(b);
  std::cout << result.iterations << " cycles, or " << cg.iterations() << " steps of CG\n";
  return result.converged() && cg.iterations() < 10 && x.isApprox(y, 1e-6) ? 0 : 1;
}
