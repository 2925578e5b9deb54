/// One level of aggregates: its matrix in slices, its transfers, and the steps of a cycle on them.
#pragma once

#include "modegrid/solver/aggregates/pairing.hpp"
#include "modegrid/solver/aggregates/slice_kernels.hpp"

namespace modegrid::solver {

template <class T>
class SlicedGrid {
 public:
  SlicedGrid(const Network<T>& a, Colouring order);

  /// Sets up the transfers to the next level. They multiply a correction by `scale`.
  void connect(const Aggregates& aggregates, const Colouring& coarse, double scale);

  const Colouring& order() const { return order_; }
  Index bytes() const;
  Array<T> new_vector() const { return Array<T>(order_.places(), kSliceRows); }

  /// Gauss-Seidel from zero, colour after colour. It leaves the residual in `r`.
  void relax_forward(int sweeps, const T* f, T* u, T* r) const;
  void relax_backward(int sweeps, const T* f, T* u) const;
  void restrict_to(const T* r, T* coarse) const;
  /// The last colour is left out, since `relax_backward` overwrites it first.
  void correct(const T* coarse, T* u) const;

  /// w = A z, with the products of z, w, r and q.
  InnerProducts<T> multiply(const T* z, T* w, const T* r, const T* q) const;
  /// y = alpha x + beta y
  void combine(Wide<T> alpha, const T* x, Wide<T> beta, T* y) const;

 private:
  /// Where the last colour starts.
  Index slices_before_last() const { return order_.starts[std::max(0, order_.colours() - 1)]; }
  void relax(int colour, const T* f, T* u, bool is_from_zero) const;

  Colouring order_;
  /// The weights of the links to earlier and to later colours.
  Slices<T> lower_;
  Slices<T> upper_;
  Array<T> leak_ = new_vector();
  Array<T> inverse_diagonal_ = new_vector();
  Slices<T> restriction_;
  Slices<T> interpolation_;
};

}  // namespace modegrid::solver
