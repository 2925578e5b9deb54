/// The suites that time whole solves, each in a fresh process.
#pragma once

#include <string>
#include <vector>

#include "modegrid/output/table.hpp"

namespace modegrid::benchmark {

struct Settings {
  std::string suite = "solver";
  std::vector<std::string> names;
  int n = 0;
  int threads = 1;
  int repeats = 5;
  bool small_pages = false;
  /// The folder with the programs of another build.
  std::string against;
};

double rounded(double value);

/// modegrid beside the quickest of hypre's solvers.
void compare_solvers(const Settings& settings, io::Table& table);

/// Poisson's equation with other sides, and with a smooth coefficient, beside that with Dirichlet
/// sides.
void compare_boundaries(const Settings& settings, io::Table& table);

/// A second right-hand side, new coefficients, and a second thread.
void measure_reuse(const Settings& settings, io::Table& table);

/// The solves and the analyses of the manual, beside the same by another build.
void compare_builds(const Settings& settings, io::Table& table);

/// Two searches for parameters, likewise.
void compare_searches(const Settings& settings, io::Table& table);

/// The largest growth in the time for each unknown, as contrast, stretching or size rises in small
/// steps.
void measure_cliffs(const Settings& settings, io::Table& table);
void measure_scaling(const Settings& settings, io::Table& table);

}  // namespace modegrid::benchmark
