#pragma once

#include "modegrid/base/parallel.hpp"
#include "modegrid/solver/aggregates/colouring.hpp"
#include "modegrid/solver/aggregates/slice_kernels.hpp"

namespace modegrid::solver {

/// The steps of a cycle on one level of aggregates, however its matrix is stored.
template <class T>
class AggregateGrid {
 public:
  explicit AggregateGrid(Colouring order) : order_(std::move(order)) {}
  AggregateGrid(const AggregateGrid&) = delete;
  AggregateGrid& operator=(const AggregateGrid&) = delete;
  virtual ~AggregateGrid() = default;

  const Colouring& order() const { return order_; }
  Array<T> new_vector() const { return Array<T>(order_.places(), kSliceRows); }
  virtual Index bytes() const = 0;
  virtual const char* storage() const = 0;

  /// Gauss-Seidel from zero. It leaves the residual in `r`.
  virtual void relax_forward(int sweeps, const T* f, T* u, T* r) const = 0;
  /// It may change `f` meanwhile.
  virtual void relax_backward(int sweeps, T* f, T* u, T* scratch) const = 0;
  virtual void restrict_to(const T* r, T* coarse) const = 0;
  /// It may leave out what `relax_backward` overwrites first.
  virtual void correct(const T* coarse, T* u) const = 0;

  /// w = A z, with the products of z, w, r and q.
  virtual InnerProducts<T> multiply(const T* z, T* w, const T* r, const T* q) const = 0;
  /// y = alpha x + beta y
  void combine(Wide<T> alpha, const T* x, Wide<T> beta, T* y) const {
    parallel_ranges(order_.slices(), kSliceRows, [&](Index first, Index last) {
      combine_slices(first, last, static_cast<T>(alpha), x, static_cast<T>(beta), y);
    });
  }

 private:
  Colouring order_;
};

}  // namespace modegrid::solver
