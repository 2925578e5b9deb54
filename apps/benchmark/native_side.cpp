// Usage: modegrid-benchmark-native CASE|VOXELS.npy N THREADS formulas|matrix|fftw|residual

#include <fftw3.h>

#include <cmath>
#include <numbers>
#include <string>

#include "modegrid/automatic/black_box.hpp"
#include "modegrid/base/parallel.hpp"
#include "modegrid/problem/problem.hpp"
#include "modegrid/solver/eigen.hpp"
#include "modegrid/solver/matrix/direct_solver.hpp"
#include "problems.hpp"

namespace modegrid::benchmark {
namespace {

StencilField through_eigen(const StencilField& field) {
  std::vector<Eigen::Triplet<double>> triplets;
  for (const solver::Entry& entry : solver::entries_of(field))
    triplets.emplace_back(entry.row, entry.column, entry.value);
  Eigen::SparseMatrix<double, Eigen::RowMajor> matrix(field.grid().unknowns(),
                                                      field.grid().unknowns());
  matrix.setFromTriplets(triplets.begin(), triplets.end());
  return solver::field_from(matrix);
}

/// The direct solve of the 2D Poisson problem by sine transforms; planning is not timed.
double sine_transform_seconds(int points, solver::ConstView b, solver::View x) {
  fftw_plan plan = fftw_plan_r2r_2d(points, points, x.data(), x.data(), FFTW_RODFT00, FFTW_RODFT00,
                                    FFTW_MEASURE);
  const double seconds = seconds_for([&] {
    const double n = points + 1;
    std::vector<double> eigenvalues;
    for (int k = 1; k <= points; ++k)
      eigenvalues.push_back(4 * n * n *
                            std::pow(2 * n * std::sin(std::numbers::pi * k / (2 * n)), 2));
    solver::copy(b, x);
    fftw_execute(plan);
    for (Index j = 0; j < points; ++j) {
      for (Index i = 0; i < points; ++i) x[j * points + i] /= eigenvalues[i] + eigenvalues[j];
    }
    fftw_execute(plan);
  });
  fftw_destroy_plan(plan);
  return seconds;
}

Timing run(const Problem& problem, const std::string& mode) {
  const StencilField field =
      mode == "matrix" ? through_eigen(problem.matrix().matrix) : problem.matrix().matrix;
  const solver::RowOperator a(field);
  const Buffer b = problem.rhs();
  // The solution vector exists before the clock starts, as it does for hypre.
  const Buffer x(std::ssize(b));
  const Buffer r(std::ssize(b));
  solver::clear(x);
  Timing timing;
  if (mode == "fftw") {
    timing.seconds = sine_transform_seconds(field.grid().size[0], b, x);
  } else if (mode == "residual") {
    a.residual(x, b, r);
    timing.seconds = seconds_for([&] { a.residual(x, b, r); });
  } else {
    solver::Options options;
    options.starts_from_zero = true;
    std::optional<BlackBox> box;
    timing.seconds = seconds_for(
        [&] { timing.iterations = box.emplace(field).solve(b, x, options).iterations; });
  }
  timing.mebibytes = peak_mebibytes();
  a.residual(x, b, r);
  timing.residual = solver::norm(r) / solver::norm(b);
  return timing;
}

}  // namespace
}  // namespace modegrid::benchmark

int main(int argc, char** argv) {
  using namespace modegrid;
  if (argc != 5) return 2;
  set_thread_count(analysis::whole_number(argv[3], 1, 1024, "THREADS"));
  const std::string name = argv[1];
  const analysis::Options options =
      name.ends_with(".npy") ? benchmark::voxel_flow(name) : benchmark::case_named(name).options;
  benchmark::run(analysis::read_problem(options.with("n", argv[2])), argv[4]).print();
}
