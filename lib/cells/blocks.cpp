#include "modegrid/cells/blocks.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <map>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "modegrid/base/error.hpp"
#include "modegrid/cells/stencils.hpp"
#include "modegrid/method/smoother_properties.hpp"

namespace modegrid::cells {
namespace {

/// Those of Vanka's method for a pressure in the cells; otherwise patches around the vertices,
/// where the elements allow.
void fill_in_defaults(const Layout& layout, CellRule& rule) {
  std::map<std::string, double> defaults{
      {"at", 0.5}, {"radius", 0.5}, {"omega", 0.96}, {"unity", 1}, {"colors", 1}};
  const auto pressure = std::ranges::find_if(layout.fields, &Field::is_pressure);
  if (rule.kind == "vanka" && pressure == layout.fields.end())
    throw Error(
        "vanka needs a pressure, a field named p, and the operator has none; use schwarz or patch");
  if (pressure != layout.fields.end() && pressure->is_continuous(0)) {
    defaults = {{"at", 0},       {"radius", 1},
                {"radius_p", 0}, {"omega", rule.order.empty() ? 0.7 : 0.6},
                {"unity", 0},    {"colors", rule.order.empty() ? 1 << layout.dim : 1}};
  } else if (pressure != layout.fields.end()) {
    defaults = {{"at", 0.5},
                {"radius", 0.5},
                {"omega", rule.order.empty() ? 0.8 : 0.7},
                {"unity", 0},
                {"colors", rule.order.empty() ? 2 : 1}};
  } else if (!layout.is_collocated()) {
    defaults = {{"at", 0},
                {"radius", 0.99},
                {"omega", layout.highest_degree() > 1 ? 1 : 0.8},
                {"unity", 1},
                {"colors", 1}};
  } else if (layout.unknowns[0].at[0] > 0) {
    defaults["at"] = 0;
  }
  // Blocks that follow one another need no share of a weight.
  if (pressure == layout.fields.end() &&
      (!rule.order.empty() || (rule.numbers.contains("colors") && rule.numbers["colors"] > 1)))
    std::tie(defaults["unity"], defaults["omega"]) = std::pair(0, 1);
  rule.numbers.merge(defaults);
}

Colour colour_of(int colour, int colours, int dim, const Offset& stride) {
  const Offset patches = Offset::cube(dim, colours > 3 ? 2 : colours);
  Colour result{patches * stride, {}};
  for_each_point(result.period, [&](const Offset& cell) {
    const Offset p = cell / stride;
    result.active.push_back((colours > 3 ? flatten(p, patches) : (p[0] + p[1] + p[2]) % colours) ==
                            colour);
  });
  return result;
}

/// The rule's numbers such as stride_x; 1 where it has none.
Offset box_named(const CellRule& rule, const std::string& name) {
  Offset box = kUnitBox;
  for (int axis = 0; axis < 3; ++axis) {
    if (const auto found = rule.numbers.find(name + "_" + "xyz"[axis]); found != rule.numbers.end())
      box[axis] = static_cast<int>(found->second);
  }
  return box;
}

/// A box overlaps the stride's cells equally on both sides. A stencil marks cells with 1, and a row
/// of stencils does so for each unknown of a cell.
std::vector<Member> members_of_shape(const Layout& layout, const CellRule& rule) {
  std::set<std::pair<Offset, int>> marked;
  if (rule.texts.contains("shape")) {
    const TypedStencil shape(rule.texts.at("shape"), layout.dim, layout.size(),
                             "the patch's shape");
    if (shape.columns != layout.size())
      shape.require_shape(1, layout.size(), "a stencil for each unknown of a cell");
    for (const Tap& tap : shape.taps) {
      if (!tap.value.is(0) && !tap.value.is(1))
        throw Error("the patch's shape marks its cells with 1, and the others with 0");
      if (tap.value.is(1)) marked.emplace(tap.offset, tap.column);
    }
  } else {
    const Offset size = box_named(rule, "size");
    const Offset overlap = combine(size, box_named(rule, "stride"), [](int cells, int stride) {
      return std::max(0, cells - stride) / 2;
    });
    for_each_point(size, [&](const Offset& cell) {
      for (int k = 0; k < layout.size() && marked.size() <= 4096; ++k)
        marked.emplace(cell - overlap, k);
    });
  }
  std::vector<Member> members;
  members.reserve(marked.size());
  for (const auto& [cell, unknown] : marked) members.push_back({cell, unknown});
  return members;
}

void for_each_instance(const Blocks& blocks, const Mesh& mesh, const Colour& colour,
                       const std::function<void(const Blocks::Instance&)>& visit) {
  Blocks::Instance instance;
  const bool is_all = colour == Colour{};
  const Offset box = mesh.box();
  int margin = 0;
  // Away from the sides, the members of each block lie at fixed distances from its cell.
  std::vector<Blocks::Instance> inner;
  for (const Block& block : blocks.in_cell) {
    Blocks::Instance& model = inner.emplace_back();
    for (const Member& member : block.members) {
      margin = std::max(margin, reach(member.cell));
      model.places.push_back({flatten(member.cell, box) * mesh.layout.size() + member.unknown, {}});
      model.unknowns.push_back(member.unknown);
    }
  }
  std::vector<Index> last_starts(inner.size());
  const bool is_strided = blocks.stride != kUnitBox;
  // The last strided block may reach in from beyond a wall.
  const Offset anchors = box + (box - mesh.cells) * (blocks.stride - kUnitBox);
  for_each_point(anchors, [&](const Offset& cell) {
    if (is_strided && cell % blocks.stride != Offset{}) return;
    const Index start = flatten(cell, box) * mesh.layout.size();
    bool is_inner = true;
    for (int axis = 0; axis < mesh.layout.dim; ++axis)
      is_inner = is_inner && cell[axis] > margin && cell[axis] + margin < mesh.cells[axis];
    for (std::size_t k = 0; k < inner.size(); ++k) {
      const Block& block = blocks.in_cell[k];
      instance.node = cell * blocks.nodes_per_cell + block.node;
      if (!is_all && !colour.contains(instance.node)) continue;
      if (is_inner) {
        inner[k].node = instance.node;
        for (Mesh::Place& place : inner[k].places) place.index += start - last_starts[k];
        last_starts[k] = start;
        visit(inner[k]);
        continue;
      }
      const auto is_outside = [&](int axis) {
        return cell[axis] == mesh.cells[axis] && block.at[axis] > 0 && blocks.stride[axis] == 1;
      };
      if (is_outside(0) || is_outside(1) || is_outside(2)) continue;
      instance.places.clear();
      instance.unknowns.clear();
      for (const Member& member : block.members) {
        const auto place = mesh.locate({cell + member.cell, member.unknown});
        if (!place) continue;
        instance.places.push_back(*place);
        instance.unknowns.push_back(member.unknown);
      }
      if (!instance.places.empty()) visit(instance);
    }
  });
}

}  // namespace

void Blocks::for_each(const Mesh& mesh, const std::function<void(const Instance&)>& visit) const {
  for_each_instance(*this, mesh, rule.colour, visit);
}

std::vector<double> Blocks::weights_on(const Mesh& mesh) const {
  std::vector<double> result(mesh.size(), unity ? 0 : 1);
  if (unity)
    for_each_instance(*this, mesh, {}, [&](const Instance& block) {
      for (const Mesh::Place& place : block.places) ++result[place.index];
    });
  for (auto each = result.begin(); each != result.end();) {
    for (const double weight : weights) {
      *each = weight / std::max(1.0, *each);
      ++each;
    }
  }
  return result;
}

double Blocks::lumping(const Layout& layout, const Instance& block, std::size_t row,
                       std::size_t column) const {
  if (lump == 0 || layout.field_of(block.unknowns[row]).is_pressure ||
      layout.field_of(block.unknowns[column]).is_pressure)
    return 1;
  return row == column ? lump : 0;
}

std::string Blocks::singular(const Instance& block) const {
  const Offset cell = block.node / nodes_per_cell;
  return fmt::format("the {} of {} unknown(s) in cell ({}, {}, {}) is singular", name,
                     block.places.size(), cell[0], cell[1], cell[2]);
}

Blocks point_blocks(const Layout& layout, const Relaxation& rule, std::vector<double> weights) {
  std::array<std::set<double>, 3> coordinates;
  Blocks blocks{"smoother's diagonal block", kUnitBox, {}, rule, std::move(weights)};
  for (int axis = 0; axis < layout.dim; ++axis) {
    for (const Unknown& unknown : layout.unknowns) coordinates[axis].insert(unknown.at[axis]);
    blocks.nodes_per_cell[axis] = static_cast<int>(coordinates[axis].size());
  }
  std::map<Offset, Block> by_node;
  for (int k = 0; k < layout.size(); ++k) {
    if (blocks.weights[k] == 0) continue;
    Block block{
        {0, 0, 0, rule.block[kComponentAxis] == Relaxation::kWhole ? 0 : layout.unknowns[k].field},
        {},
        {}};
    for (int axis = 0; axis < layout.dim; ++axis) {
      block.at[axis] = layout.unknowns[k].at[axis];
      block.node[axis] = static_cast<int>(
          std::distance(coordinates[axis].begin(), coordinates[axis].find(block.at[axis])));
    }
    by_node.try_emplace(block.node, block).first->second.members.push_back({{}, k});
  }
  for (const auto& entry : by_node) blocks.in_cell.push_back(entry.second);
  return blocks;
}

Blocks Factorisation::unknowns(const Layout& layout, int direction) const {
  const Orientation turn = Orientation::of(rule.order);
  Relaxation alone{.colour = {}, .block = kUnitBox, .order = {{kComponentAxis, direction}}};
  for (int k = layout.dim - 1; k >= 0; --k)
    alone.order.push_back({turn.axis[k], direction * turn.sign[k]});
  return point_blocks(layout, alone, std::vector(layout.size(), 1.0));
}

Offset Factorisation::turned(const Offset& step) const {
  return Orientation::of(rule.order).to_new(step);
}

bool Factorisation::keeps(const Offset& step, bool is_in_matrix) const {
  return step == Offset{} ||
         (rule.lower.empty() ? is_in_matrix
                             : std::ranges::count(rule.lower, std::min(step, -step)) > 0);
}

std::vector<Blocks> patch_blocks(const Layout& layout, CellRule rule) {
  for (const char* name : {"radius_p", "omega_p"}) {
    if (rule.numbers.contains(name) && !layout.has_pressure())
      throw Error(
          fmt::format("{} of {} needs a pressure, a field named p, and the operator has none", name,
                      rule.kind));
  }
  if (rule.kind != "patch") fill_in_defaults(layout, rule);
  const auto number = [&](const std::string& name, int unknown) {
    return rule.numbers.at(
        layout.field_of(unknown).is_pressure && rule.numbers.contains(name + "_p") ? name + "_p"
                                                                                   : name);
  };
  Block patch{{}, {}, {}};
  std::fill_n(patch.at.begin(), layout.dim, rule.numbers.at("at"));
  Blocks blocks{"patch",
                kUnitBox,
                {},
                {.colour = {}, .order = rule.order},
                {},
                rule.numbers.at("unity") != 0,
                rule.numbers.contains("lump") ? rule.numbers.at("lump") : 0,
                box_named(rule, "stride")};
  int extent = 0;
  for (int k = 0; k < layout.size(); ++k) {
    blocks.weights.push_back(number("omega", k));
    extent = std::max(extent, static_cast<int>(number("radius", k)) + 1);
  }
  for_each_point(Offset::cube(layout.dim, 2 * extent + 1), [&](Offset cell) {
    for (int axis = 0; axis < layout.dim; ++axis) cell[axis] -= extent;
    for (int k = 0; k < layout.size(); ++k) {
      double distance = 0;
      for (int axis = 0; axis < layout.dim; ++axis)
        distance =
            std::max(distance, std::abs(cell[axis] + layout.unknowns[k].at[axis] - patch.at[axis]));
      if (distance <= number("radius", k) + kSamePlace) patch.members.push_back({cell, k});
    }
  });
  if (rule.texts.contains("shape") || rule.numbers.contains("size_x"))
    patch = {{}, {}, members_of_shape(layout, rule)};
  if (patch.members.empty())
    throw Error("the patch holds no unknown; give it a larger radius, or another place");
  if (patch.members.size() > 4096) throw Error("the patch is past the limit of 4096 unknowns");
  blocks.in_cell = {patch};
  const auto colours = static_cast<int>(rule.numbers.at("colors"));
  std::vector<Blocks> steps(colours, blocks);
  for (int colour = 0; colour < colours; ++colour)
    steps[colour].rule.colour = colour_of(colour, colours, layout.dim, blocks.stride);
  return steps;
}

}  // namespace modegrid::cells
