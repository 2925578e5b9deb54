#include "modegrid/solver/levels/face_steps.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "modegrid/solver/kernels/row_kernels.hpp"
#include "modegrid/solver/kernels/survey_kernels.hpp"
#include "modegrid/solver/matrix/row_operator.hpp"

namespace modegrid::solver {

Stage FaceSteps::advancing(const Step& step, View x) {
  return {0, [this, x, step, scale = step.alpha / (step.gain * levels_.unit())](const Tile& tile) {
            const FaceGrid& g = levels_.finest();
            turn_direction(g, tile, vectors_, step.beta);
            g.for_each_grid_row(tile, [&](Index row, Index start) {
              g.add_row(vectors_.p + start, scale, &x[row * g.grid.size[0]]);
            });
          }};
}

Products FaceSteps::next(const std::optional<Step>& pending, bool has_direction, View x) {
  const FaceGrid& g = levels_.finest();
  std::vector<Stage> before;
  if (pending)
    before = {advancing(*pending, x), {1, [&, alpha = pending->alpha](const Tile& tile) {
                                         reduce_residual(g, tile, vectors_, alpha);
                                       }}};
  std::vector<Products> by_plane(g.size[kPlane]);
  const Stage product{1, [&](const Tile& tile) {
                        multiply(g, tile, vectors_, has_direction, by_plane[tile.plane]);
                      }};
  levels_.accompany({before, {product}, {vectors_.p, vectors_.q}});
  cycle_();
  Products sum{};
  for (const Products& part : by_plane) std::ranges::transform(sum, part, sum.begin(), std::plus());
  return sum;
}

FusedSteps::Squares FaceSteps::renew(const std::optional<Step>& pending, ConstView b, View x,
                                     double gain, bool goes_on) {
  const FaceGrid& g = levels_.finest();
  const Index nx = g.grid.size[0];
  const RowOperator matrix(system_.matrix);
  std::vector<Stage> stages;
  if (pending) stages.push_back(advancing(*pending, x));
  // The next direction is still turned from this one.
  if (pending && goes_on)
    stages.push_back({1, [&](const Tile& tile) { reduce_residual(g, tile, vectors_, 0); }});
  std::vector<Squares> by_plane(g.size[kPlane]);
  stages.push_back({1, [&](const Tile& tile) {
                      std::vector<double> formed(x.empty() ? 0 : nx);
                      Squares& squares = by_plane[tile.plane];
                      g.for_each_grid_row(tile, [&](Index row, Index start) {
                        const double* r = x.empty() ? &b[row * nx] : formed.data();
                        if (!x.empty()) matrix.on_row(row, x, &b[row * nx], -1, formed.data());
                        g.write_row(r, gain, vectors_.r + start);
                        squares.plain += dot_product(nx, r, r);
                        if (!system_.has_uneven_rows || x.empty()) return;
                        const auto [of_r, of_b] =
                            scaled_squares(nx, system_.matrix.values(row, 0),
                                           system_.matrix.terms(), r, &b[row * nx]);
                        squares.scaled += of_r;
                        squares.scaled_b += of_b;
                      });
                    }});
  levels_.run_on_finest(stages);
  Squares sum;
  for (const Squares& part : by_plane)
    sum = {sum.plain + part.plain, sum.scaled + part.scaled, sum.scaled_b + part.scaled_b};
  return sum;
}

}  // namespace modegrid::solver
