#include "modegrid/prediction/remarks.hpp"

#include <fmt/format.h>

#include <cmath>
#include <map>
#include <set>

#include "modegrid/cells/stencils.hpp"
#include "modegrid/method/smoother_properties.hpp"
#include "modegrid/problem/definition.hpp"
#include "modegrid/problem/system.hpp"

namespace modegrid::analysis {
namespace {

/// Whether the couplings between the fields grow at different rates as the cells shrink.
bool mixes_powers_of_h(const Problem& problem) {
  const CellSystem system = cell_system(problem);
  const cells::Layout& layout = system.a.mesh.layout;
  if (layout.fields.size() < 2 || !system.knows_h) return false;
  const auto sizes_at = [&](double stride) {
    cells::Mesh mesh = system.a.mesh.repeating(kUnitBox);
    for (double& spacing : mesh.spacing) spacing *= stride;
    const auto rows = system.a.rows_on(mesh);
    std::map<std::array<int, 2>, double> sizes;
    for (int k = 0; rows && k < layout.size(); ++k) {
      std::vector<cells::Link> links;
      rows->add_links({{}, k}, links);
      for (const auto& [to, value] : links)
        sizes[{layout.unknowns[k].field, layout.unknowns[to.unknown].field}] += std::abs(value);
    }
    return sizes;
  };
  auto coarse = sizes_at(2);
  std::set<long> powers;
  for (const auto& [block, size] : sizes_at(1)) {
    if (size > 0 && coarse[block] > 0) powers.insert(std::lround(std::log2(size / coarse[block])));
  }
  return powers.size() > 1;
}

void remark_on(const Problem& problem, const Step& step, std::set<std::string>& remarks) {
  if (const auto* rule = std::get_if<Chebyshev>(&step.rule);
      rule != nullptr && rule->kind == 4 && rule->lower > 0)
    remarks.insert(
        "a Chebyshev polynomial of the fourth kind has no lower bound, so 'lower' has no effect");
  if (!step.on_cells) return;
  const CellRule& rule = *step.on_cells;
  for_each_step(rule.inner, [&](const Step& inner) { remark_on(problem, inner, remarks); });
  const auto unit = rule.numbers.find("unit");
  const bool is_inverse = rule.kind == "approximate-inverse";
  if (unit == rule.numbers.end() || unit->second == 1 || !(is_inverse || rule.kind == "splitting"))
    return;
  const cells::TypedStencil typed(rule.texts.at(is_inverse ? "b" : "m"), 3, 1, rule.kind);
  if (!typed.mentions({"h", "hx", "hy", "hz"}) && mixes_powers_of_h(problem))
    remarks.insert(
        fmt::format("the stencil of {} does not mention h, so it was multiplied by {:g} as for a "
                    "second derivative; "
                    "but the blocks of this system have different powers of h. Write h into it, "
                    "even as h/h, and it is "
                    "taken as it stands",
                    rule.kind, is_inverse ? 1 / unit->second : unit->second));
}

}  // namespace

std::vector<std::string> remarks_on(const Problem& problem, const Method& method) {
  std::set<std::string> remarks;
  for (const LevelMethod& level : method.levels) {
    for (const Smoother* smoother : {&level.pre_smoother, &level.post_smoother})
      for_each_step(smoother->steps, [&](const Step& step) { remark_on(problem, step, remarks); });
  }
  std::vector<std::string> all = problem.spec().equation.definition().remarks;
  all.insert(all.end(), remarks.begin(), remarks.end());
  return all;
}

}  // namespace modegrid::analysis
