#pragma once

#include <memory>

#include "modegrid/solver/aggregates/aggregate_grid.hpp"
#include "modegrid/solver/ranks/border.hpp"

namespace modegrid::solver {

/// One rank's part of a level. Each rank sweeps its own rows with the ghosts held still, so a visit
/// needs one exchange on the way down and one on the way up.
class HaloGrid final : public AggregateGrid<double> {
 public:
  /// `shifts` is empty, or says for each row of the border what was added to the diagonal of
  /// `inner`, which must restrict and correct all its rows.
  HaloGrid(std::unique_ptr<const AggregateGrid<double>> inner, const Border& border,
           std::vector<double> shifts);

  Index bytes() const override;
  const char* storage() const override { return inner_->storage(); }
  void relax_forward(int sweeps, const double* f, double* u, double* r) const override;
  void relax_backward(int sweeps, double* f, double* u, double* scratch) const override;
  void restrict_to(const double* r, double* coarse) const override {
    inner_->restrict_to(r, coarse);
  }
  void correct(const double* coarse, double* u) const override { inner_->correct(coarse, u); }
  /// It gives no products, which only a K-cycle would need, at the price of a global sum.
  InnerProducts<double> multiply(const double* z, double* w, const double* r,
                                 const double* q) const override;

 private:
  /// Adds `sign` times the part of A u that `inner_` lacks.
  void add_border(double sign, const double* u, double* out) const;

  std::unique_ptr<const AggregateGrid<double>> inner_;
  std::vector<int> places_;
  SparseRows couplings_;
  std::vector<double> shifts_;
  Ranks::Fetch fetch_;
  Array<double> ghosts_;
  Array<double> kept_;
};

}  // namespace modegrid::solver
