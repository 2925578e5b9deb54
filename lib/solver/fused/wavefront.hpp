/// Runs several sweeps over a grid in one trip through memory.
#pragma once

#include <functional>
#include <span>

#include "modegrid/base/index.hpp"

namespace modegrid::solver {

/// Some rows of one plane.
struct Tile {
  int plane;
  int first_row;
  int last_row;
  /// How many rows and planes it lies behind the first stage.
  int behind = 0;
};

struct Stage {
  /// How many rows and planes it stays behind the stage before: 0 if it touches only its own
  /// points, and 1 if it reads their neighbours, or overwrites what the stage before reads of its
  /// neighbours.
  int lag;
  std::function<void(const Tile&)> run;
};

struct WavefrontShape {
  int rows;
  int planes;
  bool rows_wrap;
  bool planes_wrap;
  Index points_per_row;
  /// Of all the arrays together. 0 keeps the planes whole.
  Index bytes_per_row;
};

/// Has the effect of running each stage on the whole grid in turn, on any number of threads. The
/// tiles of a plane come one after another, in the same order whatever that number is. Stages must
/// not throw.
void run_wavefront(const WavefrontShape& shape, std::span<const Stage> stages);

}  // namespace modegrid::solver
