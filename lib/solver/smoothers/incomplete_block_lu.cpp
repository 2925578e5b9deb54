#include <fmt/core.h>

#include "modegrid/base/error.hpp"
#include "modegrid/solver/kernels/row_factors.hpp"
#include "modegrid/solver/kernels/row_kernels.hpp"
#include "modegrid/solver/smoothers/factored_sweep.hpp"
#include "modegrid/stencil/field_builder.hpp"

namespace modegrid::solver {
namespace {

class IncompleteBlockLuSweep : public FactoredSweep {
 public:
  explicit IncompleteBlockLuSweep(const StencilField& a)
      : FactoredSweep(a), band_{a.grid().size[0], 1, 1} {
    if (a.radius() > 1)
      throw Breakdown(
          fmt::format("iblu needs a stencil of radius 1, but this one is too wide, with radius {}",
                      a.radius()));
    Grid open = a.grid();
    open.periodic = {};
    below_ = RowOperator(a.on(open), [](const Offset& o) { return o[1] < 0; });
    above_ = RowOperator(a.on(open), [](const Offset& o) { return o[1] > 0; });
    StencilField::Builder builder(open, {{-1}, {0}, {1}});
    for (Index row = 0; row < open.rows(); ++row) {
      builder.append({a.row_id(row), a.row_id(row - 1), builder.field().row_id(row - 1)},
                     [&](Index, View block) {
                       factor_line(row, row > 0 ? builder.field().values(row - 1, 0) : nullptr,
                                   block);
                     });
    }
    lines_ = builder.field();
  }

 private:
  /// y_j = D^-1 (r_j - L y_(j-1))
  void forward(Index row, ConstView residual, View y) override {
    below_.on_row(row, y, &residual[row * band_.size], -1, &y[row * band_.size]);
    band_.solve(lines_.values(row, 0), &y[row * band_.size]);
  }

  /// y_j -= D^-1 U y_(j+1)
  void backward(Index row, View y) override {
    line_.resize(band_.size);
    above_.on_row(row, y, nullptr, 1, line_.data());
    band_.solve(lines_.values(row, 0), line_.data());
    scale_add(band_.size, -1, line_.data(), 1, &y[row * band_.size]);
  }

  /// The seven middle diagonals of the inverse of a factorised tridiagonal matrix.
  void invert_band(const double* factors, const RowBand& wide, View inverse) const {
    const int n = band_.size;
    const double* reciprocal = factors + band_.at(0, 0);
    const double* upper = factors + band_.at(0, 1);
    // The entry of the unit lower factor in row x + 1.
    const auto lower = [&](int x) {
      return factors[band_.at(x + 1, -1)] / reciprocal[x + 1] * reciprocal[x];
    };
    inverse[wide.at(n - 1, 0)] = reciprocal[n - 1];
    for (int x = n - 2; x >= 0; --x) {
      const double l = lower(x);
      inverse[wide.at(x, 0)] = reciprocal[x] + upper[x] * l * inverse[wide.at(x + 1, 0)];
      for (int k = 1; k <= 3 && x + k < n; ++k) {
        inverse[wide.at(x, k)] = -upper[x] * inverse[wide.at(x + 1, k - 1)];
        inverse[wide.at(x + k, -k)] = -l * inverse[wide.at(x + k, 1 - k)];
      }
    }
  }

  /// D_j = B_j - tridiag(L_j D_(j-1)^-1 U_(j-1))
  void factor_line(Index row, const double* previous, View block) const {
    const StencilField& a = matrix();
    const int n = band_.size;
    if (previous != nullptr) {
      const RowBand wide{n, 3, 3};
      std::vector<double> inverse(Index{wide.diagonals()} * n);
      std::vector<double> left(n);
      invert_band(previous, wide, inverse);
      for (int m = -2; m <= 2; ++m) {
        // left = diagonal m of L D^-1
        std::ranges::fill(left, 0.0);
        for (int p = -1; p <= 1; ++p)
          add_product(a.term_of({p, -1}) < 0 ? nullptr : a.values(row, a.term_of({p, -1})),
                      &inverse[wide.at(0, m - p)], p, left.data());
        for (int q = std::max(-1, -1 - m); q <= std::min(1, 1 - m); ++q) {
          if (const int term = a.term_of({q, 1}); term >= 0)
            add_product(left.data(), a.values(row - 1, term), m, &block[band_.at(0, m + q)]);
        }
      }
    }
    scale_add(std::ssize(block), -1, block.data(), 0, block.data());
    for (int dx = -1; dx <= 1; ++dx) {
      if (const int term = a.term_of({dx}); term >= 0)
        scale_add(n, 1, a.values(row, term), 1, &block[band_.at(0, dx)]);
    }
    block[band_.at(0, -1)] = block[band_.at(n - 1, 1)] = 0;
    if (const int x = band_.factor(block); x >= 0) {
      throw Breakdown(fmt::format("iblu meets a zero pivot at point {} of the {} grid",
                                  a.grid().name_of({x, static_cast<int>(row)}), a.grid().shape()));
    }
  }

  /// out[x] += first[x] * second[x + shift]; a null `first` is zero.
  void add_product(const double* first, const double* second, int shift, double* out) const {
    if (first == nullptr) return;
    for_each_run(band_.size, 1, shift, band_.size, false, [&](int begin, int end, int) {
      multiply_add(end - begin, first + begin, second + (begin + shift), 1, out + begin);
    });
  }

  RowOperator below_;
  RowOperator above_;
  RowBand band_;
  StencilField lines_;
  std::vector<double> line_;
};

}  // namespace

SweepPointer make_incomplete_block_lu(const StencilField& a) {
  return std::make_unique<IncompleteBlockLuSweep>(a);
}

}  // namespace modegrid::solver
