// Usage: modegrid-benchmark-native CASE N THREADS solve|matrix|fftw|residual|set-up|update|again

#include <cmath>
#include <numbers>
#include <string>

#include <fftw3.h>

#include "cases.hpp"
#include "modegrid/automatic/black_box.hpp"
#include "modegrid/base/parallel.hpp"
#include "modegrid/options/options.hpp"
#include "modegrid/solver/matrix/row_operator.hpp"

namespace modegrid::benchmark {
namespace {

/// The matrix with each coupling up to 30% stronger, smoothly in space, and the same row sums.
StencilField next_time_step(const StencilField& a) {
  const Grid& grid = a.grid();
  const Index nx = grid.size[0];
  const int centre = a.term_of({});
  const auto gain = [&](const Offset& point) {
    return 0.15 * std::pow(std::sin(5.0 * point[0] / static_cast<double>(nx)), 2);
  };
  return {grid, a.offsets(), [&](Index row, solver::View block) {
            std::copy_n(a.values(row, 0), block.size(), block.begin());
            for (int t = 0; t < a.terms(); ++t) {
              for (int x = 0; x < nx && t != centre; ++x) {
                const double change = block[t * nx + x] *
                                      (gain({x}) + gain((Offset{x} + a.offsets()[t]) % grid.size));
                block[t * nx + x] += change;
                block[centre * nx + x] -= change;
              }
            }
          }};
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

Timing run(const LinearSystem& system, const std::string& mode) {
  const StencilField field = mode == "matrix" ? through_eigen(system.matrix) : system.matrix;
  solver::RowOperator a(field);
  const Buffer& b = system.rhs;
  // The solution vector exists before the clock starts, as it does for hypre.
  const Buffer x(std::ssize(b));
  const Buffer r(std::ssize(b));
  solver::clear(x);
  Timing timing;
  solver::Result result;
  if (mode == "fftw") {
    timing.seconds = sine_transform_seconds(field.grid().size[0], b, x);
  } else if (mode == "residual") {
    a.residual(x, b, r);
    timing.seconds = seconds_for([&] { a.residual(x, b, r); });
  } else if (mode == "set-up" || mode == "update") {
    std::optional<BlackBox> box;
    timing.seconds = seconds_for([&] { box.emplace(field); });
    if (mode == "update") {
      const StencilField next = next_time_step(field);
      timing.seconds = seconds_for([&] { box->update(next); });
      timing.iterations = box->solve(b, x).iterations;
      a = solver::RowOperator(next);
    }
  } else {
    solver::Options options;
    options.starts_from_zero = true;
    options.allowed_incompatibility = 1;
    std::optional<BlackBox> box;
    timing.seconds = seconds_for([&] { result = box.emplace(field).solve(b, x, options); });
    timing.iterations = result.iterations;
    if (mode == "again") {
      solver::clear(x);
      timing.seconds = seconds_for([&] { box->solve(b, x, options); });
    }
  }
  timing.mebibytes = peak_mebibytes();
  a.residual(x, b, r);
  timing.residual =
      result.incompatibility > 0 ? result.relative_residual : solver::norm(r) / solver::norm(b);
  return timing;
}

}  // namespace
}  // namespace modegrid::benchmark

int main(int argc, char** argv) {
  using namespace modegrid;
  if (argc != 5) return 2;
  set_thread_count(analysis::whole_number(argv[3], 1, 1024, "THREADS"));
  benchmark::run(benchmark::system_named(argv[1], std::stoi(argv[2])), argv[4]).print();
}
