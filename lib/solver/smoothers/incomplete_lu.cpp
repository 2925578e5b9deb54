#include <cmath>
#include <set>
#include <vector>

#include <fmt/core.h>

#include "modegrid/base/error.hpp"
#include "modegrid/solver/kernels/row_factors.hpp"
#include "modegrid/solver/kernels/row_kernels.hpp"
#include "modegrid/solver/smoothers/factored_sweep.hpp"
#include "modegrid/stencil/field_builder.hpp"

namespace modegrid::solver {
namespace {

bool in_row(const Offset& offset) { return offset == Offset{offset[0]}; }

/// Finds one row of D^-1 L, 1/D and D^-1 U from the rows before it.
class RowElimination {
 public:
  RowElimination(const StencilField& a, const std::vector<Offset>& pattern, double sigma)
      : a_(a),
        nx_(a.grid().size[0]),
        pattern_(pattern),
        centre_(static_cast<int>(pattern.size()) / 2),
        sigma_(sigma),
        all_(pattern) {
    const auto slot = [&](const Offset& offset) {
      auto found = std::ranges::find(all_, offset);
      if (found == all_.end() && sigma == 0) return -1;
      if (found == all_.end()) found = all_.insert(found, offset);
      return static_cast<int>(found - all_.begin());
    };
    for (const Offset& offset : a.offsets()) slots_of_a_.push_back(slot(offset));
    updates_.resize(centre_);
    for (int l = 0; l < centre_; ++l) {
      for (int u = centre_ + 1; u < std::ssize(pattern); ++u) {
        if (const int target = slot(pattern[l] + pattern[u]); target >= 0)
          updates_[l].emplace_back(u, target);
      }
      if (!in_row(pattern[l])) first_in_row_ = l + 1;
    }
    values_.resize(all_.size() * nx_);
    multiplier_.resize(nx_);
  }

  std::vector<Index> key(const StencilField& factors, Index row) const {
    std::vector<Index> ids{a_.row_id(row)};
    for (int l = 0; l < first_in_row_; ++l)
      ids.push_back(factors.row_id(earlier_row(factors, row, l)));
    return ids;
  }

  void fill(const StencilField& factors, Index row, View block) {
    std::ranges::fill(values_, 0.0);
    for (int t = 0; t < a_.terms(); ++t) {
      if (slots_of_a_[t] >= 0) std::copy_n(a_.values(row, t), nx_, &values_[slots_of_a_[t] * nx_]);
    }
    drop_outside(factors.grid(), all_, row, values_);
    original_.assign(&values_[centre_ * nx_], &values_[centre_ * nx_] + nx_);
    eliminate_earlier_rows(factors, row);
    eliminate_within_row(row, block);
    for (int t = 0; t < std::ssize(pattern_); ++t) {
      if (t != centre_)
        multiply(static_cast<int>(nx_), &values_[t * nx_], &block[centre_ * nx_], &block[t * nx_]);
    }
  }

 private:
  Index earlier_row(const StencilField& factors, Index row, int l) const {
    return factors.grid().row_of(factors.grid().row_start(row) + pattern_[l]);
  }

  void eliminate_earlier_rows(const StencilField& factors, Index row) {
    const int size = static_cast<int>(nx_);
    for (int l = 0; l < first_in_row_; ++l) {
      const Index source = earlier_row(factors, row, l);
      if (source < 0) continue;
      scale_add(nx_, -1, &values_[l * nx_], 0, multiplier_.data());
      for_each_run(size, 1, pattern_[l][0], size, false, [&](int first, int last, int shift) {
        for (const auto& [u, target] : updates_[l])
          multiply_add(last - first, &multiplier_[first],
                       factors.values(source, u) + (first + shift), 1,
                       &values_[target * nx_ + first]);
      });
    }
  }

  void eliminate_within_row(Index row, View block) {
    double* reciprocal = &block[centre_ * nx_];
    for (Index x = 0; x < nx_; ++x) {
      double* here = &values_[x];
      for (int l = first_in_row_; l < centre_; ++l) {
        const int dx = pattern_[l][0];
        if (x + dx < 0) continue;
        const double multiple = here[l * nx_] * reciprocal[x + dx];
        for (const auto& [u, target] : updates_[l])
          here[target * nx_] -= multiple * here[u * nx_ + dx];
      }
      double rest = 0;
      for (Index t = std::ssize(pattern_); t < std::ssize(all_); ++t)
        rest += std::abs(here[t * nx_]);
      double pivot = here[centre_ * nx_] + sigma_ * std::copysign(rest, original_[x]);
      if (!(std::abs(pivot) > 1e-13 * std::abs(original_[x])) || !std::isfinite(pivot)) {
        // Where the factorisation is exact, a singular matrix ends on a zero pivot.
        if (x + 1 < nx_ || original_[x] == 0 || !std::isfinite(pivot)) {
          throw Breakdown(fmt::format(
              "the incomplete factorisation meets a zero pivot at point {} of the {} grid",
              a_.grid().name_of(unflatten(row * nx_ + x, a_.grid().size)), a_.grid().shape()));
        }
        pivot = original_[x];
      }
      reciprocal[x] = 1 / pivot;
    }
  }

  const StencilField& a_;
  Index nx_;
  const std::vector<Offset>& pattern_;
  int centre_;
  int first_in_row_ = 0;
  double sigma_;
  /// The pattern, then the offsets of the fill that the modification needs.
  std::vector<Offset> all_;
  std::vector<int> slots_of_a_;
  /// For each term of L: the terms of U, and where their product falls.
  std::vector<std::vector<std::pair<int, int>>> updates_;
  std::vector<double> values_;
  std::vector<double> multiplier_;
  std::vector<double> original_;
};

/// Replaces `block` by the factors of row `previous` if no entry differs by more than `settle`.
void reuse_if_settled(const StencilField& factors, Index previous, double settle, View block) {
  const Index nx = factors.grid().size[0];
  const double* old = factors.values(previous, 0);
  for (Index i = 0; i < std::ssize(block); ++i) {
    // All but 1/D are relative to the diagonal already.
    if (std::abs(block[i] - old[i]) >
        settle * (i / nx == factors.terms() / 2 ? std::abs(old[i]) : 1))
      return;
  }
  std::copy_n(old, block.size(), block.begin());
}

class IncompleteLuSweep : public FactoredSweep {
 public:
  IncompleteLuSweep(const StencilField& a, const IncompleteLu& rule) : FactoredSweep(a) {
    const std::vector<Offset> pattern = pattern_of(a, rule);
    StencilField::Builder builder(a.grid(), pattern);
    RowElimination elimination(a, pattern, rule.sigma);
    for (Index row = 0; row < a.grid().rows(); ++row) {
      builder.append(elimination.key(builder.field(), row), [&](Index, View block) {
        elimination.fill(builder.field(), row, block);
        if (rule.settle > 0 && row > 0 && a.row_id(row) == a.row_id(row - 1))
          reuse_if_settled(builder.field(), row - 1, rule.settle, block);
      });
    }
    lower_ =
        RowOperator(builder.field(), [](const Offset& o) { return o < Offset{} && !in_row(o); });
    upper_ =
        RowOperator(builder.field(), [](const Offset& o) { return o > Offset{} && !in_row(o); });
    centre_ = static_cast<int>(pattern.size()) / 2;
    half_width_ = static_cast<int>(std::ranges::count_if(pattern, in_row)) / 2;
  }

 private:
  void forward(Index row, ConstView residual, View y) override {
    const int nx = matrix().grid().size[0];
    double* out = &y[row * nx];
    multiply(nx, lower_.field().values(row, centre_), &residual[row * nx], out);
    lower_.on_row(row, y, out, -1, out);
    if (half_width_ > 0)
      substitute(nx, lower_.field().values(row, centre_ - 1), -nx, half_width_, 1, out);
  }

  void backward(Index row, View y) override {
    const int nx = matrix().grid().size[0];
    double* out = &y[row * nx];
    upper_.on_row(row, y, out, -1, out);
    if (half_width_ > 0)
      substitute(nx, upper_.field().values(row, centre_ + 1), nx, half_width_, -1, out);
  }

  RowOperator lower_;
  RowOperator upper_;
  int centre_ = 0;
  int half_width_ = 0;
};

}  // namespace

SweepPointer make_incomplete_lu(const StencilField& a, const IncompleteLu& rule) {
  return std::make_unique<IncompleteLuSweep>(a, rule);
}

std::vector<Offset> pattern_of(const StencilField& a, const IncompleteLu& rule) {
  std::set<Offset> pattern{Offset{}};
  for (const Offset& offset : rule.lower.empty() ? a.offsets() : rule.lower) {
    pattern.insert({offset, -offset});
    for (int dx = 1; in_row(offset) && dx < std::abs(offset[0]); ++dx)
      pattern.insert({Offset{dx}, Offset{-dx}});
  }
  return {pattern.begin(), pattern.end()};
}

}  // namespace modegrid::solver
