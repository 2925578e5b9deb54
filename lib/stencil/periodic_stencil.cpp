#include "modegrid/stencil/periodic_stencil.hpp"

#include <cmath>

#include "modegrid/base/error.hpp"

namespace modegrid {

PeriodicStencil::PeriodicStencil(const Stencil<double>& constant)
    : dim_(constant.dim()), period_(kUnitBox), points_{constant} {}

PeriodicStencil::PeriodicStencil(int dim, const Offset& period,
                                 const std::function<Stencil<double>(const Offset&)>& at_point)
    : dim_(dim), period_(period) {
  if (!at_point) throw Error("a periodic stencil needs a function that gives its stencils");
  for (int axis = 0; axis < kAxes; ++axis) {
    if (period[axis] < 1) throw Error("a period must be at least 1 on every axis");
  }
  for_each_point(period, [&](const Offset& point) { points_.push_back(at_point(point)); });

  // An axis along which nothing varies would only enlarge every harmonic block.
  Offset shortest = period;
  for (int axis = 0; axis < kComponentAxis; ++axis) {
    bool varies = false;
    for_each_point(period, [&](const Offset& point) {
      varies = varies || at(point) != at(point + Offset::along(axis));
    });
    if (!varies) shortest[axis] = 1;
  }
  std::vector<Stencil<double>> kept;
  for_each_point(shortest, [&](const Offset& point) { kept.push_back(at(point)); });
  points_ = std::move(kept);
  period_ = shortest;
}

PeriodicStencil PeriodicStencil::system(const std::vector<std::vector<Stencil<double>>>& blocks) {
  const int count = static_cast<int>(blocks.size());
  int dim = 1;
  for (const auto& row : blocks) {
    if (row.size() != blocks.size()) throw Error("a system needs as many unknowns as equations");
    for (const auto& block : row) dim = std::max(dim, block.dim());
  }
  return {dim, {1, 1, 1, count}, [&](const Offset& point) {
            const int equation = point[kComponentAxis];
            Stencil<double> row(dim);
            for (int unknown = 0; unknown < count; ++unknown) {
              for (const auto& [offset, value] : blocks[equation][unknown]) {
                row.add(offset + Offset::along(kComponentAxis, unknown - equation), value);
              }
            }
            return row;
          }};
}

int PeriodicStencil::radius() const {
  int result = 0;
  for (const auto& stencil : points_) result = std::max(result, stencil.radius());
  return result;
}

double PeriodicStencil::max_norm() const {
  double result = 0;
  for (const auto& stencil : points_) {
    double sum = 0;
    for (const auto& entry : stencil) sum += std::abs(entry.second);
    result = std::max(result, sum);
  }
  return result;
}

PeriodicStencil operator+(const PeriodicStencil& a, const PeriodicStencil& b) {
  return {std::max(a.dim(), b.dim()), lcm(a.period(), b.period()),
          [&](const Offset& point) { return a.at(point) + b.at(point); }};
}

PeriodicStencil operator*(double factor, const PeriodicStencil& a) {
  return {a.dim(), a.period(), [&](const Offset& point) { return factor * a.at(point); }};
}

PeriodicStencil operator*(const PeriodicStencil& a, const PeriodicStencil& b) {
  const int dim = std::max(a.dim(), b.dim());
  return {dim, lcm(a.period(), b.period()), [&](const Offset& point) {
            Stencil<double> row(dim);
            for (const auto& [p, left] : a.at(point)) {
              for (const auto& [q, right] : b.at(point + p)) row.add(p + q, left * right);
            }
            return row;
          }};
}

PeriodicStencil adjoint(const PeriodicStencil& a) {
  const Offset& period = a.period();
  std::vector<Stencil<double>> rows(volume(period), Stencil<double>(a.dim()));
  for_each_point(period, [&](const Offset& point) {
    for (const auto& [offset, value] : a.at(point))
      rows[flatten((point + offset) % period, period)].add(-offset, value);
  });
  return {a.dim(), period, [&](const Offset& point) { return rows[flatten(point, period)]; }};
}

PeriodicStencil galerkin(const PeriodicStencil& r, const PeriodicStencil& a,
                         const PeriodicStencil& p, const Offset& factor) {
  require_coarsening_factor(factor);
  const PeriodicStencil product = r * a * p;
  return {product.dim(), lcm(product.period(), factor) / factor, [&](const Offset& point) {
            Stencil<double> row(product.dim());
            for (const auto& [offset, value] : product.at(point * factor)) {
              if (offset % factor == Offset{}) row.add(offset / factor, value);
            }
            return row;
          }};
}

}  // namespace modegrid
