// Incomplete block LU by lines, with the recursion carried around the torus to its limit.
#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "modegrid/solver/smoothers/triangular_solve.hpp"

namespace modegrid::solver {

namespace {

/// For each point of a line, its entries at -1, 0 and 1.
using Line = std::vector<std::array<double, 3>>;

/// The inverse of a tridiagonal line near its diagonal. A periodic line counts as endless.
class LineInverse {
 public:
  explicit LineInverse(const Line& d)
      : d_(d), size_(static_cast<int>(d.size())), from_left_(pivots(1)), from_right_(pivots(-1)) {}

  /// The entry in row x and column x + k.
  double operator()(int x, int k) const {
    const int at = floor_mod(x, size_);
    if (k == 0) return 1 / (from_left_[at] + from_right_[at] - d_[at][1]);
    return k > 0 ? -d_[at][2] / from_left_[at] * (*this)(x + 1, k - 1)
                 : -d_[at][0] / from_right_[at] * (*this)(x - 1, k + 1);
  }

 private:
  /// The pivots of elimination in one direction. At a wall the coupling is zero, and they start
  /// anew.
  std::vector<double> pivots(int direction) const {
    constexpr int kMostLaps = 2000;
    std::vector<double> result(size_);
    int before = direction > 0 ? size_ - 1 : 0;
    double pivot = d_[before][1];
    for (int lap = 0; lap < kMostLaps; ++lap) {
      const double start = pivot;
      for (int step = 0; step < size_; ++step) {
        const int x = floor_mod(before + direction, size_);
        result[x] = pivot = d_[x][1] - d_[x][1 - direction] * d_[before][1 + direction] / pivot;
        before = x;
      }
      if (!(std::abs(pivot - start) > 1e-15 * std::abs(pivot))) break;
    }
    return result;
  }

  const Line& d_;
  int size_;
  std::vector<double> from_left_;
  std::vector<double> from_right_;
};

Line line_of(const StencilField& a, Index row, int dy) {
  Line line(a.grid().size[0]);
  for (int dx = -1; dx <= 1; ++dx) {
    const int term = a.term_of({dx, dy});
    for (std::size_t x = 0; x < line.size() && term >= 0; ++x)
      line[x][dx + 1] = a.values(row, term)[x];
  }
  return line;
}

/// B - tridiag(L D^-1 U)
Line eliminated(Line own, const Line& below, const Line& previous, const Line& above) {
  const LineInverse inverse(previous);
  const int size = static_cast<int>(own.size());
  for (int x = 0; x < size; ++x) {
    for (int p = -1; p <= 1; ++p) {
      for (int m = -2; m <= 2 && below[x][p + 1] != 0; ++m) {
        const double left = below[x][p + 1] * inverse(x + p, m - p);
        for (int q = std::max(-1, -1 - m); q <= std::min(1, 1 - m); ++q)
          own[x][m + q + 1] -= left * above[floor_mod(x + m, size)][q + 1];
      }
    }
  }
  return own;
}

}  // namespace

SweepPointer make_seamless_block_lu(const StencilField& a) {
  if (a.radius() > 1)
    throw Breakdown(fmt::format(
        "iblu needs a stencil of radius 1, but this one is too wide, with radius {}", a.radius()));
  const Grid& grid = a.grid();
  const Index nx = grid.size[0];
  std::vector<Line> lines(grid.rows());
  for (Index row = 0; row < grid.rows(); ++row) lines[row] = line_of(a, row, 0);

  repeat_to_limit(grid, [&] {
    double change = 0;
    for (Index row = 0; row < grid.rows(); ++row) {
      const Index before = grid.row_of({0, static_cast<int>(row) - 1});
      if (before < 0) continue;
      const Line old = std::exchange(lines[row], eliminated(line_of(a, row, 0), line_of(a, row, -1),
                                                            lines[before], line_of(a, before, 1)));
      for (Index x = 0; x < nx; ++x) {
        if (!std::isnormal(lines[row][x][1]))
          throw Breakdown("iblu meets a zero pivot on the torus");
        for (int k = 0; k < 3; ++k)
          change = std::max(change, std::abs((lines[row][x][k] - old[x][k]) / lines[row][x][1]));
      }
    }
    return change;
  });

  const auto with_lines = [&](int dy) {
    std::vector<Offset> offsets{{-1}, {0}, {1}};
    for (const Offset& offset : a.offsets()) {
      if (dy != 0 && offset[1] == dy) offsets.push_back(offset);
    }
    return StencilField(grid, offsets, [&](Index row, View block) {
      for (Index t = 0; t < std::ssize(offsets); ++t) {
        for (Index x = 0; x < nx; ++x)
          block[t * nx + x] = t < 3 ? lines[row][x][t] : a.values(row, a.term_of(offsets[t]))[x];
      }
    });
  };
  return make_seamless_product(a, with_lines(-1), with_lines(0), with_lines(1),
                               {Relaxation::kWhole, 1, 1, Relaxation::kWhole});
}

}  // namespace modegrid::solver
