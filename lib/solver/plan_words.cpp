#include "modegrid/solver/plan_words.hpp"

#include <algorithm>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "modegrid/base/text.hpp"
#include "modegrid/method/fitting.hpp"
#include "modegrid/method/smoother_catalogue.hpp"

namespace modegrid {

namespace solver {
namespace {

using Keys = std::vector<std::pair<std::string, std::string>>;

template <class Enum>
const std::string& word(const std::vector<std::string>& words, Enum value) {
  if (static_cast<std::size_t>(value) >= words.size())
    throw Error("the plan holds a value that is outside its enumeration");
  return words[static_cast<std::size_t>(value)];
}

std::string coarsening_word(const Offset& factor, int dim) {
  if (factor == Offset::cube(3, 2)) return "full";
  std::string axes;
  std::vector<int> factors;
  for (int axis = 0; axis < dim; ++axis) {
    if (factor[axis] == 2) axes += "xyz"[axis];
    factors.push_back(factor[axis]);
  }
  return std::ranges::max(factors) == 2 ? axes : fmt::format("{}", fmt::join(factors, "x"));
}

/// "a;b;c" for three levels. The last part serves all deeper ones, so repeats of it are left out.
template <class Part>
std::string per_level(const Method& method, Part part) {
  std::vector<std::string> parts;
  for (const LevelMethod& level : method.levels) parts.push_back(fmt::format("{}", part(level)));
  while (parts.size() > 1 && parts.back() == parts[parts.size() - 2]) parts.pop_back();
  return fmt::format("{}", fmt::join(parts, ";"));
}

void add_keys(const Method& method, int dim, Keys& keys) {
  using Level = const LevelMethod&;
  const auto add = [&](const char* key, auto part) {
    keys.emplace_back(key, per_level(method, part));
  };
  const auto any = [&](auto holds) { return std::ranges::any_of(method.levels, holds); };

  add("smoother", [](Level l) { return self_contained_text(l.pre_smoother); });
  if (any([](Level l) { return l.post_smoother != l.pre_smoother; }))
    add("post-smoother", [](Level l) { return self_contained_text(l.post_smoother); });
  add("pre", [](Level l) { return l.pre; });
  add("post", [](Level l) { return l.post; });
  keys.emplace_back("cycle", word(kCycleWords, method.cycle));
  if (any([](Level l) { return l.visits != 0; })) add("visits", [](Level l) { return l.visits; });
  if (method.grids > 0) keys.emplace_back("levels", std::to_string(method.grids));
  const auto text_or = [](const std::string& text, const std::string& otherwise) {
    return text.empty() ? otherwise : text;
  };
  add("coarse", [&](Level l) { return text_or(l.texts.coarse, word(kCoarseWords, l.coarse)); });
  add("restrict", [&](Level l) {
    return text_or(l.texts.restriction, word(kRestrictionWords, l.restriction));
  });
  add("prolong", [&](Level l) {
    return text_or(l.texts.prolongation, word(kProlongationWords, l.prolongation));
  });
  add("coarsening",
      [&](Level l) { return text_or(l.texts.coarsening, coarsening_word(l.coarsening, dim)); });
  if (any([](Level l) { return l.residual_scale != 1; }))
    add("residual-scale", [](Level l) { return l.residual_scale; });
  // The Schur complement and a single grid have other defaults, so theirs are always stated.
  if (any([](Level l) { return l.correction_scale != 1 || l.coarse == CoarseOperator::schur; }))
    add("correction-scale", [](Level l) { return l.correction_scale; });
  if (method.coarsest_size > 0) keys.emplace_back("coarsest", std::to_string(method.coarsest_size));
  if (method.coarsest_sweeps > 0 || method.grids == 1)
    keys.emplace_back("coarsest-sweeps", std::to_string(method.coarsest_sweeps));
  if (method.over_correction) keys.emplace_back("over-correction", "");

  if (method.adaptive_reduction != Method{}.adaptive_reduction)
    throw Error("no option sets adaptive_reduction");
  if (const auto& local = method.local_smoothing) {
    if (*local != LocalSmoothing{local->at})
      throw Error("no option sets the radius or the sweeps of local smoothing");
    keys.emplace_back("local-smoothing",
                      fmt::format("{}", fmt::join(std::span(local->at).first(dim), ",")));
  }
}

}  // namespace

Keys keys_of(const Plan& plan) {
  Keys keys;
  if (plan.method) {
    const int dim = plan.method->level(0).pre_smoother.context.value_or(SmootherContext{}).dim;
    add_keys(fitted_to(dim, *plan.method, Engines::all), dim, keys);
  }
  if (plan.krylov) keys.emplace_back("krylov", word(kKrylovWords, *plan.krylov));
  if (plan.complex_shift != 0)
    keys.emplace_back("complex-shift", fmt::format("{}", plan.complex_shift));
  if (plan.full_multigrid) keys.emplace_back("fmg", "");
  if (plan.minimal_residual) keys.emplace_back("mrs", "");
  if (plan.mixed_precision) keys.emplace_back("mixed-precision", "");
  return keys;
}

}  // namespace solver

std::string to_string(const Plan& plan) {
  std::string line;
  for (const auto& [key, value] : solver::keys_of(plan))
    line += (line.empty() ? "--" : " --") + key + (value.empty() ? "" : " " + shell_word(value));
  return line;
}

}  // namespace modegrid
