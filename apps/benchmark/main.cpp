#include <array>
#include <filesystem>
#include <iostream>
#include <string>
#include <vector>

#include <fmt/format.h>
#include <unistd.h>
#include <CLI/CLI.hpp>

#include "modegrid/base/error.hpp"
#include "modegrid/base/parallel.hpp"
#include "modegrid/base/text.hpp"
#include "modegrid/commands/commands.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/io/grid_files.hpp"
#include "modegrid/io/matrix_market.hpp"
#include "modegrid/prediction/prediction.hpp"
#include "problems.hpp"
#include "voxel_image.hpp"

namespace modegrid::benchmark {
namespace {

struct Settings {
  std::string suite = "solver";
  std::vector<std::string> names;
  int n = 0;
  int threads = 1;
  int repeats = 5;
  bool small_pages = false;
};

/// The command that runs one side: "native ARGUMENTS" or "hypre ARGUMENTS".
std::string side(const std::string& arguments) {
  return shell_word(
             (std::filesystem::read_symlink("/proc/self/exe").parent_path() / "modegrid-benchmark-")
                 .string()) +
         arguments;
}

/// The quickest of several runs of each command, each in a fresh process. The commands take turns,
/// so that a slow spell of the machine falls on all of them.
std::map<std::string, Timing> best_runs(const std::map<std::string, std::string>& commands,
                                        int repeats) {
  std::map<std::string, Timing> best;
  for (int repeat = 0; repeat < repeats; ++repeat) {
    for (const auto& [name, command] : commands) {
      Timing timing;
      FILE* child = popen(command.c_str(), "r");
      const bool answered =
          child != nullptr && fscanf(child, "%lf %d %lf %lf", &timing.seconds, &timing.iterations,
                                     &timing.residual, &timing.mebibytes) == 4;
      if (child != nullptr) pclose(child);
      if (answered && (!best.contains(name) || timing.seconds < best[name].seconds))
        best[name] = timing;
    }
  }
  for (const auto& [name, command] : commands) {
    if (!best.contains(name)) throw Error("no run of '" + command + "' finished");
  }
  return best;
}

double rounded(double value) { return std::stod(fmt::format("{:.3g}", value)); }

void compare_solvers(const Settings& settings, io::Table& table) {
  const std::string mpi =
      settings.threads == 1
          ? ""
          : fmt::format("mpirun {} -n {}", geteuid() == 0 ? "--allow-run-as-root" : "",
                        settings.threads);
  for (const std::string& name : settings.names) {
    const std::string n =
        settings.n > 0 ? std::to_string(settings.n) : case_named(name).options.text("n");
    const auto native = [&](const char* mode, int threads) {
      return side(fmt::format("native {} {} {} {}", shell_word(name), n, threads, mode));
    };
    std::map<std::string, std::string> commands{
        {"ours", native("formulas", settings.threads)},
        {"hypre", mpi + " " + side(fmt::format("hypre {} {}", shell_word(name), n))}};
    if (settings.threads > 1) {
      commands["one thread"] = native("formulas", 1);
    } else {
      commands.insert({{"residual", native("residual", 1)}, {"matrix", native("matrix", 1)}});
      if (name == "poisson2d") commands["fftw"] = native("fftw", 1);
    }
    const auto best = best_runs(commands, settings.repeats);
    const Timing& ours = best.at("ours");
    const Timing& theirs = best.at("hypre");
    io::Row row;
    row.set("problem", name)
        .set("n", n)
        .set("times faster", std::max(ours.residual, theirs.residual) <= 1e-8
                                 ? io::Value(rounded(theirs.seconds / ours.seconds))
                                 : io::Missing{"a side did not converge"});
    for (const auto& [who, timing] : {std::pair("", ours), std::pair("hypre ", theirs)}) {
      row.set(who + std::string("s"), rounded(timing.seconds))
          .set(who + std::string("its"), Index{timing.iterations});
      row.set(who + std::string("residual"), rounded(timing.residual))
          .set(who + std::string("MiB"), rounded(timing.mebibytes));
    }
    if (settings.threads > 1) {
      row.set("gain over one thread", rounded(best.at("one thread").seconds / ours.seconds));
    } else {
      row.set("work units", rounded(ours.seconds / best.at("residual").seconds))
          .set("as matrix s", rounded(best.at("matrix").seconds));
    }
    if (best.contains("fftw")) row.set("FFTW s", rounded(best.at("fftw").seconds));
    table.rows.push_back(row);
  }
}

void compare_analyses(io::Table& table) {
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
void measure_kernels(io::Table& table) {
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

void measure_scaling(const Settings& settings, io::Table& table) {
  const std::string path =
      std::filesystem::temp_directory_path() / fmt::format("modegrid-benchmark-{}.mtx", getpid());
  for (const int n : {1001, 3163}) {
    const analysis::Options options =
        case_named("checkerboard").options.with("n", std::to_string(n));
    io::write_file(path, [&](std::ostream& out) {
      io::write_matrix_market(out, analysis::read_problem(options).matrix().matrix);
    });
    const double megabytes = static_cast<double>(std::filesystem::file_size(path)) / 1e6;
    const double parsing = seconds_for([&] { io::parse_matrix_market(io::read_text(path)); });
    const double loading = seconds_for([&] {
      const Problem loaded = analysis::read_problem({{"matrix", path}});
    });
    std::filesystem::remove(path);
    const Timing solve =
        best_runs({{"ours",
                    side(fmt::format("native checkerboard {} {} formulas", n, settings.threads))}},
                  settings.repeats)
            .at("ours");
    table.rows.push_back(io::Row()
                             .set("problem", "checkerboard")
                             .set("unknowns", Index{n - 1} * (n - 1))
                             .set("read MB/s", rounded(megabytes / parsing))
                             .set("load s", rounded(loading))
                             .set("solve s", rounded(solve.seconds))
                             .set("its", Index{solve.iterations})
                             .set("solve MiB", rounded(solve.mebibytes)));
  }
}

/// A flow from one face to the other, as `solve --diffusion FILE` runs it.
void measure_voxel_scaling(const Settings& settings, io::Table& table) {
  const std::string path =
      std::filesystem::temp_directory_path() / fmt::format("modegrid-benchmark-{}.npy", getpid());
  for (const int n : {100, 216}) {
    io::write_solution(path, {Grid::dirichlet(n, n, n)}, {}, {voxel_image(n)});
    const double loading = seconds_for([&] { analysis::read_problem(voxel_flow(path)).matrix(); });
    const Timing solve =
        best_runs({{"ours", side(fmt::format("native {} {} {} formulas", shell_word(path), n,
                                             settings.threads))}},
                  settings.repeats)
            .at("ours");
    std::filesystem::remove(path);
    table.rows.push_back(io::Row()
                             .set("problem", "voxel image")
                             .set("unknowns", Index{n} * n * n)
                             .set("load s", rounded(loading))
                             .set("solve s", rounded(solve.seconds))
                             .set("its", Index{solve.iterations})
                             .set("solve MiB", rounded(solve.mebibytes)));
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
  app.add_option("--suite", settings.suite, "solver, analysis, kernels or scaling")
      ->check(CLI::IsMember({"solver", "analysis", "kernels", "scaling"}));
  app.add_option("--n", settings.n, "Intervals per side, in place of each problem's own");
  app.add_option("--threads", settings.threads, "Our threads, and hypre's ranks")
      ->check(CLI::PositiveNumber);
  app.add_option("--repeats", settings.repeats, "Runs of each side; the quickest counts")
      ->check(CLI::PositiveNumber);
  app.add_flag("--small-pages", settings.small_pages, "Do not ask malloc for huge pages");
  CLI11_PARSE(app, argc, argv);
  if (!settings.small_pages) setenv("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1", 1);
  if (settings.names.empty())
    std::ranges::transform(cases(), std::back_inserter(settings.names), &Case::name);
  modegrid::set_thread_count(settings.threads);

  modegrid::io::Table table{"benchmark"};
  if (settings.suite == "solver") compare_solvers(settings, table);
  if (settings.suite == "analysis") compare_analyses(table);
  if (settings.suite == "kernels") measure_kernels(table);
  if (settings.suite == "scaling") {
    measure_scaling(settings, table);
    measure_voxel_scaling(settings, table);
  }
  modegrid::io::write_table(std::cout, table, modegrid::io::Format::markdown);
  return 0;
} catch (const std::exception& error) {
  std::cerr << "modegrid-benchmark: " << error.what() << '\n';
  return 2;
}
