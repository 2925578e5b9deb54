#include "modegrid/solver/cycles/mesh_cycles.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <utility>

#include "modegrid/base/memo.hpp"
#include "modegrid/cells/levels.hpp"
#include "modegrid/method/fitting.hpp"
#include "modegrid/solver/levels/mesh_ladder.hpp"

namespace modegrid::solver {

namespace {

using shared::SharedRows;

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
class TypedMeshCycles final : public MeshCycles {
 public:
  using Matrix = SharedRows<T>;

  TypedMeshCycles(const cells::Operator& a, const cells::Mesh& mesh, const Method& method,
                  Complex twist, bool is_seamless, double complex_shift)
      : MeshCycles(fitted_to(mesh.layout.dim, method, Engines::cells)),
        operator_(a),
        mesh_(mesh),
        twist_(twist),
        is_seamless_(is_seamless),
        complex_shift_(complex_shift),
        given_(
            std::make_shared<Matrix>(shared::masked_matrix<T>(a, a.rows_on(mesh).value(), twist))),
        a_(given_) {
    const std::vector<bool> fixed = shared::fixed_unknowns(*given_);
    for (int i = 0; i < given_->rows(); ++i) {
      if (fixed[i]) fixed_.push_back(i);
    }
    if (!fixed_.empty()) {
      const auto reduced = std::make_shared<Matrix>(*given_);
      reduced->drop(fixed, fixed);
      a_ = reduced;
    }
    row_sizes_ = a_->pattern_sizes();
    double least = INFINITY;
    double most = 0;
    for (const Index i : a_->one_row_of_each_kind())
      std::tie(least, most) = std::pair(std::min(least, row_size(i)), std::max(most, row_size(i)));
    traits_ = {.is_complex = kPartsOf<T> == 2,
               .is_symmetric = is_hermitian(),
               .has_uneven_rows = most > kScaledSlack * least,
               .is_costly = true,
               .h = mesh.sizes({}).at("h")};
    floating_ = shared::floating_regions(*a_, mesh.layout, !fixed_.empty());
    traits_.is_singular = traits_.needs_centring = !floating_.empty();
    floating_from_left_ =
        traits_.is_symmetric || floating_.empty()
            ? floating_
            : shared::floating_regions(a_->transposed(false), mesh.layout, !fixed_.empty());
  }

  Traits traits() const override { return traits_; }
  Index length() const override { return a_->rows() * kPartsOf<T>; }

  void multiply(ConstView in, View out) const override {
    a_->apply(numbers_of<T>(in), nullptr, 1, numbers_of<T>(out));
  }
  void residual(ConstView x, ConstView f, View r) const override {
    a_->apply(numbers_of<T>(x), numbers_of<T>(f), -1, numbers_of<T>(r));
  }

  double rounding_level(ConstView x) const override {
    double squares = 0;
    for (Index i = 0; i < a_->rows(); ++i) {
      double sum = 0;
      a_->for_each(i,
                   [&](int column, T value) { sum += std::abs(value * numbers_of<T>(x)[column]); });
      squares += sum * sum;
    }
    return std::numeric_limits<double>::epsilon() / 4 * std::sqrt(squares);
  }

  ScaledNorms scaled_norms(ConstView v) const override {
    ScaledNorms norms;
    for (Index i = 0; i < length(); ++i) {
      const double size = row_size(i / kPartsOf<T>);
      const double scaled = size > 0 ? std::abs(v[i]) / size : 0;
      norms = {norms.two + scaled * scaled, std::max(norms.largest, scaled)};
    }
    return {std::sqrt(norms.two), norms.largest};
  }

  double diagonal_size(Index i) const override {
    return std::abs(a_->at(i / kPartsOf<T>, i / kPartsOf<T>));
  }

  void mask(View v) const override {
    for (Index i = 0; i < a_->rows(); ++i) {
      if (a_->row(i).pattern == 0) numbers_of<T>(v)[i] = 0;
    }
  }

  void centre(View x) const override { remove_means(floating_, x); }
  void centre_residual(View r) const override { make_compatible(r); }
  Removed make_compatible(View f) const override { return remove_means(floating_from_left_, f); }

  bool has_known_values() const override { return !fixed_.empty(); }

  void set_known_values(ConstView b, View x) const override {
    for (const int i : fixed_) numbers_of<T>(x)[i] = numbers_of<T>(b)[i] / given_->at(i, i);
  }

  void eliminate_known_values(View b) const override {
    if (fixed_.empty()) return;
    const Buffer known(length());
    set_known_values(b, known);
    given_->apply(numbers_of<T>(View(known)), numbers_of<T>(b), -1, numbers_of<T>(b));
    mask(b);
  }

 private:
  Ladder make_ladder() override {
    shared::Site<T> finest{mesh_, a_, twist_, is_seamless_, 1, !fixed_.empty()};
    if constexpr (kPartsOf<T> == 2) {
      if (complex_shift_ != 0)
        finest.a = std::make_shared<Matrix>(a_->plus(imaginary_shift(*a_, complex_shift_)));
    }
    return mesh_ladder(operator_, finest, complex_shift_ == 0, method());
  }

  double row_size(Index i) const { return row_sizes_[a_->row(i).pattern]; }

  /// Tested on two vectors without structure: x . A y = y . A x.
  bool is_hermitian() const {
    const std::array v{Buffer(length()), Buffer(length()), Buffer(length())};
    for (Index i = 0; i < length(); ++i) {
      const std::uint64_t bits = mixed(1, i);
      v[0][i] = static_cast<std::int32_t>(bits) * 0x1p-31;
      v[1][i] = static_cast<std::int32_t>(bits >> 32) * 0x1p-31;
    }
    multiply(v[1], v[2]);
    const double forth = dot(v[0], v[2]);
    multiply(v[0], v[2]);
    return std::abs(forth - dot(v[1], v[2])) <= 1e-11 * norm(v[2]);
  }

  static Removed remove_means(const std::vector<std::vector<int>>& regions, View v) {
    Removed removed;
    T* const values = numbers_of<T>(v);
    for (const std::vector<int>& region : regions) {
      T sum = 0;
      double squares = 0;
      for (const int i : region) {
        sum += values[i];
        squares += std::norm(values[i]);
      }
      const auto count = static_cast<double>(region.size());
      const T mean = sum / count;
      for (const int i : region) values[i] -= mean;
      const double size = std::abs(mean) * std::sqrt(count);
      removed.norm = std::hypot(removed.norm, size);
      if (squares > 0)
        removed.share_of_region = std::max(removed.share_of_region, size / std::sqrt(squares));
    }
    return removed;
  }

  cells::Operator operator_;
  cells::Mesh mesh_;
  Complex twist_;
  bool is_seamless_;
  double complex_shift_;
  std::shared_ptr<const Matrix> given_;
  /// Without the fixed unknowns.
  std::shared_ptr<const Matrix> a_;
  std::vector<int> fixed_;
  /// By pattern.
  std::vector<double> row_sizes_;
  std::vector<std::vector<int>> floating_;
  std::vector<std::vector<int>> floating_from_left_;
  Traits traits_;
};

}  // namespace

std::unique_ptr<MeshCycles> MeshCycles::make(const cells::Operator& a, const cells::Mesh& mesh,
                                             const Method& method, const Fidelity& fidelity,
                                             double complex_shift) {
  const double turns = fidelity.twist - std::floor(fidelity.twist);
  const Complex twist = turns == 0.5 ? -1 : std::polar(1.0, 2 * std::numbers::pi * turns);
  const bool is_seamless = fidelity.seam == Seam::closed;
  if (a.is_complex || twist.imag() != 0 || complex_shift != 0 || cells::is_complex(method))
    return std::make_unique<TypedMeshCycles<Complex>>(a, mesh, method, twist, is_seamless,
                                                      complex_shift);
  return std::make_unique<TypedMeshCycles<double>>(a, mesh, method, twist, is_seamless, 0);
}

}  // namespace modegrid::solver
