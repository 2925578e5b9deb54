/// Smoothers, set up for one mesh.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "modegrid/cells/operations.hpp"
#include "modegrid/solver/shared/site.hpp"

namespace modegrid::solver::shared {

/// Improves u. With `from_zero`, u is zero on entry.
template <class T>
using Sweep = std::function<void(T* u, const T* f, bool from_zero)>;

template <class T>
Sweep<T> make_sweep(const std::vector<cells::Operation>& operations, const Site<T>& site);

/// Gathers each block's residuals, multiplies by its inverse, and scatters.
template <class T>
Sweep<T> make_block_sweep(const cells::Blocks& blocks, const Site<T>& site);

/// u = M^-1 f, for a u that is zero on entry.
template <class T>
Sweep<T> make_factored_solve(const cells::Factorisation& rule, const Site<T>& site);

/// The shortest way between two nodes, if the sweep is seamless.
Offset node_step(const Offset& from, const Offset& to, const cells::Mesh& mesh,
                 const cells::Blocks& blocks, bool is_seamless);

}  // namespace modegrid::solver::shared
