#include "modegrid/automatic/black_box.hpp"
#include "support.hpp"

#include <fmt/format.h>
#include <Eigen/SparseLU>

#include "modegrid/solver/matrix/direct_solver.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"
#include "modegrid/solver/matrix/regions.hpp"

#include <array>
#include <cmath>
#include <cstdlib>
#include <random>
#include <span>
#include <string>
#include <vector>

// Draws problems as users bring them, and holds the automatic solver against a direct one.
// MODEGRID_RANDOM_CASES draws more.

namespace modegrid::testing {

namespace {

class Draw {
 public:
  explicit Draw(unsigned seed) : random_(seed) {}

  Problem problem() {
    const int dim = 1 + below(3);
    Domain domain{.intervals = kUnitBox, .box = {{{{0, 1}, {0, 1}, {0, 1}}}}};
    for (int axis = 0; axis < dim; ++axis) {
      domain.intervals[axis] = 2 + below(below(5) == 0 ? 3 : std::array{200, 50, 15}[dim - 1]);
      (*domain.box)[axis][1] = below(3) == 0 ? std::pow(10, between(-1, 1)) : 1;
      if (below(5) == 0) domain.nodes[axis] = Formula(below(2) == 0 ? "t^2" : "(1 - cos(pi*t))/2");
      for (Side& side : domain.sides[axis])
        side = std::array{Side{.g = "1 + x"}, kNeumann,
                          Side{Side::Kind::robin, 1, below(2) == 0 ? 3 : 1e10}}[below(3)];
      if (below(6) == 0) domain.sides[axis].fill(kPeriodic);
    }
    if (below(2) == 0) domain.centering = Centering::cell;
    if (below(5) == 0) domain.mask = Formula("random(floor(5*x), floor(5*y), floor(5*z)) < 0.15");
    const int kind = below(5);
    description_ = fmt::format("{}D, {}x{}x{} intervals, equation {}", dim, domain.intervals[0],
                               domain.intervals[1], domain.intervals[2], kind);
    if (kind >= 3) domain.centering = Centering::cell;
    return assemble({equation(kind, dim, domain.intervals), domain});
  }

  /// A factor for each row.
  std::vector<double> row_scales(const Grid& grid) {
    const int kind = below(5);
    const double sign = below(2) == 0 ? 1 : -1;
    const double other = std::pow(10, between(-6, 6));
    description_ += fmt::format(", row scales {}", kind);
    std::vector<double> scales;
    for_each_point(grid.size, [&](const Offset& p) {
      const bool on_side = p[0] == 0 || p[grid.dim - 1] + 1 == grid.size[grid.dim - 1];
      scales.push_back(sign * std::array{1.0, on_side ? other : 1, on_side ? -other : 1,
                                         2 * p[0] < grid.size[0] ? other : 1,
                                         std::pow(10, between(-3, 3))}[kind]);
    });
    return scales;
  }

  const std::string& description() const { return description_; }

 private:
  int below(int count) { return static_cast<int>(random_() % count); }
  double between(double low, double high) { return low + (high - low) * below(1000) / 1000; }

  Equation equation(int kind, int dim, const Offset& cells) {
    if (kind == 0) return Equation::named("poisson", dim);
    if (kind == 1) return Equation::diffusion("10^(3*random(floor(3*x), 0, 0))", dim);
    if (kind == 2)
      return Equation::pde(
                 std::string(std::array{"-u_xx", "-u_xx - u_yy + 9*sin(3*x)*u_y",
                                        "-u_xx - u_yy - u_zz + 9*sin(3*x)*u_z"}[dim - 1]) +
                 " + 5*u_x")
          .by(Scheme::upwind);
    std::vector<double> values(volume(cells));
    for (double& value : values)
      value = kind == 3 ? std::pow(10, between(0, 2)) : (below(10) < 7 ? 1 : 0);
    values[0] = 1;
    std::vector<int> shape{cells[2], cells[1], cells[0]};
    return Equation::diffusion({GridArray({shape.end() - dim, shape.end()}, values)});
  }

  std::mt19937 random_;
  std::string description_;
};

/// The limit of (A + tiny D) y = r under refinement, which also serves a singular, compatible
/// system.
std::vector<double> direct_solution(const StencilField& a, const std::vector<double>& b) {
  const auto size = static_cast<int>(b.size());
  std::vector<Eigen::Triplet<double>> triplets;
  for (const solver::Entry& entry : solver::entries_of(a))
    triplets.emplace_back(entry.row, entry.column, entry.value);
  Eigen::SparseMatrix<double> matrix(size, size);
  matrix.setFromTriplets(triplets.begin(), triplets.end());
  const Eigen::VectorXd sizes = matrix.cwiseAbs() * Eigen::VectorXd::Ones(size);
  const Eigen::VectorXd scales =
      sizes.binaryExpr(Eigen::VectorXd(matrix.diagonal()),
                       [](double s, double d) { return s > 0 ? std::copysign(1 / s, d) : 0; });
  matrix = scales.asDiagonal() * matrix;
  Eigen::SparseMatrix<double> identity(size, size);
  identity.setIdentity();
  const Eigen::SparseLU<Eigen::SparseMatrix<double>> lu(matrix + 1e-12 * identity);
  REQUIRE(lu.info() == Eigen::Success);
  const Eigen::VectorXd f = scales.cwiseProduct(Eigen::Map<const Eigen::VectorXd>(b.data(), size));
  Eigen::VectorXd x = Eigen::VectorXd::Zero(size);
  for (int step = 0; step < 4; ++step) x += lu.solve(f - matrix * x);
  return {x.begin(), x.end()};
}

}  // namespace

TEST_CASE("drawn problems have the solution of a direct solve, and need none") {
  const char* wanted = std::getenv("MODEGRID_RANDOM_CASES");
  const int cases = wanted != nullptr ? std::stoi(wanted) : 150;
  int slow = 0;
  for (int seed = 0; seed < cases; ++seed) {
    Draw draw(seed);
    const StencilField plain = draw.problem().matrix().matrix;
    const std::vector<double> scales = draw.row_scales(plain.grid());
    const Index nx = plain.grid().size[0];
    const StencilField a(plain.grid(), plain.offsets(), [&](Index row, std::span<double> block) {
      for (Index i = 0; i < std::ssize(block); ++i)
        block[i] = plain.values(row, 0)[i] * scales[row * nx + i % nx];
    });
    INFO("seed ", seed, ": ", draw.description());
    // An image of A is compatible, whatever regions float.
    std::vector<double> b(scales.size());
    std::vector<double> smooth = random_vector(std::ssize(b), seed);
    for (Index i = 0; i < std::ssize(b); ++i)
      smooth[i] =
          0.01 * smooth[i] + std::sin(3.0 * static_cast<double>(i % nx) / static_cast<double>(nx));
    solver::RowOperator(a).apply(smooth, b);

    BlackBox box(a);
    std::vector<double> x(b.size());
    solver::Options options;
    options.tolerance = 1e-10;
    const solver::Result result = box.solve(b, x, options);
    INFO(box.method(), " took ", result.iterations);
    CHECK((result.converged() || result.backward_error));
    CHECK(box.plan().method.value().grids != 1);
    slow += result.iterations > 25 ? 1 : 0;

    std::vector<double> error = direct_solution(a, b);
    solver::add(-1, x, error);
    solver::Regions(solver::without_couplings_to(solver::folded(a), solver::fixed_unknowns(a)))
        .remove_means(error);
    CHECK(solver::max_norm(error) < 1e-6);
  }
  CHECK(slow <= cases / 25);
}

}  // namespace modegrid::testing
