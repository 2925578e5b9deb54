#pragma once

#include <array>
#include <optional>

#include "modegrid/stencil/stencil.hpp"

namespace modegrid {

/// A constant stencil on the axes alone, as diffusion, convection and reaction, each of which
/// scales in its own way with the mesh size. This defines `CoarseOperator::rescale`.
struct StarParts {
  /// Nothing if the stencil reaches beyond the nearest neighbours on the axes.
  static std::optional<StarParts> of(const Stencil<double>& stencil);

  /// The stencil on the grid of every `stride`-th point.
  Stencil<double> at(const Offset& stride) const;

  int dim;
  /// That of the centre. The parts are those of the stencil times this sign.
  double sign;
  std::array<double, 3> diffusion{};
  std::array<double, 3> convection{};
  double reaction = 0;
};

}  // namespace modegrid
