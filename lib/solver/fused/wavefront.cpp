#include "modegrid/solver/fused/wavefront.hpp"

#include <algorithm>
#include <span>
#include <vector>

#include "modegrid/base/parallel.hpp"

namespace modegrid::solver {

namespace {

/// A part of an axis, whose ends move with a stage's distance behind the first.
struct Span {
  int begin;
  int end;
  int begin_slope;
  int end_slope;

  int first(int behind) const { return begin + begin_slope * behind; }
  int last(int behind) const { return end + end_slope * behind; }
};

/// Numbers near underflow are slow on x86, and mean nothing here.
class FlushToZero {
 public:
#ifdef __x86_64__
  FlushToZero() { __builtin_ia32_ldmxcsr(saved_ | 0x8040U); }
  ~FlushToZero() { __builtin_ia32_ldmxcsr(saved_); }
  FlushToZero(const FlushToZero&) = delete;
  FlushToZero& operator=(const FlushToZero&) = delete;

 private:
  unsigned saved_ = __builtin_ia32_stmxcsr();
#endif
};

/// Bands of rows so narrow that the planes between the first stage and the last stay in the cache.
/// They lean back, and on a ring the last one takes over what the first had to leave.
std::vector<Span> bands(const WavefrontShape& shape, int depth) {
  constexpr Index kCacheBytes = 900 << 10;
  const Index height = shape.bytes_per_row == 0
                           ? shape.rows
                           : std::max<Index>(8, kCacheBytes / ((depth + 2) * shape.bytes_per_row));
  const int start = shape.rows_wrap ? 2 * depth : depth;
  if (shape.rows <= std::max<Index>(height, start)) return {{0, shape.rows, 0, 0}};
  const int turn = shape.rows_wrap ? 1 : 0;
  std::vector<Span> result{{0, static_cast<int>(std::max<Index>(height, start)), turn, -1}};
  while (result.back().end < shape.rows)
    result.push_back({result.back().end,
                      static_cast<int>(std::min<Index>(shape.rows, result.back().end + height)), -1,
                      -1});
  result.back().end_slope = turn;
  return result;
}

void run_tile(const WavefrontShape& shape, const Stage& stage, int plane, int first_row,
              int last_row, int behind) {
  if (plane >= shape.planes) plane -= shape.planes;
  if (first_row < std::min(last_row, shape.rows))
    stage.run({plane, first_row, std::min(last_row, shape.rows), behind});
  if (last_row > shape.rows) stage.run({plane, 0, last_row - shape.rows, behind});
}

}  // namespace

void run_wavefront(const WavefrontShape& shape, std::span<const Stage> stages) {
  int depth = 0;
  for (const Stage& stage : stages) depth += stage.lag;
  if (shape.planes <= 2 * depth) {
    [[maybe_unused]] const FlushToZero flush;
    for (const Stage& stage : stages) {
      for (int plane = 0; plane < shape.planes; ++plane) stage.run({plane, 0, shape.rows});
    }
    return;
  }

  const std::vector<Span> rows = bands(shape, depth);
  const auto sweep = [&](const Span& planes) {
    [[maybe_unused]] const FlushToZero flush;
    for (const Span& band : rows) {
      for (int front = planes.begin; front < planes.last(depth) + depth; ++front) {
        int behind = 0;
        for (const Stage& stage : stages) {
          behind += stage.lag;
          const int plane = front - behind;
          if (plane >= planes.first(behind) && plane < planes.last(behind))
            run_tile(shape, stage, plane, band.first(behind), band.last(behind), behind);
        }
      }
    }
  };

  // Each thread takes a slab that narrows from stage to stage, and then a wedge between two slabs.
  const Index work = shape.points_per_row * shape.rows * shape.planes * std::ssize(stages) / 4;
  const Index slabs = std::min<Index>(threads_for(work), shape.planes / std::max(1, 2 * depth));
  const auto border = [&](Index i) { return static_cast<int>(shape.planes * i / slabs); };
  const auto narrows = [&](Index i) { return shape.planes_wrap || (i > 0 && i < slabs) ? 1 : 0; };
  parallel_ranges(slabs, work / slabs, [&](Index first, Index last) {
    for (Index i = first; i < last; ++i)
      sweep({border(i), border(i + 1), narrows(i), -narrows(i + 1)});
  });
  if (depth == 0) return;
  parallel_ranges(slabs - 1 + narrows(slabs), work / slabs, [&](Index first, Index last) {
    for (Index i = first + 1; i <= last; ++i) sweep({border(i), border(i), -1, 1});
  });
}

}  // namespace modegrid::solver
