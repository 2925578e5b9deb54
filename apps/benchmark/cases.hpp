/// The benchmark problems, and how one side of a comparison reports back.
#pragma once

#include <map>
#include <string>
#include <vector>

#include <fmt/format.h>
#include <sys/resource.h>

#include "field_problems.hpp"
#include "modegrid/base/stopwatch.hpp"

namespace modegrid::benchmark {

struct HypreSettings {
  enum class Solver { pfmg, smg, boomer_amg };
  enum class Outer { none, pcg, bicgstab };
  enum class Storage { constant, general, symmetric };

  std::string name() const;

  Outer outer;
  Storage storage;
  /// These are PFMG's. Without a weight, its Jacobi smoother chooses one.
  int relax_type = 1;
  bool skip = true;
  int pre = 1;
  int post = 1;
  double jacobi_weight = 0;
  Solver solver = Solver::pfmg;
  int aggressive_levels = 0;
  double strong_threshold = 0.25;
};

struct Case {
  /// BoomerAMG in three settings, PFMG at its best known ones, and SMG.
  std::vector<HypreSettings> peers() const;

  std::string name;
  /// Options of `modegrid solve`; none for a field problem.
  std::map<std::string, std::string> options;
  HypreSettings pfmg;
};

const std::vector<Case>& field_cases();
const std::vector<Case>& rough_cases();
const std::vector<Case>& further_cases();
const std::vector<Case>& model_cases();
/// Whatever follows a colon is ignored.
const Case& case_named(const std::string& name);

/// `name` is that of a case, perhaps with parameters, as in "rotated45:eps=1e-2,angle=60" or
/// "bubbles:seed=2,contrast=2"; or options of `modegrid solve`, as in
/// "operator=poisson|boundary=neumann". An `n` of 0 leaves the size as it is.
LinearSystem system_named(const std::string& name, int n);

/// The same matrix, as it comes back from compressed rows.
StencilField through_eigen(const StencilField& field);

inline double peak_mebibytes() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return static_cast<double>(usage.ru_maxrss) / 1024;
}

/// Each side runs in a process of its own, and prints this one line.
struct Timing {
  double seconds = 0;
  int iterations = 0;
  double residual = 0;
  double mebibytes = 0;

  void print() const { fmt::print("{} {} {} {}\n", seconds, iterations, residual, mebibytes); }
};

}  // namespace modegrid::benchmark
