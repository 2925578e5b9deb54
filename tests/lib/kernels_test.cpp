

#include "modegrid/method/smoother_catalogue.hpp"
#include "modegrid/solver/hierarchy.hpp"
#include "modegrid/solver/instruction_set.hpp"
#include "modegrid/stencil/parallel.hpp"
#include "support.hpp"

namespace modegrid::testing {

namespace {

void on_each_instruction_set(const std::function<void()>& test) {
  for (int set = 0; set <= static_cast<int>(solver::best_instruction_set()); ++set) {
    solver::instruction_set() = static_cast<solver::InstructionSet>(set);
    test();
  }
}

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
    for (const Grid& grid :
         {Grid::dirichlet(17, 5), Grid::dirichlet(299, 203), Grid::dirichlet(35, 23, 67)}) {
      for (const Offset& coarsening :
           {Offset{2, 2, 2, 1}, Offset{1, 2, 1, 1}, Offset{2, 1, 1, 1}}) {
        Stencil<double> star(grid.dim);
        for (const auto& [offset, value] : random_stencil(grid.dim, 5, 1))
          star.add(offset, std::abs(offset[0]) + std::abs(offset[1]) + std::abs(offset[2]) <= 1
                               ? value
                               : 0);
        Method method = Method::with(parse_smoother("red-black(omega=1.1)", {.dim = grid.dim}));
        method.levels[0].pre = 2;
        method.levels[0].coarsening = coarsening;
        method.levels[0].residual_scale = 0.9;
        method.grids = 2;
        method.coarsest_sweeps = 1;
        const std::vector<double> f = random_vector(grid.unknowns(), 1);
        const auto after_cycles = [&](solver::Kernels kernels, int count) {
          set_thread_count(count);
          solver::Hierarchy hierarchy(StencilField(grid, star), method, kernels);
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
