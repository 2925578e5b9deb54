#include "modegrid/runs/aggregate_check.hpp"

#include <fmt/format.h>

#include "modegrid/problem/matrix_rows.hpp"
#include "modegrid/problem/system.hpp"
#include "modegrid/solver/aggregates/quality.hpp"
#include "modegrid/solver/matrix/sparse_equations.hpp"
#include "modegrid/solver/setups/two_grid_condition.hpp"

namespace modegrid::analysis {

AggregateCheck check_aggregates(const Problem& problem, const Progress& progress) {
  problem.system().require_room();
  if (problem.system().is_nonlinear() || has_complex_operator(problem))
    throw Breakdown("the condition number of aggregates needs a real and linear problem");
  const solver::SparseEquations system(matrix_rows(problem), false);
  if (!system.is_symmetric)
    throw Breakdown("the condition number of aggregates needs a symmetric matrix");
  const auto a = solver::network_of<double>(*std::get<const SparseRows*>(system.stored()),
                                            1 / system.findings().typical_diagonal);
  const solver::Aggregates aggregates = solver::aggregates_of(a);
  const solver::Colouring order = solver::Colouring::of(a, false);
  return {
      system.findings().is_m_matrix ? solver::local_bounds(a, order, aggregates)
                                    : std::vector<double>{},
      solver::two_grid_condition(a, order, aggregates,
                                 [&](int step) {
                                   if (progress && !progress(fmt::format("two-grid step {}", step)))
                                     throw Interrupted();
                                 }),
      aggregates.count()};
}

}  // namespace modegrid::analysis
