#include "modegrid/solver/levels/grid_ladder.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "modegrid/solver/matrix/exact_solve.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"
#include "modegrid/solver/packed/field_lines.hpp"
#include "modegrid/solver/solver.hpp"

namespace modegrid::solver {

namespace {

class GridOperators final : public LevelOperators {
 public:
  GridOperators(GridLevel level, const Method& method, const Fidelity& fidelity)
      : level_(std::move(level)), fidelity_(fidelity), may_be_large_(method.grids >= 2) {
    if (level_.grids) star_ = FusedLevel::match(level_.a.matrix, *level_.grids, level_.rule);
    if (level_.grids && !star_) level_.transfers();
  }

  Index length() const override { return level_.matrix.grid().unknowns(); }

  LevelInfo info() const override {
    const auto bytes = [](const StencilField& field) {
      return Index{sizeof(double)} * field.distinct_rows() * field.terms() * field.grid().size[0];
    };
    const auto& transfers = level_.known_transfers;
    return {.unknowns = length(),
            .storage = "stencils",
            .bytes = bytes(level_.a.matrix) + (transfers ? bytes(transfers->prolongation) : 0)};
  }

  void multiply(ConstView u, View out) const override { level_.matrix.apply(u, out); }
  void residual(ConstView u, ConstView f, View r) const override {
    level_.matrix.residual(u, f, r);
  }

  Sweep& smoother(Side side) override {
    const LevelMethod& rule = level_.rule;
    const bool is_own = side == Side::pre && differ_;
    SweepPointer& sweep = is_own ? pre_ : post_;
    if (!sweep)
      sweep = make_sweep(level_.a, (is_own ? rule.pre_smoother : rule.post_smoother).steps,
                         level_.splitting_scale, fidelity_.seam);
    return *sweep;
  }

  void smooth_locally(const LocalSmoothing& local, View u, ConstView f) const override {
    const StencilField& a = level_.a.matrix;
    const Grid& grid = a.grid();
    Offset corner;
    Offset box = grid.size;
    for (int axis = 0; axis < grid.dim; ++axis) {
      const int intervals = grid.size[axis] - 1 + 2 * grid.origin[axis];
      const int centre =
          static_cast<int>(std::lround(local.at[axis] * intervals)) - grid.origin[axis];
      corner[axis] = std::max(0, centre - local.radius);
      box[axis] = std::min(grid.size[axis], centre + local.radius + 1) - corner[axis];
    }
    for (int sweep = 0; sweep < local.sweeps; ++sweep) {
      for_each_point(box, [&](const Offset& step) {
        const Offset point = corner + step;
        const Stencil<double> stencil = a.at(point);
        double residual = f[grid.position(point)];
        for (const auto& [offset, value] : stencil) {
          if (const Index column = grid.position(point + offset); column >= 0)
            residual -= value * u[column];
        }
        if (stencil[{}] != 0) u[grid.position(point)] += residual / stencil[{}];
      });
    }
  }

  std::function<void(ConstView, View)> exact_solve() const override {
    const StencilField a = level_.a.matrix;
    // A method with few grids can end on a large one, where multigrid is the quicker exact solver.
    const Index direct_limit = a.grid().dim == 3 ? 3000 : 40'000;
    if (!may_be_large_ || length() <= direct_limit || a.grid().components() > 1)
      return ExactSolve(a);
    return [a, direct = std::optional<ExactSolve>(), tolerance = fidelity_.coarsest_tolerance,
            inner = std::make_shared<Solver>(a)](ConstView f, View u) mutable {
      Options options;
      options.tolerance = tolerance;
      options.max_iterations = 40;
      options.krylov = Krylov::bicgstab;
      options.allowed_incompatibility = 1;
      options.starts_from_zero = true;
      clear(u);
      if (!direct && std::isfinite(norm(f)) &&
          inner->solve(f, u, options).relative_residual <= std::max(1e-6, 2 * tolerance))
        return;
      if (!direct) direct.emplace(a);
      (*direct)(f, u);
    };
  }

  void restrict_to(double scale, ConstView fine, View coarse) override {
    const Transfers& t = level_.transfers();
    t.grids.restrict_to(t.restriction, t.restriction_scale * scale, fine, coarse);
  }

  void interpolate(double scale, ConstView coarse, View fine) override {
    const Transfers& t = level_.transfers();
    keeping_fixed(fine, [&] { t.grids.interpolate(t.prolongation, scale, coarse, fine); });
  }

  void interpolate_solution(ConstView coarse, View fine) override {
    if (level_.rule.prolongation != Prolongation::linear) return interpolate(1, coarse, fine);
    const Coarsening& grids = level_.grids.value();
    keeping_fixed(fine, [&] {
      grids.interpolate(fixed_interpolation(grids, Prolongation::cubic), 1, coarse, fine);
    });
  }

  const FusedLevel* as_star() const override { return star_ ? &*star_ : nullptr; }

  std::optional<ExplicitLevel> as_explicit() override {
    const StencilField& a = level_.a.matrix;
    std::array<std::vector<LineSource>, 2> steps;
    for (int side = 0; side < (differ_ ? 2 : 1); ++side) {
      for (const Step& step :
           (side == 0 ? level_.rule.pre_smoother : level_.rule.post_smoother).steps) {
        const auto source = relaxation_lines(a, step);
        if (!source) return std::nullopt;
        steps[side].push_back(*source);
      }
    }
    const Transfers& t = level_.transfers();
    return ExplicitLevel{packing_of(a.grid()),
                         packing_of(t.grids.coarse),
                         max_row_sum(a),
                         restriction_lines(same_grid_, a),
                         restriction_lines(t.grids, t.restriction),
                         t.restriction_scale,
                         interpolation_lines(t.grids, t.prolongation),
                         steps[0],
                         differ_ ? std::optional(steps[1]) : std::nullopt};
  }

 private:
  /// A rediscretised grid knows nothing of the unknowns that this one has fixed.
  template <class Correct>
  void keeping_fixed(View u, Correct correct) {
    if (!fixed_)
      fixed_ = fidelity_.is_reduced && level_.rule.coarse == CoarseOperator::rediscretize
                   ? fixed_unknowns(level_.a.matrix)
                   : std::vector<Index>{};
    std::vector<double> kept;
    kept.reserve(fixed_->size());
    for (const Index i : *fixed_) kept.push_back(u[i]);
    correct();
    for (std::size_t k = 0; k < kept.size(); ++k) u[(*fixed_)[k]] = kept[k];
  }

  GridLevel level_;
  std::optional<std::vector<Index>> fixed_;
  Fidelity fidelity_;
  bool may_be_large_;
  bool differ_ = level_.rule.pre_smoother != level_.rule.post_smoother;
  Coarsening same_grid_{level_.matrix.grid(), kUnitBox};
  std::optional<FusedLevel> star_;
  SweepPointer pre_;
  SweepPointer post_;
};

}  // namespace

Ladder grid_ladder(const Operator& a, const Method& method, const Fidelity& fidelity) {
  Ladder ladder;
  for (GridLevel& level : grid_levels(a, method))
    ladder.push_back(std::make_shared<GridOperators>(std::move(level), method, fidelity));
  return ladder;
}

}  // namespace modegrid::solver
