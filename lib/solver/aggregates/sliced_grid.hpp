/// One level of aggregates: its matrix in slices, its transfers, and the steps of a cycle on them.
#pragma once

#include "modegrid/solver/aggregates/aggregate_grid.hpp"
#include "modegrid/solver/aggregates/pairing.hpp"

namespace modegrid::solver {

template <class T>
class SlicedGrid final : public AggregateGrid<T> {
 public:
  using AggregateGrid<T>::combine;
  using AggregateGrid<T>::new_vector;

  /// With a border to other ranks, the last colour has a residual too, and others read its values.
  SlicedGrid(const Network<T>& a, Colouring order, bool has_border = false);

  /// Sets up the transfers to the next level. They multiply a correction by `scale`.
  void connect(const Aggregates& aggregates, const Colouring& coarse, double scale);

  Index bytes() const override;
  const char* storage() const override { return "aggregates"; }
  void relax_forward(int sweeps, const T* f, T* u, T* r) const override;
  void relax_backward(int sweeps, T* f, T* u, T* scratch) const override;
  void restrict_to(const T* r, T* coarse) const override;
  void correct(const T* coarse, T* u) const override;
  InnerProducts<T> multiply(const T* z, T* w, const T* r, const T* q) const override;

 private:
  Index slices_in_transfers() const {
    return has_border_ ? order_.slices() : order_.starts[std::max(0, order_.colours() - 1)];
  }
  void relax(int colour, const T* f, T* u, bool is_from_zero) const;

  const Colouring& order_ = this->order();
  bool has_border_;
  /// The weights of the links to earlier and to later colours.
  Slices<T> lower_;
  Slices<T> upper_;
  Array<T> leak_ = new_vector();
  Array<T> inverse_diagonal_ = new_vector();
  Slices<T> restriction_;
  Slices<T> interpolation_;
};

}  // namespace modegrid::solver
