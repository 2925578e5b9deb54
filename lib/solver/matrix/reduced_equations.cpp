#include "modegrid/solver/matrix/reduced_equations.hpp"

#include <functional>
#include <numeric>

namespace modegrid::solver {

RowReader ReducedEquations::rows() const {
  const Stored matrix = stored();
  const auto* const* field = std::get_if<const StencilField*>(&matrix);
  return field != nullptr ? rows_of(**field) : rows_of(*std::get<const SparseRows*>(matrix));
}

double ReducedEquations::known_value(double b, Index unknown) const {
  if (b == 0) return 0;
  const double pivot = given_diagonal(unknown);
  return pivot == 0 ? 0 : b / pivot;
}

double ReducedEquations::given_norm(ConstView r) const {
  if (weights.empty()) return norm(r);
  const double sum =
      std::transform_reduce(r.begin(), r.end(), weights.begin(), 0.0, std::plus(),
                            [](double value, double w) { return (value / w) * (value / w); });
  return std::sqrt(sum);
}

}  // namespace modegrid::solver
