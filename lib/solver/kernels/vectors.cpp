#include "modegrid/solver/kernels/vectors.hpp"

#include <cmath>
#include <vector>

#include "modegrid/base/parallel.hpp"
#include "modegrid/solver/kernels/random_values.hpp"
#include "modegrid/solver/kernels/row_kernels.hpp"

namespace modegrid::solver {
namespace {

constexpr Index kChunk = 4096;

Index chunks_in(ConstView x) { return (std::ssize(x) + kChunk - 1) / kChunk; }

/// Calls `body(start, length)` on pieces whose bounds do not depend on the thread count.
template <class Body>
void for_each_chunk(ConstView x, Body body) {
  parallel_ranges(chunks_in(x), kChunk / 2, [&](Index first, Index last) {
    for (Index start = first * kChunk; start < last * kChunk; start += kChunk)
      body(start, std::min(kChunk, std::ssize(x) - start));
  });
}

template <class Part>
double sum_over_chunks(ConstView x, Part part) {
  std::vector<double> parts(chunks_in(x));
  for_each_chunk(x,
                 [&](Index start, Index length) { parts[start / kChunk] = part(start, length); });
  return std::accumulate(parts.begin(), parts.end(), 0.0);
}

}  // namespace

double dot(ConstView a, ConstView b) {
  return sum_over_chunks(
      a, [&](Index start, Index length) { return dot_product(length, &a[start], &b[start]); });
}

std::array<double, 2> dots(ConstView a, ConstView b, ConstView c) {
  std::vector<double> parts(chunks_in(a));
  const double first = sum_over_chunks(a, [&](Index start, Index length) {
    parts[start / kChunk] = dot_product(length, &a[start], &c[start]);
    return dot_product(length, &a[start], &b[start]);
  });
  return {first, std::accumulate(parts.begin(), parts.end(), 0.0)};
}

double norm(ConstView a) { return std::sqrt(dot(a, a)); }

double max_norm(ConstView a) {
  double largest = 0;
  for (const double value : a) {
    if (std::isnan(value)) return value;
    largest = std::max(largest, std::abs(value));
  }
  return largest;
}

namespace {

const double* ones() {
  static const std::vector<double> values(kChunk, 1);
  return values.data();
}

}  // namespace

double sum(ConstView a) {
  if (std::ssize(a) <= kChunk) return dot_product(std::ssize(a), a.data(), ones());
  return sum_over_chunks(
      a, [&](Index start, Index length) { return dot_product(length, &a[start], ones()); });
}

void multiply_each(ConstView a, ConstView b, View y) {
  for_each_chunk(y, [&](Index start, Index length) {
    multiply(static_cast<int>(length), &a[start], &b[start], &y[start]);
  });
}

void shift(double value, View y) {
  for_each_chunk(
      y, [&](Index start, Index length) { scale_add(length, value, ones(), 1, &y[start]); });
}

void add(double alpha, ConstView x, double beta, View y) {
  for_each_chunk(
      y, [&](Index start, Index length) { scale_add(length, alpha, &x[start], beta, &y[start]); });
}

double step(double alpha, ConstView p, ConstView q, View x, View r) {
  return std::sqrt(sum_over_chunks(x, [&](Index start, Index length) {
    scale_add(length, alpha, &p[start], 1, &x[start]);
    scale_add(length, -alpha, &q[start], 1, &r[start]);
    return dot_product(length, &r[start], &r[start]);
  }));
}

void clear(View y) {
  for_each_chunk(y, [&](Index start, Index length) { std::fill_n(&y[start], length, 0.0); });
}

void fill_random(View y, unsigned seed) { RandomValues(seed).fill(0, y); }

Buffer copy_of(ConstView v) {
  Buffer result(std::ssize(v));
  copy(v, result);
  return result;
}

bool overlap(ConstView a, ConstView b) {
  const std::less<> before;
  return before(a.data(), b.data() + b.size()) && before(b.data(), a.data() + a.size());
}

}  // namespace modegrid::solver
