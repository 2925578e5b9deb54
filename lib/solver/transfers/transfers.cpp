#include "modegrid/solver/transfers/transfers.hpp"

#include "modegrid/method/transfer_stencils.hpp"
#include "modegrid/solver/kernels/row_kernels.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"

namespace modegrid::solver {
namespace {

StencilField constant_weights(const Coarsening& grids, const Stencil<double>& weights) {
  std::vector<Offset> offsets;
  for (const auto& entry : weights) offsets.push_back(entry.first);
  const Index width = grids.coarse.size[0];
  const auto fill = [&](Index, View block) {
    for (Index t = 0; t < std::ssize(offsets); ++t)
      std::fill_n(&block[t * width], width, weights[offsets[t]]);
  };
  return {grids.coarse, offsets, fill, [](Index) { return std::vector<Index>{0}; }};
}

/// Interpolation along one axis: for each fine offset, the weight at every coarse index.
using AxisWeights = std::map<int, std::vector<double>>;

/// Across a periodic seam the coarse points are closer than elsewhere.
void mend_seam(const Coarsening& grids, int axis, bool keeps_coarse_values, AxisWeights& weights) {
  const int c = grids.factor[axis];
  const auto target = [&](int index, int offset) {
    return floor_mod(grids.first[axis] + c * index + offset, grids.fine.size[axis]);
  };
  std::vector<double> sums(grids.fine.size[axis]);
  for (auto& [offset, values] : weights) {
    for (int index = 0; index < std::ssize(values); ++index) {
      if (keeps_coarse_values && offset != 0 &&
          (target(index, offset) - grids.first[axis]) % c == 0)
        values[index] = 0;
      sums[target(index, offset)] += values[index];
    }
  }
  for (auto& [offset, values] : weights) {
    for (int index = 0; index < std::ssize(values); ++index)
      values[index] /= values[index] == 0 ? 1 : sums[target(index, offset)];
  }
}

AxisWeights axis_weights(const Coarsening& grids, int axis, Prolongation kind) {
  const int c = grids.factor[axis];
  const int count = grids.coarse.size[axis];
  const Stencil<double> kernel = interpolation_weights(kind, 1, {c, 1, 1, 1});
  AxisWeights weights;
  for (const auto& [offset, weight] : kernel) weights[offset[0]].assign(count, weight);
  if (grids.fine.periodic[axis]) {
    if (grids.fine.size[axis] % c != 0)
      mend_seam(grids, axis, kernel[{}] == 1 && kind != Prolongation::cell_constant, weights);
    return weights;
  }
  // Coarse values beyond a side continue linearly through zero at the wall, or level without one.
  for (const int side : {0, 1}) {
    const int index = side * (count - 1);
    for (const int beyond : {1, 2}) {
      const double ghost = std::max(-1.0, 1 - beyond / grids.coarse.wall[axis][side]);
      for (const auto& [offset, weight] : kernel) {
        const int moved = offset[0] + (2 * side - 1) * beyond * c;
        const int target = grids.first[axis] + c * index + moved;
        if (ghost == 0 || target < 0 || target >= grids.fine.size[axis]) continue;
        weights[moved].resize(count);
        weights[moved][index] += ghost * weight;
      }
    }
  }
  return weights;
}

StencilField interpolation(const Coarsening& grids, const StencilField& a, Prolongation kind) {
  return kind == Prolongation::operator_dependent ? operator_dependent_interpolation(grids, a)
                                                  : fixed_interpolation(grids, kind);
}

}  // namespace

StencilField fixed_interpolation(const Coarsening& grids, Prolongation kind) {
  if (kind == Prolongation::seven_point && grids.factor == Offset::cube(2, 2))
    return constant_weights(grids, interpolation_weights(kind, 2, grids.factor));
  const std::array axes{axis_weights(grids, 0, kind), axis_weights(grids, 1, kind),
                        axis_weights(grids, 2, kind)};
  std::vector<Offset> offsets;
  for (const auto& z : axes[2]) {
    for (const auto& y : axes[1]) {
      for (const auto& x : axes[0]) offsets.emplace_back(x.first, y.first, z.first);
    }
  }
  const Index width = grids.coarse.size[0];
  const auto fill = [&](Index row, View block) {
    const Offset start = grids.coarse.row_start(row);
    for (Index t = 0; t < std::ssize(offsets); ++t) {
      const Offset& o = offsets[t];
      scale_add(width, axes[1].at(o[1])[start[1]] * axes[2].at(o[2])[start[2]],
                axes[0].at(o[0]).data(), 0, &block[t * width]);
    }
  };
  const auto key = [&](Index row) {
    const Offset start = grids.coarse.row_start(row);
    const Offset rest = grids.coarse.size - start;
    return std::vector<Index>{std::min(start[1], 4), std::min(start[2], 4), std::min(rest[1], 5),
                              std::min(rest[2], 5)};
  };
  return {grids.coarse, offsets, fill, key};
}

Transfers::Transfers(const Coarsening& coarsening, const StencilField& a, const LevelMethod& level)
    : grids(coarsening), prolongation(interpolation(grids, a, level.prolongation)) {
  const auto kind = transposed_interpolation(level);
  if (!kind) {
    restriction =
        constant_weights(grids, averaging_weights(level.restriction, grids.fine.dim, grids.factor));
    return;
  }
  restriction_scale = 1 / static_cast<double>(volume(grids.factor));
  if (level.restriction == Restriction::operator_dependent && !is_symmetric(a)) {
    restriction = operator_dependent_interpolation(grids, transposed(a));
  } else {
    restriction = *kind == level.prolongation ? prolongation : interpolation(grids, a, *kind);
  }
}

StencilField schur_operator(const Coarsening& grids, const StencilField& a) {
  // With J = I - D^-1 A on the fine points and I on the coarse ones, this is the coarse rows of
  // A J B. Those rows of A serve as the restriction.
  const Grid& fine = grids.fine;
  const Index nx = fine.size[0];
  const StencilField scaled = with_unit_diagonal(a);
  const int centre = a.term_of({});
  const StencilField jacobi(fine, a.offsets(), [&](Index row, View block) {
    for (int x = 0; x < nx; ++x) {
      const bool coarse =
          (fine.row_start(row) + Offset{x} - grids.first) % grids.factor == Offset{};
      for (int t = 0; t < a.terms(); ++t)
        block[t * nx + x] = (t == centre ? 1 : 0) - (coarse ? 0 : scaled.values(row, t)[x]);
    }
  });
  const Index width = grids.coarse.size[0];
  const std::vector<double> ones(width, 1);
  const StencilField coarse_rows(grids.coarse, a.offsets(), [&](Index row, View block) {
    const Index source = fine.row_of(grids.fine_point(grids.coarse.row_start(row)));
    for (int t = 0; t < a.terms(); ++t)
      grids.gather(ones.data(), a.values(source, t), 0, &block[t * width]);
  });
  return galerkin_product(grids, coarse_rows, jacobi,
                          fixed_interpolation(grids, Prolongation::linear), 1);
}

}  // namespace modegrid::solver
