#include <modegrid.h>

#include "cases.hpp"
#include "core_suites.hpp"
#include "modegrid/modegrid.hpp"
#include "modegrid/solver/kernels/vectors.hpp"

namespace modegrid::benchmark {

void compare_languages(const Settings& settings, io::Table& table) {
  for (const auto& [name, n] : {std::pair("smooth", 96), {"aquifer", 128}, {"reservoir", 96}}) {
    const StencilField a = system_named(name, settings.n > 0 ? settings.n : n).matrix;
    const Grid& grid = a.grid();
    std::vector<std::int32_t> offsets;
    std::vector<std::vector<double>> arrays(a.terms());
    std::vector<const double*> values;
    for (int t = 0; t < a.terms(); ++t) {
      for (int axis = 0; axis < grid.dim; ++axis) offsets.push_back(a.offsets()[t][axis]);
      for (Index row = 0; row < grid.rows(); ++row)
        arrays[t].insert(arrays[t].end(), a.values(row, t), a.values(row, t) + grid.size[0]);
      values.push_back(arrays[t].data());
    }
    const std::array size{grid.size[0], grid.size[1], grid.size[2]};
    const Buffer b(grid.unknowns());
    const Buffer x(grid.unknowns());
    solver::fill_random(b, 1);
    const auto from_c = [&] {
      solver::clear(x);
      modegrid_solver* solver = nullptr;
      const bool failed =
          modegrid_create_stencil(&solver, grid.dim, size.data(), nullptr, a.terms(),
                                  offsets.data(), values.data(), nullptr) != 0 ||
          modegrid_solve(solver, b.data(), x.data(), 1e-8, nullptr) != 0;
      modegrid_destroy(solver);
      if (failed) throw Error(modegrid_last_error());
    };
    const auto from_cpp = [&] {
      solver::clear(x);
      LinearSolver solver(
          StencilField::from_arrays(grid, a.offsets(), {arrays.begin(), arrays.end()}));
      if (!solver.solve(b, x).converged()) throw Error("the solve did not converge");
    };
    const auto seconds = least_seconds(5 * settings.repeats, {from_c, from_cpp});
    table.rows.push_back(io::Row()
                             .set("problem", name)
                             .set("s", rounded(seconds[0]))
                             .set("C over C++", rounded(seconds[0] / seconds[1])));
  }
}

}  // namespace modegrid::benchmark
