#include "modegrid/solver/setups/compatibility.hpp"

#include <algorithm>
#include <cmath>
#include <span>
#include <string>
#include <vector>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "modegrid/base/error.hpp"
#include "modegrid/solver/cycles/iteration.hpp"
#include "modegrid/solver/krylov/krylov.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"
#include "modegrid/solver/matrix/field_rows.hpp"

namespace modegrid::solver {

namespace {

std::vector<double> total_weights(const ReducedEquations& system) {
  if (!system.weights.empty())
    return system.regions.sums([&](Index i) { return system.weight_size(i); });
  std::vector<double> sizes(system.regions.count());
  for (int r = 0; r < system.regions.count(); ++r)
    sizes[r] = static_cast<double>(system.regions[r].size);
  return sizes;
}

/// The constants c for which A y = b - c is solvable. The left null vectors of a nonsymmetric
/// matrix are unknown, so c comes from the regular system A y + scale * mean(y) = b.
std::vector<double> excess_by_bordering(ReducedCycles& cycles, ConstView f, double tolerance) {
  const ReducedEquations& system = cycles.system();
  const Regions& regions = system.regions;
  const std::vector<double> total_weight = total_weights(system);
  std::vector<double> scale = regions.sums([&](Index i) { return 2 * system.diagonal(i); });
  for (int r = 0; r < regions.count(); ++r)
    scale[r] /= total_weight[r] * static_cast<double>(regions[r].size);
  const Buffer y(std::ssize(f));
  const Buffer centred(std::ssize(f));
  const auto bordered = [&](ConstView in, View out) {
    cycles.multiply(in, out);
    const std::vector<double> mean = regions.means(in);
    regions.for_each([&](Index i, int r) { out[i] += system.weight_size(i) * scale[r] * mean[r]; });
  };
  const auto preconditioner = [&](ConstView in, View out) {
    const std::vector<double> net = regions.sums([&](Index i) { return in[i]; });
    copy(in, centred);
    regions.for_each(
        [&](Index i, int r) { centred[i] -= system.weight_size(i) * net[r] / total_weight[r]; });
    cycles.in_double().apply(centred, out);
    regions.remove_means(out);
    regions.for_each([&](Index i, int r) { out[i] += net[r] / total_weight[r] / scale[r]; });
  };
  Options inner;
  inner.tolerance = tolerance / 100;
  inner.krylov = Krylov::gmres;
  inner.max_iterations = 90;
  Monitor monitor(inner, norm(f), norm(f), [&] { return system.rounding_level(y); });
  run_krylov(Krylov::gmres, {bordered, preconditioner}, f, y, true, monitor);
  std::vector<double> excess = regions.means(y);
  // A constant that is not far above the residual of this solve may be only its error.
  const double residual = monitor.result().history.back();
  for (int r = 0; r < regions.count(); ++r) {
    excess[r] *= scale[r];
    const double size = std::abs(excess[r]) * total_weight[r] / std::sqrt(regions[r].size);
    if (!(residual < 1e-6 && size > 10 * residual * norm(f))) excess[r] = 0;
  }
  return excess;
}

std::string place_of(const Grid& grid, Index unknown) {
  const Offset point = unflatten(unknown, grid.size);
  return fmt::format("grid point {} (row {})", grid.name_of(point), unknown + 1);
}

Error incompatible(const ReducedEquations& system, const std::vector<double>& excess,
                   const std::vector<double>& shares, double share) {
  constexpr std::size_t kMostNamed = 5;
  const Regions& regions = system.regions;
  const Grid grid = system.grid();
  std::vector<int> guilty;
  const double worst = std::ranges::max(shares);
  for (int r = 0; r < regions.count(); ++r) {
    if (shares[r] >= 1e-6 * worst) guilty.push_back(r);
  }
  std::ranges::stable_sort(guilty, std::greater(), [&](int r) { return shares[r]; });
  std::vector<std::string> named;
  for (const int r : std::span(guilty).first(std::min(guilty.size(), kMostNamed))) {
    named.push_back(fmt::format(
        "the sealed region of {} unknowns with {} has a net source of {:.6g}", regions[r].size,
        place_of(grid, regions[r].first), excess[r] * static_cast<double>(regions[r].size)));
  }
  if (guilty.size() > kMostNamed)
    named.push_back(fmt::format("and so have {} more", guilty.size() - kMostNamed));
  if (regions.count() == 1)
    named.push_back(
        fmt::format("subtracting {:.6g} from every entry there would make it solvable", excess[0]));
  return Error{
      fmt::format("the matrix is singular (its rows sum to zero) and the right-hand side is "
                  "incompatible: {:.3g} of it, relative to its 2-norm, lies outside the range; {}",
                  share, fmt::join(named, "; "))};
}

double allowed_share(const Options& options) {
  return std::max(options.tolerance / 2, options.allowed_incompatibility);
}

}  // namespace

Excess find_excess(ReducedCycles& cycles, ConstView f, const Options& options, double reference) {
  const ReducedEquations& system = cycles.system();
  const Regions& regions = system.regions;
  const std::vector<double> total_weight = total_weights(system);
  std::vector<double> excess;
  if (system.is_symmetric) {
    excess = regions.sums_of(f);
    for (int r = 0; r < regions.count(); ++r) excess[r] /= total_weight[r];
  } else {
    excess = excess_by_bordering(cycles, f, options.tolerance);
  }
  std::vector<double> shares(regions.count());
  for (int r = 0; r < regions.count(); ++r)
    shares[r] = std::abs(excess[r]) * std::sqrt(regions[r].size) / reference;
  const double share = norm(shares);
  if (system.weights.empty() && share * system.findings().size_range <= 1e-3 * options.tolerance)
    return {};
  if (system.has_uneven_rows && system.is_symmetric) {
    // A region in small units can be far from solvable, and still be nothing beside the rest of b.
    const double scaled = kScaledSlack * system.scaled_norms(f).two;
    const std::vector<double> strength =
        regions.sums([&](Index i) { return 2 * std::abs(system.diagonal(i)); });
    const std::vector<double> gross = regions.sums([&](Index i) { return std::abs(f[i]); });
    for (int r = 0; r < regions.count(); ++r) {
      const double net = std::abs(excess[r] * total_weight[r]);
      if (net > kRoundingError * gross[r])
        shares[r] = std::max(shares[r], net / strength[r] * std::sqrt(regions[r].size) / scaled);
    }
  }
  if (options.allowed_incompatibility < 1 && norm(shares) > allowed_share(options))
    throw incompatible(system, excess, shares, share);
  return {excess, share};
}

void require_no_source_in_empty_rows(const ReducedEquations& system, ConstView b,
                                     const Options& options, double reference) {
  for (const Index i : system.fixed) {
    if (options.allowed_incompatibility < 1 && std::abs(b[i]) > options.tolerance / 2 * reference &&
        system.given_diagonal(i) == 0)
      throw Error(
          fmt::format("the right-hand side is incompatible: the matrix is zero at {}, an inactive "
                      "cell, which has a net source of {:.6g}",
                      place_of(system.grid(), system.is_complex ? i / 2 : i), b[i]));
  }
}

}  // namespace modegrid::solver
