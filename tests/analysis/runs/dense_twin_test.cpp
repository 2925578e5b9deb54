#include "dense_twin.hpp"

#include <fmt/format.h>

#include "modegrid/problem/system.hpp"
#include "modegrid/solver/shared/shared_rows.hpp"
#include "support.hpp"

namespace modegrid::testing {
namespace {

twin::Matrix dense_matrix(const Problem& problem) {
  const analysis::CellSystem system = analysis::cell_system(problem);
  const solver::shared::SharedRows<double> rows(system.a.rows_on(system.a.mesh).value(), 1);
  const std::vector<Index>& order = *system.numbering.order();
  return twin::Matrix::NullaryExpr(std::ssize(order), std::ssize(order),
                                   [&](Index i, Index j) { return rows.at(order[i], order[j]); });
}

/// Residuals are compared, since a pressure's constant is free.
void require_like_twin(const std::string& options, const twin::Space& space) {
  CAPTURE(options);
  auto [problem, plan] = stated(fmt::format("--n {} --coarse galerkin {}", space.cells, options));
  const Method& method = plan.method.value();
  const twin::Matrix a = dense_matrix(problem);
  const std::vector<double> random = random_vector(a.rows(), 3);
  const Eigen::VectorXd f = a * Eigen::VectorXd::Map(random.data(), a.rows());
  const Eigen::VectorXd expected = a * (twin::cycle(method, method.cycle, 0, a, space) * f);
  CHECK((expected - f).norm() > 1e-4 * f.norm());
  for (const bool is_single : {false, true}) {
    plan.mixed_precision = is_single;
    Eigen::VectorXd u(f.size());
    LinearSolver(problem, plan).apply({f.data(), random.size()}, {u.data(), random.size()});
    CHECK((a * u - expected).norm() <= (is_single ? 1e-5 : 1e-10) * f.norm());
  }
}

}  // namespace

TEST_CASE("cycles on points are those of the dense twin") {
  const twin::Space points{8, {{{1, 1}}}};
  for (const char* options :
       {"--operator poisson --smoother red-black --levels 3 --pre 2",
        "--operator convection-upwind --set eps=0.1 --smoother 'gs(order=-x+y)' --cycle W --levels "
        "3",
        "--diffusion '1 + 5*x*y' --smoother 'jacobi(omega=0.7)' --post-smoother four-colour "
        "--levels 2 "
        "--correction-scale 1.2",
        "--operator poisson --scheme q1 --smoother symmetric-gs --levels 3 --cycle F",
        "--operator poisson --smoother red-black --levels 3 --prolong '[1 2 1; 2 4 2; 1 2 1]/4' "
        "--restrict '[0 1 0; 1 4 1; 0 1 0]'",
        "--operator poisson --smoother jacobi --levels 3 --prolong '[1 1 0; 1 2 1; 0 1 1]/2'",
        "--operator poisson --smoother red-black --levels 2 --prolong '[1 2 0; 2 5 3; 1 2 1]/5'",
        "--operator poisson --smoother 'patch(at=cell, radius=0.5, weights=unity, omega=0.9)' "
        "--levels 3"})
    require_like_twin(options, points);
}

TEST_CASE("cycles on elements and staggered fields are those of the dense twin") {
  require_like_twin("--operator elasticity-q1 --smoother four-colour --levels 3",
                    {8, {{{1, 1}}, {{1, 1}}}});
  for (const char* options :
       {"--smoother gs --levels 2",
        "--smoother red-black --levels 3 --coarsening 'q1;full' --cycle W",
        "--smoother 'patch(at=vertex, radius=0.99, weights=unity)' --levels 2"})
    require_like_twin(std::string("--operator poisson --scheme q2 ") + options, {4, {{{2, 2}}}});
  require_like_twin(
      "--operator stokes-mac --smoother 'patch(at=cell, radius=0.5, colors=2, omega=0.7)' --levels "
      "2 "
      "--prolong bilinear-velocity --restrict element",
      {6, {{{1, 0}}, {{0, 1}}, {{0, 0}, true}}});
  require_like_twin(
      "--operator curl-curl --set kappa=1 --smoother 'patch(at=vertex, radius=0.5, weights=unity)' "
      "--levels 2",
      {6, {{{0, 1}}, {{1, 0}}}});
}

}  // namespace modegrid::testing
