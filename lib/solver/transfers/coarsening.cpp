#include "modegrid/solver/transfers/coarsening.hpp"

#include "modegrid/base/parallel.hpp"
#include "modegrid/solver/kernels/row_kernels.hpp"

#include <algorithm>

namespace modegrid::solver {

Coarsening::Coarsening(const Grid& fine_grid, const Offset& factors, bool cell_centred)
    : fine(fine_grid), coarse(fine_grid), factor(factors) {
  for (int axis = 0; axis < fine.dim; ++axis) {
    const int c = factor[axis];
    first[axis] = cell_centred ? 0 : floor_mod(-fine.origin[axis], c);
    coarse.size[axis] = floor_div(fine.size[axis] - 1 - first[axis], c) + 1;
    coarse.origin[axis] = (first[axis] + fine.origin[axis]) / c;
    const double low = first[axis] + (cell_centred ? (c - 1) / 2.0 : 0);
    const double high = fine.size[axis] - 1 - low - c * (coarse.size[axis] - 1);
    coarse.wall[axis] = {(fine.wall[axis][0] + low) / c,
                         std::max(0.0, fine.wall[axis][1] + high) / c};
  }
}

Offset Coarsening::fine_point(const Offset& point) const {
  Offset result = first + factor * point;
  for (int axis = 0; axis < fine.dim; ++axis) {
    if (fine.periodic[axis])
      result[axis] += floor_div(point[axis], coarse.size[axis]) *
                      (fine.size[axis] - factor[axis] * coarse.size[axis]);
  }
  return result;
}

Index Coarsening::coarse_row_at(const Offset& point) const {
  Index row = point[kComponentAxis];
  for (const int axis : {2, 1}) {
    int index = point[axis];
    if (index < 0 || index >= fine.size[axis]) {
      if (!fine.periodic[axis]) return -1;
      index = floor_mod(index, fine.size[axis]);
    }
    index -= first[axis];
    if (index < 0 || index % factor[axis] != 0) return -1;
    row = row * coarse.size[axis] + index / factor[axis];
  }
  return row;
}

void Coarsening::gather(const double* weights, const double* fine_row, int dx, double* out) const {
  for_each_run(coarse.size[0], factor[0], first[0] + dx, fine.size[0], fine.periodic[0],
               [&](int begin, int end, int shift) {
                 multiply_add(end - begin, weights + begin, fine_row + (factor[0] * begin + shift),
                              factor[0], out + begin);
               });
}

void Coarsening::restrict_to(const StencilField& r, double scale, ConstView fine_values,
                             View coarse_values) const {
  const Index width = coarse.size[0];
  parallel_ranges(coarse.rows(), width * volume(factor), [&](Index first_row, Index last_row) {
    for (Index row = first_row; row < last_row; ++row) {
      double* out = &coarse_values[row * width];
      std::fill_n(out, width, 0.0);
      const Offset centre = fine_point(coarse.row_start(row));
      for (int t = 0; t < r.terms(); ++t) {
        const Index source = fine.row_of(centre + r.offsets()[t]);
        if (source >= 0)
          gather(r.values(row, t), &fine_values[source * fine.size[0]], r.offsets()[t][0], out);
      }
      if (scale != 1) scale_add(width, scale, out, 0, out);
    }
  });
}

void Coarsening::interpolate(const StencilField& p, double scale, ConstView coarse_values,
                             View fine_values) const {
  const int c = factor[0];
  const Index nx = fine.size[0];
  const Index phase_length = (nx + c - 1) / c;
  parallel_ranges(fine.rows(), nx, [&](Index first_row, Index last_row) {
    // Every c-th point of the row is gathered contiguously, and the phases are merged at the end.
    std::vector<double> phases(c * phase_length);
    for (Index row = first_row; row < last_row; ++row) {
      std::ranges::fill(phases, 0.0);
      const Offset start = fine.row_start(row);
      Index source = -1;
      for (int t = 0; t < p.terms(); ++t) {
        const Offset& offset = p.offsets()[t];
        if (t == 0 ||
            offset - Offset{offset[0]} != p.offsets()[t - 1] - Offset{p.offsets()[t - 1][0]}) {
          source = coarse_row_at(start - offset);
        }
        if (source < 0) continue;
        for_each_run(coarse.size[0], c, first[0] + offset[0], fine.size[0], fine.periodic[0],
                     [&](int begin, int end, int shift) {
                       const int x = c * begin + shift;
                       multiply_add(end - begin, p.values(source, t) + begin,
                                    &coarse_values[source * coarse.size[0] + begin], 1,
                                    &phases[x % c * phase_length + x / c]);
                     });
      }
      double* __restrict out = &fine_values[row * nx];
      const Index m = c == 2 ? nx / 2 : 0;
      if (m > 0) add_interleaved(m, scale, phases.data(), &phases[phase_length], out);
      for (int phase = 0; phase < c; ++phase) {
        for (Index k = m; c * k + phase < nx; ++k)
          out[c * k + phase] += scale * phases[phase * phase_length + k];
      }
    }
  });
}

Offset possible_coarsening(const Grid& grid, Offset factor, bool to_the_end) {
  bool keeps_an_axis = false;
  for (int axis = 0; axis < grid.dim; ++axis)
    keeps_an_axis = keeps_an_axis || (factor[axis] == 1 && grid.size[axis] > 1);
  for (int axis = 0; axis < grid.dim; ++axis) {
    // A single coarse point needs something to lean on: a wall, or the couplings along another
    // axis.
    const bool walled =
        !grid.periodic[axis] && std::min(grid.wall[axis][0], grid.wall[axis][1]) < Grid::kNoWall;
    const int least = walled || (keeps_an_axis && to_the_end)
                          ? factor[axis]
                          : (grid.periodic[axis] ? 2 * factor[axis] : factor[axis] + 1);
    if (grid.size[axis] < least) factor[axis] = 1;
  }
  return factor;
}

}  // namespace modegrid::solver
