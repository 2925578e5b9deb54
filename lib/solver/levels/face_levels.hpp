/// Levels on the kernels for faces.
#pragma once

#include <array>
#include <memory>
#include <optional>
#include <vector>

#include "modegrid/solver/faces/face_kernels.hpp"
#include "modegrid/solver/levels/level.hpp"
#include "modegrid/solver/matrix/reduced_system.hpp"

namespace modegrid::solver {

/// Single precision, for a stencil on the axes with any coefficients. These are the leading levels
/// of a method that merge faces, transfer by `cell-constant`, and relax points or lines in two
/// colours. On a periodic axis of odd length, points of one colour meet at the seam, and the
/// general kernels do not take those in the same order.
class FaceLevels {
 public:
  /// Stages that share a cycle's first and last trip through memory, with two vectors of theirs.
  struct Companions {
    std::vector<Stage> before;
    std::vector<Stage> after;
    std::array<const float*, 2> vectors{};
  };

  /// Null unless the finest level is of that kind, and the coefficients suit single precision.
  static std::unique_ptr<FaceLevels> match(const ReducedSystem& system, const Method& method);

  /// Takes new coefficients on the same grid and offsets, after which `levels` must be called anew.
  /// If they are not alike (see `Conversion`), it returns false, and is of no further use.
  bool renew(const StencilField& a);
  /// With the levels below those on faces. They refer to this object. A visit to the finest
  /// without vectors works on `u()` and `f()`.
  Levels levels();

  const FaceGrid& finest() const { return grids_.front().grid; }
  /// The finest grid holds the matrix over this.
  double unit() const { return unit_; }
  float* u() const { return grids_.front().u.data(); }
  float* f() const { return grids_.front().f.data(); }
  void run_on_finest(const std::vector<Stage>& stages) const { run(0, stages, false); }
  /// For the next cycle.
  void accompany(Companions companions) { companions_ = std::move(companions); }

 private:
  class OneLevel;
  struct GridWithVectors {
    FaceGrid grid;
    Floats u{grid.values()};
    Floats f{grid.values()};
    std::vector<HalfSweep> pre = {};
    std::vector<HalfSweep> post = {};
  };

  void run(std::size_t depth, const std::vector<Stage>& stages, bool has_companions) const;
  void add_sweeps(std::size_t depth, const std::vector<HalfSweep>& sweeps, bool from_zero,
                  std::vector<Stage>& stages);
  void add_descent(std::size_t depth, bool from_zero, std::vector<Stage>& stages);
  void add_ascent(std::size_t depth, std::vector<Stage>& stages);
  void pass_down(View f);
  void take_up(View u);

  Method method_;
  double unit_ = 1;
  Companions companions_;
  /// Whether the last of `grids_` is the method's last.
  bool ends_on_faces_ = false;
  /// The last has no sweeps, and is the finest of the levels below.
  std::vector<GridWithVectors> grids_;
  std::optional<ReducedSystem> rest_;
  /// The values of its fixed unknowns.
  std::vector<double> known_;
};

}  // namespace modegrid::solver
