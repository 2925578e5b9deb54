#include <algorithm>
#include <cmath>
#include <vector>

#include "modegrid/method/transfer_stencils.hpp"
#include "modegrid/solver/kernels/row_kernels.hpp"
#include "modegrid/solver/transfers/transfers.hpp"
#include "modegrid/stencil/field_builder.hpp"

namespace modegrid::solver {
namespace {

int nonzeros(const Offset& o) {
  return (o[0] != 0 ? 1 : 0) + (o[1] != 0 ? 1 : 0) + (o[2] != 0 ? 1 : 0);
}

/// Finds the weights of one coarse row, for one fine offset after another.
class InterpolationRows {
 public:
  InterpolationRows(const Coarsening& grids, const StencilField& a)
      : grids_(grids),
        a_(a),
        width_(grids.coarse.size[0]),
        box_(grids.factor + grids.factor - kUnitBox),
        ones_(width_, 1),
        term_(width_),
        direct_(width_),
        diagonal_(width_),
        centre_(width_),
        collapsed_(27 * width_),
        sides_(6 * width_) {
    for_each_point(
        box_, [&](const Offset& corner) { offsets_.push_back(corner - grids.factor + kUnitBox); });
    inside_out_ = offsets_;
    std::ranges::stable_sort(inside_out_, {}, nonzeros);
  }

  const std::vector<Offset>& offsets() const { return offsets_; }

  std::vector<Index> key(Index row) const {
    std::vector<Index> ids;
    const Offset centre = grids_.fine_point(grids_.coarse.row_start(row));
    for (const Offset& offset : offsets_) ids.push_back(a_.row_id(fine_row(centre, offset)));
    return ids;
  }

  void fill(Index row, View block) {
    const auto weights_at = [&](const Offset& offset) {
      return &block[flatten(offset + grids_.factor - kUnitBox, box_) * width_];
    };
    const Offset centre = grids_.fine_point(grids_.coarse.row_start(row));
    std::fill_n(weights_at({}), width_, 1.0);
    for (const Offset& offset : std::span(inside_out_).subspan(1)) {
      const Index source = fine_row(centre, offset);
      if (source < 0) continue;
      const Offset between = offset * offset;
      collapse(source, offset, between);
      settle_centre(between);
      double* weights = weights_at(offset);
      for_each_point(between + kUnitBox, [&](const Offset& moved) {
        const Offset step = -(moved * offset);
        if (step != Offset{})
          multiply_add(static_cast<int>(width_), collapsed(step), weights_at(offset + step), 1,
                       weights);
      });
      const double mean = std::pow(0.5, nonzeros(offset));
      for (Index i = 0; i < width_; ++i) {
        // Without coupling along these axes the equation says nothing.
        const bool silent = std::abs(centre_[i]) <= 1e-13 * std::abs(diagonal_[i]);
        weights[i] = silent ? mean : -weights[i] / centre_[i];
      }
      if (crosses_short_seam(0, grids_.first[0] + grids_.factor[0] * (width_ - 1), offset[0]))
        weights[width_ - 1] = 0;
      if (crosses_short_seam(0, grids_.first[0], offset[0])) weights[0] = 0;
    }
  }

 private:
  /// On a periodic axis of odd size, the first and last points are both coarse, and neighbours.
  bool crosses_short_seam(int axis, Index from, int step) const {
    const int size = grids_.fine.size[axis];
    return grids_.fine.periodic[axis] && size % 2 == 1 && (from + step < 0 || from + step >= size);
  }

  Index fine_row(const Offset& centre, const Offset& offset) const {
    if (crosses_short_seam(1, centre[1], offset[1]) || crosses_short_seam(2, centre[2], offset[2]))
      return -1;
    return grids_.fine.row_of(centre + offset);
  }

  double* collapsed(const Offset& step) {
    return &collapsed_[flatten(step + Offset{1, 1, 1}, {3, 3, 3, 1}) * width_];
  }
  double* side(int axis, int step) { return &sides_[(2 * axis + (step > 0 ? 1 : 0)) * width_]; }

  /// A diagonal neighbour stands for the direct one only if that is coupled comparably. If not, a
  /// jump lies between them, and it stands for the point itself.
  void lump_cautiously(const std::vector<double>& values, const double* direct_row, int dx,
                       double* target) {
    std::ranges::fill(direct_, 0.0);
    if (direct_row != nullptr) grids_.gather(ones_.data(), direct_row, dx, direct_.data());
    double* own = collapsed({});
    for (Index i = 0; i < width_; ++i) {
      const bool apart = std::abs(direct_[i]) < kJumpRatio * std::abs(values[i]);
      own[i] += apart ? values[i] : 0;
      target[i] += apart ? 0 : values[i];
    }
  }

  /// Sums the stencil across the axes outside `between`, and each of its sides.
  void collapse(Index source, const Offset& offset, const Offset& between) {
    for_each_point(between + between + kUnitBox, [&](const Offset& corner) {
      std::fill_n(collapsed(corner - between), width_, 0.0);
    });
    std::ranges::fill(sides_, 0.0);
    for (int t = 0; t < a_.terms(); ++t) {
      const Offset step =
          combine(a_.offsets()[t], kUnitBox, [](int d, int) { return std::clamp(d, -1, 1); });
      std::vector<double>& values = step == Offset{} ? diagonal_ : term_;
      std::ranges::fill(values, 0.0);
      grids_.gather(ones_.data(), a_.values(source, t), offset[0], values.data());
      const Offset onto = step * between;
      if (const int direct = a_.term_of(onto); onto != step && onto != Offset{}) {
        lump_cautiously(values, direct < 0 ? nullptr : a_.values(source, direct), offset[0],
                        collapsed(onto));
      } else {
        scale_add(width_, 1, values.data(), 1, collapsed(onto));
      }
      for (int axis = 0; axis < grids_.fine.dim && nonzeros(between) < grids_.fine.dim; ++axis) {
        if (step[axis] != 0) scale_add(width_, 1, values.data(), 1, side(axis, step[axis]));
      }
    }
  }

  /// The centre of the collapsed stencil. The row sum that a wall alongside the point leaves
  /// behind is taken out, since it says nothing about the variation along that wall.
  void settle_centre(const Offset& between) {
    std::copy_n(collapsed({}), width_, centre_.begin());
    const int dim = grids_.fine.dim;
    if (nonzeros(between) == dim && dim > 1) return;
    std::vector<double>& excess = term_;
    std::ranges::fill(excess, 0.0);
    for_each_point(between + between + kUnitBox, [&](const Offset& corner) {
      scale_add(width_, 1, collapsed(corner - between), 1, excess.data());
    });
    double* low = collapsed(-between);
    double* high = collapsed(between);
    const bool on_edge = nonzeros(between) == 1;
    for (Index i = 0; i < width_; ++i) {
      const double sign = diagonal_[i] < 0 ? -1 : 1;
      double lost_alongside = 0;
      bool wall_ahead = false;
      for (int axis = 0; axis < dim; ++axis) {
        const double before = side(axis, -1)[i];
        const double after = side(axis, 1)[i];
        if (before != 0 && after != 0) continue;
        wall_ahead = wall_ahead || between[axis] != 0;
        if (between[axis] == 0) lost_alongside += std::abs(before + after);
      }
      double kept = std::max(0.0, sign * excess[i]);
      // Much more than a wall could have left is a penalty, which the weights must follow.
      if (lost_alongside > 0 && kept < 1e3 * lost_alongside)
        kept = wall_ahead ? std::max(0.0, kept - lost_alongside) : 0;
      if (on_edge) {
        // A coupling of the wrong sign would extrapolate.
        low[i] = sign * std::min(0.0, sign * low[i]);
        high[i] = sign * std::min(0.0, sign * high[i]);
        centre_[i] = sign * kept - low[i] - high[i];
      } else {
        centre_[i] += sign * kept - excess[i];
      }
    }
  }

  const Coarsening& grids_;
  const StencilField& a_;
  Index width_;
  Offset box_;
  std::vector<Offset> offsets_;
  std::vector<Offset> inside_out_;
  std::vector<double> ones_;
  std::vector<double> term_;
  std::vector<double> direct_;
  std::vector<double> diagonal_;
  std::vector<double> centre_;
  std::vector<double> collapsed_;
  std::vector<double> sides_;
};

}  // namespace

StencilField operator_dependent_interpolation(const Coarsening& grids, const StencilField& a) {
  const InterpolationRows model(grids, a);
  const auto make_fill = [&] {
    return [rows = model](Index row, View block) mutable { rows.fill(row, block); };
  };
  const StencilField::RowKey key = [&](Index row) { return model.key(row); };
  return StencilField::Builder::in_parallel(grids.coarse, model.offsets(), make_fill,
                                            shares_rows(a) ? key : nullptr);
}

}  // namespace modegrid::solver
