#include <numeric>

#include "modegrid/base/parallel.hpp"
#include "modegrid/solver/kernels/instruction_set.hpp"
#include "support.hpp"

namespace modegrid::testing {
namespace {

std::vector<double> applied(LinearSolver& solver, const std::vector<double>& r) {
  std::vector<double> z(r.size(), NAN);
  solver.apply(r, z);
  return z;
}

std::string finest_storage(const std::string& options) {
  const auto [problem, plan] = stated(options);
  return LinearSolver(problem, plan).levels().at(0).storage;
}

}  // namespace

TEST_CASE("a level's kernels follow from what it is, however it was typed") {
  const std::string method = " --n 64 --smoother red-black --mixed-precision";
  CHECK(finest_storage("--operator poisson" + method) == "star");
  CHECK(finest_storage("--operator poisson --restrict '[1 2 1; 2 4 2; 1 2 1]/16' --prolong '[1 2 "
                       "1; 2 4 2; 1 2 1]/4'" +
                       method) == "star");
  CHECK(finest_storage("--operator poisson --prolong bilinear" + method) == "star");
  CHECK(finest_storage("--operator poisson --scheme q1" + method) == "packed");
  CHECK(finest_storage("--operator poisson --scheme q2" + method) == "packed");
  CHECK(finest_storage("--operator poisson --scheme q1 --n 64 --smoother gs") == "stencils");
  CHECK(finest_storage("--operator poisson --scheme q2 --n 64 --smoother gs") == "shared rows");
  CHECK(finest_storage("--operator poisson --n 64 --boundary neumann") == "faces");
  CHECK(finest_storage("--operator stokes-mac --n 64") == "packed");
}

TEST_CASE("packed levels give what those in double precision give, on any threads and vectors") {
  // Only the small grid gets a W-cycle, whose second visit magnifies the rounding of the matrix by
  // its condition number.
  const int threads = thread_count();
  for (const std::string options :
       {"--diffusion '1 + x*y' --n 401x390 --smoother four-colour",
        ("--operator elasticity-q1 --n 21x14x9 --smoother four-colour --boundary x=periodic "
         "--cycle W"),
        "--operator rotated9 --n 390x400 --boundary y=periodic --smoother 'jacobi(omega=0.7)'",
        "--operator stokes-mac --n 256x200 --smoother vanka --cycle F --mask 'x + y < 0.3'",
        "--operator poisson --scheme q3 --n 19 --smoother chebyshev"}) {
    CAPTURE(options);
    auto [problem, plan] = stated(options);
    LinearSolver plain(problem, plan);
    const std::vector<double> r = random_vector(plain.size(), 1);
    const std::vector<double> expected = applied(plain, r);
    plan.mixed_precision = true;
    LinearSolver packed(problem, plan);
    REQUIRE(packed.levels()[0].storage == "packed");
    for (int set = 0; set <= static_cast<int>(solver::best_instruction_set()); ++set) {
      solver::instruction_set() = static_cast<solver::InstructionSet>(set);
      set_thread_count(1 + 2 * (set % 2));
      CHECK(relative_gap(applied(packed, r), expected) < 1e-4);
    }
  }
  set_thread_count(threads);
}

TEST_CASE("the cycle of a chosen method is symmetric where the matrix is definite") {
  for (const std::string options :
       {"--operator poisson", "--operator poisson --boundary south=neumann", "--operator rotated9",
        "--operator elasticity-q1", "--operator poisson --scheme q2", "--operator curl-curl"}) {
    LinearSolver solver(stated(options + " --n 70").first);
    const std::vector<double> u = random_vector(solver.size(), 1);
    const std::vector<double> v = random_vector(solver.size(), 2);
    const std::vector<double> image = applied(solver, u);
    CHECK_MESSAGE(std::abs(solver::dot(v, image) - solver::dot(u, applied(solver, v))) <
                      1e-4 * solver::norm(image),
                  options);
  }
}

TEST_CASE("update takes new coefficients, and keeps the old ones if it fails") {
  const auto body = [](double nu, int n) { return named("elasticity-q1", n, {{"nu", nu}}); };
  LinearSolver solver(body(0.1, 24));
  solver.update(body(0.4, 24));
  CHECK_ERROR(solver.update(body(0.2, 20)), "19x19");
  std::vector<double> x(solver.size());
  CHECK(solver.solve(body(0.4, 24).rhs(), x, {.tolerance = 1e-10}).converged());
  CHECK(relative_gap(x, solve(body(0.4, 24)).u) < 1e-6);
  CHECK(solver.levels().front().unknowns == solver.size());
  CHECK(solver.levels().back().smoother == "exact");
}

TEST_CASE("a complex problem needs complex vectors, and a real one takes both") {
  LinearSolver waves(stated("--pde '-u_xx - u_yy + 9i*u' --n 12").first);
  std::vector<double> real(waves.size(), 1);
  CHECK_ERROR(waves.solve(real, real), "complex");
  const std::vector<LinearSolver::Complex> b(waves.size(), {1, -2});
  std::vector<LinearSolver::Complex> x(b.size());
  CHECK(waves.solve(b, x).converged());

  LinearSolver plain(named("poisson", 12).matrix().matrix);
  CHECK(plain.solve(real, real).converged());
  CHECK(plain.solve(b, x).converged());
  CHECK(std::abs(x[60] - LinearSolver::Complex(1, -2) * real[60]) < 1e-8);
  CHECK_ERROR(plain.apply(std::span(real).first(5), std::span(real).first(5)), "length");
}

}  // namespace modegrid::testing
