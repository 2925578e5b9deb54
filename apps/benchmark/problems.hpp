/// The benchmark problems, and how one side of a comparison reports back.
#pragma once

#include <fmt/core.h>
#include <sys/resource.h>

#include "modegrid/base/stopwatch.hpp"
#include "modegrid/options/problem_options.hpp"

#include <string>

namespace modegrid::benchmark {

/// The best of about 360 settings that were tried in hypre 2.26, for each problem.
struct HypreSettings {
  enum class Outer { none, pcg, bicgstab };
  enum class Storage { constant, general, symmetric };
  Outer outer;
  Storage storage;
  int relax_type;
  bool skip;
  int pre;
  int post;
};

struct Case {
  std::string name;
  analysis::Options options;
  HypreSettings hypre;
};

inline const std::vector<Case>& cases() {
  using Outer = HypreSettings::Outer;
  using Storage = HypreSettings::Storage;
  static const std::vector<Case> all{
      {"poisson2d",
       {{"operator", "poisson"}, {"n", "2048"}},
       {Outer::none, Storage::constant, 3, false, 1, 1}},
      {"poisson3d",
       {{"operator", "poisson"}, {"dim", "3"}, {"n", "128"}},
       {Outer::none, Storage::constant, 3, true, 2, 1}},
      {"anisotropic",
       {{"operator", "anisotropic"}, {"set", "eps=1e-3"}, {"n", "1024"}},
       {Outer::none, Storage::constant, 3, false, 1, 1}},
      {"rotated45",
       {{"operator", "rotated9"}, {"set", "eps=1e-3, angle=45"}, {"n", "1024"}},
       {Outer::pcg, Storage::constant, 1, false, 1, 1}},
      {"rotated30",
       {{"operator", "rotated9"}, {"set", "eps=1e-3, angle=30"}, {"n", "1024"}},
       {Outer::pcg, Storage::constant, 1, false, 1, 1}},
      {"recirculating",
       {{"operator", "recirculating"}, {"set", "eps=1e-5"}, {"n", "1024"}},
       {Outer::bicgstab, Storage::general, 2, false, 4, 4}},
      {"checkerboard",
       {{"operator", "checkerboard"}, {"set", "jump=1e5"}, {"n", "1024"}},
       {Outer::bicgstab, Storage::symmetric, 3, true, 1, 1}},
  };
  return all;
}

/// A name such as "rotated45:eps=1e-2,angle=60" replaces the case's parameters.
inline Case case_named(const std::string& name) {
  std::vector<std::string> names;
  for (const Case& known : cases()) names.push_back(known.name);
  const std::size_t colon = name.find(':');
  Case found = cases()[analysis::index_of_word("benchmark", name.substr(0, colon), names)];
  if (colon != std::string::npos) found.options = found.options.with("set", name.substr(colon + 1));
  return found;
}

inline analysis::Options voxel_flow(const std::string& path) {
  return {{"diffusion", path}, {"boundary", "neumann, west=dirichlet(1), east=dirichlet(0)"}};
}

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
