#include "modegrid/fourier/symbols/coarse_stencils.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

#include "modegrid/base/error.hpp"
#include "modegrid/base/needs_input.hpp"
#include "modegrid/method/face_merging.hpp"
#include "modegrid/method/star_parts.hpp"
#include "modegrid/method/transfer_stencils.hpp"

namespace modegrid::fourier {
namespace {

/// What remains of the collapsed row's sum. A sum against the diagonal's sign would extrapolate,
/// and one that a wall alongside the point leaves behind says nothing of the variation along it.
double kept_row_sum(const Stencil<double>& row, const Offset& between, int dim) {
  const double sign = row[{}] < 0 ? -1 : 1;
  double sum = 0;
  std::array<std::array<double, 2>, 3> sides{};
  for (const auto& [offset, value] : row) {
    sum += value;
    for (int axis = 0; axis < dim; ++axis)
      sides[axis][offset[axis] > 0 ? 1 : 0] += offset[axis] == 0 ? 0 : value;
  }
  double lost_alongside = 0;
  bool wall_ahead = false;
  for (int axis = 0; axis < dim; ++axis) {
    if (sides[axis][0] != 0 && sides[axis][1] != 0) continue;
    wall_ahead = wall_ahead || between[axis] != 0;
    if (between[axis] == 0) lost_alongside += std::abs(sides[axis][0] + sides[axis][1]);
  }
  // Much more than a wall could have left is a penalty.
  if (sign * sum >= 1e3 * lost_alongside) lost_alongside = 0;
  return lost_alongside > 0 && !wall_ahead ? 0 : sign * std::max(0.0, sign * sum - lost_alongside);
}

/// Gives the collapsed stencil this row sum. Between two coarse points, a coupling with the
/// diagonal's sign would extrapolate, and is dropped.
Stencil<double> with_row_sum(const Stencil<double>& collapsed, double sum, double diagonal,
                             bool on_edge) {
  Stencil<double> result(collapsed.dim());
  for (const auto& [step, value] : collapsed) {
    if (step == Offset{} || (on_edge && value * diagonal > 0)) continue;
    result.add(step, value);
    sum -= value;
  }
  result.add({}, sum);
  return result;
}

/// A point between coarse points satisfies its own equation, after the stencil is summed across
/// the axes on which the point lies on a coarse line.
Stencil<double> operator_dependent_row(const PeriodicStencil& a, const Offset& factor,
                                       const Offset& point) {
  const Offset between = point % factor;
  if (between == Offset{}) return Stencil<double>::identity(a.dim());
  Stencil<double> collapsed(a.dim());
  for (const auto& [offset, value] : a.at(point)) {
    const Offset near =
        combine(offset, kUnitBox, [](int step, int) { return std::clamp(step, -1, 1); });
    const Offset onto = near * between;
    // Across a jump, a diagonal neighbour stands for the point itself and not for the direct one.
    const double direct = a.at(point)[onto];
    const bool apart = onto != near && std::abs(direct) < kJumpRatio * std::abs(value);
    collapsed.add(apart ? Offset{} : onto, value);
  }
  const Index corners = volume(between + kUnitBox);
  if (corners == 2 || corners < volume(Offset::cube(a.dim(), 2)))
    collapsed = with_row_sum(collapsed, kept_row_sum(a.at(point), between, a.dim()),
                             a.at(point)[{}], corners == 2);
  Stencil<double> row(a.dim());
  const double centre = collapsed[{}];
  // Without coupling along these axes the equation says nothing, and the mean is as good as any.
  if (std::abs(centre) <= 1e-13 * std::abs(a.at(point)[{}])) {
    for_each_point(between + kUnitBox, [&](const Offset& corner) {
      row.add(corner + corner - between, 1.0 / static_cast<double>(corners));
    });
    return row;
  }
  for (const auto& [step, value] : collapsed) {
    if (step == Offset{}) continue;
    for (const auto& [offset, weight] : operator_dependent_row(a, factor, point + step))
      row.add(step + offset, -value / centre * weight);
  }
  return row;
}

PeriodicStencil interpolation(const PeriodicStencil& a, Prolongation kind, const Offset& factor,
                              const AtWalls& at_walls) {
  if (kind != Prolongation::operator_dependent)
    return at_walls(adjoint(interpolation_weights(kind, a.dim(), factor)), kind);
  return at_walls({a.dim(), lcm(a.period(), factor),
                   [&](const Offset& point) { return operator_dependent_row(a, factor, point); }},
                  kind);
}

/// The coarse rows of A P, where P is one Jacobi step at the fine points after linear
/// interpolation.
PeriodicStencil schur_operator(const PeriodicStencil& a, const Offset& factor,
                               const AtWalls& at_walls) {
  const auto identity = Stencil<double>::identity(a.dim());
  const PeriodicStencil jacobi(a.dim(), lcm(a.period(), factor), [&](const Offset& point) {
    if (a.at(point)[{}] == 0)
      throw Breakdown("the Schur complement divides by a zero diagonal entry");
    return point % factor == Offset{} ? identity : identity - 1 / a.at(point)[{}] * a.at(point);
  });
  return galerkin(identity, a, jacobi * interpolation(a, Prolongation::linear, factor, at_walls),
                  factor);
}

/// The mean of each pair of equations along `axis`, with the faces of `face_merging.hpp`.
PeriodicStencil merged_along(const PeriodicStencil& a, int axis) {
  const Offset step = Offset::along(axis);
  const Offset factor = kUnitBox + step;
  return {a.dim(), lcm(a.period(), factor) / factor, [&](const Offset& coarse) {
            const Offset first = coarse * factor;
            const double sign = a.at(first)[{}] < 0 ? -1 : 1;
            const auto face = [&](int k) {
              const Offset point = first + Offset::along(axis, k);
              return Face<double>{-sign * a.at(point)[step], -sign * a.at(point + step)[-step]};
            };
            Stencil<double> row(a.dim());
            const auto couple = [&](const Offset& offset, double value) {
              row.add(offset, value / 2);
              row.add({}, -value / 2);
            };
            std::array<double, 2> leaks{};
            for (const int k : {0, 1}) {
              for (const auto& [offset, value] : a.at(first + Offset::along(axis, k))) {
                require_on_axes(offset);
                leaks[k] += sign * value;
                if (offset[axis] == 0 && offset != Offset{}) couple(offset, value);
              }
            }
            couple(step, -sign * merged_face(face(0), face(1), face(2)).forth);
            couple(-step, -sign * merged_face(face(-2), face(-1), face(0)).back);
            row.add({}, sign * merged_leak(leaks[0], leaks[1], face(0)) / 2);
            return row;
          }};
}

}  // namespace

TransferStencils transfer_stencils(const PeriodicStencil& a, const LevelMethod& level,
                                   const AtWalls& at_walls) {
  require_consistent(level, a.dim(), a.components());
  const Offset factor = coarsening_in(level, a.dim());
  const PeriodicStencil p = interpolation(a, level.prolongation, factor, at_walls);
  const auto kind = transposed_interpolation(level);
  if (!kind) return {averaging_weights(level.restriction, a.dim(), factor), p};
  const PeriodicStencil source = level.restriction == Restriction::transpose
                                     ? p
                                     : interpolation(adjoint(a), *kind, factor, at_walls);
  return {1 / static_cast<double>(volume(factor)) * adjoint(source), p};
}

Operator coarse_operator(const Operator& finest, const Operator& fine,
                         const TransferStencils& transfers, const LevelMethod& level,
                         const Offset& stride, const AtWalls& at_walls) {
  if (level.coarse == CoarseOperator::rediscretize) {
    if (!finest.rediscretize)
      throw NeedsInput("rediscretisation needs the operator as a function of h",
                       NeedsInput::Input::galerkin);
    return finest.rediscretize(stride);
  }
  if (level.coarse == CoarseOperator::rescale) {
    const auto star = finest.stencil.is_constant_scalar() && !finest.dissipation
                          ? StarParts::of(finest.stencil.at({}))
                          : std::nullopt;
    if (!star)
      throw NeedsInput("rescaling needs a constant stencil on the axes alone",
                       NeedsInput::Input::galerkin);
    Operator coarse(star->at(stride));
    coarse.h = finest.h * reach(stride);
    return coarse;
  }
  const Offset factor = coarsening_in(level, fine.stencil.dim());
  const auto project = [&](PeriodicStencil a) {
    if (level.coarse == CoarseOperator::faces) {
      for (const int axis : {2, 1, 0}) {
        if (factor[axis] == 2) a = merged_along(a, axis);
      }
      return a;
    }
    return galerkin(transfers.restriction, a, transfers.prolongation, factor);
  };
  Operator coarse(level.coarse == CoarseOperator::schur
                      ? schur_operator(fine.stencil, factor, at_walls)
                      : project(fine.stencil));
  coarse.h = finest.h * reach(stride);
  if (fine.dissipation) coarse.dissipation = project(*fine.dissipation);
  return coarse;
}

}  // namespace modegrid::fourier
