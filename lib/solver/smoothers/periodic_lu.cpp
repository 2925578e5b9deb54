// Incomplete LU with the couplings that wrap around. With the seam kept, a coupling belongs to L if
// its unknown is numbered earlier; with the seam closed, if its offset points backwards.
#include <algorithm>
#include <cmath>
#include <memory>
#include <set>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "modegrid/solver/smoothers/factored_sweep.hpp"
#include "modegrid/solver/smoothers/triangular_solve.hpp"
#include "modegrid/stencil/field_builder.hpp"

namespace modegrid::solver {

namespace {

class PointElimination {
 public:
  PointElimination(const StencilField& a, const IncompleteLu& rule, Seam seam)
      : a_(a),
        grid_(a.grid()),
        pattern_(pattern_of(a, rule)),
        width_(std::ssize(pattern_)),
        centre_(width_ / 2),
        sigma_(rule.sigma),
        seam_(seam),
        factors_(grid_.unknowns() * width_),
        upper_terms_(grid_.unknowns()),
        columns_(width_) {
    std::vector<Offset> all = pattern_;
    const auto slot = [&](const Offset& offset) {
      if (std::ranges::find(all, offset) == all.end()) all.push_back(offset);
      return std::ranges::find(all, offset) - all.begin();
    };
    for (const Offset& offset : a.offsets()) slots_of_a_.push_back(slot(offset));
    for (const Offset& first : pattern_) {
      for (const Offset& second : pattern_) slot_of_sum_.push_back(slot(first + second));
      reach_ = std::max(reach_, reach(first));
    }
    row_.resize(all.size());
    for (Index i = 0; i < grid_.unknowns() && seam == Seam::closed; ++i) {
      load(i);
      std::copy_n(row_.begin(), width_, &factors_[i * width_]);
      upper_terms_[i] = &usual_upper_;
    }
    for (Index t = centre_ + 1; t < width_; ++t) usual_upper_.push_back(t);
  }

  /// Eliminates every point once. Returns the largest change, relative to the pivot.
  double pass() {
    double change = 0;
    Index i = 0;
    for_each_point(grid_.size, [&](const Offset& point) {
      eliminate(i, point);
      double* stored = &factors_[i++ * width_];
      for (Index t = 0; t < width_; ++t)
        change = std::max(change,
                          std::abs((std::exchange(stored[t], row_[t]) - row_[t]) / row_[centre_]));
    });
    return change;
  }

  /// Some of L, D and U as a field. `scaled` divides each row by its pivot, and inverts that.
  StencilField part(bool lower, bool middle, bool upper, bool scaled = false) const {
    const Index nx = grid_.size[0];
    return without_empty_terms(
        {grid_, pattern_, [&](Index row, View block) {
           std::vector<bool> wanted(width_);
           const Terms* classified = nullptr;
           for (Index x = 0, i = row * nx; x < nx; ++x, ++i) {
             if (std::exchange(classified, upper_terms_[i]) != upper_terms_[i]) {
               wanted.assign(width_, lower);
               for (const Index t : *classified) wanted[t] = upper;
               wanted[centre_] = middle;
             }
             const double scale = scaled ? 1 / factors_[i * width_ + centre_] : 1;
             for (Index t = 0; t < width_; ++t)
               block[t * nx + x] =
                   !wanted[t] ? 0
                              : (scaled && t == centre_ ? scale : scale * factors_[i * width_ + t]);
           }
         }});
  }

 private:
  using Terms = std::vector<Index>;

  void load(Index i) {
    std::ranges::fill(row_, 0.0);
    const Index nx = grid_.size[0];
    for (int t = 0; t < a_.terms(); ++t) row_[slots_of_a_[t]] = a_.values(i / nx, t)[i % nx];
  }

  /// Finds the point's columns, its terms of L in the order of elimination, and its terms of U.
  void classify(Index i, const Offset& point) {
    bool inner = true;
    for (int axis = 0; axis < grid_.dim; ++axis)
      inner = inner && point[axis] >= reach_ && point[axis] + reach_ < grid_.size[axis];
    lower_terms_.clear();
    Terms upper;
    for (Index t = 0; t < width_; ++t) {
      const Index column = columns_[t] =
          inner ? i + flatten(pattern_[t], grid_.size) : grid_.position(point + pattern_[t]);
      if (column < 0 || t == centre_) continue;
      if (seam_ == Seam::closed ? t < centre_ : column < i) {
        lower_terms_.push_back(t);
      } else if (seam_ == Seam::kept && column == i) {
        row_[centre_] += std::exchange(row_[t], 0);
      } else if (!inner) {
        upper.push_back(t);
      }
    }
    upper_terms_[i] =
        inner || seam_ == Seam::closed ? &usual_upper_ : &*other_uppers_.insert(upper).first;
    if (!inner && seam_ == Seam::kept)
      std::ranges::stable_sort(lower_terms_, {}, [&](Index t) { return columns_[t]; });
  }

  void eliminate(Index i, const Offset& point) {
    load(i);
    classify(i, point);
    const double original = row_[centre_];
    for (const Index l : lower_terms_) {
      const double* earlier = &factors_[columns_[l] * width_];
      const double multiple = row_[l] / earlier[centre_];
      for (const Index u : *upper_terms_[columns_[l]])
        row_[slot_of_sum_[l * width_ + u]] -= multiple * earlier[u];
    }
    double rest = 0;
    for (Index t = width_; t < std::ssize(row_) && sigma_ != 0; ++t) rest += std::abs(row_[t]);
    double& pivot = row_[centre_] += sigma_ * std::copysign(rest, original);
    if (std::abs(pivot) > 1e-13 * std::abs(original) && std::isfinite(pivot)) return;
    // Where the factorisation is exact, a singular matrix ends on a zero pivot.
    if (point[0] + 1 < grid_.size[0] || original == 0 || !std::isfinite(pivot))
      throw Breakdown(
          fmt::format("the incomplete factorisation meets a zero pivot at point {} of the {} grid",
                      grid_.name_of(point), grid_.shape()));
    pivot = original;
  }

  const StencilField& a_;
  const Grid& grid_;
  std::vector<Offset> pattern_;
  Index width_;
  Index centre_;
  int reach_ = 0;
  double sigma_;
  Seam seam_;
  /// Point by point, in the order of the pattern.
  Buffer factors_;
  std::vector<const Terms*> upper_terms_;
  Terms usual_upper_;
  std::set<Terms> other_uppers_;
  std::vector<Index> slots_of_a_;
  std::vector<Index> slot_of_sum_;
  /// The equation under elimination: the pattern, then the fill outside it.
  std::vector<double> row_;
  std::vector<Index> columns_;
  Terms lower_terms_;
};

/// One triangular factor with a unit diagonal.
class WrappedFactor {
 public:
  explicit WrappedFactor(const StencilField& field)
      : across_(field, [](const Offset& o) { return o != Offset{o[0]}; }) {
    for (int t = 0; t < field.terms(); ++t) {
      if (const Offset& o = field.offsets()[t]; o == Offset{o[0]} && o[0] != 0)
        along_.emplace_back(t, o[0]);
      reach_ = std::max(reach_, std::abs(field.offsets()[t][0]));
    }
  }

  /// Each coefficient is zero unless its unknown comes earlier in this `direction`.
  void substitute_row(Index row, int direction, View y) const {
    const int nx = across_.grid().size[0];
    double* out = &y[row * nx];
    across_.on_row(row, y, out, -1, out);
    const double* values = across_.field().values(row, 0);
    for (int x = direction > 0 ? 0 : nx - 1; x >= 0 && x < nx; x += direction) {
      const bool inner = x >= reach_ && x + reach_ < nx;
      for (const auto& [term, dx] : along_) {
        if (!inner || dx * direction < 0)
          out[x] -= values[term * nx + x] * out[inner ? x + dx : floor_mod(x + dx, nx)];
      }
    }
  }

 private:
  RowOperator across_;
  std::vector<std::pair<Index, int>> along_;
  int reach_ = 0;
};

class WrappedLuSweep : public FactoredSweep {
 public:
  WrappedLuSweep(const StencilField& a, const PointElimination& factors)
      : FactoredSweep(a),
        reciprocals_(factors.part(false, true, false, true)),
        lower_(factors.part(true, false, false, true)),
        upper_(factors.part(false, false, true, true)) {}

 private:
  void forward(Index row, ConstView residual, View y) override {
    const int nx = matrix().grid().size[0];
    // Later rows have zero coefficients here, but must not hold what a zero cannot cancel.
    if (row == 0 && residual.data() != y.data()) clear(y);
    multiply(nx, reciprocals_.values(row, 0), &residual[row * nx], &y[row * nx]);
    lower_.substitute_row(row, 1, y);
  }

  void backward(Index row, View y) override { upper_.substitute_row(row, -1, y); }

  StencilField reciprocals_;
  WrappedFactor lower_;
  WrappedFactor upper_;
};

}  // namespace

SweepPointer make_periodic_lu(const StencilField& a, const IncompleteLu& rule, Seam seam) {
  require_memory(24.0 * static_cast<double>(a.grid().unknowns() * std::ssize(pattern_of(a, rule))),
                 "the incomplete factorisation");
  PointElimination factors(a, rule, seam);
  if (seam == Seam::kept) {
    factors.pass();
    return std::make_unique<WrappedLuSweep>(a, factors);
  }
  repeat_to_limit(a.grid(), [&] { return factors.pass(); });
  return make_seamless_product(a, factors.part(true, true, false), factors.part(false, true, false),
                               factors.part(false, true, true), Relaxation{}.block);
}

}  // namespace modegrid::solver
