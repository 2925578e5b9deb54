/// One level of aggregates for a system.
#pragma once

#include <memory>
#include <optional>

#include "modegrid/solver/aggregates/aggregate_grid.hpp"
#include "modegrid/solver/nodal/nodal_matrix.hpp"

namespace modegrid::solver {

class NodalGrid final : public AggregateGrid<double> {
 public:
  NodalGrid(std::shared_ptr<const NodalMatrix> a, Colouring order)
      : AggregateGrid(std::move(order)), a_(std::move(a)) {}

  /// A correction is multiplied by `scale`.
  void connect(Modes interpolation, Array<int> aggregate_of, int aggregates, double scale);

  Index bytes() const override;
  const char* storage() const override { return "blocks"; }
  void relax_forward(int sweeps, const double* f, double* u, double* r) const override;
  void relax_backward(int sweeps, double* f, double* u, double* scratch) const override;
  void restrict_to(const double* r, double* coarse) const override;
  void correct(const double* coarse, double* u) const override;
  /// Only the products of z mean anything.
  InnerProducts<double> multiply(const double* z, double* w, const double* r,
                                 const double* q) const override;

 private:
  std::shared_ptr<const NodalMatrix> a_;
  Modes interpolation_{0, 0, 0};
  Array<int> aggregate_of_;
  int aggregates_ = 0;
  double scale_ = 1;
  /// Of a second forward sweep.
  Array<double> change_ = new_vector();
};

}  // namespace modegrid::solver
