#include "modegrid/solver/setups/reduced_setup.hpp"

#include <algorithm>
#include <cmath>

#include "modegrid/solver/cycles/refinement.hpp"
#include "modegrid/solver/setups/compatibility.hpp"

namespace modegrid::solver {

Result ReducedSetup::solve(ConstView b, View x, Options options) {
  Grid grid = system_.grid();
  if (system_.is_complex) grid = Grid::dirichlet(2 * grid.size[0]);
  const double size = require_finite(b, grid, "the right-hand side");
  if (!options.starts_from_zero || x.size() != b.size())
    require_finite(x, grid, "the start vector");
  if (system_.fixed.empty() && system_.weights.empty() && system_.penalised.empty() &&
      !cycles_.traits().is_singular)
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

// Known values go to the right-hand side first, or a Krylov method would meet an operator that is
// far from normal.
void ReducedSetup::apply(ConstView r, View z, bool may_be_single) {
  const bool has_known = std::ranges::any_of(system_.fixed, [&](Index i) { return r[i] != 0; });
  ConstView f = r;
  if (rest_.empty() && (has_known || !system_.weights.empty())) rest_ = Buffer(std::ssize(r));
  if (has_known) {
    clear(z);
    for (const Index i : system_.fixed) z[i] = known_value(r, i);
    system_.given_residual(z, r, rest_, false);
    for (const Index i : system_.fixed) rest_[i] = 0;
    f = rest_;
  }
  if (!system_.weights.empty()) {
    multiply_each(system_.weights, f, rest_);
    f = rest_;
  }
  cycles_.hierarchy(may_be_single).apply(f, z);
  for (const Index i : system_.fixed) z[i] = known_value(r, i);
}

void ReducedSetup::remove_null_space(View x) {
  cycles_.centre(x);
  for (const Index i : system_.fixed) {
    if (system_.given_diagonal(i) == 0) x[i] = 0;
  }
}

/// What lies outside a nonsymmetric matrix's range can only be estimated, so a solve has the
/// first word.
Result ReducedSetup::solve_reduced(ConstView f, double size, View x, Options options,
                                   double reference) {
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
    if (system_.is_symmetric && excess.share <= 1e-3 * options.tolerance) {
      cycles_.centre_residual(rest);
    } else {
      system_.regions.for_each(
          [&](Index i, int r) { rest[i] -= system_.weight_size(i) * excess.constants[r]; });
    }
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

/// The right-hand side for what is left of the solution once fixed and penalised unknowns have
/// their values b / diagonal. It no longer holds the penalties' size. Empty if that is b itself.
Buffer ReducedSetup::less_known_values(ConstView b, View x) {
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
  system_.given_residual(known, f, f, false);
  for (const Index i : system_.fixed) f[i] = 0;
  return f;
}

/// One Jacobi step leaves only rounding in these rows, which the reported residual must show.
void ReducedSetup::settle_penalised(ConstView b, View x, double reference, Result& result) {
  const View r = cycles_.work();
  system_.given_residual(x, b, r, true);
  for (const Index i : system_.penalised) x[i] += known_value(r, i);
  system_.given_residual(x, b, r, true);
  double sum = 0;
  for (const Index i : system_.penalised) sum += r[i] * r[i];
  if (sum > 0)
    result.relative_residual = std::max(result.relative_residual, std::sqrt(sum) / reference);
}

}  // namespace modegrid::solver
