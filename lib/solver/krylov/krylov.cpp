// Each method takes the residual r of x, and returns when the monitor says so or when it breaks
// down. The driver then restarts it from the true residual if there is more to do.

#include "modegrid/solver/krylov/krylov.hpp"

#include <cmath>

#include "modegrid/base/memory.hpp"

namespace modegrid::solver {
namespace {

bool usable(double divisor) { return divisor != 0 && std::isfinite(divisor); }

/// The flexible form, which also tolerates a cycle that is not symmetric.
void conjugate_gradients(const KrylovSystem& system, View r, View x, Monitor& monitor) {
  const Buffer z(std::ssize(x));
  const Buffer p(std::ssize(x));
  const Buffer kept(system.is_costly ? std::ssize(x) : 0);
  const View q = system.is_costly ? kept : system.scratch;
  system.preconditioner(r, p);
  double descent = dot(r, p);
  while (true) {
    system.matrix(p, q);
    const double curvature = dot(p, q);
    if (!usable(curvature)) return;
    if (!monitor.proceed(step(descent / curvature, p, q, x, r))) return;
    system.preconditioner(r, z);
    // One more product is mostly cheap beside a cycle, and saves keeping a vector.
    if (!system.is_costly) system.matrix(p, q);
    const auto [with_r, with_q] = dots(z, r, q);
    descent = with_r;
    add(1, z, -with_q / curvature, p);
  }
}

void orthomin(const KrylovSystem& system, View r, View x, Monitor& monitor) {
  const Buffer z(std::ssize(x));
  const Buffer p(std::ssize(x));
  const Buffer q(std::ssize(x));
  const View w = system.scratch;
  for (double length = 1;;) {
    system.preconditioner(r, z);
    system.matrix(z, w);
    const double beta = -dot(w, q) / length;
    add(1, z, beta, p);
    add(1, w, beta, q);
    const auto [with_r, with_q] = dots(q, r, q);
    length = with_q;
    if (!usable(length) || !monitor.proceed(step(with_r / length, p, q, x, r))) return;
  }
}

/// `shadow` is a vector equal to r, or empty.
void bicgstab(const KrylovSystem& system, View r, View x, ConstView shadow, Monitor& monitor) {
  const Buffer own_shadow(shadow.empty() ? std::ssize(x) : 0);
  const Buffer p(std::ssize(x));
  const Buffer v(std::ssize(x));
  const Buffer z(std::ssize(x));
  const View t = system.scratch;
  if (shadow.empty()) {
    copy(r, own_shadow);
    shadow = own_shadow;
  }
  copy(r, p);
  double rho = dot(shadow, r);
  while (true) {
    system.preconditioner(p, z);
    system.matrix(z, v);
    const double alpha = rho / dot(shadow, v);
    if (!usable(alpha)) return;
    double size = step(alpha, z, v, x, r);
    double omega = 0;
    if (size > monitor.target()) {
      system.preconditioner(r, z);
      system.matrix(z, t);
      const auto [with_r, with_t] = dots(t, r, t);
      omega = with_r / with_t;
      size = step(omega, z, t, x, r);
    }
    if (!monitor.proceed(size) || !usable(omega)) return;
    const double next = dot(shadow, r);
    add(-omega, v, p);
    add(1, r, next / rho * alpha / omega, p);
    rho = next;
  }
}

void conjugate_gradients_squared(const KrylovSystem& system, View r, View x, Monitor& monitor) {
  const Buffer shadow(std::ssize(x));
  const Buffer p(std::ssize(x));
  const Buffer u(std::ssize(x));
  const Buffer q(std::ssize(x));
  const Buffer z(std::ssize(x));
  for (const View start : {View(shadow), View(p), View(u)}) copy(r, start);
  double rho = dot(shadow, r);
  while (true) {
    system.preconditioner(p, z);
    system.matrix(z, q);
    const double alpha = rho / dot(shadow, q);
    if (!usable(alpha)) return;
    add(1, u, -alpha, q);
    add(1, q, u);
    system.preconditioner(u, z);
    system.matrix(z, u);
    if (!monitor.proceed(step(alpha, z, u, x, r))) return;
    const double next = dot(shadow, r);
    const double beta = next / rho;
    rho = next;
    copy(r, u);
    add(beta, q, u);
    add(1, q, beta, p);
    add(1, u, beta, p);
  }
}

void gmres(const KrylovSystem& system, View r, View x, Monitor& monitor) {
  const Buffer z(std::ssize(x));
  std::vector<Buffer> basis;
  // The Hessenberg matrix by columns, made triangular by the Givens rotations.
  std::vector<std::vector<double>> columns;
  std::vector<std::array<double, 2>> rotations;
  std::vector<double> rhs{norm(r)};
  const auto rotate = [](const std::array<double, 2>& rotation, double& a, double& b) {
    std::tie(a, b) =
        std::pair(rotation[0] * a + rotation[1] * b, rotation[0] * b - rotation[1] * a);
  };
  for (double length = rhs[0]; std::ssize(columns) < system.restart && usable(length);) {
    add(1 / length, r, 0, basis.emplace_back(std::ssize(x)));
    system.preconditioner(basis.back(), z);
    system.matrix(z, r);
    std::vector<double> column;
    for (const Buffer& v : basis) add(-column.emplace_back(dot(v, r)), v, r);
    length = column.emplace_back(norm(r));
    const std::size_t k = columns.size();
    for (std::size_t i = 0; i < k; ++i) rotate(rotations[i], column[i], column[i + 1]);
    const double radius = std::hypot(column[k], column[k + 1]);
    if (!usable(radius)) break;
    rotations.push_back({column[k] / radius, column[k + 1] / radius});
    column[k] = radius;
    columns.push_back(column);
    rhs.push_back(0);
    rotate(rotations[k], rhs[k], rhs[k + 1]);
    if (!monitor.proceed(std::abs(rhs[k + 1]))) break;
  }
  clear(r);
  for (std::size_t k = columns.size(); k-- > 0;) {
    const double weight = rhs[k] / columns[k][k];
    for (std::size_t i = 0; i < k; ++i) rhs[i] -= weight * columns[k][i];
    add(weight, basis[k], r);
  }
  system.preconditioner(r, z);
  add(1, z, x);
}

}  // namespace

void run_krylov(Krylov kind, const KrylovSystem& system, ConstView b, View x, bool from_zero,
                Monitor& monitor) {
  const Buffer r(std::ssize(x));
  const auto true_residual = [&] {
    system.matrix(x, r);
    add(1, b, -1, r);
    return norm(r);
  };
  if (from_zero) {
    copy(b, r);
  } else {
    true_residual();
  }
  while (monitor.running()) {
    const int before = monitor.result().iterations;
    if (kind == Krylov::cg) conjugate_gradients(system, r, x, monitor);
    if (kind == Krylov::bicgstab) bicgstab(system, r, x, from_zero ? b : ConstView(), monitor);
    if (kind == Krylov::cgs) conjugate_gradients_squared(system, r, x, monitor);
    if (kind == Krylov::gmres) gmres(system, r, x, monitor);
    if (kind == Krylov::orthomin) orthomin(system, r, x, monitor);
    // A breakdown in the first step still counts, or the restarts would never end.
    if (monitor.result().iterations == before) monitor.proceed(true_residual());
    monitor.confirm(true_residual());
    from_zero = false;
  }
}

}  // namespace modegrid::solver
