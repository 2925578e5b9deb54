#include "modegrid/solver/setups/two_grid_condition.hpp"

#include <cmath>
#include <vector>

#include <Eigen/Eigenvalues>

#include "modegrid/solver/aggregates/sliced_grid.hpp"
#include "modegrid/solver/matrix/sparse_equations.hpp"
#include "modegrid/solver/setups/aggregate_setup.hpp"

namespace modegrid::solver {

namespace {

std::unique_ptr<Setup> solver_for(const Network<double>& a) {
  const SparseEntries entries{a.size(), [&](Index first, Index last, const VisitEntry& visit) {
                                for (Index i = first; i < last; ++i) {
                                  double diagonal = a.leak[i];
                                  for (std::uint32_t k = a.start[i]; k < a.start[i + 1]; ++k) {
                                    visit(i, a.column[k], -a.weight[k]);
                                    diagonal += a.weight[k];
                                  }
                                  visit(i, i, diagonal);
                                }
                              }};
  return aggregate_setup(std::make_shared<SparseEquations>(
                             std::make_shared<SparseRows>(SparseRows::from(entries)), false),
                         Method::aggregated());
}

class TwoGrids {
 public:
  TwoGrids(const Network<double>& a, const Colouring& order, const Aggregates& aggregates)
      : grid(a, order),
        size_(aggregates.count()),
        coarse_(size_ > 0 ? solver_for(merged(a, aggregates)) : nullptr) {
    grid.connect(aggregates, Colouring::plain(size_), 1);
  }

  void apply(const Array<double>& r, const Array<double>& z) {
    grid.relax_forward(1, r.data(), z.data(), work_.data());
    grid.restrict_to(work_.data(), coarse_f_.data());
    if (coarse_)
      coarse_->solve(coarse_f_.first(size_), coarse_u_.first(size_),
                     {.tolerance = 1e-10, .krylov = Krylov::cg, .allowed_incompatibility = 1});
    grid.correct(coarse_u_.data(), z.data());
    grid.relax_backward(1, r.data(), z.data(), work_.data());
    clear(coarse_u_);
  }

  SlicedGrid<double> grid;

 private:
  int size_;
  std::unique_ptr<Setup> coarse_;
  Array<double> work_ = grid.new_vector();
  Array<double> coarse_f_{size_ + kSliceRows, kSliceRows};
  Array<double> coarse_u_{size_ + kSliceRows, kSliceRows};
};

}  // namespace

double two_grid_condition(const Network<double>& a, const Colouring& order,
                          const Aggregates& aggregates, const std::function<void(int)>& at_step) {
  constexpr int kMostSteps = 60;
  TwoGrids method(a, order, aggregates);
  const SlicedGrid<double>& grid = method.grid;
  const Array<double> r = grid.new_vector();
  const Array<double> z = grid.new_vector();
  const Array<double> p = grid.new_vector();
  const Array<double> q = grid.new_vector();
  fill_random(z, 1);
  grid.multiply(z.data(), r.data(), z.data(), z.data());

  std::vector<double> diagonal;
  std::vector<double> beside;
  double first = 0;
  for (double descent = 0, alpha = 1; std::ssize(diagonal) < kMostSteps;) {
    at_step(static_cast<int>(diagonal.size()));
    method.apply(r, z);
    const double before = std::exchange(descent, dot(r, z));
    if (diagonal.empty()) first = descent;
    // Further on, the coarse solve's error would show.
    if (std::abs(descent) <= 1e-16 * first) break;
    const double beta = diagonal.empty() ? 0 : descent / before;
    grid.combine(1, z.data(), beta, p.data());
    const double curvature = grid.multiply(p.data(), q.data(), p.data(), p.data())[kZw];
    if (!(curvature > 0 && descent > 0))
      throw Breakdown("the condition number of aggregates needs a definite matrix");
    if (!diagonal.empty()) beside.push_back(std::sqrt(beta) / alpha);
    diagonal.push_back(curvature / descent + beta / alpha);
    alpha = descent / curvature;
    grid.combine(-alpha, q.data(), 1, r.data());
  }
  if (beside.empty()) return 1;
  Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> lanczos;
  lanczos.computeFromTridiagonal(Eigen::Map<Eigen::VectorXd>(diagonal.data(), std::ssize(diagonal)),
                                 Eigen::Map<Eigen::VectorXd>(beside.data(), std::ssize(beside)),
                                 Eigen::EigenvaluesOnly);
  return lanczos.eigenvalues().maxCoeff() / lanczos.eigenvalues().minCoeff();
}

}  // namespace modegrid::solver
