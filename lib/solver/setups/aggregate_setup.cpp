#include "modegrid/solver/setups/aggregate_setup.hpp"

#include <fmt/format.h>

#include "modegrid/solver/cycles/aggregate_cycles.hpp"
#include "modegrid/solver/cycles/refinement.hpp"
#include "modegrid/solver/cycles/saddle_cycles.hpp"
#include "modegrid/solver/setups/reduced_setup.hpp"

namespace modegrid::solver {

namespace {

/// Takes the loads out that a floating piece or an enclosed flow cannot bear.
class SystemSetup final : public ReducedSetup {
 public:
  using ReducedSetup::ReducedSetup;

 private:
  Result solve_reduced(ConstView f, double size, View x, Options options,
                       double reference) override {
    auto& own = dynamic_cast<SystemCycles&>(cycles());
    if (own.null_space().empty() || size == 0)
      return iterate_until_right(own, f, size, x, options, reference);
    if (options.allowed_incompatibility < 1) require_balance(own, f, options, size);
    const Buffer rest = copy_of(f);
    own.null_space().remove_from(rest);
    const Buffer removed = copy_of(f);
    add(-1, rest, removed);
    const double share = own.given_norm(removed) / reference;
    if (share <= 1e-3 * options.tolerance) {
      copy(f, rest);
      own.centre_residual(rest);
    }
    // A share within the tolerance stays in the reported residual.
    const double kept = share > options.tolerance / 2 ? 0 : share;
    options.tolerance -= kept;
    Result result = iterate_until_right(own, rest, norm(rest), x, options, reference);
    result.relative_residual = std::hypot(result.relative_residual, kept);
    result.incompatibility = share - kept;
    return result;
  }

  /// A piece in small units is judged by its own loads, as far as they show in its rows' units.
  static void require_balance(const SystemCycles& own, ConstView f, const Options& options,
                              double size) {
    const Buffer excess = copy_of(f);
    own.null_space().remove_from(excess);
    add(1, f, -1, excess);
    const double scaled = own.scaled_norms(excess).two / own.scaled_norms(f).two;
    const double allowed = std::max(options.tolerance / 2, options.allowed_incompatibility);
    for (const NullSpace::Piece& piece : own.null_space().pieces) {
      const double net = norm(piece.parts_of(f));
      double gross = 0;
      for (const int i : piece.unknowns) gross += f[i] * f[i];
      gross = std::sqrt(gross);
      if (net <= allowed * size &&
          (scaled <= kScaledSlack * allowed || net <= std::max(allowed, kRoundingError) * gross))
        continue;
      if (net <= options.allowed_incompatibility * gross) continue;
      const int first = piece.unknowns[0];
      throw Error(fmt::format(
          "the matrix is singular and the right-hand side is incompatible: the {} unknowns that "
          "hang together with row {} {}; {:.3g} of their right-hand side, in the 2-norm, lies "
          "outside the range",
          piece.unknowns.size(), first + 1,
          own.diagonal_size(first) == 0
              ? "are an enclosed pressure, whose sources and inflow must balance"
              : "are a floating piece, whose forces and moments must balance",
          net / gross));
    }
  }
};

}  // namespace

Aggregation aggregation_for(const ReducedEquations& system, const Sites& sites) {
  if (has_pressure(system)) return Aggregation::saddle;
  const bool is_system = sites.kinds > 1 && sites.kinds <= kLargestBlock;
  return is_system && system.is_symmetric && !system.is_complex && !system.findings().is_m_matrix
             ? Aggregation::nodal
             : Aggregation::scalar;
}

std::unique_ptr<Setup> aggregate_setup(std::shared_ptr<const ReducedEquations> system,
                                       const Method& method, const Sites& sites) {
  const ReducedEquations& equations = *system;
  switch (aggregation_for(equations, sites)) {
    case Aggregation::saddle:
      return std::make_unique<SystemSetup>(
          std::move(system), std::make_unique<SaddleCycles>(equations, method, sites));
    case Aggregation::nodal:
      return std::make_unique<SystemSetup>(std::move(system),
                                           std::make_unique<NodalCycles>(equations, method, sites));
    default:
      return std::make_unique<ReducedSetup>(std::move(system),
                                            std::make_unique<AggregateCycles>(equations, method));
  }
}

}  // namespace modegrid::solver
