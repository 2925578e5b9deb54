#include "modegrid/solver/solver.hpp"

#include <fmt/core.h>

#include <cmath>

#include "modegrid/base/error.hpp"
#include "modegrid/solver/cycles/iteration.hpp"
#include "modegrid/solver/krylov/krylov.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"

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
  if (options.krylov < Krylov::none || options.krylov > Krylov::gmres ||
      options.stop < StopRule::residual || options.stop > StopRule::max_update)
    throw Error("there is no such Krylov method or stop rule");
}

}  // namespace

/// Reduces a system to a regular one without identity rows, and leaves the rest to `iterate`.
class Solver::Implementation {
 public:
  Implementation(const Operator& a, const Method& method)
      : original_(a.matrix),
        fixed_(fixed_unknowns(a.matrix)),
        pivots_(fixed_pivots()),
        hierarchy_(reduced(a), method),
        singular_(annihilates_constants(matrix().field())) {}

  Result solve(ConstView b, View x, const Options& options) {
    const double size = require_finite(b, original_.grid(), "the right-hand side");
    if (!options.starts_from_zero || x.size() != b.size())
      require_finite(x, original_.grid(), "the start vector");
    if (options.krylov == Krylov::cg && !symmetric())
      throw Error("CG needs a symmetric matrix, and this one is not; use bicgstab or gmres");
    if (fixed_.empty()) return solve_reduced(b, x, options, size, size);

    const Buffer reduced_b(std::ssize(b));
    set_fixed(b, reduced_b);
    original_.residual(reduced_b, b, hierarchy_.work());
    copy(hierarchy_.work(), reduced_b);
    for (const Index i : fixed_) reduced_b[i] = x[i] = 0;
    // Identity rows may be scaled to dominate b, and must not make the rest look converged.
    const double reduced_size = norm(reduced_b);
    Result result =
        solve_reduced(reduced_b, x, options, reduced_size, std::min(size, reduced_size));
    set_fixed(b, x);
    return result;
  }

  void precondition(ConstView r, View z) {
    if (std::ssize(r) != original_.grid().unknowns() || z.size() != r.size())
      throw Error("a vector's length is not the matrix's size");
    hierarchy_.cycle(z, r, true);
    set_fixed(r, z);
  }

  int grids() const { return hierarchy_.grids(); }

 private:
  const RowOperator& matrix() const { return hierarchy_.finest().matrix; }

  bool symmetric() {
    if (!symmetric_) symmetric_ = is_symmetric(matrix().field());
    return *symmetric_;
  }

  std::vector<double> fixed_pivots() const {
    const StencilField& a = original_.field();
    const Index nx = a.grid().size[0];
    const int centre = a.term_of({});
    std::vector<double> pivots;
    for (const Index i : fixed_) {
      pivots.push_back(centre < 0 ? 0 : a.values(i / nx, centre)[i % nx]);
      if (pivots.back() == 0)
        throw Error(fmt::format("row {} of the matrix, at grid point {}, is zero", i + 1,
                                a.grid().name_of(unflatten(i, a.grid().size))));
    }
    return pivots;
  }

  Operator reduced(Operator a) const {
    if (fixed_.empty()) return a;
    a.matrix = without_couplings_to(a.matrix, fixed_);
    if (!a.rediscretize) return a;
    a.rediscretize = [inner = a.rediscretize](const Grid& grid, const Offset& stride) {
      auto coarse = inner(grid, stride);
      if (coarse)
        coarse->matrix = without_couplings_to(coarse->matrix, fixed_unknowns(coarse->matrix));
      return coarse;
    };
    return a;
  }

  void set_fixed(ConstView b, View x) const {
    for (std::size_t k = 0; k < fixed_.size(); ++k) x[fixed_[k]] = b[fixed_[k]] / pivots_[k];
  }

  /// Means and shifts concern the free unknowns; the fixed ones are zero meanwhile.
  double free_count() const {
    return static_cast<double>(original_.grid().unknowns() - std::ssize(fixed_));
  }
  double mean(ConstView v) const { return std::accumulate(v.begin(), v.end(), 0.0) / free_count(); }
  void shift(View v, double amount) const {
    for (double& value : v) value += amount;
    for (const Index i : fixed_) v[i] = 0;
  }

  Result solve_reduced(ConstView b, View x, const Options& options, double size, double reference) {
    if (size == 0) {
      clear(x);
      return {.history = {0}};
    }
    if (singular_) return solve_singular(b, x, options, reference);
    if (!options.starts_from_zero) matrix().residual(x, b, hierarchy_.work());
    return iterate(hierarchy_, b, x, options, reference,
                   options.starts_from_zero ? size : norm(hierarchy_.work()));
  }

  Result solve_singular(ConstView b, View x, Options options, double reference) {
    const Buffer compatible(std::ssize(b));
    copy(b, compatible);
    const double excess = symmetric() ? mean(b) : excess_by_bordering(b, options, reference);
    const double share = std::abs(excess) * std::sqrt(free_count()) / reference;
    if (share > std::max(options.tolerance / 2, options.allowed_incompatibility)) {
      throw Error(
          fmt::format("the matrix is singular (its rows sum to zero) and the right-hand side is "
                      "incompatible: {:.3g} of it, relative to its 2-norm, lies outside the range; "
                      "subtracting {:.6g} from every entry would make it solvable",
                      share, excess));
    }
    shift(compatible, -excess);
    // A share within the tolerance stays in the reported residual.
    const double kept = share > options.tolerance / 2 ? 0 : share;
    options.tolerance -= kept;
    matrix().residual(x, compatible, hierarchy_.work());
    Result result = iterate(hierarchy_, compatible, x, options, reference, norm(hierarchy_.work()));
    shift(x, -mean(x));
    matrix().residual(x, kept > 0 ? b : compatible, hierarchy_.work());
    result.relative_residual = norm(hierarchy_.work()) / reference;
    result.incompatibility = share - kept;
    if (result.converged() && options.stop == StopRule::residual &&
        result.relative_residual > options.tolerance + kept)
      result.status = Status::rounding_level;
    return result;
  }

  /// The constant c for which A y = b - c is solvable. The left null vector of a nonsymmetric
  /// matrix is unknown, so c comes from the regular system A y + scale * mean(y) = b.
  double excess_by_bordering(ConstView b, const Options& options, double reference) {
    const double scale = max_row_sum(matrix().field()) / free_count();
    const Buffer y(std::ssize(b));
    const Buffer centred(std::ssize(b));
    const KrylovSystem bordered{[&](ConstView in, View out) {
                                  matrix().apply(in, out);
                                  shift(out, scale * mean(in));
                                },
                                [&](ConstView r, View z) {
                                  copy(r, centred);
                                  shift(centred, -mean(r));
                                  hierarchy_.cycle(z, centred, true);
                                  shift(z, mean(r) / scale - mean(z));
                                }};
    Options inner;
    inner.tolerance = options.tolerance / 100;
    inner.krylov = Krylov::gmres;
    inner.max_iterations = 90;
    Monitor monitor(inner, reference, norm(b), [&] { return rounding_level(matrix().field(), y); });
    run_krylov(Krylov::gmres, bordered, b, y, true, monitor);
    return monitor.result().history.back() < 1e-6 ? scale * mean(y) : 0;
  }

  RowOperator original_;
  std::vector<Index> fixed_;
  std::vector<double> pivots_;
  Hierarchy hierarchy_;
  bool singular_;
  std::optional<bool> symmetric_;
};

Solver::Solver(const Operator& a, const Method& method)
    : implementation_(std::make_unique<Implementation>(checked(a), method)) {}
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

void Solver::precondition(ConstView r, View z) {
  overlap(r, z) ? implementation().precondition(copy_of(r), z)
                : implementation().precondition(r, z);
}

int Solver::grids() const { return implementation().grids(); }

}  // namespace modegrid::solver
