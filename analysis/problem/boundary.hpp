#pragma once

#include "modegrid/problem/model.hpp"

namespace modegrid::analysis {

/// u = g, or du/dn + alpha u = g with the outward normal. For a diffusion operator, the flux
/// a du/dn takes the place of du/dn.
struct Side {
  enum class Kind { dirichlet, robin, periodic };
  Kind kind = Kind::dirichlet;
  Expression alpha = 0;
  Expression g = 0;
};

/// The low and the high side of each axis.
using Boundary = std::array<std::array<Side, 2>, 3>;

/// With `--exact`, values that are not stated are derived from it.
Boundary read_boundary(const Options& options, const Model& model);

}  // namespace modegrid::analysis
