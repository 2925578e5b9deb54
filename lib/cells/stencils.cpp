#include "modegrid/cells/stencils.hpp"

#include <algorithm>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "modegrid/base/needs_input.hpp"

namespace modegrid::cells {
namespace {

std::vector<std::vector<Tap>> by_rows(const std::vector<Tap>& taps, int rows) {
  std::vector<std::vector<Tap>> result(rows);
  for (const Tap& tap : taps) result[tap.row].push_back(tap);
  return result;
}

std::vector<Sampler> samplers(const std::vector<std::vector<Tap>>& rows,
                              const Parameters& parameters) {
  std::vector<Sampler> result;
  for (const std::vector<Tap>& row : rows) {
    std::vector<Expression> values(row.size());
    std::ranges::transform(row, values.begin(), &Tap::value);
    result.emplace_back(values, parameters);
  }
  return result;
}

Rows with_repetition(Rows rows, const std::vector<Tap>& taps) {
  if (std::ranges::none_of(taps, varies, &Tap::value)) rows.period = kUnitBox;
  for (const Tap& tap : taps) rows.reach = std::max(rows.reach, reach(tap.offset));
  return rows;
}

}  // namespace

bool varies(const Expression& formula) {
  const Names names = symbols_of(formula);
  return names.contains("x") || names.contains("y") || names.contains("z");
}

std::vector<Tap> taps_of(const Equations& equations) {
  std::vector<Tap> taps;
  for (int row = 0; row < std::ssize(equations); ++row) {
    for (const auto& [offset, value] : equations[row])
      taps.push_back({row, row + offset[kComponentAxis], offset * Offset{1, 1, 1}, value});
  }
  return taps;
}

TypedStencil::TypedStencil(const std::string& text, int dim, int size, const std::string& what)
    : name(what) {
  auto blocks = naming_place(what, [&] { return parse_blocks(text); });
  if (blocks.rows[0].dim() > dim)
    throw Error(fmt::format("{} is {}D, but the operator is {}D", what, blocks.rows[0].dim(), dim));
  if (blocks.rows.size() == 1 && text.find('{') == std::string::npos)
    blocks = {Equations(size, blocks.rows[0]), size};
  rows = static_cast<int>(blocks.rows.size());
  columns = blocks.columns;
  taps = taps_of(blocks.rows);
  if (taps.empty()) throw Error(what + " is zero");
}

bool TypedStencil::mentions(std::initializer_list<const char*> names) const {
  return std::ranges::any_of(taps, [&](const Tap& tap) {
    const Names used = symbols_of(tap.value);
    return std::ranges::any_of(names, [&](const char* symbol) { return used.contains(symbol); });
  });
}

void TypedStencil::require_shape(int wanted_rows, int wanted_columns,
                                 const std::string& meaning) const {
  if (rows != wanted_rows || columns != wanted_columns)
    throw Error(
        fmt::format("the shape of {} does not fit: it has {} x {} blocks, but needs {} x {}, {}",
                    name, rows, columns, wanted_rows, wanted_columns, meaning));
}

Rows plain_rows(const Mesh& from, const Mesh& to, const std::vector<Tap>& taps,
                const Parameters& parameters) {
  const auto rows = by_rows(taps, from.layout.size());
  const auto values =
      std::make_shared<std::vector<Sampler>>(samplers(rows, from.sizes(parameters)));
  return with_repetition(
      {from, to,
       [=](const Member& row, std::vector<Link>& links) {
         auto value = (*values)[row.unknown].at(from.in_space(from.position(row))).begin();
         for (const Tap& tap : rows[row.unknown])
           links.push_back({{row.cell + tap.offset, tap.column}, *value++});
       }},
      taps);
}

Differences::Differences(Mesh mesh, std::vector<Tap> taps, const Conditions& conditions,
                         const Parameters& parameters)
    : mesh_(std::move(mesh)),
      taps_(by_rows(taps, mesh_.layout.size())),
      coefficients_(samplers(taps_, mesh_.sizes(parameters))) {
  for (const Tap& tap : taps) reach_ = std::max(reach_, reach(tap.offset));
  for (int side = 0; side < 6; ++side) {
    const Condition& condition = conditions[side / 2][side % 2];
    std::vector<Expression> formulas = condition.g;
    formulas.resize(mesh_.layout.fields.size());
    formulas.insert(formulas.begin(), condition.alpha);
    sides_.emplace_back(formulas, mesh_.sizes(parameters));
  }
}

double Differences::row_scale(const Member& row) const {
  const Position at = mesh_.position(row);
  double scale = 1;
  for (int axis = 0; axis < mesh_.layout.dim; ++axis)
    scale *= !mesh_.wraps(axis) && (at[axis] == 0 || at[axis] == mesh_.cells[axis]) ? 0.5 : 1;
  return scale;
}

bool Differences::reaches_wall(const Member& row) const {
  return std::ranges::any_of(std::array{0, 1, 2}, [&](int axis) {
    return !mesh_.wraps(axis) &&
           (row.cell[axis] <= reach_ || row.cell[axis] + reach_ >= mesh_.cells[axis]);
  });
}

Complex Differences::add_links(const Member& row, std::vector<Link>& links) {
  const double scale = row_scale(row);
  auto value = coefficients_[row.unknown].at(mesh_.in_space(mesh_.position(row))).begin();
  Complex known = 0;
  for (const Tap& tap : taps_[row.unknown])
    known += follow({row.cell + tap.offset, tap.column}, scale * *value++, links, 0);
  return known;
}

Complex Differences::follow(const Member& target, Complex value, std::vector<Link>& links,
                            int depth) {
  if (mesh_.locate(target)) {
    links.push_back({target, value});
    return 0;
  }
  if (depth > 12) throw Error("the stencil is too wide for so few cells");
  const Layout& layout = mesh_.layout;
  const auto [field, place] = layout.unknowns[target.unknown];
  const bool is_pressure = layout.fields[field].is_pressure;
  const Position at = mesh_.position(target);
  // Walls with values of their own come first, so that they decide at a corner.
  for (int pass = 0; pass < 12; ++pass) {
    const int axis = pass / 2 % 3;
    const int side = pass % 2;
    const double wall = side * mesh_.cells[axis];
    const double beyond = (2 * side - 1) * (at[axis] - wall);
    const bool is_fixed = mesh_.walls[axis][side] == Wall::fixed && !is_pressure;
    if (mesh_.wraps(axis) || beyond < 0) continue;
    Sampler& data = sides_[pass % 6];
    if (is_fixed && place[axis] == 0) return value * data.at(mesh_.in_space(at))[1 + field];
    if (pass < 6 || beyond == 0) continue;
    Position foot = at;
    Position image = at;
    foot[axis] = wall;
    const double inside = layout.fields[field].image_of(axis, side, beyond);
    const double lever = beyond / inside;
    image[axis] = wall - (2 * side - 1) * inside;
    const auto mirror = layout.find(field, image);
    if (!mirror)
      throw Error(fmt::format("the nodes of '{}' form no tensor grid, so a wall cannot mirror them",
                              layout.fields[field].name));
    // An odd pressure turns du/dn = g into the open boundary du/dn - p n = g.
    if (is_pressure)
      return follow(*mirror, mesh_.walls[axis][side] == Wall::free ? -lever * value : value, links,
                    depth + 1);
    const Complex alpha = data.at(mesh_.in_space(foot))[0];
    const Complex g = data.at(mesh_.in_space(foot))[1 + field];
    if (is_fixed)
      return (1 + lever) * value * g + follow(*mirror, -lever * value, links, depth + 1);
    // ghost = mirror + 2 d (g - alpha u), where u lies on the wall, or on the line between the two.
    const double d = (beyond + inside) / 2 * mesh_.spacing[axis];
    if (const auto on_wall = layout.find(field, foot))
      return 2 * d * value * g + follow(*mirror, value, links, depth + 1) +
             follow(*on_wall, -2 * d * alpha * value, links, depth + 1);
    const Complex divisor = 1.0 + inside * mesh_.spacing[axis] * alpha;
    return 2 * d * value * g / divisor +
           follow(*mirror, value * (1.0 - beyond * mesh_.spacing[axis] * alpha) / divisor, links,
                  depth + 1);
  }
  return 0;
}

Rows difference_rows(const Mesh& mesh, const std::vector<Tap>& taps, Conditions conditions,
                     const Parameters& parameters) {
  bool sides_vary = false;
  for (auto& sides : conditions) {
    for (Condition& side : sides) {
      side.g.clear();
      sides_vary = sides_vary || varies(side.alpha);
    }
  }
  const auto differences = std::make_shared<Differences>(mesh, taps, conditions, parameters);
  Rows rows = with_repetition({mesh, mesh,
                               [differences](const Member& row, std::vector<Link>& links) {
                                 differences->add_links(row, links);
                               }},
                              taps);
  if (sides_vary) rows.period.reset();
  return rows;
}

}  // namespace modegrid::cells
