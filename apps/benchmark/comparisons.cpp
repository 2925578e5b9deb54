#include "comparisons.hpp"

#include <algorithm>
#include <filesystem>
#include <map>
#include <numeric>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <fmt/format.h>
#include <unistd.h>
#include <functional>
#include <nlohmann/json.hpp>

#include "cases.hpp"
#include "modegrid/base/error.hpp"
#include "modegrid/base/stopwatch.hpp"
#include "modegrid/base/text.hpp"

namespace modegrid::benchmark {
namespace {

using Commands = std::map<std::string, std::string>;
using Timings = std::map<std::string, Timing>;

std::string own_folder() { return std::filesystem::read_symlink("/proc/self/exe").parent_path(); }

/// The command that runs one side: "native ARGUMENTS" or "hypre ARGUMENTS".
std::string side(const std::string& arguments, const std::string& folder = own_folder()) {
  return shell_word(folder + "/modegrid-benchmark-") + arguments;
}

std::string native(const std::string& name, int n, int threads, const std::string& mode) {
  return side(fmt::format("native {} {} {} {}", shell_word(name), n, threads, mode));
}

std::optional<Timing> run_once(const std::string& command) {
  Timing timing;
  FILE* child = popen(command.c_str(), "r");
  if (child == nullptr) return std::nullopt;
  const int fields = fscanf(child, "%lf %d %lf %lf", &timing.seconds, &timing.iterations,
                            &timing.residual, &timing.mebibytes);
  pclose(child);
  return fields == 4 ? std::optional(timing) : std::nullopt;
}

/// The quickest of several runs of each command. The commands take turns, so that a slow spell of
/// the machine falls on all of them.
Timings best_runs(const Commands& commands, int repeats) {
  Timings best;
  for (int repeat = 0; repeat < repeats; ++repeat) {
    for (const auto& [name, command] : commands) {
      const auto timing = run_once(command);
      if (timing && (!best.contains(name) || timing->seconds < best[name].seconds))
        best[name] = *timing;
    }
  }
  for (const auto& [name, command] : commands) {
    if (!best.contains(name)) throw Error("no run of '" + command + "' finished");
  }
  return best;
}

/// hypre stops on the residual of its recurrence, which the true one may exceed a little.
bool peer_converged(const Timing& timing) { return timing.residual <= 1e-7; }

/// The name and the command of hypre's quickest solver. Each gets one run, which is cut off once it
/// cannot win.
std::optional<std::pair<std::string, std::string>> best_peer(const std::string& name,
                                                             const Settings& settings) {
  const std::string mpi =
      settings.threads == 1
          ? ""
          : fmt::format("mpirun {} -n {} ", geteuid() == 0 ? "--allow-run-as-root" : "",
                        settings.threads);
  const std::vector<HypreSettings> peers = case_named(name).peers();
  std::optional<std::pair<std::string, std::string>> best;
  double least = INFINITY;
  double patience = 3600;
  for (std::size_t i = 0; i < peers.size(); ++i) {
    const std::string command =
        mpi + side(fmt::format("hypre {} {} {}", shell_word(name), settings.n, i));
    std::optional<Timing> timing;
    const double whole = seconds_for(
        [&] { timing = run_once(fmt::format("timeout {:.1f} {}", patience, command)); });
    if (!timing || !peer_converged(*timing) || timing->seconds >= least) continue;
    least = timing->seconds;
    // Assembly, which is not timed, differs between the solvers.
    patience = 1.5 * whole + 2;
    best = {peers[i].name(), command};
  }
  return best;
}

std::vector<std::string> names_or(const Settings& settings,
                                  const std::vector<const std::vector<Case>*>& groups) {
  std::vector<std::string> names = settings.names;
  for (const auto* cases : groups) {
    for (const Case& known : *cases) {
      if (settings.names.empty()) names.push_back(known.name);
    }
  }
  return names;
}

const std::vector<std::string> kSideKinds{"operator=poisson",
                                          "operator=poisson|boundary=neumann",
                                          "operator=poisson|boundary=periodic",
                                          "operator=poisson|boundary=x=periodic, south=neumann",
                                          "operator=poisson|centering=cell",
                                          "operator=poisson|centering=cell|boundary=neumann",
                                          "diffusion=exp(sin(6*x + 5*y + 4*Z))"};

std::string with_dim(const std::string& kind, int dim) {
  std::string options = fmt::format("{}|dim={}", kind, dim);
  std::ranges::replace(options, 'Z', dim == 3 ? 'z' : '0');
  return options;
}

/// The set-up and the solve that `modegrid solve` reports, or else the time of the whole process.
double seconds_of_command(const std::string& command) {
  std::string out;
  const double whole = seconds_for([&] {
    FILE* child = popen((command + " --threads 1 --format json 2> /dev/null").c_str(), "r");
    for (int c = 0; child != nullptr && (c = fgetc(child)) != EOF;) out += static_cast<char>(c);
    if (child == nullptr || pclose(child) != 0) throw Error("'" + command + "' failed");
  });
  const nlohmann::json row = nlohmann::json::parse(out).at("rows").at(0);
  return row.value("setup_seconds", 0.0) + row.value("solve_seconds", whole);
}

}  // namespace

double rounded(double value) { return std::stod(fmt::format("{:.3g}", value)); }

void compare_solvers(const Settings& settings, io::Table& table) {
  const std::map<std::string, const std::vector<Case>*> groups{
      {"field", &field_cases()}, {"rough", &rough_cases()}, {"further", &further_cases()}};
  std::map<std::string, std::vector<double>> logs;
  for (const std::string& name :
       names_or(settings, {&field_cases(), &rough_cases(), &further_cases(), &model_cases()})) {
    const auto peer = best_peer(name, settings);
    Commands commands{{"", native(name, settings.n, settings.threads, "solve")}};
    if (peer) commands["hypre "] = peer->second;
    if (name == "poisson2d" && settings.threads == 1)
      commands["FFTW "] = native(name, settings.n, 1, "fftw");
    commands["residual"] = native(name, settings.n, 1, "residual");
    Timings best = best_runs(commands, settings.repeats);
    const bool compares = peer && best[""].residual <= 1e-8;
    const double gain = compares ? best["hypre "].seconds / best[""].seconds : 0;
    for (const auto& [group, cases] : groups) {
      if (compares && std::ranges::count(*cases, case_named(name).name, &Case::name) > 0)
        logs[group].push_back(std::log(gain));
    }
    io::Row row;
    row.set("problem", name)
        .set("times faster",
             compares ? io::Value(rounded(gain)) : io::Missing{"a side did not converge"})
        .set("peer", peer ? peer->first : "none");
    for (const std::string who : {"", "hypre "}) {
      if (!best.contains(who)) continue;
      row.set(who + "s", rounded(best[who].seconds))
          .set(who + "its", Index{best[who].iterations})
          .set(who + "residual", rounded(best[who].residual))
          .set(who + "MiB", rounded(best[who].mebibytes));
    }
    row.set("work units", rounded(best[""].seconds / best["residual"].seconds));
    if (best.contains("FFTW ")) row.set("FFTW s", rounded(best["FFTW "].seconds));
    table.rows.push_back(row);
  }
  for (const auto& [group, each] : logs)
    table.rows.push_back(
        io::Row()
            .set("problem", fmt::format("geometric mean of {} {} problems", each.size(), group))
            .set("times faster", rounded(std::exp(std::accumulate(each.begin(), each.end(), 0.0) /
                                                  static_cast<double>(each.size())))));
}

void compare_boundaries(const Settings& settings, io::Table& table) {
  for (const auto& [dim, n] :
       {std::pair(2, 2048), std::pair(2, 2001), std::pair(3, 128), std::pair(3, 125)}) {
    Commands commands;
    for (const std::string& kind : kSideKinds)
      commands[kind] = native(with_dim(kind, dim), n, settings.threads, "solve");
    const Timings best = best_runs(commands, settings.repeats);
    for (const std::string& kind : kSideKinds)
      table.rows.push_back(io::Row()
                               .set("problem", kind)
                               .set("dim", Index{dim})
                               .set("n", Index{n})
                               .set("s", rounded(best.at(kind).seconds))
                               .set("its", Index{best.at(kind).iterations})
                               .set("over Dirichlet", rounded(best.at(kind).seconds /
                                                              best.at(kSideKinds[0]).seconds)));
  }
}

void measure_reuse(const Settings& settings, io::Table& table) {
  for (const std::string& name : names_or(settings, {&field_cases()})) {
    Commands commands{{"two threads", native(name, settings.n, 2, "solve")}};
    for (const char* mode : {"solve", "set-up", "update", "again"})
      commands[mode] = native(name, settings.n, 1, mode);
    const Timings best = best_runs(commands, settings.repeats);
    const auto seconds = [&](const char* mode) { return best.at(mode).seconds; };
    table.rows.push_back(
        io::Row()
            .set("problem", name)
            .set("first solve s", rounded(seconds("solve")))
            .set("set-up s", rounded(seconds("set-up")))
            .set("next right-hand side s", rounded(seconds("again")))
            .set("update over set-up", rounded(seconds("update") / seconds("set-up")))
            .set("gain of two threads", rounded(seconds("solve") / seconds("two threads"))));
  }
}

void compare_builds(const Settings& settings, io::Table& table) {
  if (settings.against.empty()) throw Error("this suite needs the folder of another build");
  const auto compare = [&](const std::string& task,
                           const std::function<double(const std::string&)>& run) {
    std::array<double, 2> least{INFINITY, INFINITY};
    // Whoever runs first may pay for fresh memory, so the order is A B B A.
    for (int repeat = 0; repeat < 2 * settings.repeats; ++repeat) {
      const int which = (repeat + 1) / 2 % 2;
      least[which] = std::min(least[which], run(which == 0 ? own_folder() : settings.against));
    }
    table.rows.push_back(io::Row()
                             .set("task", task)
                             .set("s", rounded(least[0]))
                             .set("times faster", rounded(least[1] / least[0])));
  };
  const auto compare_side = [&](const std::string& name, int n, const std::string& mode) {
    compare(name + ", " + mode, [&](const std::string& folder) {
      const std::string command =
          side(fmt::format("native {} {} 1 {}", shell_word(name), n, mode), folder);
      return best_runs({{"", command}}, 1).at("").seconds;
    });
  };
  for (const std::string& name : names_or(settings, {&field_cases(), &model_cases()}))
    compare_side(name, settings.n, "solve");
  if (!settings.names.empty()) return;
  for (const char* name : {"smooth", "porous", "cube27"}) compare_side(name, settings.n, "update");
  for (const std::string& kind : kSideKinds) {
    compare_side(with_dim(kind, 2), 2001, "solve");
    compare_side(with_dim(kind, 3), 128, "solve");
  }
  for (const std::string arguments :
       {"solve --operator stokes-mac --n 512", "solve --operator stokes-mac --dim 3 --n 64",
        "solve --operator elasticity-q1 --n 512", "solve --operator elasticity-q1 --dim 3 --n 48",
        "solve --operator poisson --scheme q4 --n 256", "solve --operator stokes-q2q1 --n 128",
        "predict --operator poisson --smoother red-black --n 1024",
        "predict --operator poisson --dim 3 --smoother red-black --n 64",
        "predict --operator poisson --scheme q4 --smoother chebyshev --n 32",
        "predict --operator poisson --scheme q4 --dim 3 --smoother chebyshev --n 8",
        "cavity --re 1000 --n 256"})
    compare(arguments, [&](const std::string& folder) {
      return seconds_of_command(shell_word(folder + "/modegrid") + " " + arguments);
    });
}

void compare_searches(const Settings& settings, io::Table& table) {
  if (settings.against.empty()) throw Error("this suite needs the folder of another build");
  for (const std::string search :
       {"stokes-mac --smoother 'uzawa(alpha=a,omega=w,sigma=s)' --vary a=0.5:3 --vary w=0.3:1.8 "
        "--vary s=0.05:1.5",
        "stokes-q2q1 --smoother 'vanka(omega=w,omega_p=p)' --vary w=0.1:1.5 --vary p=0.1:1.5"}) {
    const auto seconds = [&](const std::string& folder) {
      return seconds_of_command(fmt::format("{} optimize --objective predict --n 32 --operator {}",
                                            shell_word(folder + "/modegrid"), search));
    };
    const double ours = seconds(own_folder());
    table.rows.push_back(io::Row()
                             .set("search", search)
                             .set("s", rounded(ours))
                             .set("times faster", rounded(seconds(settings.against) / ours)));
  }
}

void measure_cliffs(const Settings& settings, io::Table& table) {
  const auto add_series = [&](const std::string& series, int steps, const auto& case_at) {
    double before = 0;
    double worst = 0;
    int worst_step = 0;
    for (int step = 0; step < steps; ++step) {
      const auto [name, n] = case_at(step);
      const double cost =
          best_runs({{"", native(name, n, 1, "solve")}}, settings.repeats).at("").seconds /
          std::pow(n, 3);
      if (step > 0 && cost / before > worst)
        std::tie(worst, worst_step) = std::pair(cost / before, step);
      before = cost;
    }
    const auto [name, n] = case_at(worst_step);
    table.rows.push_back(io::Row()
                             .set("series", series)
                             .set("worst step", rounded(worst))
                             .set("at", fmt::format("{}, n = {}", name, n)));
  };
  for (const std::string name : {"bubbles", "heat_step", "walker", "cavity", "resistivity"}) {
    add_series(name + ", contrast", 10, [&](int step) {
      return std::pair(fmt::format("{}:contrast={:.2f}", name, 0.15 * (step + 1)), 64);
    });
    add_series(name + ", size", 9, [&](int step) {
      return std::pair(name, static_cast<int>(32 * std::pow(1.125, step)));
    });
  }
}

void measure_scaling(const Settings& settings, io::Table& table) {
  for (const char* name : {"aquifer", "porous", "cavity", "walker"}) {
    for (const int n : {46, 100, 216}) {
      const Timing solve =
          best_runs({{"", native(name, n, settings.threads, "solve")}}, settings.repeats).at("");
      table.rows.push_back(io::Row()
                               .set("problem", name)
                               .set("n", Index{n})
                               .set("s", rounded(solve.seconds))
                               .set("its", Index{solve.iterations})
                               .set("MiB", rounded(solve.mebibytes)));
    }
  }
}

}  // namespace modegrid::benchmark
