#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "modegrid/solver/cycles/hierarchy.hpp"
#include "modegrid/solver/faces/face_kernels.hpp"
#include "modegrid/solver/matrix/reduced_system.hpp"

namespace modegrid::solver {

/// Cycles in single precision for a stencil on the axes with any coefficients. They run the leading
/// levels of a method that merge faces, transfer by `cell-constant`, and relax points or lines in
/// two colours. The general kernels run the levels below. On a periodic axis of odd length, points
/// of one colour meet at the seam, and the two kinds of kernel do not take those in the same order.
class FaceCycles {
 public:
  /// Null unless the finest level is of that kind, and the coefficients suit single precision.
  static std::unique_ptr<FaceCycles> match(const ReducedSystem& system, const Method& method);

  /// Takes new coefficients on the same grid and offsets. If they are not alike (see `Conversion`),
  /// it returns false, and the cycles are of no further use.
  bool renew(const StencilField& a);

  const FaceGrid& finest() const { return levels_.front().grid; }
  /// The finest grid holds the matrix over this.
  double unit() const { return unit_; }
  float* u() const { return levels_.front().u.data(); }
  float* f() const { return levels_.front().f.data(); }
  int grids() const { return static_cast<int>(levels_.size()) - 1 + rest_->grids(); }

  /// u = one cycle on f, from zero. The stages `before` and `after` share its first and its last
  /// trip through memory, and touch `vectors` further vectors.
  void cycle(std::vector<Stage> before, const std::vector<Stage>& after, int vectors);
  void run_on_finest(const std::vector<Stage>& stages, int vectors) const {
    run(levels_.front(), stages, vectors);
  }

  /// Vectors that those stages touch, and that the sweeps should fetch ahead.
  void set_companions(const float* one, const float* other) { companions_ = {one, other}; }

  /// The same cycle between vectors in double precision.
  void precondition(ConstView r, View z);

 private:
  struct Level {
    FaceGrid grid;
    Floats u{grid.values()};
    Floats f{grid.values()};
    std::vector<HalfSweep> pre = {};
    std::vector<HalfSweep> post = {};
  };

  void prepare_coarse_grids();
  void run(const Level& level, const std::vector<Stage>& stages, int vectors) const;
  void add_sweeps(std::size_t depth, const std::vector<HalfSweep>& sweeps, bool from_zero,
                  std::vector<Stage>& stages);
  void add_descent(std::size_t depth, bool from_zero, std::vector<Stage>& stages);
  void add_ascent(std::size_t depth, std::vector<Stage>& stages);
  void solve_below(std::size_t depth, Cycle kind);
  void solve_rest(const std::vector<Cycle>& cycles);

  Method method_;
  double unit_ = 1;
  std::array<const float*, 2> companions_{};
  /// Whether the last of `levels_` is the method's last.
  bool ends_on_faces_ = false;
  /// The last has no sweeps, and is the finest of `rest_`.
  std::vector<Level> levels_;
  std::optional<ReducedSystem> rest_system_;
  std::optional<Hierarchy> rest_;
  Buffer rest_u_;
  Buffer rest_f_;
};

}  // namespace modegrid::solver
