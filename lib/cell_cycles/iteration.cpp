#include "modegrid/cell_cycles/iteration.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "modegrid/base/error.hpp"
#include "modegrid/solver/krylov/krylov.hpp"

namespace modegrid::cell_cycles {
namespace {

using cells::Complex;
using solver::ConstView;
using solver::Krylov;
using solver::View;

std::span<const Complex> entries(ConstView v) {
  return {reinterpret_cast<const Complex*>(v.data()), v.size() / 2};
}

Complex inner(ConstView a, ConstView b) {
  return std::transform_reduce(entries(a).begin(), entries(a).end(), entries(b).begin(), Complex{},
                               std::plus(), [](Complex p, Complex q) { return std::conj(p) * q; });
}

/// y = alpha x + beta y
void combine(Complex alpha, ConstView x, Complex beta, View y) {
  auto* out = reinterpret_cast<Complex*>(y.data());
  for (const Complex& value : entries(x)) {
    *out = alpha * value + beta * *out;
    ++out;
  }
}

bool usable(Complex divisor) { return divisor != 0.0 && std::isfinite(std::abs(divisor)); }

// Real methods on the two parts would see each eigenvalue's conjugate too, and take far more steps.

void complex_bicgstab(const solver::KrylovSystem& system, View r, View x,
                      solver::Monitor& monitor) {
  const Buffer shadow = solver::copy_of(r);
  const Buffer p = solver::copy_of(r);
  const Buffer v(std::ssize(r));
  const Buffer z(std::ssize(r));
  const View t = system.scratch;
  for (Complex rho = inner(shadow, r);;) {
    system.preconditioner(p, z);
    system.matrix(z, v);
    const Complex alpha = rho / inner(shadow, v);
    if (!usable(alpha)) return;
    combine(alpha, z, 1, x);
    combine(-alpha, v, 1, r);
    system.preconditioner(r, z);
    system.matrix(z, t);
    const Complex omega = inner(t, r) / inner(t, t);
    if (!usable(omega)) return;
    combine(omega, z, 1, x);
    combine(-omega, t, 1, r);
    if (!monitor.proceed(solver::norm(r))) return;
    const Complex before = std::exchange(rho, inner(shadow, r));
    combine(-omega, v, 1, p);
    combine(1, r, rho / before * alpha / omega, p);
  }
}

/// In the form of generalised conjugate residuals, which has the same iterates.
void complex_gmres(const solver::KrylovSystem& system, View r, View x, solver::Monitor& monitor) {
  std::vector<std::array<Buffer, 2>> directions;
  while (std::ssize(directions) < system.restart) {
    Buffer p(std::ssize(r));
    Buffer q(std::ssize(r));
    system.preconditioner(r, p);
    system.matrix(p, q);
    for (const auto& [old_p, old_q] : directions) {
      const Complex share = inner(old_q, q);
      combine(-share, old_p, 1, p);
      combine(-share, old_q, 1, q);
    }
    const double length = solver::norm(q);
    if (!usable(length)) return;
    for (const View part : {View(p), View(q)}) solver::add(1 / length, part, 0, part);
    const Complex alpha = inner(q, r);
    combine(alpha, p, 1, x);
    combine(-alpha, q, 1, r);
    if (!monitor.proceed(solver::norm(r))) return;
    directions.push_back({std::move(p), std::move(q)});
  }
}

solver::Result iterate(Cycles& cycles, ConstView f, View x, const solver::Options& options,
                       double size) {
  const Buffer r(std::ssize(f));
  const auto residual_norm = [&] {
    cycles.multiply(x, f, -1, r);
    return solver::norm(r);
  };
  solver::Monitor monitor(options, size, residual_norm(), [&] { return cycles.rounding_level(x); });
  monitor.set_patience(std::max(30, options.max_iterations / 7));
  const Buffer scratch(std::ssize(f));
  const solver::KrylovSystem system{
      [&](ConstView in, View out) { cycles.multiply(in, {}, 1, out); },
      [&](ConstView in, View out) {
        cycles.cycle(out, in, true);
        cycles.centre(out);
      },
      30, scratch, true};
  if (options.krylov == Krylov::none) {
    for (; monitor.running(); monitor.proceed(residual_norm())) cycles.cycle(x, f, false);
  } else if (cycles.parts() == 2 &&
             (options.krylov == Krylov::bicgstab || options.krylov == Krylov::gmres)) {
    for (; monitor.running(); monitor.confirm(residual_norm())) {
      const int before = monitor.result().iterations;
      (options.krylov == Krylov::gmres ? complex_gmres : complex_bicgstab)(system, r, x, monitor);
      if (monitor.result().iterations == before) monitor.proceed(residual_norm());
    }
  } else {
    solver::run_krylov(options.krylov, system, f, x, false, monitor);
  }
  cycles.centre(x);
  solver::Result result = monitor.result();
  result.relative_residual = residual_norm() / size;
  return result;
}

/// Large rows, as from a penalty, can make the rest look converged. Corrections are found from
/// zero, so that their rounding does not hide the small rows.
void settle_small_rows(Cycles& cycles, ConstView f, View x, const solver::Options& options,
                       solver::Result& result) {
  const Buffer weights = cycles.inverse_row_sizes();
  const double largest = solver::max_norm(weights);
  if (std::ranges::all_of(weights,
                          [&](double w) { return w == 0 || solver::kScaledSlack * w >= largest; }))
    return;
  const Buffer r(std::ssize(f));
  const Buffer work(std::ssize(f));
  const auto scaled_norm = [&](ConstView v) {
    solver::multiply_each(weights, v, work);
    return solver::norm(work);
  };
  const double size = solver::norm(f);
  const double scaled_size = scaled_norm(f);
  for (double before = INFINITY;;) {
    cycles.multiply(x, f, -1, r);
    result.relative_residual = solver::norm(r) / size;
    const double scaled = result.scaled_residual.emplace(scaled_norm(r) / scaled_size);
    const double shortfall = scaled / (solver::kScaledSlack * options.tolerance);
    if (shortfall <= 1 || !result.converged()) return;
    if (result.iterations >= options.max_iterations || scaled > before / 2) {
      const bool is_rounding = scaled * scaled_size <= solver::kRoundingError * solver::norm(x);
      result.status = is_rounding ? solver::Status::rounding_level
                      : result.iterations < options.max_iterations
                          ? solver::Status::stalled
                          : solver::Status::iteration_limit;
      return;
    }
    before = scaled;
    solver::Options step = options;
    step.tolerance = std::clamp(0.1 / shortfall, 1e-10, 0.1);
    step.max_iterations -= result.iterations;
    const double level = result.relative_residual;
    if (options.progress)
      step.progress = [&](int iteration, double residual) {
        return options.progress(result.iterations + iteration, level * residual);
      };
    cycles.centre(r, true);
    solver::clear(work);
    const solver::Result more = iterate(cycles, r, work, step, solver::norm(r));
    if (more.relative_residual < 1) solver::add(1, work, x);
    if (more.status == solver::Status::interrupted) result.status = more.status;
    result.iterations += more.iterations;
    for (const double value : std::span(more.history).subspan(1))
      result.history.push_back(level * value);
  }
}

}  // namespace

solver::Result solve(Cycles& cycles, ConstView b, View x, const solver::Options& options) {
  if (options.full_multigrid || options.minimal_residual ||
      options.stop != solver::StopRule::residual)
    throw Error(
        "full multigrid, minimal residual smoothing and the stop rules on updates do not go with "
        "operators or methods on cells");
  if (options.krylov == Krylov::cg && !cycles.is_hermitian())
    throw Error("CG needs a symmetric matrix, and this one is not; use bicgstab or gmres");
  const Buffer f = solver::copy_of(b);
  const double size = solver::norm(f);
  if (!std::isfinite(size + solver::norm(x)))
    throw Error("the right-hand side or the start is not finite");
  if (size == 0) {
    solver::clear(x);
    return {.history = {0}};
  }
  const Removed removed = cycles.centre(f, true);
  const double share = removed.norm / size;
  // A net inflow is small beside the momentum rows, which scale with 1/h^2, but not beside its own.
  if (share > options.tolerance / 2 && options.allowed_incompatibility < 1 &&
      removed.share_of_field > options.allowed_incompatibility)
    throw Error(fmt::format(
        "the matrix is singular, as a field can take any constant, and the right-hand side is "
        "incompatible: {:.3g} of that field's rows, in the 2-norm, lies outside the range; in a "
        "closed box, sources and inflow must balance",
        removed.share_of_field));
  solver::Result result = iterate(cycles, f, x, options, size);
  if (result.converged()) settle_small_rows(cycles, f, x, options, result);
  result.incompatibility = share > options.tolerance / 2 ? share : 0;
  if (result.status == solver::Status::rounding_level)
    result.backward_error = std::numeric_limits<double>::epsilon() / 4 * result.relative_residual *
                            size / cycles.rounding_level(x);
  return result;
}

}  // namespace modegrid::cell_cycles
