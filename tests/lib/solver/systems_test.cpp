#include <algorithm>
#include <cmath>

#include "modegrid/problem/matrix_rows.hpp"
#include "modegrid/solver/kernels/instruction_set.hpp"
#include "modegrid/solver/matrix/sparse_equations.hpp"
#include "modegrid/solver/nodal/nodal_coarsening.hpp"
#include "modegrid/solver/nodal/nodal_grid.hpp"
#include "modegrid/solver/nodal/rigid_modes.hpp"
#include "modegrid/solver/saddle/staggered_sites.hpp"
#include "support.hpp"

namespace modegrid::testing {

namespace {

GridArray rough_image(int dim, unsigned seed) {
  const std::vector<int> shape = dim == 2 ? std::vector{9, 11} : std::vector{4, 5, 6};
  std::vector<double> values = random_vector(dim == 2 ? 99 : 120, seed);
  for (double& value : values) value = std::exp(4 * value);
  return {shape, values};
}

/// A body with free sides, as rows and as blocks.
struct FreeBody {
  explicit FreeBody(const GridArray& modulus)
      : problem(assemble({Equation::elasticity(modulus), {.sides = all_sides(kNeumann)}})) {}

  Problem problem;
  solver::SparseEquations rows{analysis::matrix_rows(problem), false};
  Sites sites = Sites::on_grid(problem.grid());
  solver::NodalOperator blocks{problem.grid().unknowns(), rows.rows(), rows.fixed, sites, 1};
};

/// Also checks that a sweep leaves the residual, and that the two sweeps are each other's
/// transpose.
void check_kernels(const solver::NodalGrid& grid) {
  const auto random = [&](unsigned seed) {
    solver::Array<double> v = grid.new_vector();
    solver::fill_random(v, seed);
    for (std::size_t place = 0; place < v.size(); ++place)
      v[place] *= grid.order().node_at[place] < 0 ? 0 : 1;
    return v;
  };
  const auto smoothed = [&](const solver::Array<double>& f) {
    solver::Array<double> u = grid.new_vector();
    const solver::Array<double> r = grid.new_vector();
    const solver::Array<double> product = grid.new_vector();
    grid.relax_forward(2, f.data(), u.data(), r.data());
    grid.multiply(u.data(), product.data(), f.data(), f.data());
    const solver::Array<double> probe = random(3);
    CHECK(solver::dot(probe, r) + solver::dot(probe, product) == near(solver::dot(probe, f), 1e-7));
    grid.relax_backward(2, f.data(), u.data(), r.data());
    return u;
  };
  CHECK(solver::dot(random(1), smoothed(random(2))) ==
        near(solver::dot(random(2), smoothed(random(1))), 1e-7));
}

}  // namespace

TEST_CASE(
    "blocks multiply as the rows do, and their sweeps are symmetric, on each instruction set") {
  for (int set = 0; set <= static_cast<int>(solver::best_instruction_set()); ++set) {
    solver::instruction_set() = static_cast<solver::InstructionSet>(set);
    for (const int dim : {2, 3}) {
      const FreeBody body(rough_image(dim, set));
      const std::vector<double> x = random_vector(body.problem.grid().unknowns(), 5);
      std::vector<double> by_rows(x.size());
      std::vector<double> by_blocks(x.size());
      body.rows.multiply(x, by_rows);
      body.blocks.multiply(x, by_blocks);
      CHECK(relative_gap(by_rows, by_blocks) < 1e-13);
      check_kernels(solver::NodalGrid(body.blocks.matrix, body.blocks.order));
    }
  }
}

TEST_CASE("the next level keeps the rigid-body modes, and they still cost nothing there") {
  for (const int dim : {2, 3}) {
    const FreeBody body(rough_image(dim, 7));
    const solver::RigidModes found = solver::rigid_modes(body.blocks, body.sites);
    REQUIRE(found.null_space.pieces.size() == 1);
    CHECK(found.null_space.pieces[0].vectors.size() == (dim == 2 ? 3 : 6));
    const solver::Aggregates aggregates =
        solver::aggregates_of(solver::guide_of(body.blocks, body.sites));
    const solver::Modes modes =
        solver::split_modes(*body.blocks.matrix, true, aggregates, found.modes);
    const auto coarse = std::make_shared<solver::NodalMatrix>(
        solver::galerkin_matrix(*body.blocks.matrix, found.modes, aggregates, 0.5));
    const solver::Array<int> places(Index{coarse->nodes} * coarse->block);
    for (int i = 0; i < std::ssize(places); ++i)
      places[i] = i / coarse->block * coarse->stride() + i % coarse->block;
    const solver::NodalGrid grid(coarse, solver::nodal_order(places, coarse->nodes, coarse->block));
    check_kernels(grid);
    const solver::Array<double> mode = grid.new_vector();
    const solver::Array<double> force = grid.new_vector();
    for (int m = 0; m < modes.count; ++m) {
      for (Index i = 0; i < std::ssize(places); ++i)
        mode[places[i]] = modes.values[i * modes.count + m];
      const solver::InnerProducts<double> sums =
          grid.multiply(mode.data(), force.data(), mode.data(), mode.data());
      CHECK(sums[solver::kZw] == near(0.5 * sums[solver::kZr], 1e-11));
    }
  }
}

TEST_CASE("each floating piece has its own free motions, and equal blocks are stored once") {
  std::vector<double> values(std::size_t{20} * 30, 1);
  for (std::size_t y = 0; y < 20; ++y) values[30 * y + 10] = values[30 * y + 20] = 0;
  const FreeBody body({{20, 30}, values});
  CHECK(solver::rigid_modes(body.blocks, body.sites).null_space.pieces.size() == 3);
  CHECK(body.blocks.matrix->values.size() < body.blocks.matrix->links.size() / 4);
}

TEST_CASE("a staggered grid is read off the gradient, and only an enclosed pressure floats") {
  for (const int dim : {2, 3}) {
    for (const Side& side : {Side{}, kNeumann, kPeriodic}) {
      const Problem problem =
          assemble({Equation::stokes(rough_image(dim, 1)), {.sides = all_sides(side)}});
      const solver::SparseEquations system(analysis::matrix_rows(problem), false);
      REQUIRE(solver::has_pressure(system));
      const solver::SaddleParts parts(system);
      CHECK(parts.enclosed_pressures().pieces.size() == (side.kind == Side::Kind::robin ? 0 : 1));
      const Sites sites = solver::staggered_sites(parts).value_or(Sites{});
      REQUIRE(sites.kinds == dim);
      const solver::NodalOperator velocities(parts.k->size(), solver::rows_of(*parts.k), {}, sites,
                                             1);
      const solver::NullSpace free = solver::rigid_modes(velocities, sites).null_space;
      const int expected = side.kind == Side::Kind::dirichlet
                               ? 0
                               : (side.kind == Side::Kind::periodic ? dim : 3 * dim - 3);
      CHECK((free.empty() ? 0 : std::ssize(free.pieces[0].vectors)) == expected);
    }
  }
}

TEST_CASE("MINRES reports the true residual, and refuses a matrix that is not symmetric") {
  const Problem flow = assemble({Equation::stokes(rough_image(2, 3))});
  const Solution solution = solve(flow, {.tolerance = 1e-6});
  CHECK(solution.plan.krylov == solver::Krylov::minres);
  CHECK(solution.result.converged());
  const Solution early = solve(flow, {.max_iterations = 8});
  CHECK(early.result.relative_residual == near(solution.result.history[8], 1e-4));
  CHECK(number("solve --operator poisson --n 32 --smoother 'jacobi(omega=0.8)' --krylov minres",
               "iterations") < 15);
  CHECK(mentions(error_of("solve --pde '-u_xx - u_yy + 9*u_x' --n 16 --krylov minres"),
                 "MINRES needs a symmetric"));
}

}  // namespace modegrid::testing
