/// Operations on whole grid functions. Results do not depend on the number of threads.
#pragma once

#include <span>

#include "modegrid/base/buffer.hpp"
#include "modegrid/stencil/offset.hpp"

namespace modegrid::solver {

using View = std::span<double>;
using ConstView = std::span<const double>;

double dot(ConstView a, ConstView b);
/// The products of `a` with `b` and with `c`, in one pass.
std::array<double, 2> dots(ConstView a, ConstView b, ConstView c);
double norm(ConstView a);
double max_norm(ConstView a);
double sum(ConstView a);

/// y[i] = a[i] * b[i]; `y` may be either.
void multiply_each(ConstView a, ConstView b, View y);

/// Adds `value` to every entry.
void shift(double value, View y);
/// y = alpha x + beta y
void add(double alpha, ConstView x, double beta, View y);
inline void add(double alpha, ConstView x, View y) { add(alpha, x, 1, y); }
inline void copy(ConstView x, View y) { add(1, x, 0, y); }
/// x += alpha p and r -= alpha q in one pass, which returns the norm of r.
double step(double alpha, ConstView p, ConstView q, View x, View r);
void clear(View y);
/// Seeded values, uniform in [-1, 1), the same on every platform.
void fill_random(View y, unsigned seed);

Buffer copy_of(ConstView v);
bool overlap(ConstView a, ConstView b);

}  // namespace modegrid::solver
