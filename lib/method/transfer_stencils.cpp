#include "modegrid/method/transfer_stencils.hpp"

#include <cmath>

#include "modegrid/base/error.hpp"
#include "modegrid/base/needs_input.hpp"

namespace modegrid {
namespace {

/// The interpolation kernel at a fine offset, along one axis with coarsening `factor`.
double kernel(Prolongation kind, int offset, int factor) {
  const bool cell = kind == Prolongation::cell_constant || kind == Prolongation::cell_linear;
  const double t = std::abs(offset - (cell ? (factor - 1) / 2.0 : 0)) / factor;
  switch (kind) {
    case Prolongation::injection:
      return offset == 0 ? 1 : 0;
    case Prolongation::cell_constant:
      return t < 0.5 ? 1 : 0;
    case Prolongation::cubic:
      if (t < 1) return (1 - t * t) * (2 - t) / 2;
      return t < 2 ? (1 - t) * (2 - t) * (3 - t) / 6 : 0;
    default:
      return std::max(0.0, 1 - t);
  }
}

}  // namespace

Offset coarsening_in(const LevelMethod& level, int dim) {
  Offset factor = kUnitBox;
  for (int axis = 0; axis < dim; ++axis) factor[axis] = level.coarsening[axis];
  return factor;
}

Stencil<double> interpolation_weights(Prolongation kind, int dim, const Offset& factor) {
  auto weights = Stencil<double>::identity(dim);
  if (kind == Prolongation::seven_point && factor == Offset::cube(2, 2)) {
    for (const Offset& offset : {Offset{1, 0}, Offset{0, 1}, Offset{-1, 1}}) {
      weights.add(offset, 0.5);
      weights.add(-offset, 0.5);
    }
    return weights;
  }
  for (int axis = 0; axis < dim; ++axis) {
    Stencil<double> along(dim);
    for (int offset = -2 * factor[axis]; offset <= 2 * factor[axis]; ++offset)
      along.add(Offset::along(axis, offset), kernel(kind, offset, factor[axis]));
    weights = weights * along;
  }
  return weights;
}

std::optional<Prolongation> transposed_interpolation(const LevelMethod& level) {
  switch (level.restriction) {
    case Restriction::full_weighting:
      return Prolongation::linear;
    case Restriction::seven_point:
      return Prolongation::seven_point;
    case Restriction::operator_dependent:
      return Prolongation::operator_dependent;
    case Restriction::cell_constant:
      return Prolongation::cell_constant;
    case Restriction::cell_linear:
      return Prolongation::cell_linear;
    case Restriction::transpose:
      return level.prolongation;
    default:
      return std::nullopt;
  }
}

Stencil<double> averaging_weights(Restriction kind, int dim, const Offset& factor) {
  auto weights = Stencil<double>::identity(dim);
  const int coarsened = (factor[0] > 1 ? 1 : 0) + (factor[1] > 1 ? 1 : 0) + (factor[2] > 1 ? 1 : 0);
  for (int axis = 0; axis < dim && kind == Restriction::half_weighting; ++axis) {
    if (factor[axis] == 1) continue;
    weights.add(Offset::along(axis, 1), 0.25 / coarsened);
    weights.add(Offset::along(axis, -1), 0.25 / coarsened);
    weights.add({}, -0.5 / coarsened);
  }
  return weights;
}

bool is_cell_centred(const LevelMethod& level) {
  return level.prolongation == Prolongation::cell_constant ||
         level.prolongation == Prolongation::cell_linear;
}

void require_consistent(const LevelMethod& level, int dim, int components) {
  const Offset factor = coarsening_in(level, dim);
  const bool by_operator = level.prolongation == Prolongation::operator_dependent ||
                           level.restriction == Restriction::operator_dependent;
  if (std::min({factor[0], factor[1], factor[2]}) < 1 || reach(factor) > 4)
    throw Error("a coarsening factor must be from 1 to 4");
  if (factor == kUnitBox)
    throw Error("the coarsening names no axis of this " + std::to_string(dim) + "D operator");
  if ((level.prolongation == Prolongation::seven_point ||
       level.restriction == Restriction::seven_point) &&
      (dim != 2 || reach(factor) != 2)) {
    throw Error("the seven-point transfers need a 2D operator and coarsening by 2");
  }
  if ((by_operator || level.restriction == Restriction::half_weighting) && reach(factor) > 2) {
    throw Error("half weighting and operator-dependent transfers need coarsening by 2");
  }
  if (level.coarse == CoarseOperator::faces &&
      (components > 1 || reach(factor) > 2 || !is_cell_centred(level)))
    throw Error(
        "merging faces needs a scalar operator, coarsening by 2 and a cell-centred interpolation");
  if ((by_operator || level.coarse == CoarseOperator::schur) && components > 1) {
    throw Error(
        "operator-dependent transfers and the Schur complement need a scalar operator, not a "
        "system");
  }
}

void require_on_axes(const Offset& offset) {
  if (std::abs(offset[0]) + std::abs(offset[1]) + std::abs(offset[2]) > 1)
    throw NeedsInput("merging faces needs a stencil of the nearest neighbours on the axes",
                     NeedsInput::Input::galerkin);
}

}  // namespace modegrid
