/// Constant stencils over any ring of coefficients, and their algebra.
#pragma once

#include <algorithm>
#include <initializer_list>
#include <map>
#include <utility>

#include "modegrid/base/error.hpp"
#include "modegrid/stencil/offset.hpp"

namespace modegrid {

/// The operator (A u)(j) = sum of a(o) u(j + o). `T` may be a number or an exact expression.
template <class T>
class Stencil {
 public:
  explicit Stencil(int dim = 1) : dim_(dim) {}
  Stencil(int dim, std::initializer_list<std::pair<const Offset, T>> entries)
      : dim_(dim), entries_(entries) {}

  static Stencil identity(int dim) { return Stencil(dim, {{Offset{}, T(1)}}); }

  int dim() const { return dim_; }
  bool empty() const { return entries_.empty(); }
  std::size_t size() const { return entries_.size(); }
  auto begin() const { return entries_.begin(); }
  auto end() const { return entries_.end(); }

  /// The coefficient at `offset`; zero where there is none.
  T operator[](const Offset& offset) const {
    const auto found = entries_.find(offset);
    return found == entries_.end() ? T(0) : found->second;
  }

  /// Adds to the coefficient at `offset`. A coefficient that becomes zero leaves the stencil.
  void add(const Offset& offset, const T& value) {
    const auto [entry, is_new] = entries_.try_emplace(offset, value);
    if (!is_new) entry->second = entry->second + value;
    if (entry->second == T(0)) entries_.erase(entry);
  }

  int radius() const {
    int result = 0;
    for (const auto& entry : entries_) result = std::max(result, reach(entry.first));
    return result;
  }

  /// The stencil of `function(coefficient)`.
  template <class Function>
  auto map(Function function) const {
    Stencil<decltype(function(std::declval<T>()))> result(dim_);
    for (const auto& [offset, value] : entries_) result.add(offset, function(value));
    return result;
  }

  friend bool operator==(const Stencil&, const Stencil&) = default;

 private:
  int dim_;
  std::map<Offset, T> entries_;
};

template <class T>
Stencil<T> operator*(const T& factor, const Stencil<T>& a) {
  return a.map([&](const T& value) -> T { return factor * value; });
}

template <class T>
Stencil<T> operator+(const Stencil<T>& a, const Stencil<T>& b) {
  Stencil<T> sum(std::max(a.dim(), b.dim()));
  for (const auto& [offset, value] : a) sum.add(offset, value);
  for (const auto& [offset, value] : b) sum.add(offset, value);
  return sum;
}

template <class T>
Stencil<T> operator-(const Stencil<T>& a, const Stencil<T>& b) {
  return a + T(-1) * b;
}

/// Composition: first `b`, then `a`.
template <class T>
Stencil<T> operator*(const Stencil<T>& a, const Stencil<T>& b) {
  Stencil<T> product(std::max(a.dim(), b.dim()));
  for (const auto& [p, left] : a) {
    for (const auto& [q, right] : b) product.add(p + q, left * right);
  }
  return product;
}

template <class T>
Stencil<T> adjoint(const Stencil<T>& a) {
  Stencil<T> result(a.dim());
  for (const auto& [offset, value] : a) result.add(-offset, value);
  return result;
}

inline void require_coarsening_factor(const Offset& factor) {
  if (std::min({factor[0], factor[1], factor[2], factor[3]}) < 1)
    throw Error("a coarsening factor must be at least 1 on all four axes");
}

/// R A P on the grid of every `factor`-th point. Both transfers are given as stencils on the fine
/// grid: R is applied before sampling, and P after filling the other points with zeros.
template <class T>
Stencil<T> galerkin(const Stencil<T>& r, const Stencil<T>& a, const Stencil<T>& p,
                    const Offset& factor) {
  require_coarsening_factor(factor);
  const Stencil<T> product = r * a * p;
  Stencil<T> coarse(product.dim());
  for (const auto& [offset, value] : product) {
    if (offset % factor == Offset{}) coarse.add(offset / factor, value);
  }
  return coarse;
}

}  // namespace modegrid
