#include "modegrid/problem/matrix_rows.hpp"

#include "modegrid/problem/system.hpp"
#include "modegrid/solver/shared/site.hpp"

namespace modegrid::analysis {

bool has_complex_operator(const Problem& problem) {
  return problem.system().cells() != nullptr && problem.system().cells()->a.is_complex;
}

std::shared_ptr<const SparseRows> matrix_rows(const Problem& problem) {
  if (const ListedMatrix* listed = problem.system().listed()) return listed->rows;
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
