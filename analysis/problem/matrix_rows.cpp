#include "modegrid/problem/matrix_rows.hpp"

#include "modegrid/problem/definition.hpp"
#include "modegrid/problem/system.hpp"
#include "modegrid/solver/shared/site.hpp"

namespace modegrid::analysis {

bool has_complex_operator(const Problem& problem) {
  return problem.system().cells() != nullptr && problem.system().cells()->a.is_complex;
}

Sites sites_of(const Problem& problem) {
  if (const ListedMatrix* listed = problem.system().listed()) return listed->sites;
  const CellSystem* cells = problem.system().cells();
  return cells == nullptr || cells->numbering.is_one_grid
             ? Sites::on_grid(problem.grid(), problem.placement())
             : Sites{};
}

MeshRows::MeshRows(const Problem& problem) {
  const CellSystem& system = *problem.system().cells();
  const cells::Mesh& mesh = system.a.mesh;
  const auto order = system.numbering.order();
  std::vector<bool> is_held = system.a.mask ? system.a.mask(mesh) : std::vector<bool>(mesh.size());
  // A value of zero adds nothing to any row, so its column may go, and the matrix stays symmetric.
  std::vector<int> columns(mesh.size(), -1);
  for (int i = 0; i < std::ssize(*order); ++i) {
    if (is_held[(*order)[i]]) held.push_back(i);
    if (!is_held[(*order)[i]] || !system.holds_only_zeros) columns[(*order)[i]] = i;
  }
  rows = [order, box = mesh.box(), rule = system.a.rows_on(mesh).value(),
          is_held = std::move(is_held), columns = std::move(columns),
          links = std::vector<cells::Link>(),
          found = std::vector<solver::Coupling>()](Index i) mutable {
    found.clear();
    links.clear();
    const cells::Mesh& own = rule.from;
    const cells::Member row = own.member((*order)[i]);
    if (is_held[(*order)[i]]) {
      found.push_back({static_cast<int>(i), 1});
    } else {
      rule.add_links(row, links);
    }
    bool is_inside = true;
    for (int axis = 0; axis < own.layout.dim; ++axis)
      is_inside = is_inside && row.cell[axis] >= rule.reach &&
                  row.cell[axis] + rule.reach < own.cells[axis];
    for (const cells::Link& link : links) {
      if (link.value == 0.0) continue;
      const Index place = is_inside
                              ? flatten(link.to.cell, box) * own.layout.size() + link.to.unknown
                              : own.locate(link.to).value_or(cells::Mesh::Place{-1, {}}).index;
      if (place >= 0 && columns[place] >= 0) found.push_back({columns[place], link.value.real()});
    }
    return std::span<const solver::Coupling>(found);
  };
}

std::shared_ptr<const SparseRows> matrix_rows(const Problem& problem) {
  if (const ListedMatrix* listed = problem.system().listed()) return listed->rows;
  if (problem.spec().equation.definition().is_on_voxels() && !has_complex_operator(problem))
    return std::make_shared<SparseRows>(
        solver::collected(problem.grid().unknowns(), MeshRows(problem).rows));
  const CellSystem system = cell_system(problem);
  const auto a = solver::shared::masked_matrix<cells::Complex>(
      system.a, system.a.rows_on(system.a.mesh).value());
  const std::vector<Index>& order = *system.numbering.order();
  std::vector<Index> number(a.rows());
  for (Index i = 0; i < std::ssize(order); ++i) number[order[i]] = i;
  const auto part = [&](bool is_real) {
    return SparseEntries{std::ssize(order),
                         [&, is_real](Index first, Index last, const VisitEntry& visit) {
                           for (Index row = first; row < last; ++row)
                             a.for_each(order[row], [&](int column, cells::Complex value) {
                               visit(row, number[column], is_real ? value.real() : value.imag());
                             });
                         }};
  };
  return std::make_shared<SparseRows>(has_complex_operator(problem)
                                          ? SparseRows::from_parts(part(true), part(false))
                                          : SparseRows::from(part(true)));
}

void for_each_entry(const Problem& problem,
                    const std::function<void(Index, Index, double, double)>& visit) {
  const auto a = matrix_rows(problem);
  const int parts = has_complex_operator(problem) ? 2 : 1;
  for (Index row = 0; row < a->size(); row += parts) {
    int last = -1;
    a->for_each(row, [&](int column, double) {
      const int first = column - column % parts;
      if (std::exchange(last, first) != first)
        visit(row / parts, column / parts, a->at(row, first),
              parts == 2 ? a->at(row + 1, first) : 0);
    });
  }
}

}  // namespace modegrid::analysis
