#include "modegrid/solver/nodal/nodal_grid.hpp"

#include "modegrid/solver/kernels/vectors.hpp"
#include "modegrid/solver/nodal/nodal_kernels.hpp"

namespace modegrid::solver {

void NodalGrid::connect(Modes interpolation, Array<int> aggregate_of, int aggregates,
                        double scale) {
  interpolation_ = std::move(interpolation);
  aggregate_of_ = std::move(aggregate_of);
  aggregates_ = aggregates;
  scale_ = scale;
}

Index NodalGrid::bytes() const {
  return a_->bytes() + interpolation_.values.bytes() + aggregate_of_.bytes();
}

void NodalGrid::relax_forward(int sweeps, const double* f, double* u, double* r) const {
  sweep_forward(*a_, f, u, r);
  for (int sweep = 1; sweep < sweeps; ++sweep) {
    sweep_forward(*a_, r, change_.data(), r);
    combine(1, change_.data(), 1, u);
  }
}

void NodalGrid::relax_backward(int sweeps, double* f, double* u, double* scratch) const {
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    std::copy_n(f, order().places(), scratch);
    sweep_backward(*a_, scratch, u);
  }
}

void NodalGrid::restrict_to(const double* r, double* coarse) const {
  std::fill_n(coarse, Index{aggregates_} * stride_of(interpolation_.count), 0);
  add_restricted(interpolation_, aggregate_of_, r, coarse);
}

void NodalGrid::correct(const double* coarse, double* u) const {
  add_interpolated(interpolation_, aggregate_of_, scale_, coarse, u);
}

InnerProducts<double> NodalGrid::multiply(const double* z, double* w, const double* r,
                                          const double* q) const {
  multiply_nodes(*a_, z, w);
  const auto length = static_cast<std::size_t>(order().places());
  InnerProducts<double> sums{};
  sums[kZw] = dot({z, length}, {w, length});
  const auto [with_r, with_q] = dots({z, length}, {r, length}, {q, length});
  sums[kZr] = with_r;
  sums[kZq] = with_q;
  return sums;
}

}  // namespace modegrid::solver
