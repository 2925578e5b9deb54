#include "modegrid/solver/linear_solver.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "modegrid/solver/setups/succession.hpp"

namespace modegrid {

using solver::ConstView;
using solver::View;

namespace {

template <class T>
auto as_doubles(std::span<T> values) {
  using Part = std::conditional_t<std::is_const_v<T>, const double, double>;
  return std::span(reinterpret_cast<Part*>(values.data()), 2 * values.size());
}

std::array<Buffer, 2> split(std::span<const LinearSolver::Complex> values) {
  std::array parts{Buffer(std::ssize(values)), Buffer(std::ssize(values))};
  for (std::size_t i = 0; i < values.size(); ++i)
    std::tie(parts[0][i], parts[1][i]) = std::pair(values[i].real(), values[i].imag());
  return parts;
}

void join(const std::array<Buffer, 2>& parts, std::span<LinearSolver::Complex> values) {
  for (std::size_t i = 0; i < values.size(); ++i) values[i] = {parts[0][i], parts[1][i]};
}

/// Of two solves that ran side by side, on these shares of the right-hand side.
solver::Result together(const std::array<solver::Result, 2>& parts,
                        const std::array<double, 2>& shares) {
  const auto whole = [&](auto value) {
    return std::hypot(shares[0] * value(parts[0]), shares[1] * value(parts[1]));
  };
  solver::Result result = parts[parts[0].converged() && !parts[1].converged() ? 1 : 0];
  result.iterations = std::max(parts[0].iterations, parts[1].iterations);
  result.relative_residual = whole([](const auto& part) { return part.relative_residual; });
  result.incompatibility = whole([](const auto& part) { return part.incompatibility; });
  result.history.resize(result.iterations + 1);
  for (std::size_t k = 0; k < result.history.size(); ++k)
    result.history[k] =
        whole([k](const auto& part) { return part.history[std::min(k, part.history.size() - 1)]; });
  return result;
}

void require_real(const LinearSolver& solver) {
  if (solver.is_complex()) throw Error("the problem is complex, so its vectors must be too");
}

}  // namespace

LinearSolver::LinearSolver(std::unique_ptr<solver::Source> source, const Plan& plan)
    : succession_(std::make_unique<solver::Succession>(std::move(source), plan)) {}
LinearSolver::LinearSolver(LinearSolver&&) noexcept = default;
LinearSolver& LinearSolver::operator=(LinearSolver&&) noexcept = default;
LinearSolver::~LinearSolver() = default;

solver::Succession& LinearSolver::succession() const {
  if (!succession_) throw Error("the solver has been moved from");
  return *succession_;
}

solver::Result LinearSolver::solve(ConstView b, View x, const solver::Options& options) {
  require_real(*this);
  return succession().solve(b, x, options);
}

solver::Result LinearSolver::solve(std::span<const Complex> b, std::span<Complex> x,
                                   const solver::Options& options) {
  if (is_complex()) return succession().solve(as_doubles(b), as_doubles(x), options);
  const std::array<Buffer, 2> f = split(b);
  const std::array<Buffer, 2> u = split(x);
  const double size = solver::norm(as_doubles(b));
  std::array<solver::Result, 2> results;
  std::array<double, 2> shares{};
  for (const int k : {0, 1}) {
    // Each part may take its half of what the tolerance allows the whole.
    shares[k] = size > 0 && std::isfinite(size) ? solver::norm(f[k]) / size : 1;
    solver::Options own = options;
    if (shares[k] > 0 && shares[k] < 1) {
      own.tolerance /= std::numbers::sqrt2 * shares[k];
      own.allowed_incompatibility /= shares[k];
    }
    const bool is_negligible = own.tolerance >= 1 && shares[k] < 1;
    if (is_negligible) solver::clear(f[k]);
    results[k] = succession().solve(f[k], u[k], own);
    if (is_negligible) results[k].history = {results[k].relative_residual = 1};
  }
  join(u, x);
  return together(results, shares);
}

void LinearSolver::apply(ConstView r, View z) {
  require_real(*this);
  succession().apply(r, z);
}

void LinearSolver::apply(std::span<const Complex> r, std::span<Complex> z) {
  if (is_complex()) return succession().apply(as_doubles(r), as_doubles(z));
  const std::array<Buffer, 2> parts = split(z);
  const std::array<Buffer, 2> given = split(r);
  for (const int k : {0, 1}) succession().apply(given[k], parts[k]);
  join(parts, z);
}

std::vector<solver::LevelInfo> LinearSolver::levels() const { return succession().levels(); }
const Plan& LinearSolver::plan() const { return succession().plan(); }
const std::vector<std::string>& LinearSolver::notes() const { return succession().notes(); }
Index LinearSolver::size() const { return succession().source().grid().unknowns(); }
bool LinearSolver::is_complex() const { return succession().source().is_complex(); }

}  // namespace modegrid
