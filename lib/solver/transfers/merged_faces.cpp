#include <cmath>
#include <set>
#include <vector>

#include "modegrid/method/face_merging.hpp"
#include "modegrid/method/transfer_stencils.hpp"
#include "modegrid/solver/matrix/field_rows.hpp"
#include "modegrid/solver/transfers/transfers.hpp"

namespace modegrid::solver {

namespace {

/// Reads a field as a network. Nothing flows beyond a side.
class Network {
 public:
  explicit Network(const StencilField& a) : a_(a) {}

  double entry(const Offset& point, const Offset& offset) const {
    const Index position = a_.grid().position(point);
    return position < 0 ? 0 : coefficient(a_, position, a_.term_of(offset));
  }

  double leak(const Offset& point) const {
    double sum = 0;
    for (int t = 0; t < a_.terms(); ++t) sum += coefficient(a_, a_.grid().position(point), t);
    return std::abs(sum) > kLeastLeak * std::abs(entry(point, {})) ? sum : 0;
  }

  Face<double> face(const Offset& point, const Offset& step, double sign) const {
    return {-sign * entry(point, step), -sign * entry(point + step, -step)};
  }

 private:
  const StencilField& a_;
};

StencilField merged_along(const StencilField& a, int axis) {
  const Grid& fine = a.grid();
  const Offset step = Offset::along(axis);
  const Coarsening grids(fine, kUnitBox + step, true);
  const Grid& coarse = grids.coarse;
  std::set<Offset> used(a.offsets().begin(), a.offsets().end());
  used.insert({-step, {}, step});
  const std::vector<Offset> offsets(used.begin(), used.end());
  const Index centre = std::distance(used.begin(), used.find({}));
  const Index nx = coarse.size[0];
  const Network network(a);
  const auto is_pair = [&](const Offset& first) {
    return floor_mod(first[axis], fine.size[axis]) + 1 < fine.size[axis];
  };
  const auto inner = [&](const Offset& point, double sign) {
    const Offset first = grids.fine_point(point);
    return is_pair(first) ? network.face(first, step, sign) : Face<double>{};
  };
  const auto after = [&](const Offset& point, double sign) {
    const Offset first = grids.fine_point(point);
    return merged_face(inner(point, sign),
                       network.face(is_pair(first) ? first + step : first, step, sign),
                       inner(point + step, sign));
  };
  // A coarse row follows from the fine rows of its own pair, and of the pairs before and behind.
  const auto key = [&](Index row) {
    const Offset point = coarse.row_start(row);
    std::vector<Index> ids;
    for (const Offset& pair : {point - step, point, point + step}) {
      const Offset first = grids.fine_point(pair);
      ids.push_back(is_pair(first) ? 1 : 0);
      for (const Offset& member : {first, first + step, first + step + step})
        ids.push_back(a.row_id(fine.row_of(member)));
    }
    for (const Offset& offset : offsets) ids.push_back(coarse.row_of(point + offset) < 0 ? 1 : 0);
    return ids;
  };
  return {coarse, offsets,
          [&](Index row, View block) {
            for (Offset point = coarse.row_start(row); point[0] < nx; ++point[0]) {
              const Offset first = grids.fine_point(point);
              const bool paired = is_pair(first);
              const double sign = network.entry(first, {}) < 0 ? -1 : 1;
              double diagonal = sign * merged_leak(sign * network.leak(first),
                                                   paired ? sign * network.leak(first + step) : 0,
                                                   inner(point, sign));
              for (Index t = 0; t < std::ssize(offsets); ++t) {
                const Offset& offset = offsets[t];
                if (t == centre || coarse.position(point + offset) < 0) continue;
                double& value = block[t * nx + point[0]];
                if (offset[axis] == 0) {
                  value = (network.entry(first, offset) +
                           (paired ? network.entry(first + step, offset) : 0)) /
                          2;
                } else {
                  value =
                      -sign *
                      (offset == step ? after(point, sign).forth : after(point - step, sign).back) /
                      2;
                }
                diagonal -= 2 * value;
              }
              block[centre * nx + point[0]] = diagonal / 2;
            }
          },
          key};
}

}  // namespace

StencilField merged_faces(const Coarsening& grids, StencilField a) {
  for (const Offset& offset : a.offsets()) require_on_axes(offset);
  for (const int axis : {2, 1, 0}) {
    if (grids.factor[axis] == 2) a = merged_along(a, axis);
  }
  return a.on(grids.coarse);
}

}  // namespace modegrid::solver
