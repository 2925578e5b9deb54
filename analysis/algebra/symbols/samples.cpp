#include "modegrid/algebra/symbols/samples.hpp"

#include <algorithm>
#include <cmath>
#include <mutex>
#include <numeric>

#include <fmt/format.h>

#include "modegrid/algebra/leaves.hpp"
#include "modegrid/algebra/tree/printing.hpp"
#include "modegrid/fourier/symbols/largest_eigenvalue.hpp"
#include "modegrid/problem/definition.hpp"

namespace modegrid::algebra {
namespace {

using fourier::Frequency;

Tree square_tree(const Operator& e, const Request& request, const std::string& purpose) {
  Tree tree = on_lattice(e, purpose, request.inner ? request.inner->tree()->dim : 1);
  require_square(*tree, purpose);
  return tree;
}

Tree inner_tree(const Node& e, const Operator& inner) {
  Tree tree = fitted(inner.tree(), &Node::domain, e.dim, e.domain);
  if (tree->domain != e.domain || tree->range != e.domain)
    throw Error(fmt::format("the inner product {} maps {} to {}, but the formula acts on {}",
                            excerpt(*tree), describe(tree->domain, e.dim),
                            describe(tree->range, e.dim), describe(e.domain, e.dim)));
  return tree;
}

Offset asked_sizes(const Offset& n, int dim) {
  return completed_box(n, dim, 2, 1'000'000'000, "n");
}

bool is_hermitian(const Block& e) {
  for (int i = 0; i < e.rows(); ++i) {
    for (int j = e.is_diagonal() ? i : 0; j <= i; ++j) {
      if (std::norm(e(i, j) - std::conj(e(j, i))) >
          1e-26 * (std::norm(e(i, j)) + std::abs(e(i, i).real() * e(j, j).real())))
        return false;
    }
  }
  return true;
}

double radius_unless_below(const Block& e, double bound) {
  if (fourier::radius_is_below(e, bound)) return 0;
  double radius = 0;
  for (const Complex& value : eigenvalues_of(e)) radius = std::max(radius, std::abs(value));
  return radius;
}

double norm_unless_below(const Block& e, double bound) {
  const double size = frobenius_norm(e);
  if (!std::isfinite(size)) throw Breakdown("the symbol of the formula overflows");
  if (size == 0 || size < bound) return 0;
  const Block unit = 1 / size * e;
  const Block gram = adjoint(unit) * unit;
  const double square = std::pow(std::max(0.0, bound) / size, 2);
  return gram.rows() < 32 && fourier::radius_is_below(gram, square)
             ? 0
             : size * std::sqrt(fourier::hermitian_radius(gram));
}

}  // namespace

Samples::Samples(const Operator& e, const Request& request, const std::string& purpose,
                 const std::vector<Frequency>& only)
    : tree_(square_tree(e, request, purpose)),
      period_(request.inner ? lcm(tree_->period, inner_tree(*tree_, *request.inner)->period)
                            : tree_->period),
      symbol_(tree_, period_),
      grid_(tree_->dim, period_ * Offset{1, 1, 1, tree_->domain.fields},
            {.shift = request.shift,
             .n_per_axis = asked_sizes(request.n, tree_->dim),
             .progress = request.progress,
             .only = only}) {
  if (request.inner) inner_.emplace(inner_tree(*tree_, *request.inner), period_);
  if (n() != asked_sizes(request.n, tree_->dim))
    warnings_.push_back(
        fmt::format("n was raised to {}, so that it holds whole periods of {} cells",
                    box_text(n(), tree_->dim), box_text(period_, tree_->dim)));
}

Block Samples::in_inner_product(const Block& e, const Frequency& theta) const {
  if (!inner_) return e;
  const Block m = (*inner_)(phases(theta));
  const auto lower = frobenius_norm(m - adjoint(m)) <= 1e-9 * frobenius_norm(m)
                         ? fourier::cholesky(m)
                         : std::nullopt;
  const auto inverse = lower ? fourier::inverse(adjoint(*lower), 0) : std::nullopt;
  if (!lower || !inverse)
    throw Breakdown(
        fmt::format("the inner product is not Hermitian and positive definite at theta "
                    "= {}",
                    fourier::to_text(theta, tree_->dim)));
  return adjoint(*lower) * e * *inverse;
}

void Samples::use_symmetries() {
  if (volume(grid_.box()) <= 32) return;
  // The shift tells an eigenvalue from others of its modulus.
  grid_.find_symmetries(
      [&](const Frequency& theta) -> std::optional<Block> {
        try {
          const Block e = in_inner_product(at(theta), theta);
          return e + Block::diagonal(e.rows(), 0.618 * frobenius_norm(e) / e.rows());
        } catch (const Breakdown&) {
          return std::nullopt;
        }
      },
      kUnitBox, fourier::FrequencyGrid::Basis::cells);
}

void Samples::for_each(double further, const std::function<void(const Frequency&)>& visit) const {
  constexpr double kMostWork = 2e12;
  const auto size = static_cast<double>(tree_->domain.size_on(period_));
  if (const auto count = static_cast<double>(grid_.orbits());
      count * (symbol_.work() + 25 * further * size * size * size) > kMostWork)
    throw Error(fmt::format(
        "the formula is too large at {}: about {:.3g} symbols of {} unknowns would take over {:g} "
        "steps; use a smaller n or period",
        excerpt(*tree_), count, size, kMostWork));
  tally_frequencies(grid_, [&](const Frequency& theta, int, fourier::Tally&) { visit(theta); });
}

std::vector<Complex> eigenvalues_of(const Block& given) {
  if (given.is_diagonal()) return fourier::eigenvalues(given);
  if (is_hermitian(given)) {
    const std::vector<double> values = fourier::hermitian_eigenvalues(given);
    return {values.begin(), values.end()};
  }
  // As in Parlett and Reinsch (1969): a row or a column without couplings shows an eigenvalue.
  const Block e = fourier::balanced(given);
  const double noise = std::pow(1e-15 * frobenius_norm(e), 2);
  std::vector<int> rest(e.rows());
  std::iota(rest.begin(), rest.end(), 0);
  std::vector<Complex> values;
  const auto is_alone = [&](int i) {
    return std::ranges::all_of(rest, [&](int j) { return j == i || std::norm(e(i, j)) < noise; }) ||
           std::ranges::all_of(rest, [&](int j) { return j == i || std::norm(e(j, i)) < noise; });
  };
  for (auto next = std::ranges::find_if(rest, is_alone); next != rest.end();
       next = std::ranges::find_if(rest, is_alone)) {
    values.push_back(e(*next, *next));
    rest.erase(next);
  }
  std::ranges::copy(fourier::eigenvalues(restricted(e, rest)), std::back_inserter(values));
  return values;
}

Extremes extremes_of(Samples samples, Wanted wanted) {
  enum Maximum { kRadius, kNorm, kMinusLeast, kLeft, kRight, kImaginary, kFieldLeft, kFieldRight };
  using Peaks = std::array<fourier::Peak, 8>;
  Peaks peaks;
  peaks.fill({-HUGE_VAL});
  std::mutex sharing;
  const bool has_spectrum = wanted == Wanted::moduli || wanted == Wanted::all;
  samples.use_symmetries();
  samples.for_each(1, [&](const Frequency& theta) {
    Peaks found = [&] {
      const std::lock_guard lock(sharing);
      return peaks;
    }();
    const auto offer = [&](Maximum which, double value) {
      if (std::isnan(value) || value == HUGE_VAL)
        throw Breakdown("the symbol of the formula overflows");
      found[which].offer(value, theta);
    };
    const Block e = samples.at(theta);
    for (const Complex& value : has_spectrum ? eigenvalues_of(e) : std::vector<Complex>()) {
      const double modulus = std::abs(value);
      offer(kRadius, modulus);
      offer(kMinusLeast, -modulus);
      offer(kLeft, -value.real());
      offer(kRight, value.real());
      offer(kImaginary, std::abs(value.imag()));
    }
    if (!has_spectrum && wanted != Wanted::norm)
      offer(kRadius, radius_unless_below(e, found[kRadius].value));
    if (wanted != Wanted::radius && wanted != Wanted::moduli) {
      const Block weighted = samples.in_inner_product(e, theta);
      offer(kNorm, norm_unless_below(weighted, found[kNorm].value));
      const Block twice = wanted == Wanted::all ? weighted + adjoint(weighted) : Block();
      if (wanted == Wanted::all && !fourier::lies_between(twice, -2 * found[kFieldLeft].value,
                                                          2 * found[kFieldRight].value)) {
        const std::vector<double> values = fourier::hermitian_eigenvalues(twice);
        offer(kFieldLeft, -values.front() / 2);
        offer(kFieldRight, values.back() / 2);
      }
    }
    const std::lock_guard lock(sharing);
    for (std::size_t k = 0; k < peaks.size(); ++k) peaks[k].offer(found[k].value, found[k].theta);
  });

  Extremes result{{.rho = peaks[kRadius].value,
                   .theta = peaks[kRadius].theta,
                   .norm = peaks[kNorm].value,
                   .n = only_axes(samples.n(), samples.tree()->dim),
                   .warnings = samples.warnings()},
                  peaks[kMinusLeast].theta,
                  peaks[kNorm].theta};
  if (!has_spectrum) return result;
  result.least = -peaks[kMinusLeast].value;
  const bool is_real = peaks[kImaginary].value <= 1e-6 * result.rho;
  result.lambda_min = is_real ? -peaks[kLeft].value : result.least;
  result.lambda_max = is_real ? peaks[kRight].value : result.rho;
  result.condition = result.least > 1e-13 * result.rho ? result.rho / result.least : INFINITY;
  result.field_min = -peaks[kFieldLeft].value;
  result.field_max = peaks[kFieldRight].value;
  return result;
}

}  // namespace modegrid::algebra
