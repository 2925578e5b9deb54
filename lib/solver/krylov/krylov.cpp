// Each method takes the residual r of x, and returns when the monitor says so or when it breaks
// down. The driver then restarts it from the true residual if there is more to do.

#include "modegrid/solver/krylov/krylov.hpp"

#include <cmath>

#include "modegrid/base/memory.hpp"
#include "modegrid/base/parallel.hpp"
#include "modegrid/solver/kernels/complex_vectors.hpp"

namespace modegrid::solver {
namespace {

template <class T>
bool usable(T divisor) {
  return divisor != T{} && std::isfinite(std::abs(divisor));
}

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

/// Paige and Saunders, SIAM J. Numer. Anal. 12, 1975. It minimises the residual in the norm of the
/// preconditioner, which is free of units, and carries the plain one along for the monitor.
void minres(const KrylovSystem& system, View r, View x, Monitor& monitor) {
  const Index length = std::ssize(x);
  // The Lanczos vectors times their lengths beta, and the directions.
  Buffer v = copy_of(r);
  Buffer last_v(length);
  Buffer w(length);
  Buffer last_w(length);
  Buffer z(length);
  Buffer next_z(length);
  system.preconditioner(v, z);
  const double sign = std::copysign(1.0, dot(v, z));
  double beta = std::sqrt(sign * dot(v, z));
  double last_beta = 1;
  double left = beta;
  std::array<double, 2> cosines{1, 1};
  std::array<double, 2> sines{};
  while (usable(beta)) {
    const View product = system.scratch;
    system.matrix(z, product);
    const double alpha = dot(z, product) / (beta * beta);
    parallel_ranges(length, 1, [&](Index first, Index last) {
      const std::array factors{sign / beta, alpha / beta, beta / last_beta};
      for (Index i = first; i < last; ++i)
        last_v[i] = factors[0] * product[i] - factors[1] * v[i] - factors[2] * last_v[i];
    });
    std::swap(v, last_v);
    system.preconditioner(v, next_z);
    const double next_beta = std::sqrt(std::max(0.0, sign * dot(v, next_z)));

    const double turned = cosines[1] * alpha - cosines[0] * sines[1] * beta;
    const double pivot = std::hypot(turned, next_beta);
    if (!usable(pivot)) return;
    const std::array above{sines[1] * alpha + cosines[0] * cosines[1] * beta, sines[0] * beta};
    cosines = {cosines[1], turned / pivot};
    sines = {sines[1], next_beta / pivot};
    const double stride = cosines[1] * left;
    left *= -sines[1];
    parallel_ranges(length, 1, [&](Index first, Index last) {
      const std::array factors{sign / (beta * pivot), above[0] / pivot, above[1] / pivot,
                               sines[1] * sines[1], stride / pivot};
      for (Index i = first; i < last; ++i) {
        last_w[i] = factors[0] * z[i] - factors[1] * w[i] - factors[2] * last_w[i];
        x[i] += stride * last_w[i];
        r[i] = factors[3] * r[i] - factors[4] * v[i];
      }
    });
    std::swap(w, last_w);
    std::swap(z, next_z);
    last_beta = std::exchange(beta, next_beta);
    if (!monitor.proceed(norm(r))) return;
  }
}

template <class T>
void orthomin(const KrylovSystem& system, View r, View x, Monitor& monitor) {
  const Buffer z(std::ssize(x));
  const Buffer p(std::ssize(x));
  const Buffer q(std::ssize(x));
  const View w = system.scratch;
  for (double length = 1;;) {
    system.preconditioner(r, z);
    system.matrix(z, w);
    const T beta = -inner<T>(q, w) / length;
    add(1, z, beta, p);
    add(1, w, beta, q);
    const auto [with_r, with_q] = inners<T>(q, r, q);
    length = std::real(with_q);
    if (!usable(length) || !monitor.proceed(step(with_r / length, p, q, x, r))) return;
  }
}

/// `shadow` is a vector equal to r, or empty.
template <class T>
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
  T rho = inner<T>(shadow, r);
  while (true) {
    system.preconditioner(p, z);
    system.matrix(z, v);
    const T alpha = rho / inner<T>(shadow, v);
    if (!usable(alpha)) return;
    double size = step(alpha, z, v, x, r);
    T omega = 0;
    if (size > monitor.target()) {
      system.preconditioner(r, z);
      system.matrix(z, t);
      const auto [with_r, with_t] = inners<T>(t, r, t);
      omega = with_r / with_t;
      size = step(omega, z, t, x, r);
    }
    if (!monitor.proceed(size) || !usable(omega)) return;
    const T next = inner<T>(shadow, r);
    add(-omega, v, p);
    add(1, r, next / rho * alpha / omega, p);
    rho = next;
  }
}

template <class T>
void conjugate_gradients_squared(const KrylovSystem& system, View r, View x, Monitor& monitor) {
  const Buffer shadow(std::ssize(x));
  const Buffer p(std::ssize(x));
  const Buffer u(std::ssize(x));
  const Buffer q(std::ssize(x));
  const Buffer z(std::ssize(x));
  for (const View start : {View(shadow), View(p), View(u)}) copy(r, start);
  T rho = inner<T>(shadow, r);
  while (true) {
    system.preconditioner(p, z);
    system.matrix(z, q);
    const T alpha = rho / inner<T>(shadow, q);
    if (!usable(alpha)) return;
    add(1, u, -alpha, q);
    add(1, q, u);
    system.preconditioner(u, z);
    system.matrix(z, u);
    if (!monitor.proceed(step(alpha, z, u, x, r))) return;
    const T next = inner<T>(shadow, r);
    const T beta = next / rho;
    rho = next;
    copy(r, u);
    add(beta, q, u);
    add(1, q, beta, p);
    add(1, u, beta, p);
  }
}

template <class T>
void gmres(const KrylovSystem& system, View r, View x, Monitor& monitor) {
  std::vector<Buffer> basis;
  // A preconditioner that is not quite linear needs all its results kept.
  std::vector<Buffer> images;
  // The Hessenberg matrix by columns, made triangular by the Givens rotations.
  std::vector<std::vector<T>> columns;
  std::vector<std::array<T, 2>> rotations;
  std::vector<T> rhs{norm(r)};
  const auto rotate = [](const std::array<T, 2>& rotation, T& a, T& b) {
    std::tie(a, b) =
        std::pair(conjugate(rotation[0]) * a + rotation[1] * b, rotation[0] * b - rotation[1] * a);
  };
  for (double length = std::real(rhs[0]); std::ssize(columns) < system.restart && usable(length);) {
    add(1 / length, r, 0, basis.emplace_back(std::ssize(x)));
    if (system.is_inexact || images.empty()) images.emplace_back(std::ssize(x));
    system.preconditioner(basis.back(), images.back());
    system.matrix(images.back(), r);
    std::vector<T> column;
    for (const Buffer& v : basis) add(-column.emplace_back(inner<T>(v, r)), v, r);
    length = norm(r);
    column.emplace_back(length);
    const std::size_t k = columns.size();
    for (std::size_t i = 0; i < k; ++i) rotate(rotations[i], column[i], column[i + 1]);
    const double radius = std::hypot(std::abs(column[k]), length);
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
    const T weight = rhs[k] / columns[k][k];
    for (std::size_t i = 0; i < k; ++i) rhs[i] -= weight * columns[k][i];
    system.is_inexact ? add(weight, images[k], x) : add(weight, basis[k], r);
  }
  if (system.is_inexact || columns.empty()) return;
  system.preconditioner(r, images[0]);
  add(1, images[0], x);
}

/// A Hermitian matrix is symmetric on the two parts, so CG needs no complex form. The others would
/// see each eigenvalue's conjugate too, and take far more steps.
template <class T>
void run_once(Krylov kind, const KrylovSystem& system, View r, View x, ConstView copy_of_r,
              Monitor& monitor) {
  if (kind == Krylov::cg) conjugate_gradients(system, r, x, monitor);
  if (kind == Krylov::minres) minres(system, r, x, monitor);
  if (kind == Krylov::bicgstab) bicgstab<T>(system, r, x, copy_of_r, monitor);
  if (kind == Krylov::cgs) conjugate_gradients_squared<T>(system, r, x, monitor);
  if (kind == Krylov::gmres) gmres<T>(system, r, x, monitor);
  if (kind == Krylov::orthomin) orthomin<T>(system, r, x, monitor);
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
    (system.is_complex ? run_once<Complex> : run_once<double>)(kind, system, r, x,
                                                               from_zero ? b : ConstView(),
                                                               monitor);
    // A breakdown in the first step still counts, or the restarts would never end.
    if (monitor.result().iterations == before) monitor.proceed(true_residual());
    monitor.confirm(true_residual());
    from_zero = false;
  }
}

}  // namespace modegrid::solver
