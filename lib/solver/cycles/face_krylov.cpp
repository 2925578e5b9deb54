#include "modegrid/solver/cycles/face_krylov.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "modegrid/solver/kernels/row_kernels.hpp"
#include "modegrid/solver/kernels/survey_kernels.hpp"

namespace modegrid::solver {

Stage FaceKrylov::advancing(View x) {
  const Step step = pending_.value();
  return {0, [this, x, step, scale = step.alpha / (gain_ * cycles_.unit())](const Tile& tile) {
            const FaceGrid& g = cycles_.finest();
            turn_direction(g, tile, vectors_, step.beta);
            g.for_each_grid_row(tile, [&](Index row, Index start) {
              g.add_row(vectors_.p + start, scale, &x[row * g.grid.size[0]]);
            });
          }};
}

double FaceKrylov::next_step(View x) {
  std::vector<Stage> stages;
  if (pending_)
    stages = {advancing(x), {1, [this, alpha = pending_->alpha](const Tile& tile) {
                               reduce_residual(cycles_.finest(), tile, vectors_, alpha);
                             }}};
  std::vector<Products> by_plane(cycles_.finest().size[kPlane]);
  const Stage product{1, [&](const Tile& tile) {
                        multiply(cycles_.finest(), tile, vectors_, curvature_ > 0,
                                 by_plane[tile.plane]);
                      }};
  cycles_.cycle(stages, {product}, 4);
  Products sum{};
  for (const Products& part : by_plane) std::ranges::transform(sum, part, sum.begin(), std::plus());

  double beta = curvature_ > 0 ? -sum[kZq] / curvature_ : 0;
  // What is left of z beside the last direction may be only rounding.
  if (sum[kZw] + beta * sum[kZq] < 1e-4 * sum[kZw]) beta = 0;
  curvature_ = sum[kZw] + beta * sum[kZq];
  double alpha = sum[kZr] / curvature_;
  if (!system_.is_symmetric) {
    beta = sum[kQq] > 0 ? -sum[kWq] / sum[kQq] : 0;
    curvature_ = sum[kWw] + beta * sum[kWq];
    alpha = (sum[kRw] + beta * sum[kRq]) / curvature_;
  }
  const double square = sum[kRr] - 2 * alpha * (sum[kRw] + beta * sum[kRq]) +
                        alpha * alpha * (sum[kWw] + beta * (2 * sum[kWq] + beta * sum[kQq]));
  if (!std::isfinite(square)) {
    pending_.reset();
    return NAN;
  }
  pending_ = {static_cast<float>(alpha), static_cast<float>(beta)};
  return std::sqrt(std::max(square, 1e-6 * sum[kRr])) / gain_;
}

FaceKrylov::Squares FaceKrylov::renew_residual(ConstView b, View x, double expected_norm,
                                               bool goes_on) {
  const FaceGrid& g = cycles_.finest();
  const Index nx = g.grid.size[0];
  const RowOperator matrix(system_.matrix);
  std::vector<Stage> stages;
  if (pending_) stages.push_back(advancing(x));
  // The next direction is still turned from this one.
  if (pending_ && goes_on)
    stages.push_back({1, [&](const Tile& tile) { reduce_residual(g, tile, vectors_, 0); }});
  gain_ = 1 / expected_norm;
  std::vector<Squares> by_plane(g.size[kPlane]);
  stages.push_back({1, [&](const Tile& tile) {
                      std::vector<double> formed(x.empty() ? 0 : nx);
                      Squares& squares = by_plane[tile.plane];
                      g.for_each_grid_row(tile, [&](Index row, Index start) {
                        const double* r = x.empty() ? &b[row * nx] : formed.data();
                        if (!x.empty()) matrix.on_row(row, x, &b[row * nx], -1, formed.data());
                        g.write_row(r, gain_, vectors_.r + start);
                        squares.plain += dot_product(nx, r, r);
                        if (!system_.has_uneven_rows || x.empty()) return;
                        const auto [of_r, of_b] =
                            scaled_squares(nx, system_.matrix.values(row, 0),
                                           system_.matrix.terms(), r, &b[row * nx]);
                        squares.scaled += of_r;
                        squares.scaled_b += of_b;
                      });
                    }});
  cycles_.run_on_finest(stages, 0);
  pending_.reset();
  Squares sum;
  for (const Squares& part : by_plane)
    sum = {sum.plain + part.plain, sum.scaled + part.scaled, sum.scaled_b + part.scaled_b};
  return sum;
}

std::optional<double> FaceKrylov::solve(ConstView b, View x, bool from_zero, Monitor& monitor) {
  // Single precision follows the true residual for about this far.
  constexpr double kTrustedFall = 2e-5;
  curvature_ = 0;
  double renewed = monitor.value();
  Squares last = renew_residual(b, from_zero ? View() : x, renewed, true);
  while (monitor.running()) {
    const double estimate = next_step(x);
    const bool goes_on = monitor.proceed(estimate);
    if (goes_on && estimate > kTrustedFall * renewed) continue;
    last = renew_residual(b, x, estimate > 0 ? estimate : renewed, goes_on);
    if (!goes_on) curvature_ = 0;
    renewed = std::sqrt(last.plain);
    monitor.confirm(renewed);
  }
  if (!(last.scaled_b > 0)) return std::nullopt;
  return std::sqrt(last.scaled / last.scaled_b);
}

}  // namespace modegrid::solver
