#include "cases.hpp"

#include <algorithm>
#include <map>
#include <sstream>
#include <string>
#include <vector>

#include <fmt/format.h>

#include "modegrid/base/text.hpp"
#include "modegrid/options/problem_options.hpp"
#include "modegrid/solver/eigen.hpp"
#include "modegrid/solver/matrix/direct_solver.hpp"

namespace modegrid::benchmark {

using Outer = HypreSettings::Outer;
using Storage = HypreSettings::Storage;

std::string HypreSettings::name() const {
  const char* around = outer == Outer::none ? "" : (outer == Outer::pcg ? "PCG, " : "BiCGSTAB, ");
  if (solver == Solver::pfmg) return fmt::format("{}PFMG relax {}", around, relax_type);
  return fmt::format(
      "{}{}{}", around, solver == Solver::smg ? "SMG" : "BoomerAMG",
      aggressive_levels > 0 ? " aggressive" : (strong_threshold > 0.25 ? " strong 0.5" : ""));
}

std::vector<HypreSettings> Case::peers() const {
  const bool symmetric = pfmg.storage != Storage::general;
  const HypreSettings amg{.outer = symmetric ? Outer::pcg : Outer::bicgstab,
                          .storage = symmetric ? Storage::symmetric : Storage::general,
                          .solver = HypreSettings::Solver::boomer_amg};
  std::vector<HypreSettings> all{amg, pfmg, amg, amg, amg};
  all[0].aggressive_levels = 1;
  all[3].strong_threshold = 0.5;
  all[4].solver = HypreSettings::Solver::smg;
  return all;
}

/// PFMG's settings are the best of about twelve for each problem, in hypre 2.26.
const std::vector<Case>& field_cases() {
  static const std::vector<Case> all{
      {"projection", {}, {Outer::bicgstab, Storage::symmetric, 3}},
      {"channel", {}, {Outer::pcg, Storage::symmetric, 2, false}},
      {"smooth", {}, {Outer::bicgstab, Storage::symmetric, 3}},
      {"bubbles", {}, {Outer::pcg, Storage::symmetric, 1}},
      {"reservoir", {}, {Outer::pcg, Storage::symmetric, 1, false}},
      {"porous", {}, {Outer::pcg, Storage::symmetric, 1}},
      {"cube27", {}, {Outer::pcg, Storage::symmetric, 1}},
      {"plume", {}, {Outer::bicgstab, Storage::general, 2, true, 2, 2}},
      {"recirculating", {}, {Outer::bicgstab, Storage::general, 2, false, 4, 4}},
      {"aquifer", {}, {Outer::pcg, Storage::symmetric, 2}},
      {"droplets", {}, {Outer::pcg, Storage::symmetric, 1}}};
  return all;
}

const std::vector<Case>& rough_cases() {
  const HypreSettings usual{Outer::pcg, Storage::symmetric};
  static const std::vector<Case> all{
      {"cut_cells", {}, usual},
      {"transport", {}, {Outer::bicgstab, Storage::general, 2, true, 2, 2}},
      {"heat_step", {}, {Outer::pcg, Storage::symmetric, 2, false}},
      {"field_lines", {}, usual},
      {"landscape", {}, usual},
      {"tight_rock", {}, usual},
      {"cavity", {}, usual},
      {"walker", {}, usual},
      {"nodal", {}, usual},
      {"resistivity", {}, usual}};
  return all;
}

const std::vector<Case>& further_cases() {
  const HypreSettings usual{Outer::pcg, Storage::symmetric, 1, false};
  static const std::vector<Case> all{
      {"power_grid", {}, usual},
      {"electrode", {}, usual},
      {"motor", {}, usual},
      {"heart", {}, usual},
      {"bearing", {}, {Outer::bicgstab, Storage::general, 2, false}}};
  return all;
}

/// Here they are the best of about 360.
const std::vector<Case>& model_cases() {
  static const std::vector<Case> all{
      {"poisson2d",
       {{"operator", "poisson"}, {"n", "2048"}},
       {Outer::none, Storage::constant, 3, false}},
      {"poisson3d",
       {{"operator", "poisson"}, {"dim", "3"}, {"n", "128"}},
       {Outer::none, Storage::constant, 3, true, 2, 1}},
      {"anisotropic",
       {{"operator", "anisotropic"}, {"set", "eps=1e-3"}, {"n", "1024"}},
       {Outer::none, Storage::constant, 3, false}},
      {"rotated45",
       {{"operator", "rotated9"}, {"set", "eps=1e-3, angle=45"}, {"n", "1024"}},
       {Outer::pcg, Storage::constant, 1, false, 1, 1, 0.95}},
      {"rotated30",
       {{"operator", "rotated9"}, {"set", "eps=1e-3, angle=30"}, {"n", "1024"}},
       {Outer::pcg, Storage::constant, 1, false, 1, 1, 0.95}},
      {"checkerboard",
       {{"operator", "checkerboard"}, {"set", "jump=1e5"}, {"n", "1024"}},
       {Outer::bicgstab, Storage::symmetric, 3}}};
  return all;
}

const Case& case_named(const std::string& name) {
  std::vector<std::string> names;
  std::vector<const Case*> all;
  for (const auto* cases : {&field_cases(), &rough_cases(), &further_cases(), &model_cases()}) {
    for (const Case& known : *cases) names.push_back(all.emplace_back(&known)->name);
  }
  return *all[analysis::index_of_word("benchmark", name.substr(0, name.find(':')), names)];
}

namespace {

std::map<std::string, std::string> assignments(const std::string& text, char separator) {
  std::map<std::string, std::string> found;
  std::istringstream in(text);
  for (std::string part; std::getline(in, part, separator);)
    found[part.substr(0, part.find('='))] = part.substr(part.find('=') + 1);
  return found;
}

LinearSystem assembled(const std::map<std::string, std::string>& keys, int n) {
  analysis::Options options;
  for (const auto& [key, value] : keys) options = options.with(key, value);
  const Problem problem =
      analysis::read_problem(n > 0 ? options.with("n", std::to_string(n)) : options);
  return {problem.matrix().matrix, problem.rhs()};
}

}  // namespace

LinearSystem system_named(const std::string& name, int n) {
  if (name.find('=') < name.find(':')) return assembled(assignments(name, '|'), n);
  Case chosen = case_named(name);
  const std::string changes = name.substr(std::min(name.size(), chosen.name.size() + 1));
  if (!chosen.options.empty()) {
    if (!changes.empty()) chosen.options["set"] = changes;
    return assembled(chosen.options, n);
  }
  FieldParameters parameters;
  if (n > 0) parameters.n = n;
  for (const auto& [key, value] : assignments(changes, ',')) {
    if (analysis::index_of_word("parameter", key, {"seed", "contrast"}) == 0) {
      parameters.seed = analysis::whole_number(value, 0, 1 << 30, "seed");
    } else {
      parameters.contrast = std::stod(value);
    }
  }
  return field_problem(chosen.name, parameters);
}

StencilField through_eigen(const StencilField& field) {
  std::vector<Eigen::Triplet<double>> triplets;
  for (const solver::Entry& entry : solver::entries_of(field))
    triplets.emplace_back(entry.row, entry.column, entry.value);
  Eigen::SparseMatrix<double, Eigen::RowMajor> matrix(field.grid().unknowns(),
                                                      field.grid().unknowns());
  matrix.setFromTriplets(triplets.begin(), triplets.end());
  return solver::field_from(matrix);
}

}  // namespace modegrid::benchmark
