#include "modegrid/base/parallel.hpp"
#include "modegrid/method/smoother_catalogue.hpp"
#include "modegrid/solver/cycles/hierarchy.hpp"
#include "modegrid/solver/kernels/instruction_set.hpp"
#include "modegrid/solver/matrix/star.hpp"
#include "modegrid/solver/solver.hpp"
#include "modegrid/solver/transfers/transfers.hpp"
#include "support.hpp"

namespace modegrid::testing {

namespace {

void on_each_instruction_set(const std::function<void()>& test) {
  for (int set = 0; set <= static_cast<int>(solver::best_instruction_set()); ++set) {
    solver::instruction_set() = static_cast<solver::InstructionSet>(set);
    test();
  }
}

/// Random negative couplings on the axes, and a centre that balances them.
Stencil<double> random_star(int dim, bool symmetric = false) {
  Stencil<double> star(dim);
  const std::vector<double> values = random_vector(6, 5);
  for (int i = 0; i < 2 * dim; ++i) {
    const double coupling = 1 + values[symmetric ? i / 2 : i] / 5;
    star.add(Offset::along(i / 2, i % 2 * 2 - 1), -coupling);
    star.add({}, coupling);
  }
  return star;
}

Grid with_near_walls(Grid grid) {
  for (int axis = 0; axis < grid.dim; ++axis) grid.wall[axis][1] = 0.25 * (axis + 1);
  return grid;
}

const std::vector<Grid> kFusedGrids{Grid::dirichlet(3, 5),
                                    Grid::dirichlet(64, 32),
                                    Grid::dirichlet(299, 203),
                                    Grid::dirichlet(35, 23, 67),
                                    Grid::dirichlet(32, 6, 4),
                                    with_near_walls(Grid::dirichlet(33, 10)),
                                    with_near_walls(Grid::dirichlet(18, 7, 9)),
                                    with_near_walls(Grid::dirichlet(31, 8, 6))};

}  // namespace

TEST_CASE("row kernels equal the general block kernel on variable coefficients") {
  on_each_instruction_set([] {
    for (const Grid& grid :
         {Grid::dirichlet(45), Grid::dirichlet(43, 6), Grid::dirichlet(13, 4, 5)}) {
      const StencilField a = random_field(grid, 3);
      const std::vector<double> f = random_vector(grid.unknowns(), 1);
      for (const SmootherEntry& entry : smoother_catalogue()) {
        if (grid.dim < entry.least_dim || grid.dim > entry.most_dim || !entry.example.empty())
          continue;
        for (const Step& step :
             parse_smoother(
                 entry.name +
                     (entry.arguments.find("omega") == std::string::npos ? "" : "(omega=1.1)"),
                 {.dim = grid.dim})
                 .steps) {
          const auto* rule = std::get_if<Relaxation>(&step.rule);
          if (rule == nullptr || rule->distributive) continue;
          std::vector<double> fast = random_vector(grid.unknowns(), 2);
          std::vector<double> general = fast;
          std::vector<double> work = fast;
          solver::make_sweep(a, {step})->relax(fast, f, work);
          solver::make_block_relaxation(a, *rule)->relax(general, f, work);
          CHECK_MESSAGE(relative_gap(fast, general) < 1e-13, entry.name);
        }
      }
    }
  });
}

TEST_CASE("fused passes equal the general kernels, on any number of threads") {
  const int threads = thread_count();
  on_each_instruction_set([] {
    for (const Grid& grid : kFusedGrids) {
      for (const Offset& coarsening :
           {Offset{2, 2, 2, 1}, Offset{1, 2, 1, 1}, Offset{2, 1, 1, 1}}) {
        Method method = Method::with(parse_smoother("red-black(omega=1.1)", {.dim = grid.dim}));
        method.levels[0].pre = 2;
        method.levels[0].coarsening = coarsening;
        method.levels[0].residual_scale = 0.9;
        method.grids = 2;
        method.coarsest_sweeps = 1;
        const std::vector<double> f = random_vector(grid.unknowns(), 1);
        const auto after_cycles = [&](solver::Kernels kernels, int count) {
          set_thread_count(count);
          solver::Hierarchy hierarchy(solver::star_field(grid, random_star(grid.dim)), method,
                                      kernels);
          CHECK(hierarchy.can_chain_cycles() == (kernels == solver::Kernels::fastest));
          std::vector<double> u = random_vector(grid.unknowns(), 2);
          hierarchy.cycle(u, f, true);
          hierarchy.cycle(u, f);
          return u;
        };
        const std::vector<double> fused = after_cycles(solver::Kernels::fastest, 1);
        CHECK(relative_gap(fused, after_cycles(solver::Kernels::general, 1)) < 1e-13);
        CHECK(relative_gap(fused, after_cycles(solver::Kernels::fastest, 3)) == 0);
      }
    }
  });
  set_thread_count(threads);
}

TEST_CASE("mixed-precision cycles follow the double ones, at any scale and on any threads") {
  const int threads = thread_count();
  on_each_instruction_set([] {
    for (const Grid& grid : kFusedGrids) {
      if (grid.wall[0][1] != 1) continue;
      for (const double scale : {1e-60, -1e60}) {
        // Only second differences scale as the coarse operators below assume.
        const Stencil<double> star = scale * random_star(grid.dim, true);
        solver::Operator a(solver::star_field(grid, star));
        a.rediscretize = [&](const Grid& coarse, const Offset& stride) {
          return solver::star_field(coarse, 1.0 / (reach(stride) * reach(stride)) * star);
        };
        Method method = Method::with(parse_smoother("red-black", {.dim = grid.dim}));
        method.levels[0].coarse = CoarseOperator::rediscretize;
        method.cycle = scale > 0 ? Cycle::v : Cycle::w;
        const std::vector<double> f = random_vector(grid.unknowns(), 1);
        const auto solved = [&](bool mixed, int count) {
          set_thread_count(count);
          solver::Options options;
          options.mixed_precision = mixed;
          options.max_iterations = 3;
          std::vector<double> u(f.size());
          const solver::Result result = solver::Solver(a, method).solve(f, u, options);
          std::vector<double> r(f.size());
          solver::RowOperator(a.matrix).residual(u, f, r);
          CHECK(result.relative_residual == near(solver::norm(r) / solver::norm(f), 1e-8));
          return u;
        };
        const std::vector<double> mixed = solved(true, 1);
        const double gap = relative_gap(mixed, solved(false, 1));
        CHECK_MESSAGE((gap > 0 && gap < 1e-6), grid.shape(), " ", gap);
        CHECK(relative_gap(mixed, solved(true, 3)) == 0);
      }
    }
  });
  set_thread_count(threads);
}

TEST_CASE("turned sweeps and factorisations do not depend on the number of threads") {
  const int threads = thread_count();
  const StencilField a = random_field(Grid::dirichlet(301, 211), 2);
  const std::vector<double> f = random_vector(a.grid().unknowns(), 1);
  for (const char* smoother : {"ilu9", "ilu9(order=+x-y)", "iblu(order=-y+x)"}) {
    const auto swept = [&](int count) {
      set_thread_count(count);
      std::vector<double> u = f;
      std::vector<double> work = f;
      solver::make_sweep(a, parse_smoother(smoother).steps)->relax(u, f, work);
      return u;
    };
    CHECK(relative_gap(swept(1), swept(3)) == 0);
  }
  set_thread_count(threads);
}

TEST_CASE("the Galerkin product is R A P on any grid") {
  for (const Grid& grid : {Grid::dirichlet(10, 7), Grid::torus(9, 11), Grid::torus(8, 6, 7)}) {
    for (const Prolongation kind :
         {Prolongation::linear, Prolongation::cubic, Prolongation::operator_dependent}) {
      const StencilField a = random_field(grid, 4);
      LevelMethod level;
      level.prolongation = kind;
      const solver::Transfers t({grid, Offset::cube(grid.dim, 2)}, a, level);
      const std::vector<double> v = random_vector(t.grids.coarse.unknowns(), 1);
      std::vector<double> fine(grid.unknowns());
      std::vector<double> product = fine;
      std::vector<double> stepwise = v;
      std::vector<double> direct = v;
      t.grids.interpolate(t.prolongation, 1, v, fine);
      solver::RowOperator(a).apply(fine, product);
      t.grids.restrict_to(t.restriction, 0.25, product, stepwise);
      solver::RowOperator(solver::galerkin_product(t.grids, t.restriction, a, t.prolongation, 0.25))
          .apply(v, direct);
      CHECK(relative_gap(direct, stepwise) < 1e-13);
    }
  }
}

TEST_CASE("factorisations are exact on variable coefficients where they drop nothing") {
  for (const auto& pair :
       {std::pair(Grid::dirichlet(2, 9), "iblu"), std::pair(Grid::dirichlet(2, 9), "ilu9"),
        std::pair(Grid::dirichlet(9, 2), "ilu9(order=-y+x)")}) {
    const StencilField a = random_field(pair.first, 6);
    const std::vector<double> f = random_vector(18, 1);
    std::vector<double> u = random_vector(18, 2);
    std::vector<double> product(18);
    solver::make_sweep(a, parse_smoother(pair.second).steps)->relax(u, f, product);
    solver::RowOperator(a).apply(u, product);
    CHECK(relative_gap(product, f) < 1e-13);
  }
}

}  // namespace modegrid::testing
