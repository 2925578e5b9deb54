#include "modegrid/problem/listed_matrix.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include <fmt/format.h>

#include "modegrid/problem/definition.hpp"

namespace modegrid::analysis {

namespace {

/// Its vectors have the shape of `grid`.
Equation::Definition listed_definition(const std::vector<SparseEntries>& parts, const Grid& grid) {
  const bool is_complex = parts.size() > 1;
  const auto rows = std::make_shared<SparseRows>(
      is_complex ? SparseRows::from_parts(parts[0], parts[1]) : SparseRows::from(parts[0]));
  const StencilField shape(grid, Stencil<double>::identity(grid.dim));
  Equation::Definition definition =
      Equation::matrix(shape, is_complex ? shape : StencilField()).definition();
  definition.listed = std::make_shared<ListedMatrix>(ListedMatrix{rows, is_complex});
  return definition;
}

Equation field_equation(const std::vector<SparseEntries>& parts, const SystemLayout& layout) {
  const auto field_of = [&](const SparseEntries& part) {
    return to_field(in_grid_order(part, layout), layout.grid);
  };
  Equation::Definition definition =
      Equation::matrix(field_of(parts[0]), parts.size() > 1 ? field_of(parts[1]) : StencilField())
          .definition();
  definition.is_interleaved = layout.interleaved;
  return Equation(definition);
}

/// Nothing unless the matrix is a compact stencil there.
std::optional<StencilField> embedded_field(const SparseRows& a, const Embedding& embedding) {
  const Grid& grid = embedding.grid;
  std::vector<int> row_at(grid.unknowns(), -1);
  for (int row = 0; row < a.size(); ++row) row_at[embedding.places[row]] = row;
  const SparseEntries moved{grid.unknowns(), [&](Index first, Index last, const VisitEntry& visit) {
                              for (Index place = first; place < last; ++place) {
                                if (row_at[place] >= 0)
                                  a.for_each(row_at[place], [&](int column, double value) {
                                    visit(place, embedding.places[column], value);
                                  });
                              }
                            }};
  try {
    return to_field(moved, grid, 2);
  } catch (const NeedsInput&) {
    return std::nullopt;
  }
}

Embedding with_unknowns(const Embedding& nodes, Index unknowns, bool interleaved) {
  Embedding result{nodes.grid, std::vector<Index>(unknowns * nodes.places.size())};
  result.grid.size[kComponentAxis] = static_cast<int>(unknowns);
  const Index count = std::ssize(nodes.places);
  for (Index row = 0; row < unknowns * count; ++row)
    result.places[row] = interleaved
                             ? row % unknowns * nodes.grid.unknowns() + nodes.places[row / unknowns]
                             : row / count * nodes.grid.unknowns() + nodes.places[row % count];
  return result;
}

/// Only nodes that lie close together are coupled, which shows how the rows are numbered. Without
/// places, their numbers stand for them.
Sites likelier_sites(const SparseRows& a, const std::vector<Sites>& candidates) {
  const auto spread = [&](const Sites& sites) {
    double sum = 0;
    for (Index row = 0; row < a.size(); row += 1 + a.size() / 997) {
      const Site own = sites.of(row);
      a.for_each(row, [&](int column, double) {
        const Site other = sites.of(column);
        for (int axis = 0; axis < 3; ++axis) sum += std::abs(other.at[axis] - own.at[axis]);
        if (sites.dim == 0 && other.node != own.node) sum += 1;
      });
    }
    return sum;
  };
  return std::ranges::min(candidates, {}, spread);
}

/// 3 or 2 if so many rows in turn are coupled to the same nodes, as those of a displacement are.
int block_size_of(const SparseRows& a) {
  for (const int kinds : {3, 2}) {
    Index alike = 0;
    Index coupled = 0;
    for (Index node = 0; node < a.size() / kinds && a.size() % kinds == 0;
         node += 1 + a.size() / 997) {
      std::vector<std::set<int>> neighbours(kinds);
      for (int k = 0; k < kinds; ++k)
        a.for_each(node * kinds + k,
                   [&](int column, double) { neighbours[k].insert(column / kinds); });
      if (neighbours[0].size() < 3) continue;
      ++coupled;
      // Scalar unknowns that follow each other on a mesh do not share all their neighbours.
      alike += std::ranges::count(neighbours, neighbours[0]) == kinds ? 1 : 0;
    }
    if (10 * alike > 9 * coupled) return kinds;
  }
  return 1;
}

/// With a point for each row, the rows of a node share theirs.
Sites sites_of(const SparseRows& a, Index nodes, const Embedding& embedding,
               const LayoutHints& hints) {
  std::vector<Sites> candidates;
  for (const bool interleaved : {true, false}) {
    if (hints.interleaved == !interleaved) continue;
    Sites sites = Sites::listed(nodes, static_cast<int>(a.size() / nodes), interleaved,
                                embedding.points, embedding.dim);
    for (int kinds = 6; nodes == a.size() && embedding.points && kinds > 1; --kinds) {
      const Sites::Points& all = *embedding.points;
      const Index count = nodes / kinds;
      bool repeats = nodes % kinds == 0;
      for (Index row = 0; row < nodes && repeats; ++row)
        repeats = all[row] == all[interleaved ? row - row % kinds : row % count];
      if (!repeats) continue;
      const auto once = std::make_shared<Sites::Points>(count);
      for (Index node = 0; node < count; ++node)
        (*once)[node] = all[interleaved ? node * kinds : node];
      return Sites::listed(count, kinds, interleaved, once, embedding.dim);
    }
    candidates.push_back(std::move(sites));
  }
  return nodes == a.size() ? Sites{} : likelier_sites(a, candidates);
}

Embedding on_grid_lines(std::span<const double> coordinates, int dim) {
  // A grid that is mostly empty costs more than its kernels save.
  constexpr double kLeastFill = 0.1;
  const Index count = std::ssize(coordinates) / dim;
  Embedding embedding{{.dim = 0, .origin = {}}, std::vector<Index>(count)};
  Index stride = 1;
  for (int axis = 0; axis < dim && count > 0; ++axis) {
    std::vector<double> lines(count);
    for (Index i = 0; i < count; ++i) lines[i] = coordinates[i * dim + axis];
    std::ranges::sort(lines);
    const double rounding = 1e-7 * (lines.back() - lines.front());
    lines.erase(std::unique(lines.begin(), lines.end(),
                            [&](double a, double b) { return b - a <= rounding; }),
                lines.end());
    if (lines.size() == 1) continue;
    if (kLeastFill * static_cast<double>(stride) * static_cast<double>(lines.size()) >
        static_cast<double>(count))
      return {};
    for (Index i = 0; i < count; ++i)
      embedding.places[i] +=
          stride *
          (std::ranges::upper_bound(lines, coordinates[i * dim + axis]) - lines.begin() - 1);
    stride *= embedding.grid.size[embedding.grid.dim++] = static_cast<int>(lines.size());
  }
  std::vector<bool> is_taken(stride);
  for (const Index place : embedding.places) {
    if (is_taken[place]) return {};
    is_taken[place] = true;
  }
  return embedding.grid.dim > 0 ? embedding : Embedding{};
}

}  // namespace

Embedding embedding_of_cells(const GridArray& mask) {
  const Offset size = size_of(mask);
  const auto dim = std::ssize(mask.shape());
  Embedding embedding{Grid::dirichlet(size[0], dim > 1 ? size[1] : 0, dim > 2 ? size[2] : 0), {}};
  const auto points = std::make_shared<Sites::Points>();
  for (Index i = 0; i < std::ssize(mask.values()); ++i) {
    if (mask.values()[i] == 0) continue;
    embedding.places.push_back(i);
    const Offset cell = unflatten(i, size);
    points->push_back({1.0 * cell[0], 1.0 * cell[1], 1.0 * cell[2]});
  }
  embedding.points = points;
  embedding.dim = static_cast<int>(dim);
  return embedding;
}

Embedding embedding_of_points(std::span<const double> coordinates, int dim) {
  if (dim < 1 || dim > 3)
    throw Error(fmt::format(
        "a point has one to three coordinates, not {}; give a row for each point", dim));
  if (!std::ranges::all_of(coordinates, [](double x) { return std::isfinite(x); }))
    throw Error("a coordinate of a point is not finite");
  Embedding embedding = on_grid_lines(coordinates, dim);
  const auto points = std::make_shared<Sites::Points>(coordinates.size() / dim);
  for (int axis = 0; axis < dim; ++axis) {
    bool varies = false;
    for (std::size_t i = 0; i < points->size(); ++i)
      varies = varies || coordinates[i * dim + axis] != coordinates[axis];
    // Meshes of a plane often come with a third coordinate.
    if (!varies) continue;
    for (std::size_t i = 0; i < points->size(); ++i)
      (*points)[i][embedding.dim] = coordinates[i * dim + axis];
    ++embedding.dim;
  }
  embedding.points = points;
  return embedding;
}

Equation matrix_equation(const std::vector<SparseEntries>& parts, const LayoutHints& hints) {
  std::optional<SystemLayout> layout;
  try {
    layout = infer_layout(parts[0], hints);
    // A few far entries would each add a term to every point's stencil.
    const bool is_scalar = layout->grid.components() == 1 && parts.size() == 1;
    if (is_scalar && layout->has_far_entries)
      return Equation(listed_definition(parts, layout->grid));
    const Equation equation = field_equation(parts, *layout);
    const bool is_wide = is_scalar && equation.definition().matrix.value().radius() > 2;
    return is_wide && misfit_score(parts[0], layout->grid)
               ? Equation(listed_definition(parts, layout->grid))
               : equation;
  } catch (const NeedsInput& misfit) {
    // A system that is told apart by its unknowns is better served by one more word.
    if (misfit.input == NeedsInput::Input::ordering && (hints.grid || hints.unknowns)) throw;
    const bool has_shape = layout && layout->grid.components() == 1;
    Equation::Definition definition = listed_definition(
        parts, has_shape ? layout->grid : Grid::dirichlet(static_cast<int>(parts[0].size)));
    if (parts.size() == 1 && !has_shape) {
      ListedMatrix listed = *definition.listed;
      listed.sites =
          sites_of(*listed.rows,
                   parts[0].size / hints.unknowns.value_or(block_size_of(*listed.rows)), {}, hints);
      definition.listed = std::make_shared<ListedMatrix>(std::move(listed));
    }
    if (hints.grid && hints.grid->dim > 1)
      definition.remarks.push_back(std::string(misfit.what()) +
                                   "; so it is solved without that grid");
    return Equation(definition);
  }
}

Equation matrix_equation(const std::vector<SparseEntries>& parts, Index nodes,
                         const Embedding& embedding, const LayoutHints& hints) {
  const Index size = parts[0].size;
  const Index unknowns = hints.unknowns.value_or(
      nodes > 0 ? static_cast<int>(std::clamp<Index>(size / nodes, 1, 16)) : 1);
  if (unknowns * nodes != size)
    throw Error(fmt::format("the matrix has {} rows, but there are {} active cells or points", size,
                            nodes));
  if (hints.grid) throw Error("active cells or points give the grid, so it cannot be stated too");
  Equation::Definition definition =
      listed_definition(parts, Grid::dirichlet(static_cast<int>(size)));
  ListedMatrix listed = *definition.listed;
  if (!listed.is_complex) listed.sites = sites_of(*listed.rows, nodes, embedding, hints);
  for (const bool interleaved : {true, false}) {
    if (listed.field || listed.is_complex || embedding.places.empty() ||
        hints.interleaved == !interleaved)
      continue;
    listed.embedding = with_unknowns(embedding, unknowns, interleaved);
    listed.field = embedded_field(*listed.rows, listed.embedding);
  }
  definition.listed = std::make_shared<ListedMatrix>(std::move(listed));
  return Equation(definition);
}

}  // namespace modegrid::analysis
