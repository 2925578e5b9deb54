/// What a method means on one grid, whatever stores its matrix.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "modegrid/method/method.hpp"
#include "modegrid/solver/fused/fused_level.hpp"
#include "modegrid/solver/packed/packed_rows.hpp"
#include "modegrid/solver/smoothers/sweep.hpp"

namespace modegrid::solver {

/// What only a measurement would change.
struct Fidelity {
  Seam seam = Seam::kept;
  /// The relative residual that counts as an exact solve on a large last grid.
  double coarsest_tolerance = 1e-9;
  /// On a mesh, a wave gains so many turns around each periodic axis, as with a shift of the
  /// sampled frequencies.
  double twist = 0;
  /// Whether known values have been eliminated, so that no correction may reach them.
  bool is_reduced = false;
};

/// A level whose every step is a product with a sparse matrix.
struct ExplicitLevel {
  Packing fine;
  Packing coarse;
  /// The size of the matrix's entries.
  double unit;
  LineSource matrix;
  LineSource restriction;
  double restriction_scale;
  LineSource interpolation;
  /// The W of each step u += W (f - A u) of one sweep. Without `post`, it is the same as `pre`.
  std::vector<LineSource> pre;
  std::optional<std::vector<LineSource>> post;
};

/// The matrix, smoothers and transfers in double precision. A complex entry of a vector takes two
/// doubles. Parts are set up at their first use.
class LevelOperators {
 public:
  enum class Side { pre, post };

  LevelOperators() = default;
  LevelOperators(const LevelOperators&) = delete;
  LevelOperators& operator=(const LevelOperators&) = delete;
  virtual ~LevelOperators() = default;

  virtual Index length() const = 0;
  /// Without the smoother's name.
  virtual LevelInfo info() const = 0;

  virtual void multiply(ConstView u, View out) const = 0;
  virtual void residual(ConstView u, ConstView f, View r) const = 0;
  virtual Sweep& smoother(Side side) = 0;
  virtual void smooth_locally(const LocalSmoothing& local, View u, ConstView f) const = 0;
  virtual std::function<void(ConstView f, View u)> exact_solve() const = 0;

  /// coarse = scale * R fine, and fine += scale * P coarse. The last level has neither.
  virtual void restrict_to(double scale, ConstView fine, View coarse) = 0;
  virtual void interpolate(double scale, ConstView coarse, View fine) = 0;
  /// The same for a whole solution, which may deserve a higher order.
  virtual void interpolate_solution(ConstView coarse, View fine) { interpolate(1, coarse, fine); }

  /// What the quick kernels need, if they can run this level. Both refer to it.
  virtual const FusedLevel* as_star() const { return nullptr; }
  virtual std::optional<ExplicitLevel> as_explicit() = 0;
};

/// Finest first.
using Ladder = std::vector<std::shared_ptr<LevelOperators>>;

}  // namespace modegrid::solver
