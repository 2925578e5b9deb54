#include "modegrid/problem/cell_data.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "modegrid/base/memory.hpp"
#include "modegrid/base/needs_input.hpp"

namespace modegrid::analysis {

using cells::Wall;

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
      const Expression value = flux_per_slope * (of_load ? side.g[field] : side.alpha);
      if (!value.is(0))
        found.push_back(
            {{field}, of_load ? std::nullopt : std::optional(cells::Factor{field}), value, wall});
    }
  }
  return found;
}

std::optional<cells::Rows> CellModel::rows_on(const cells::Mesh& other) const {
  if (kind == CellSystem::Kind::elements && !element) {
    std::vector<cells::Term> all = wall_terms(false);
    all.insert(all.begin(), terms.begin(), terms.end());
    return cells::element_rows(other, all, parameters);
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
  return product;
}

CellVector CellModel::rhs(const std::vector<Expression>& source) const {
  if (kind != CellSystem::Kind::elements || element) return rhs(sampled(source));
  std::vector<cells::Term> load;
  for (int field = 0; field < std::ssize(source); ++field)
    load.push_back({{field}, {}, source[field]});
  return rhs(cells::element_load(mesh, load, parameters));
}

CellVector CellModel::rhs(CellVector values) const {
  if (kind == CellSystem::Kind::elements) {
    const CellVector on_walls = cells::element_load(mesh, wall_terms(true), parameters);
    std::ranges::transform(values, on_walls, values.begin(), std::plus());
    subtract_held_values(values);
    return values;
  }
  cells::Differences differences(mesh, taps, conditions, parameters);
  std::vector<cells::Link> links;
  mesh.for_each([&](const cells::Member& row, Index i) {
    links.clear();
    values[i] = differences.row_scale(row) * values[i] - differences.add_links(row, links);
  });
  return values;
}

void CellModel::subtract_held_values(CellVector& b) const {
  std::vector<std::pair<int, Sampler>> held;
  for (int wall = 0; wall < 2 * mesh.layout.dim; ++wall) {
    if (mesh.walls[wall / 2][wall % 2] == Wall::fixed)
      held.emplace_back(wall, Sampler(conditions[wall / 2][wall % 2].g, parameters));
  }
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
