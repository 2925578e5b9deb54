#include <array>
#include <filesystem>
#include <iostream>
#include <map>
#include <string>
#include <vector>

#include <fmt/format.h>
#include <omp.h>
#include <unistd.h>
#include <CLI/CLI.hpp>

#include "cases.hpp"
#include "comparisons.hpp"
#include "core_suites.hpp"
#include "formula_suite.hpp"
#include "modegrid/base/error.hpp"
#include "modegrid/base/parallel.hpp"
#include "modegrid/base/stopwatch.hpp"
#include "modegrid/base/text.hpp"
#include "modegrid/commands/commands.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/io/grid_files.hpp"
#include "modegrid/io/matrix_market.hpp"
#include "modegrid/options/problem_options.hpp"
#include "modegrid/prediction/prediction.hpp"
#include "modegrid/runs/runs.hpp"
#include "modegrid/solver/cycles/hierarchy.hpp"
#include "modegrid/solver/fused/fused_level.hpp"
#include "modegrid/solver/transfers/transfers.hpp"

namespace modegrid::benchmark {
namespace {

void compare_analyses(const Settings& /*settings*/, io::Table& table) {
  for (const analysis::Options& options :
       {analysis::Options{{"operator", "poisson"}, {"n", "1024"}},
        analysis::Options{{"operator", "poisson"}, {"dim", "3"}, {"n", "64"}},
        analysis::Options{{"stencil", "[-0.2 -0.9 -0.1; -1.4 4.5 -0.5; -0.3 -1 -0.1]"},
                          {"n", "1024"}}}) {
    const Problem problem = analysis::read_problem(options);
    const Method method = standard_method(problem);
    std::array<double, 2> rho{};
    const double ours = seconds_for([&] { rho[0] = predict(problem, method).rho; });
    const fourier::Sampling every_block{.n = problem.spec().domain.intervals[0],
                                        .shortcuts = false};
    const double plain = seconds_for([&] {
      rho[1] = fourier::cycle_factors(problem.fourier_operator(), method, every_block).rho;
    });
    table.rows.push_back(io::Row()
                             .set("red-black two-grid", analysis::as_arguments(options))
                             .set("s", rounded(ours))
                             .set("plain s", rounded(plain))
                             .set("times faster", rounded(plain / ours))
                             .set("rho difference", rounded(std::abs(rho[0] - rho[1]))));
  }
}

/// Each kernel's least traffic over its time, as a share of what a plain y += a x achieves.
void measure_kernels(const Settings& /*settings*/, io::Table& table) {
  const Problem problem = assemble({Equation::named("poisson"), {.intervals = 4096}});
  const StencilField& a = problem.matrix().matrix;
  Method method = standard_method(problem);
  method.levels[0].pre = method.levels[0].post = 2;
  const solver::Transfers transfers({a.grid(), Offset::cube(2, 2)}, a, method.levels[0]);
  const Buffer f = problem.rhs();
  const Buffer u = problem.rhs();
  const Buffer work = problem.rhs();
  const Buffer coarse_u(transfers.grids.coarse.unknowns());
  const Buffer coarse_f(transfers.grids.coarse.unknowns());
  solver::clear(coarse_u);
  double reference = 0;
  const auto measure = [&](const std::string& name, double vectors_moved,
                           const std::function<void()>& kernel) {
    double seconds = INFINITY;
    for (int repeat = 0; repeat < 5; ++repeat) seconds = std::min(seconds, seconds_for(kernel));
    const double rate = vectors_moved * static_cast<double>(f.size_bytes()) / seconds / 1e9;
    if (reference == 0) reference = rate;
    table.rows.push_back(io::Row()
                             .set("kernel", name)
                             .set("vectors moved", vectors_moved)
                             .set("GB/s", rounded(rate))
                             .set("share", rounded(rate / reference)));
  };
  measure("y += a x", 3, [&] { solver::add(0.5, f, work); });
  measure("residual", 3, [&] { solver::RowOperator(a).residual(u, f, work); });
  auto fused = solver::FusedLevel::match(a, transfers.grids, method.levels[0]);
  solver::FusedScratch scratch;
  measure("fused pass of four sweeps", 3.5, [&] {
    fused->run(solver::ascent(u.data(), f.data(), coarse_u.data(), coarse_f.data()), scratch);
  });
  std::vector<float> single_u(coarse_u.size());
  std::vector<float> single_f(coarse_u.size());
  measure("the same in mixed precision", 3.25, [&] {
    fused->run(solver::ascent(u.data(), f.data(), single_u.data(), single_f.data()), scratch);
  });
  for (const char* smoother : {"ilu9(settle=1e-4)", "iblu"}) {
    measure(smoother, 7,
            [&, sweep = std::shared_ptr(solver::make_sweep(a, parse_smoother(smoother).steps))] {
              sweep->relax(u, f, work);
            });
  }
  measure("restriction", 1.25,
          [&] { transfers.grids.restrict_to(transfers.restriction, 1, f, coarse_f); });
  measure("interpolation", 2.25,
          [&] { transfers.grids.interpolate(transfers.prolongation, 1, coarse_u, work); });
}

void measure_reading(io::Table& table) {
  const std::string path =
      std::filesystem::temp_directory_path() / fmt::format("modegrid-benchmark-{}.mtx", getpid());
  for (const int n : {1001, 3163}) {
    io::write_file(path, [&](std::ostream& out) {
      io::write_matrix_market(out, system_named("checkerboard", n).matrix);
    });
    const double megabytes = static_cast<double>(std::filesystem::file_size(path)) / 1e6;
    const double parsing = seconds_for([&] { io::parse_matrix_market(io::read_text(path)); });
    const double loading = seconds_for([&] {
      const Problem loaded = analysis::read_problem({{"matrix", path}});
    });
    std::filesystem::remove(path);
    table.rows.push_back(io::Row()
                             .set("problem", "checkerboard, from Matrix Market")
                             .set("n", Index{n})
                             .set("s", rounded(loading))
                             .set("read MB/s", rounded(megabytes / parsing)));
  }
}

}  // namespace

}  // namespace modegrid::benchmark

int main(int argc, char** argv) try {
  using namespace modegrid::benchmark;
  Settings settings;
  CLI::App app("Runs modegrid beside its peers, and prints the ratios.");
  app.add_option("problems", settings.names,
                 "The solver problems, each as NAME or NAME:PARAMETER=VALUE,... (default: all)");
  const std::map<std::string, void (*)(const Settings&, modegrid::io::Table&)> suites{
      {"solver", compare_solvers},      {"boundaries", compare_boundaries},
      {"reuse", measure_reuse},         {"cells", measure_cells},
      {"spellings", compare_spellings}, {"apply", measure_apply},
      {"analysis", compare_analyses},   {"kernels", measure_kernels},
      {"libraries", compare_libraries}, {"scaling", measure_scaling},
      {"cliffs", measure_cliffs},       {"builds", compare_builds},
      {"formulas", measure_formulas},   {"searches", compare_searches},
      {"c", compare_languages}};
  app.add_option("--suite", settings.suite, "What to measure")->check(CLI::IsMember(suites));
  app.add_option("--against", settings.against,
                 "For the suites builds and searches: another build's folder bin");
  app.add_option("--n", settings.n, "Intervals per side, in place of each problem's own");
  app.add_option("--threads", settings.threads, "Our threads, and hypre's ranks")
      ->check(CLI::PositiveNumber);
  app.add_option("--repeats", settings.repeats, "Runs of each side; the quickest counts")
      ->check(CLI::PositiveNumber);
  app.add_flag("--small-pages", settings.small_pages, "Do not ask malloc for huge pages");
  CLI11_PARSE(app, argc, argv);
  if (!settings.small_pages) setenv("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1", 1);

  modegrid::set_thread_count(settings.threads);
  // The C library has its own copy of that setting, but shares OpenMP's.
  omp_set_num_threads(settings.threads);

  modegrid::io::Table table{"benchmark"};
  suites.at(settings.suite)(settings, table);
  if (settings.suite == "scaling") measure_reading(table);
  modegrid::io::write_table(std::cout, table, modegrid::io::Format::markdown);
  return 0;
} catch (const std::exception& error) {
  std::cerr << "modegrid-benchmark: " << error.what() << '\n';
  return 2;
}
