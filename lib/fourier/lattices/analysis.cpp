#include "modegrid/fourier/lattices/analysis.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <functional>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "modegrid/base/memory.hpp"
#include "modegrid/cells/levels.hpp"
#include "modegrid/fourier/lattices/cycle.hpp"
#include "modegrid/fourier/lattices/inverses.hpp"
#include "modegrid/fourier/lattices/samples.hpp"
#include "modegrid/fourier/symbols/cycle_symbol.hpp"
#include "modegrid/fourier/symbols/largest_eigenvalue.hpp"

namespace modegrid::lattices {
namespace {

Method with_grids(Method method) {
  if (method.grids == 0) method.grids = 2;
  return method;
}

bool is_hermitian(const Vectors& m) { return (m - m.adjoint()).norm() <= 1e-9 * m.norm(); }

void offer_norm(const fourier::Block& e, SharedPeak& square) {
  const double bound = square.get().value;
  if (std::pow(fourier::frobenius_norm(e), 2) < bound) return;
  if (const auto found = e.rows() >= 40 ? fourier::iterated_squared_norm(e, bound) : std::nullopt)
    return square.offer(*found, {});
  square.offer(fourier::hermitian_radius(adjoint(e) * e), {});
}

}  // namespace

fourier::CycleFactors cycle_factors(const cells::Operator& a, Method method,
                                    const fourier::Sampling& sampling, int walled_axis) {
  method = with_grids(method);
  const cells::Mesh mesh = period_mesh(a, cells::period_of(a, method, method.grids), walled_axis);
  const CycleSymbol cycle(a, mesh, method);
  const Samples samples(mesh, sampling, cycle.is_real());
  const Eigen::VectorXd active = cycle.active();
  const bool has_norm = walled_axis < 0 && mesh.size() <= 1024;
  SharedPeak radius;
  SharedPeak square;
  SharedPeak pole;
  std::atomic<Index> skipped = 0;
  const auto error = [&](const CycleSymbol::At& at) {
    return [&](const Vectors& x) { return at.error(active.asDiagonal() * x); };
  };
  samples.for_each([&](const Samples::Sample& sample) {
    const auto at = cycle.at(sample.phi);
    if (!at) {
      skipped += sample.multiplicity;
      if (sample.phi != Phases{}) pole.offer(1, sample.phi);
    } else if (has_norm) {
      const fourier::Block e = as_block(at->error(Vectors::Identity(mesh.size(), mesh.size())));
      radius.offer(radius_of(e, radius.get().value), sample.phi);
      if (sampling.only.empty()) offer_norm(e, square);
    } else {
      radius.offer(radius_of(error(*at), cycle.units(), radius.get().value), sample.phi);
    }
  });
  if (radius.get().value < 0)
    throw Breakdown("the coarse symbol is singular at every sampled frequency");
  fourier::CycleFactors result{radius.get().value,
                               has_norm ? std::sqrt(std::max(0.0, square.get().value)) : NAN,
                               {},
                               samples.theta(radius.get().theta),
                               skipped,
                               {}};
  if (pole.get().value > 0)
    result.warnings.push_back(
        fmt::format("a coarse symbol is singular away from zero, at theta = {}: the coarse-grid "
                    "correction has a pole there",
                    fourier::to_text(samples.theta(pole.get().theta), mesh.layout.dim)));
  if (sampling.supremum && pole.get().value < 0)
    result.rho_sup = samples.supremum(
        [&](const Phases& phi) {
          const auto at = cycle.at(phi);
          return at ? radius_of(error(*at), cycle.units(), 0) : 0;
        },
        radius.get());
  return result;
}

Spectrum spectrum(const cells::Operator& a, Method method, const fourier::Sampling& sampling,
                  const cells::Operator* target) {
  method = with_grids(method);
  const cells::Mesh mesh = period_mesh(a, cells::period_of(a, method, method.grids));
  const CycleSymbol cycle(a, mesh, method);
  const Lattice other = target != nullptr ? Lattice(target->rows_on(mesh).value()) : Lattice();
  const Vectors identity = Vectors::Identity(mesh.size(), mesh.size());
  require_memory(64.0 * mesh.layout.size() * std::pow(sampling.n, mesh.layout.dim), "the spectrum");
  std::mutex adding;
  std::map<Phases, std::vector<Complex>> found;
  Spectrum result;
  Samples(mesh, sampling, cycle.is_real() && (target == nullptr || !target->is_complex))
      .for_each([&](const Samples::Sample& sample) {
        const auto at = cycle.at(sample.phi);
        if (!at) return;
        const Vectors b = target != nullptr ? at->preconditioned(identity) : at->error(identity);
        const bool is_symmetric =
            target != nullptr && is_hermitian(b) && is_hermitian(Symbol(other, sample.phi).dense());
        std::vector<Complex> values =
            fourier::eigenvalues(as_block(target != nullptr ? Symbol(other, sample.phi) * b : b));
        for (Index i = 0; i < mesh.size() && sample.multiplicity == 2; ++i)
          values.push_back(std::conj(values[i]));
        const std::lock_guard lock(adding);
        found[sample.phi] = std::move(values);
        result.is_symmetric = result.is_symmetric && is_symmetric;
      });
  for (const auto& entry : found)
    result.values.insert(result.values.end(), entry.second.begin(), entry.second.end());
  if (result.values.empty())
    throw Breakdown("the coarse symbol is singular at every sampled frequency");
  return result;
}

std::function<std::vector<Complex>(const fourier::Frequency&)> dispersion(
    const cells::Operator& a, const cells::Operator* mass) {
  const cells::Mesh mesh = period_mesh(a, cells::period_of(a, {}, 0));
  return [period = mesh.cells, matrix = Lattice(a.rows_on(mesh).value()),
          m = mass != nullptr ? std::optional(Lattice(mass->rows_on(mesh).value()))
                              : std::nullopt](const fourier::Frequency& theta) {
    const Phases phi{theta[0] * period[0], theta[1] * period[1], theta[2] * period[2]};
    const Vectors value = Symbol(matrix, phi).dense();
    const auto inverse = m ? inverse_at(*m, phi) : LinearMap([](const Vectors& x) { return x; });
    return inverse ? fourier::eigenvalues(as_block((*inverse)(value)))
                   : std::vector<Complex>(value.rows(), NAN);
  };
}

Matrices matrices(const cells::Operator& a, const std::optional<Method>& method) {
  const Method complete = with_grids(method.value_or(Method{}));
  const cells::Mesh mesh =
      period_mesh(a, cells::period_of(a, complete, method ? complete.grids : 0));
  const auto cycle = method ? std::make_shared<CycleSymbol>(a, mesh, complete) : nullptr;
  return {
      mesh.size(), [cycle, size = mesh.size(), period = mesh.cells,
                    matrix = Lattice(a.rows_on(mesh).value())](const fourier::Frequency& theta) {
        const Phases phi{theta[0] * period[0], theta[1] * period[1], theta[2] * period[2]};
        Vectors value = cycle ? Vectors::Constant(size, size, NAN) : Symbol(matrix, phi).dense();
        try {
          if (const auto at = cycle ? cycle->at(phi) : std::nullopt)
            value = at->error(Vectors::Identity(size, size));
        } catch (const Breakdown&) {
          // The other frequencies still have their values.
        }
        return std::vector<Complex>(value.data(), value.data() + value.size());
      }};
}

Matrices matrices(const fourier::Operator& a, const Method& method) {
  const auto cycle = std::make_shared<fourier::CycleSymbol>(a, method);
  const Index size = volume(cycle->period());
  return {size, [cycle, size](const fourier::Frequency& theta) {
            const auto e = (*cycle)(theta);
            const Vectors value = e ? on_cells(*e, cycle->period(), theta)
                                    : Vectors(Vectors::Constant(size, size, NAN));
            return std::vector<Complex>(value.data(), value.data() + value.size());
          }};
}

}  // namespace modegrid::lattices
