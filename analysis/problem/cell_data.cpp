#include "modegrid/problem/cell_data.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "modegrid/base/memory.hpp"
#include "modegrid/base/needs_input.hpp"
#include "modegrid/cells/penalty.hpp"

namespace modegrid::analysis {

using cells::Wall;

namespace {

/// Splines that are mirrored at a fixed wall vanish there.
void require_no_values(const cells::Mesh& mesh, std::vector<std::pair<int, Sampler>>& walls) {
  for (auto& [wall, values] : walls) {
    double on_wall = 0;
    double anywhere = 0;
    const Offset extent = Offset::cube(mesh.layout.dim, 17);
    for (Index k = 0; k < volume(extent); ++k) {
      Position at{};
      for (int axis = 0; axis < 3; ++axis)
        at[axis] = mesh.cells[axis] * (unflatten(k, extent)[axis] + 0.37) / 17;
      anywhere = std::max(anywhere, std::abs(values.at(mesh.in_space(at))[0]));
      at[wall / 2] = wall % 2 * mesh.cells[wall / 2];
      on_wall = std::max(on_wall, std::abs(values.at(mesh.in_space(at))[0]));
    }
    if (on_wall > 1e-12 * anywhere)
      throw Error(
          "B-splines take only the value 0 on a Dirichlet side; subtract a function that "
          "has the side's values");
  }
}

}  // namespace

std::vector<cells::Term> CellModel::wall_terms(bool of_load) const {
  std::vector<cells::Term> found;
  for (int wall = 0; wall < 2 * mesh.layout.dim; ++wall) {
    const int axis = wall / 2;
    const cells::Condition& side = conditions[axis][wall % 2];
    for (int field = 0; field < std::ssize(mesh.layout.fields); ++field) {
      if (mesh.walls[axis][wall % 2] != Wall::free || mesh.layout.fields[field].is_pressure)
        continue;
      Expression flux_per_slope = walls_give_slopes ? 0 : 1;
      for (const cells::Term& term : terms) {
        if (!walls_give_slopes || term.test.axis != axis) continue;
        if (term.trial.value().axis == axis) {
          flux_per_slope = flux_per_slope + term.coefficient;
        } else if (!of_load) {
          found.push_back({{field}, term.trial, (1 - wall % 2 * 2) * term.coefficient, wall});
        }
      }
      const Expression value =
          flux_per_slope *
          (of_load ? side.g[field] * (voxels ? voxels->presence() : 1) : side.alpha);
      if (!value.is(0))
        found.push_back(
            {{field}, of_load ? std::nullopt : std::optional(cells::Factor{field}), value, wall});
    }
  }
  return found;
}

std::optional<cells::Rows> CellModel::rows_on(const cells::Mesh& other) const {
  if (kind == CellSystem::Kind::elements && !element) {
    std::vector<cells::Term> all = weighted(terms);
    for (const auto& more : {weighted(wall_terms(false)), cells::penalty_terms(other, all)})
      all.insert(all.end(), more.begin(), more.end());
    if (!voxels) return cells::element_rows(other, all, parameters);
    return cells::element_rows(other, all, parameters, [moduli = *voxels](const Position& place) {
      return moduli.at(place);
    });
  }
  if (other.layout != mesh.layout) return std::nullopt;
  if (other.spacing != mesh.spacing && !knows_h)
    throw NeedsInput("rediscretisation needs the operator as a function of h",
                     NeedsInput::Input::galerkin);
  return element ? element->rows(other, parameters)
                 : cells::difference_rows(other, taps, conditions, parameters);
}

CellVector CellModel::sampled(const std::vector<Expression>& formulas) const {
  require_memory(32.0 * static_cast<double>(mesh.size()), "a vector on the cells");
  CellVector values(mesh.size());
  if (std::ranges::all_of(formulas, [](const Expression& formula) { return formula.is(0); }))
    return values;
  std::vector<Sampler> samplers;
  for (const Expression& formula : formulas)
    samplers.emplace_back(std::vector{formula}, parameters);
  mesh.for_each([&](const cells::Member& member, Index i) {
    values[i] = samplers[mesh.layout.unknowns[member.unknown].field].at(
        mesh.in_space(mesh.position(member)))[0];
  });
  return values;
}

CellVector CellModel::multiplied(const CellVector& u) const {
  const cells::Rows rows = rows_on(mesh).value();
  CellVector product(u.size());
  std::vector<cells::Link> links;
  mesh.for_each([&](const cells::Member& row, Index i) {
    links.clear();
    rows.add_links(row, links);
    for (const cells::Link& link : links) {
      if (const auto place = mesh.locate(link.to)) product[i] += link.value * u[place->index];
    }
  });
  return with_masked_values(std::move(product));
}

cells::Term CellModel::weighted(cells::Term term) const {
  for (int axis = 0; axis < 3; ++axis) {
    if (stretch[axis].is(1)) continue;
    if (term.wall < 0 || term.wall / 2 != axis) term.coefficient = term.coefficient * stretch[axis];
    if (term.test.axis == axis) term.coefficient = term.coefficient / stretch[axis];
    if (term.trial && term.trial->axis == axis) term.coefficient = term.coefficient / stretch[axis];
  }
  return term;
}

std::vector<cells::Term> CellModel::weighted(std::vector<cells::Term> all) const {
  for (cells::Term& term : all) term = weighted(term);
  return all;
}

bool CellModel::is_at_rest(const cells::Mesh& other, const cells::Member& member) const {
  const Position at = other.position(member);
  const int axis = other.layout.unknowns[member.unknown].field;
  for (int side = 0; side < 2 && axis < other.layout.dim; ++side) {
    if (slips[2 * axis + side] && at[axis] == side * other.cells[axis]) return true;
  }
  if (!voxels || !voxels->has_zeros()) return false;
  const auto [least, most] = voxels->range_around(other.in_space(at));
  return (kind == CellSystem::Kind::elements ? most : least) == 0;
}

std::vector<bool> CellModel::held_on(const cells::Mesh& other) const {
  std::vector<bool> held(other.size());
  Sampler masks({mask.value_or(0)}, other.sizes(parameters));
  const auto is_pressure = [&](const cells::Member& member) {
    return other.layout.field_of(member.unknown).is_pressure;
  };
  other.for_each([&](const cells::Member& member, Index i) {
    held[i] =
        is_at_rest(other, member) || (mask && !is_pressure(member) &&
                                      masks.at(other.in_space(other.position(member)))[0] != 0.0);
  });
  if (!other.layout.has_pressure()) return held;
  const cells::Rows rows = rows_on(other).value();
  std::vector<cells::Link> links;
  other.for_each([&](const cells::Member& member, Index i) {
    if (!is_pressure(member) || held[i]) return;
    links.clear();
    rows.add_links(member, links);
    double free = 0;
    double all = 0;
    for (const cells::Link& link : links) {
      const auto place = other.locate(link.to);
      all += std::abs(link.value);
      if (place && !held[place->index] && !is_pressure(link.to)) free += std::abs(link.value);
    }
    held[i] = free <= 1e-13 * all;
  });
  return held;
}

CellVector CellModel::with_masked_values(CellVector b) const {
  if (!holds_any()) return b;
  const std::vector<bool> held = held_on(mesh);
  Sampler values(masked_values, parameters);
  mesh.for_each([&](const cells::Member& member, Index i) {
    if (held[i])
      b[i] = !mask || is_at_rest(mesh, member)
                 ? 0
                 : values.at(mesh.in_space(
                       mesh.position(member)))[mesh.layout.unknowns[member.unknown].field];
  });
  return b;
}

CellVector CellModel::rhs(const std::vector<Expression>& source) const {
  if (kind != CellSystem::Kind::elements || element) return rhs(sampled(source));
  std::vector<cells::Term> load;
  for (int field = 0; field < std::ssize(source); ++field)
    load.push_back(
        weighted(cells::Term{{field}, {}, source[field] * (voxels ? voxels->presence() : 1)}));
  return rhs(cells::element_load(mesh, load, parameters));
}

CellVector CellModel::rhs(CellVector values) const {
  if (kind == CellSystem::Kind::elements) {
    std::vector<cells::Term> load = weighted(wall_terms(true));
    for (const cells::Term& term : cells::penalty_loads(mesh, weighted(terms), conditions))
      load.push_back(term);
    if (!load.empty())
      std::ranges::transform(values, cells::element_load(mesh, load, parameters), values.begin(),
                             std::plus());
    subtract_held_values(values);
    return with_masked_values(std::move(values));
  }
  Sampler volume({stretch[0] * stretch[1] * stretch[2]}, parameters);
  const bool is_even = std::ranges::all_of(stretch, [](const Expression& s) { return s.is(1); });
  cells::Differences differences(mesh, taps, conditions, parameters);
  std::vector<Sampler> sides;
  for (int wall = 0; wall < 6; ++wall)
    sides.emplace_back(tractions[wall / 2][wall % 2].g, parameters);
  std::vector<cells::Link> links;
  mesh.for_each([&](const cells::Member& row, Index i) {
    links.clear();
    values[i] *= differences.row_scale(row);
    if (!is_even) values[i] *= volume.at(mesh.in_space(mesh.position(row)))[0];
    if (!differences.reaches_wall(row)) return;
    values[i] -= differences.add_links(row, links);
    add_tractions(row, differences.row_scale(row), values[i], sides);
  });
  return with_masked_values(std::move(values));
}

/// `share` is that of a whole control volume.
void CellModel::add_tractions(const cells::Member& row, double share, cells::Complex& value,
                              std::vector<Sampler>& sides) const {
  const int field = mesh.layout.unknowns[row.unknown].field;
  for (int wall = 0; wall < 2 * mesh.layout.dim && field < mesh.layout.dim; ++wall) {
    const int axis = wall / 2;
    Position foot = mesh.position(row);
    const double distance = std::abs(foot[axis] - wall % 2 * mesh.cells[axis]);
    if (tractions[axis][wall % 2].g.empty() || distance > 0.5) continue;
    foot[axis] = wall % 2 * mesh.cells[axis];
    value += (distance == 0 ? 2 : 1) * share / mesh.spacing[axis] *
             sides[wall].at(mesh.in_space(foot))[field];
  }
}

void CellModel::subtract_held_values(CellVector& b) const {
  const auto has_value = [](const cells::Condition& side) {
    return std::ranges::any_of(side.g, [](const Expression& g) { return !g.is(0); });
  };
  if (std::ranges::none_of(conditions, [&](const auto& sides) {
        return has_value(sides[0]) || has_value(sides[1]);
      }))
    return;
  std::vector<std::pair<int, Sampler>> held;
  for (int wall = 0; wall < 2 * mesh.layout.dim; ++wall) {
    if (mesh.walls[wall / 2][wall % 2] == Wall::fixed)
      held.emplace_back(wall, Sampler(conditions[wall / 2][wall % 2].g, parameters));
  }
  if (mesh.layout.fields[0].family == cells::Family::spline) return require_no_values(mesh, held);
  const cells::Rows rows = rows_on(mesh).value();
  std::vector<cells::Link> links;
  const auto distance = [&](int wall, const Position& at) {
    return std::abs(at[wall / 2] - wall % 2 * mesh.cells[wall / 2]);
  };
  mesh.for_each([&](const cells::Member& row, Index i) {
    if (std::ranges::none_of(
            held, [&](const auto& side) { return distance(side.first, mesh.position(row)) <= 1; }))
      return;
    links.clear();
    rows.add_links(row, links);
    for (const cells::Link& link : links) {
      const Position at = mesh.position(link.to);
      const auto side = std::ranges::find_if(
          held, [&](const auto& other) { return distance(other.first, at) == 0; });
      if (side != held.end() && !mesh.locate(link.to))
        b[i] -= link.value *
                side->second.at(mesh.in_space(at))[mesh.layout.unknowns[link.to.unknown].field];
    }
  });
}

}  // namespace modegrid::analysis
