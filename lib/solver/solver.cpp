#include "modegrid/solver/solver.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include <fmt/core.h>

#include "modegrid/base/error.hpp"
#include "modegrid/solver/compatibility.hpp"
#include "modegrid/solver/cycles/reduced_operator.hpp"
#include "modegrid/solver/matrix/field_rows.hpp"
#include "modegrid/solver/refinement.hpp"

namespace modegrid::solver {
namespace {

/// Returns the 2-norm.
double require_finite(ConstView values, const Grid& grid, const char* name) {
  if (std::ssize(values) != grid.unknowns())
    throw Error(fmt::format("{} has {} values, but the matrix has {} rows", name, values.size(),
                            grid.unknowns()));
  const double size = norm(values);
  if (std::isfinite(size) && (size > 1e-140 || max_norm(values) == 0)) return size;
  const Index bad =
      std::ranges::find_if(values, [](double v) { return !std::isfinite(v); }) - values.begin();
  if (bad == std::ssize(values))
    throw Error(fmt::format(
        "the size of {} is outside the range from 1e-140 to 1e150; rescale the problem", name));
  throw Error(fmt::format("{} is not finite in row {}, at grid point {}", name, bad + 1,
                          grid.name_of(unflatten(bad, grid.size))));
}

const Operator& checked(const Operator& a) {
  if (a.matrix.terms() == 0) throw Error("the matrix is empty");
  if (!(a.h > 0) || !std::isfinite(a.h)) throw Error("the mesh size h must be positive");
  if (a.dissipation && a.dissipation->grid().size != a.matrix.grid().size)
    throw Error("the dissipation lies on another grid than the matrix");
  return a;
}

void require_valid(const Options& options) {
  if (!(options.tolerance >= 0)) throw Error("the tolerance must not be negative");
  if (options.max_iterations < 0) throw Error("max_iterations must not be negative");
  if (!(options.allowed_incompatibility >= 0))
    throw Error("allowed_incompatibility must not be negative");
  if (options.krylov < Krylov::none || options.krylov > Krylov::orthomin ||
      options.stop < StopRule::residual || options.stop > StopRule::max_update)
    throw Error("there is no such Krylov method or stop rule");
}

}  // namespace

/// Carries a right-hand side over to the reduced system, and its solution back.
class Solver::Implementation {
 public:
  Implementation(std::shared_ptr<ReducedSystem> system, const Operator& a, const Method& method)
      : owner_(std::move(system)),
        system_(*owner_),
        cycles_(system_, a, method),
        given_(a),
        method_(method) {}

  const Operator& given() const { return given_; }
  const Method& method() const { return method_; }

  /// What is known of the matrix, such as its regions, carries over to one that is alike.
  bool renew(const StencilField& a) {
    const bool is_as_given = system_.weights.empty() && system_.penalised.empty() &&
                             !system_.drops_couplings && system_.survey.is_m_matrix;
    if (!is_as_given || a.grid() != system_.given.grid() ||
        a.offsets() != system_.given.offsets() || !cycles_.renew(a))
      return false;
    owner_->given = owner_->matrix = given_.matrix = a;
    // Their sizes have not been compared.
    owner_->has_uneven_rows = true;
    owner_->survey.size_range = INFINITY;
    return true;
  }

  Result solve(ConstView b, View x, Options options) {
    const Grid& grid = system_.given.grid();
    const double size = require_finite(b, grid, "the right-hand side");
    if (!options.starts_from_zero || x.size() != b.size())
      require_finite(x, grid, "the start vector");
    if (options.krylov == Krylov::cg && !system_.is_symmetric)
      throw Error("CG needs a symmetric matrix, and this one is not; use bicgstab or gmres");
    if (system_.is_unchanged() && system_.penalised.empty() && system_.regions.count() == 0)
      return solve_reduced(b, size, x, options, size);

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
    double left = own.empty() ? size : norm(f);
    const auto [excess, share] = system_.regions.count() > 0 && left > 0
                                     ? find_excess(cycles_, f, options, reference)
                                     : Excess{};
    if (!excess.empty()) {
      if (own.empty()) own = copy_of(b);
      system_.regions.for_each(
          [&, &constants = excess](Index i, int r) { own[i] -= system_.weight(i) * constants[r]; });
      f = own;
      left = norm(f);
    }
    // A share within the tolerance stays in the reported residual.
    const double kept = share > options.tolerance / 2 ? 0 : share;
    options.tolerance -= kept;
    Result result = solve_reduced(f, left, x, options, reference);
    result.relative_residual = std::hypot(result.relative_residual, kept);
    result.incompatibility = share - kept;
    for (const Index i : system_.penalised) x[i] += known_value(b, i);
    for (const Index i : system_.fixed) x[i] = known_value(b, i);
    if (!system_.penalised.empty()) settle_penalised(b, x, reference, result);
    return result;
  }

  void precondition(ConstView r, View z) {
    if (std::ssize(r) != system_.given.grid().unknowns() || z.size() != r.size())
      throw Error("a vector's length is not the matrix's size");
    const Buffer weighted(std::ssize(system_.weights));
    multiply_each(system_.weights, r, weighted);
    cycles_.precondition(weighted.empty() ? r : weighted, z, false);
    for (const Index i : system_.fixed) z[i] = known_value(r, i);
  }

  int grids() const { return cycles_.grids(); }

 private:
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

  Result solve_reduced(ConstView f, double size, View x, const Options& options, double reference) {
    if (size > 0) return iterate_until_right(cycles_, f, size, x, options, reference);
    clear(x);
    return {.history = {0}};
  }

  std::shared_ptr<ReducedSystem> owner_;
  const ReducedSystem& system_;
  Cycles cycles_;
  Operator given_;
  Method method_;
};

Solver::Solver(const Operator& a, const Method& method)
    : implementation_(std::make_unique<Implementation>(
          std::make_shared<ReducedSystem>(reduced_for(checked(a), method)), a, method)) {}

Solver::Solver(std::shared_ptr<ReducedSystem> system, const Method& method) {
  const Operator a(system->given);
  implementation_ = std::make_unique<Implementation>(std::move(system), a, method);
}

Solver::Solver(const Operator& a) : Solver(a, Method::robust(a.matrix.grid().dim)) {}
Solver::Solver(Solver&&) noexcept = default;
Solver& Solver::operator=(Solver&&) noexcept = default;
Solver::~Solver() = default;

Solver::Implementation& Solver::implementation() const {
  if (!implementation_) throw Error("the solver has been moved from");
  return *implementation_;
}

Result Solver::solve(ConstView b, View x, const Options& options) {
  require_valid(options);
  if (!overlap(b, x)) return implementation().solve(b, x, options);
  const Buffer kept = copy_of(b);
  if (options.starts_from_zero) clear(x);
  return implementation().solve(kept, x, options);
}

bool Solver::try_update(const StencilField& a) {
  implementation();
  std::unique_ptr<Implementation> taken = std::move(implementation_);
  if (taken->renew(a)) implementation_ = std::move(taken);
  return implementation_ != nullptr;
}

void Solver::update(const Operator& a) {
  const Operator old = implementation().given();
  const Method method = implementation().method();
  require_same_size(old.matrix.grid(), checked(a).matrix.grid());
  try {
    if (a.rediscretize || a.dissipation || a.h != old.h || !try_update(a.matrix))
      *this = Solver(a, method);
  } catch (const Error&) {
    if (!implementation_) *this = Solver(old, method);
    throw;
  }
}

void Solver::precondition(ConstView r, View z) {
  overlap(r, z) ? implementation().precondition(copy_of(r), z)
                : implementation().precondition(r, z);
}

int Solver::grids() const { return implementation().grids(); }

}  // namespace modegrid::solver
