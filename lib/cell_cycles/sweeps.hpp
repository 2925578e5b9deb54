/// Smoothers, set up for one mesh.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "modegrid/cell_cycles/shared_rows.hpp"
#include "modegrid/cells/operations.hpp"

namespace modegrid::cell_cycles {

/// Improves u. With `from_zero`, u is zero on entry.
template <class T>
using Sweep = std::function<void(T* u, const T* f, bool from_zero)>;

template <class T>
struct Site {
  const cells::Mesh& mesh;
  std::shared_ptr<const SharedRows<T>> a;
  Complex twist;
  /// Whether an ordered sweep has no first block on a periodic axis; see `solver::Seam`.
  bool is_seamless;
  /// The centre of this grid's operator over that of the finest.
  double centre_ratio;
};

template <class T>
Sweep<T> make_sweep(const std::vector<cells::Operation>& operations, const Site<T>& site);

/// Gathers each block's residuals, multiplies by its inverse, and scatters. Equal blocks share
/// their inverse.
template <class T>
Sweep<T> make_block_sweep(const cells::Blocks& blocks, const Site<T>& site);

/// u = M^-1 f, for a u that is zero on entry.
template <class T>
Sweep<T> make_factored_solve(const cells::Factorisation& rule, const Site<T>& site);

/// The shortest way between two nodes, if the sweep is seamless.
Offset node_step(const Offset& from, const Offset& to, const cells::Mesh& mesh,
                 const cells::Blocks& blocks, bool is_seamless);

}  // namespace modegrid::cell_cycles
