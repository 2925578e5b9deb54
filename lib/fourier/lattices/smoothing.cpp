#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <set>
#include <vector>

#include "modegrid/cells/levels.hpp"
#include "modegrid/fourier/lattices/analysis.hpp"
#include "modegrid/fourier/lattices/inverses.hpp"
#include "modegrid/fourier/lattices/samples.hpp"
#include "modegrid/fourier/lattices/sweeps.hpp"

namespace modegrid::lattices {
namespace {

using fourier::Frequency;
using fourier::kPi;

/// `side` is 0 if both edges of the smooth region are rough, and otherwise has a bit for each axis
/// that says which one is smooth.
bool is_rough(const Frequency& theta, const Roughness& rough, int dim,
              std::optional<int> side = {}) {
  constexpr double kEdge = 1e-9;
  const auto nudged = [&](int axis) {
    return std::abs(theta[axis] +
                    (!side ? 0 : ((*side >> axis & 1) == 1 ? 4 : -4) * (axis + 1) * kEdge));
  };
  if (rough.is_red_black) return nudged(0) + nudged(1) > kPi - kEdge;
  for (int axis = 0; axis < dim; ++axis) {
    if (rough.coarsening[axis] > 1 && nudged(axis) > kPi / rough.coarsening[axis] - kEdge)
      return true;
  }
  return false;
}

class SmootherOnWaves {
 public:
  SmootherOnWaves(const cells::Operator& a, const Smoother& smoother, int sweeps,
                  const Offset& least_period)
      : mesh(period_mesh(a, lcm(least_period, cells::period_of(a, Method::with(smoother), 1)))),
        a_(a.rows_on(mesh).value()),
        sweep_(sweep_symbol(cells::operations_of(smoother.steps, mesh, a), mesh, a_, 1)),
        sweeps_(sweeps),
        units_(Eigen::VectorXd::Map(units_of(a_).columns.data(), mesh.layout.size())),
        row_units_(Eigen::VectorXd::Map(units_of(a_).rows.data(), mesh.layout.size())) {}

  std::vector<Frequency> harmonics(const Phases& phi) const {
    std::vector<Frequency> all;
    for_each_point(mesh.cells, [&](const Offset& k) {
      Frequency& theta = all.emplace_back();
      for (int axis = 0; axis < mesh.layout.dim; ++axis)
        theta[axis] = std::remainder((phi[axis] + 2 * kPi * k[axis]) / mesh.cells[axis], 2 * kPi);
    });
    return all;
  }

  /// The sweeps between the chosen harmonics, each with all the unknowns of a cell.
  LinearMap between(const Phases& phi, const std::vector<Frequency>& chosen) const {
    const Lattice waves = waves_of(chosen);
    return [to = Symbol(waves, {}), from = Symbol(waves.transposed(true), {}), a = Symbol(a_, phi),
            sweep = sweep_(phi), sweeps = sweeps_](const Vectors& x) {
      Vectors error = to * x;
      for (int i = 0; i < sweeps; ++i) error -= sweep(a * error);
      return from * error;
    };
  }

  /// A smoother that solves for a pressure has none at zero.
  bool exists_at(const Phases& phi) const try {
    return static_cast<bool>(sweep_(phi));
  } catch (const Breakdown&) {
    return false;
  }

  double factor(const Phases& phi, const std::vector<Frequency>& chosen, double bound) const {
    if (chosen.empty()) return 0;
    return std::pow(radius_of(between(phi, chosen), units(std::ssize(chosen)),
                              std::pow(std::max(0.0, bound), sweeps_)),
                    1.0 / sweeps_);
  }

  /// Of the absolute value of the symbol's determinant.
  double log_determinant(const Phases& phi, const Frequency& theta) const {
    const Lattice waves = waves_of({theta});
    const Vectors symbol =
        Symbol(waves.transposed(true), {}) * (Symbol(a_, phi) * Symbol(waves, {}).dense());
    const Vectors scaled = row_units_.asDiagonal() * symbol * units_.asDiagonal();
    return scaled.partialPivLu().matrixLU().diagonal().cwiseAbs().array().log().sum();
  }

  Eigen::VectorXd units(Index harmonics) const { return units_.replicate(harmonics, 1); }

  cells::Mesh mesh;

 private:
  Lattice waves_of(const std::vector<Frequency>& chosen) const {
    const int count = mesh.layout.size();
    Lattice waves(mesh.size(), std::ssize(chosen) * count);
    mesh.for_each([&](const cells::Member& member, Index index) {
      for (int j = 0; j < std::ssize(chosen); ++j) {
        const double angle = chosen[j][0] * member.cell[0] + chosen[j][1] * member.cell[1] +
                             chosen[j][2] * member.cell[2];
        waves.rows[index].push_back(
            {{},
             j * count + member.unknown,
             std::polar(1 / std::sqrt(static_cast<double>(volume(mesh.cells))), angle)});
      }
    });
    return waves;
  }

  Lattice a_;
  SweepAt sweep_;
  int sweeps_;
  /// Of the unknowns of a cell, and of their equations.
  Eigen::VectorXd units_;
  Eigen::VectorXd row_units_;
};

std::vector<Frequency> those(std::vector<Frequency> all,
                             const std::function<bool(const Frequency&)>& keeps) {
  std::erase_if(all, std::not_fn(keeps));
  return all;
}

/// The harmonic with the largest share of the slowest mode.
Frequency strongest(const SmootherOnWaves& smoother, const Phases& phi,
                    const std::vector<Frequency>& chosen) {
  const Index count = smoother.mesh.layout.size();
  const LinearMap map = smoother.between(phi, chosen);
  Vectors mode(std::ssize(chosen) * count, 1);
  for (Index i = 0; i < mode.rows(); ++i) mode(i, 0) = std::polar(1.0, static_cast<double>(i * i));
  const Eigen::VectorXd units = smoother.units(std::ssize(chosen));
  for (int step = 0; step < 200; ++step)
    mode = Vectors(units.cwiseInverse().asDiagonal() * map(units.asDiagonal() * mode)).normalized();
  Index best = 0;
  for (Index j = 1; j < std::ssize(chosen); ++j)
    best = mode.middleRows(j * count, count).norm() > mode.middleRows(best * count, count).norm()
               ? j
               : best;
  return chosen.at(best);
}

}  // namespace

fourier::SmoothingFactors smoothing_factors(const cells::Operator& a, const Smoother& smoother,
                                            const fourier::Sampling& sampling, int sweeps,
                                            const Roughness& rough) {
  const int dim = a.mesh.layout.dim;
  Offset factor = kUnitBox;
  for (int axis = 0; axis < dim; ++axis)
    factor[axis] = rough.is_red_black ? 2 : rough.coarsening[axis];
  if (sweeps < 1 || std::min({factor[0], factor[1], factor[2]}) < 1)
    throw Error("the sweeps and the coarsening factors must be at least 1");
  if (factor == kUnitBox)
    throw Breakdown(
        "no frequency is rough unless the cells grow, so the smoothing factor is undefined; use "
        "the cycle's factor");
  if (rough.is_red_black && dim != 2) throw Error("red-black coarsening needs a 2D operator");
  const SmootherOnWaves waves(a, smoother, sweeps, factor);
  const bool is_half_open = sampling.edge == fourier::Edge::half_open;
  const Samples samples(waves.mesh, sampling,
                        !a.is_complex && !cells::is_complex(Method::with(smoother)));
  const auto rough_at = [&](const Phases& phi, std::optional<int> side = {}) {
    return those(waves.harmonics(phi),
                 [&](const Frequency& t) { return is_rough(t, rough, dim, side); });
  };
  SharedPeak worst;
  SharedPeak with_walls;
  SharedPeak largest;
  SharedPeak least;
  samples.for_each([&](const Samples::Sample& sample) {
    if (sample.phi == Phases{} && !waves.exists_at({})) return;
    std::set<std::vector<Frequency>> choices;
    for (int side = 0; side < (is_half_open ? 1 << dim : 1); ++side)
      choices.insert(rough_at(sample.phi, is_half_open ? std::optional(side) : std::nullopt));
    for (const std::vector<Frequency>& chosen : choices) {
      const auto inner = those(chosen, [&](const Frequency& t) {
        return std::none_of(t.begin(), t.begin() + dim,
                            [](double x) { return std::abs(x) < 1e-12; });
      });
      const double value = waves.factor(sample.phi, chosen,
                                        (sampling.only.empty() ? with_walls : worst).get().value);
      worst.offer(value, sample.phi);
      if (!sampling.only.empty()) continue;
      with_walls.offer(
          inner == chosen ? value : waves.factor(sample.phi, inner, with_walls.get().value),
          sample.phi);
    }
    if (!sampling.only.empty()) return;
    // As roots, so that a large cell's determinant stays in range.
    for (const Frequency& theta : waves.harmonics(sample.phi)) {
      const double size =
          std::exp(waves.log_determinant(sample.phi, theta) / waves.mesh.layout.size());
      largest.offer(size, {});
      if (is_rough(theta, rough, dim)) least.offer(1 / size, {});
    }
  });
  fourier::SmoothingFactors result;
  result.rho = worst.get().value;
  if (!sampling.only.empty()) return result;
  result.rho_dirichlet = with_walls.get().value;
  result.theta = strongest(waves, worst.get().theta, rough_at(worst.get().theta));
  result.h_ellipticity =
      std::pow(least.get().value * largest.get().value, -waves.mesh.layout.size());
  if (sampling.supremum)
    result.rho_sup = samples.supremum(
        [&](const Phases& phi) { return waves.factor(phi, rough_at(phi), 0); }, worst.get());
  return result;
}

std::function<double(const Frequency&)> amplification(const cells::Operator& a,
                                                      const Smoother& smoother, int sweeps,
                                                      const Roughness& rough) {
  return [waves = SmootherOnWaves(a, smoother, sweeps, kUnitBox), rough](const Frequency& theta) {
    const Offset& period = waves.mesh.cells;
    const int dim = waves.mesh.layout.dim;
    const Phases phi{theta[0] * period[0], theta[1] * period[1], theta[2] * period[2]};
    return waves.factor(phi,
                        those(waves.harmonics(phi),
                              [&](const Frequency& t) {
                                return is_rough(t, rough, dim) == is_rough(theta, rough, dim);
                              }),
                        0);
  };
}

}  // namespace modegrid::lattices
