#include "modegrid/solver/setups/setup.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include <fmt/core.h>

#include "modegrid/base/error.hpp"
#include "modegrid/solver/cycles/reduced_operator.hpp"
#include "modegrid/solver/cycles/refinement.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"
#include "modegrid/solver/matrix/field_rows.hpp"
#include "modegrid/solver/setups/compatibility.hpp"

namespace modegrid::solver {
namespace {

class GridSetup final : public Setup {
 public:
  GridSetup(std::shared_ptr<ReducedSystem> system, const Operator& a, const Method& method)
      : owner_(std::move(system)), system_(*owner_), cycles_(system_, a, method), h_(a.h) {}

  Cycles& cycles() override { return cycles_; }

  bool may_renew(const Operator& a) override {
    const bool is_as_given = system_.weights.empty() && system_.penalised.empty() &&
                             !system_.drops_couplings && system_.survey.is_m_matrix;
    return is_as_given && cycles_.fused_steps() != nullptr && !a.dissipation && a.h == h_ &&
           a.matrix.grid() == system_.given.grid() && a.matrix.offsets() == system_.given.offsets();
  }

  /// What is known of the matrix, such as its regions, carries over to one that is alike.
  bool renew(const Operator& a) override {
    if (!cycles_.renew(a.matrix)) return false;
    owner_->given = owner_->matrix = a.matrix;
    // Their sizes have not been compared.
    owner_->has_uneven_rows = true;
    owner_->survey.size_range = INFINITY;
    return true;
  }

  Result solve(ConstView b, View x, Options options) override {
    const Grid& grid = system_.given.grid();
    const double size = require_finite(b, grid, "the right-hand side");
    if (!options.starts_from_zero || x.size() != b.size())
      require_finite(x, grid, "the start vector");
    if (system_.is_unchanged() && system_.penalised.empty() && system_.regions.count() == 0)
      return iterate_until_right(cycles_, b, size, x, options, size);

    require_no_source_in_empty_rows(system_, b, options, size);
    Buffer own = less_known_values(b, x);
    ConstView f = own.empty() ? b : own;
    double penalties = 0;
    for (const Index i : system_.penalised) penalties += b[i] * b[i];
    // Identity rows may be scaled to dominate b, and must not make the rest look converged.
    const double reference =
        own.empty() ? size : std::min(size, std::hypot(norm(f), std::sqrt(penalties)));
    if (!system_.weights.empty()) {
      if (own.empty()) own = Buffer(std::ssize(b));
      multiply_each(system_.weights, f, own);
      f = own;
    }
    Result result = solve_reduced(f, own.empty() ? size : norm(f), x, options, reference);
    for (const Index i : system_.penalised) x[i] += known_value(b, i);
    for (const Index i : system_.fixed) x[i] = known_value(b, i);
    if (!system_.penalised.empty()) settle_penalised(b, x, reference, result);
    return result;
  }

  void apply(ConstView r, View z, bool may_be_single) override {
    const Buffer weighted(std::ssize(system_.weights));
    multiply_each(system_.weights, r, weighted);
    cycles_.hierarchy(may_be_single).cycle(z, weighted.empty() ? r : weighted, true);
    for (const Index i : system_.fixed) z[i] = known_value(r, i);
  }

  void remove_null_space(View x) override {
    cycles_.centre(x);
    for (const Index i : empty_rows(system_.given)) x[i] = 0;
  }

 private:
  /// What lies outside a nonsymmetric matrix's range can only be estimated, so a solve has the
  /// first word.
  Result solve_reduced(ConstView f, double size, View x, Options options, double reference) {
    if (system_.regions.count() == 0 || size == 0)
      return iterate_until_right(cycles_, f, size, x, options, reference);
    if (!system_.is_symmetric && options.allowed_incompatibility == 0) {
      Result result = iterate_until_right(cycles_, f, size, x, options, reference);
      if (!result.converged()) find_excess(cycles_, f, options, reference);
      return result;
    }
    const Excess excess = find_excess(cycles_, f, options, reference);
    const Buffer rest = excess.constants.empty() ? Buffer() : copy_of(f);
    if (!rest.empty()) {
      system_.regions.for_each(
          [&](Index i, int r) { rest[i] -= system_.weight_size(i) * excess.constants[r]; });
      f = rest;
      size = norm(f);
    }
    // A share within the tolerance stays in the reported residual.
    const double kept = excess.share > options.tolerance / 2 ? 0 : excess.share;
    options.tolerance -= kept;
    Result result = iterate_until_right(cycles_, f, size, x, options, reference);
    result.relative_residual = std::hypot(result.relative_residual, kept);
    result.incompatibility = excess.share - kept;
    return result;
  }

  double known_value(ConstView b, Index i) const { return system_.known_value(b[i], i); }

  /// The right-hand side for what is left of the solution once fixed and penalised unknowns have
  /// their values b / diagonal. It no longer holds the penalties' size. Empty if that is b itself.
  Buffer less_known_values(ConstView b, View x) {
    if (system_.penalised.empty() &&
        std::ranges::all_of(system_.fixed, [&](Index i) { return b[i] == 0; })) {
      for (const Index i : system_.fixed) x[i] = 0;
      return {};
    }
    Buffer f = copy_of(b);
    const View known = cycles_.work();
    clear(known);
    for (const auto* unknowns : {&system_.fixed, &system_.penalised}) {
      for (const Index i : *unknowns) {
        known[i] = known_value(b, i);
        f[i] = x[i] = 0;
      }
    }
    RowOperator(system_.given, [](const Offset& offset) {
      return offset != Offset{};
    }).residual(known, f, f);
    for (const Index i : system_.fixed) f[i] = 0;
    return f;
  }

  /// One Jacobi step leaves only rounding in these rows, which the reported residual must show.
  void settle_penalised(ConstView b, View x, double reference, Result& result) {
    const View r = cycles_.work();
    const RowOperator given(system_.given);
    given.residual(x, b, r);
    for (const Index i : system_.penalised) x[i] += known_value(r, i);
    given.residual(x, b, r);
    double sum = 0;
    for (const Index i : system_.penalised) sum += r[i] * r[i];
    if (sum > 0)
      result.relative_residual = std::max(result.relative_residual, std::sqrt(sum) / reference);
  }

  std::shared_ptr<ReducedSystem> owner_;
  const ReducedSystem& system_;
  GridCycles cycles_;
  double h_;
};

}  // namespace

std::unique_ptr<Setup> grid_setup(const Operator& a, const Method& method,
                                  std::shared_ptr<ReducedSystem> system) {
  if (!system) system = std::make_shared<ReducedSystem>(reduced_for(a, method));
  return std::make_unique<GridSetup>(std::move(system), a, method);
}

}  // namespace modegrid::solver
