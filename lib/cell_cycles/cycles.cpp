#include "modegrid/cell_cycles/cycles.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <memory>
#include <numbers>
#include <optional>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "modegrid/base/error.hpp"
#include "modegrid/cell_cycles/exact_solve.hpp"
#include "modegrid/cell_cycles/sweeps.hpp"
#include "modegrid/cells/levels.hpp"

namespace modegrid::cell_cycles {
namespace {

using solver::ConstView;
using solver::View;

/// It takes the side of the real axis on which the operator's own imaginary part, as from absorbing
/// walls, already lies.
SharedRows<Complex> imaginary_shift(const SharedRows<Complex>& a, double share) {
  Complex trace = 0;
  for (Index i = 0; i < a.rows(); ++i) trace += a.at(i, i);
  const double sign = trace.real() < 0 ? -1 : 1;
  SharedRows<Complex> shift(a.rows(), a.rows());
  SharedRows<Complex>::Entries entries;
  for (Index i = 0; i < a.rows(); ++i) {
    Complex sum = 0;
    a.for_each(i, [&](int, Complex value) { sum += value; });
    entries.assign(
        1, {i, Complex(0, (trace.imag() > 0 ? -share : share) * std::min(0.0, sign * sum.real()))});
    shift.set(i, entries);
  }
  return shift;
}

template <class T>
class Hierarchy final : public Cycles {
 public:
  using Matrix = SharedRows<T>;

  Hierarchy(const cells::Operator& a, const cells::Mesh& mesh, Method method, const Setup& setup,
            Complex twist)
      : method_(std::move(method)),
        a_(std::make_shared<Matrix>(a.rows_on(mesh).value(), twist)),
        floating_(floating_fields(*a_, mesh)) {
    if (method_.cycle == Cycle::adaptive || method_.over_correction || method_.local_smoothing)
      throw Error(
          "adaptive cycles, over-correction and local smoothing do not go with operators or "
          "methods on cells");
    if (!floating_.empty()) floating_from_left_ = floating_fields(*a_, mesh, true);
    levels_.push_back({a_});
    if constexpr (std::is_same_v<T, Complex>) {
      if (setup.complex_shift != 0)
        levels_[0].a =
            std::make_shared<Matrix>(a_->plus(imaginary_shift(*a_, setup.complex_shift)));
    }
    cells::Mesh here = mesh;
    for (int depth = 0;; ++depth) {
      const auto next =
          ends_on(here, depth) ? std::nullopt : cells::transition(a, here, method_, depth);
      if (!next && depth + 1 < method_.grids)
        throw Error(fmt::format("the cells allow only {} grid(s) with this method, not {}",
                                depth + 1, method_.grids));
      Level& level = levels_.back();
      if (!next && method_.coarsest_sweeps == 0) {
        last_.emplace(*level.a, here, "the operator on the last grid");
        break;
      }
      const LevelMethod& rule = method_.level(depth);
      const Site<T> site{here, level.a, twist, setup.is_seamless,
                         centre_of(*level.a, here) / centre_of(*a_, mesh)};
      level.post = make_sweep(cells::operations_of(rule.post_smoother.steps, here, a), site);
      level.pre = rule.pre_smoother == rule.post_smoother
                      ? level.post
                      : make_sweep(cells::operations_of(rule.pre_smoother.steps, here, a), site);
      if (!next) break;
      level.prolongation = Matrix(next->prolongation, twist);
      level.restriction = Matrix(next->restriction, std::conj(twist))
                              .transposed(false)
                              .scaled(next->restriction_scale);
      level.residual.resize(here.size());
      // The shift is no part of the problem's formulas.
      const bool is_given = next->matrix && setup.complex_shift == 0;
      const std::vector<T> vector(next->coarse.size());
      levels_.push_back({std::make_shared<Matrix>(is_given ? Matrix(*next->matrix, twist)
                                                           : level.restriction.times(level.a->times(
                                                                 level.prolongation))),
                         vector, vector});
      here = next->coarse;
    }
  }

  int parts() const override { return kPartsOf<T>; }
  Index length() const override { return a_->rows() * parts(); }

  void cycle(View u, ConstView f, bool from_zero) override {
    if (from_zero) solver::clear(u);
    run(0, method_.cycle, entries(u), entries(f), from_zero);
  }

  void multiply(ConstView x, ConstView start, double scale, View out) const override {
    a_->apply(entries(x), start.empty() ? nullptr : entries(start), scale, entries(out));
  }

  double rounding_level(ConstView x) const override {
    double squares = 0;
    for (Index i = 0; i < a_->rows(); ++i) {
      double sum = 0;
      a_->for_each(i, [&](int column, T value) { sum += std::abs(value * entries(x)[column]); });
      squares += sum * sum;
    }
    return std::numeric_limits<double>::epsilon() / 4 * std::sqrt(squares);
  }

  /// Tested on two random vectors: x . A y = y . A x.
  bool is_hermitian() const override {
    std::array<std::vector<double>, 4> v;
    for (int k = 0; k < 2; ++k) {
      v[k].resize(length());
      v[2 + k].resize(length());
      solver::fill_random(v[k], k + 1);
      multiply(v[k], {}, 1, v[2 + k]);
    }
    return std::abs(solver::dot(v[0], v[3]) - solver::dot(v[1], v[2])) <=
           1e-11 * solver::norm(v[2]);
  }

  Buffer inverse_row_sizes() const override {
    Buffer result(length());
    for (Index i = 0; i < a_->rows(); ++i) {
      if (a_->row(i).pattern != 0)
        std::fill_n(&result[parts() * i], parts(), 1 / a_->absolute_sum(i));
    }
    return result;
  }

  void mask(View u) const override {
    for (Index i = 0; i < a_->rows(); ++i) {
      if (a_->row(i).pattern == 0) entries(u)[i] = 0;
    }
  }

  Removed centre(View u, bool from_left) const override {
    Removed removed;
    for (const std::vector<int>& field : from_left ? floating_from_left_ : floating_) {
      T mean = 0;
      for (const int i : field) mean += entries(u)[i] / static_cast<double>(field.size());
      double squares = 0;
      for (const int i : field) {
        squares += std::norm(entries(u)[i]);
        entries(u)[i] -= mean;
      }
      const double norm = std::abs(mean) * std::sqrt(static_cast<double>(field.size()));
      removed.norm = std::hypot(removed.norm, norm);
      if (squares > 0)
        removed.share_of_field = std::max(removed.share_of_field, norm / std::sqrt(squares));
    }
    return removed;
  }

 private:
  struct Level {
    std::shared_ptr<const Matrix> a;
    std::vector<T> u = {};
    std::vector<T> f = {};
    std::vector<T> residual = {};
    Sweep<T> pre = {};
    Sweep<T> post = {};
    Matrix restriction = {};
    Matrix prolongation = {};
  };

  static T* entries(View v) { return reinterpret_cast<T*>(v.data()); }
  static const T* entries(ConstView v) { return reinterpret_cast<const T*>(v.data()); }

  static double centre_of(const Matrix& a, const cells::Mesh& mesh) {
    const Index i = flatten(mesh.cells / Offset{2, 2, 2, 2}, mesh.box()) * mesh.layout.size();
    return std::abs(a.at(i, i));
  }

  bool ends_on(const cells::Mesh& mesh, int depth) const {
    constexpr Index kSolvedDirectly = 400;
    if (method_.grids > 0) return depth + 1 == method_.grids;
    if (method_.coarsest_size > 0) return reach(mesh.cells) <= method_.coarsest_size && depth > 0;
    return depth > 0 && mesh.size() <= kSolvedDirectly;
  }

  void run(std::size_t depth, Cycle kind, T* u, const T* f, bool from_zero) {
    Level& level = levels_[depth];
    const auto smooth = [&](const Sweep<T>& sweep, int sweeps) {
      for (int i = 0; i < sweeps; ++i) sweep(u, f, std::exchange(from_zero, false));
    };
    if (depth + 1 == levels_.size())
      return last_ ? (*last_)(f, u) : smooth(level.post, method_.coarsest_sweeps);
    const LevelMethod& rule = method_.level(static_cast<int>(depth));
    Level& coarse = levels_[depth + 1];
    smooth(level.pre, rule.pre);
    level.a->apply(u, f, -1, level.residual.data());
    level.restriction.apply(level.residual.data(), nullptr, rule.residual_scale, coarse.f.data());
    std::ranges::fill(coarse.u, T{});
    bool is_first = true;
    for (const Cycle next : method_.coarse_cycles(static_cast<int>(depth), kind)) {
      run(depth + 1, next, coarse.u.data(), coarse.f.data(), std::exchange(is_first, false));
      if (depth + 2 == levels_.size()) break;
    }
    level.prolongation.apply(coarse.u.data(), u, rule.correction_scale, u);
    from_zero = false;
    smooth(level.post, rule.post);
  }

  Method method_;
  std::shared_ptr<const Matrix> a_;
  std::vector<std::vector<int>> floating_;
  std::vector<std::vector<int>> floating_from_left_;
  std::vector<Level> levels_;
  std::optional<ExactSolve<T>> last_;
};

}  // namespace

std::unique_ptr<Cycles> Cycles::make(const cells::Operator& a, const cells::Mesh& mesh,
                                     const Method& method, const Setup& setup) {
  const double turns = setup.twist - std::floor(setup.twist);
  const Complex twist = turns == 0.5 ? -1 : std::polar(1.0, 2 * std::numbers::pi * turns);
  if (a.is_complex || twist.imag() != 0 || setup.complex_shift != 0 || cells::is_complex(method))
    return std::make_unique<Hierarchy<Complex>>(a, mesh, method, setup, twist);
  return std::make_unique<Hierarchy<double>>(a, mesh, method, setup, twist);
}

}  // namespace modegrid::cell_cycles
