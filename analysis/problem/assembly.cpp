#include <fmt/core.h>

#include <cmath>
#include <utility>

#include "modegrid/problem/discretisation.hpp"
#include "modegrid/problem/grid_program.hpp"
#include "modegrid/stencil/error.hpp"
#include "modegrid/stencil/field_builder.hpp"

namespace modegrid::analysis {
namespace {

using solver::View;
using Kind = Side::Kind;

/// A diffusion coefficient beyond a side is its mirror image, or its periodic continuation.
Equations continued_equations(const Model& model, const Boundary& boundary, bool cells) {
  if (!model.formulas.diffusion) return model.formulas.equations;
  Substitutions inside;
  for (int axis = 0; axis < model.dim(); ++axis) {
    const bool stays_inside = !cells && boundary[axis][0].kind == Kind::dirichlet &&
                              boundary[axis][1].kind == Kind::dirichlet;
    const std::string form =
        stays_inside ? "t"
                     : (boundary[axis][0].kind == Kind::periodic ? "a + mod(t - a, b - a)"
                                                                 : "max(2*a - t, min(t, 2*b - t))");
    // Without the nudge, rounding could put a sample that lies on a jump on different sides of it
    // for the two ends of an edge, and the matrix would not be symmetric.
    inside[symbolic::coordinate(axis).name()] =
        substitute(parse_expression(form + " + (b - a)*1.234e-13"),
                   {{"t", symbolic::coordinate(axis)},
                    {"a", Expression::number(model.domain[axis][0])},
                    {"b", Expression::number(model.domain[axis][1])}});
  }
  return symbolic::from_diffusion(substitute(*model.formulas.diffusion, inside), model.dim())
      .equations;
}

}  // namespace

/// Produces the coefficients of one row at a time, and what its boundary values add to f.
class Discretisation::Rows {
 public:
  Rows(const Discretisation& d, const Parameters& parameters)
      : d_(d), grid_(d.grid_), part_(d.part_grid_), first_(d.part_.first), nx_(part_.size[0]) {
    const Equations equations = continued_equations(d.model_, d.boundary_, d.cells_);
    std::set<Offset> offsets{Offset{}};
    for (const auto& equation : equations) {
      radius_ = std::max(radius_, equation.radius());
      for (const auto& entry : equation) {
        // A mirror image lies no further away than the point that it replaces.
        const Offset far = combine(entry.first, {1, 1, 1, 0},
                                   [](int o, int space) { return space * std::abs(o); });
        for_each_point(far + far + kUnitBox, [&](const Offset& p) {
          offsets.insert(p - far + entry.first * Offset{0, 0, 0, 1});
        });
      }
    }
    offsets_.assign(offsets.begin(), offsets.end());
    std::vector<Expression> formulas{d.mask_.value_or(0)};
    for (const auto& equation : equations) {
      terms_.emplace_back();
      for (const auto& [offset, formula] : equation) {
        terms_.back().emplace_back(term_of(offset), static_cast<int>(formulas.size()));
        formulas.push_back(formula);
      }
    }
    if (d.boundary_[0][0].kind == Kind::dirichlet) masked_value_ = d.boundary_[0][0].g;
    if (d.options_.has("exact")) masked_value_ = parse_expression(d.options_.text("exact"));
    program_.emplace(formulas, part_, d.placement_, parameters, first_);
    Expression all = std::accumulate(formulas.begin(), formulas.end(), Expression(0));
    for (const auto& sides : d.boundary_) all = all + sides[0].alpha + sides[1].alpha;
    const Names names = symbols_of(all);
    rows_repeat_ = !names.contains("y") && !names.contains("z");
  }

  StencilField field() {
    const StencilField::RowKey key = [&](Index row) {
      return boundary_key(grid_, grid_.row_of(start_of(row)), radius_ + 1);
    };
    return without_empty_terms({part_, offsets_,
                                [&](Index row, View block) { fill(row, block, nullptr); },
                                rows_repeat_ ? key : nullptr});
  }

  void complete(View rhs) {
    std::vector<double> block(offsets_.size() * nx_);
    for (Index row = 0; row < part_.rows(); ++row) {
      std::ranges::fill(block, 0.0);
      fill(row, block, &rhs[row * nx_]);
    }
  }

 private:
  Offset start_of(Index row) const { return first_ + part_.row_start(row); }
  /// Where a term of the equation at `point` lies in the block of its row.
  Index at(Index term, const Offset& point) const { return term * nx_ + point[0] - first_[0]; }
  Index term_of(const Offset& offset) const {
    return std::ranges::lower_bound(offsets_, offset) - offsets_.begin();
  }
  int side_beyond(const Offset& point, int axis) const {
    return grid_.periodic[axis]
               ? -1
               : (point[axis] < 0 ? 0 : (point[axis] >= grid_.size[axis] ? 1 : -1));
  }

  bool near_side(const Offset& point, int axis) const {
    return !grid_.periodic[axis] &&
           std::min(point[axis], grid_.size[axis] - 1 - point[axis]) < std::max(1, radius_);
  }

  void fill(Index row, View block, double* rhs) {
    Offset point = start_of(row);
    program_->run_on(row);
    for (const auto& [term, output] : terms_[point[kComponentAxis]])
      std::ranges::transform(program_->output(output), &block[term * nx_],
                             [&](double v) { return d_.scale_ * v; });
    const auto mask = program_->output(0);
    const bool edge_row =
        (grid_.dim > 1 && near_side(point, 1)) || (grid_.dim > 2 && near_side(point, 2));
    for (Index x = 0; x < nx_; ++x, ++point[0]) {
      double* f = rhs != nullptr ? rhs + x : nullptr;
      if (mask[x] != 0) {
        fix(point, masked_value_, block, f);
        // A coarse grid restricts residuals onto masked points, and must still not correct them.
        if (d_.is_coarse_) block[at(term_of({}), point)] = 1e30 * d_.scale_;
      } else if (edge_row || near_side(point, 0)) {
        apply_sides(point, block, f);
      }
    }
    if (const Index bad =
            std::ranges::find_if(block, [](double v) { return !std::isfinite(v); }) - block.begin();
        bad < std::ssize(block)) {
      point[0] = first_[0] + static_cast<int>(bad % nx_);
      throw Error(fmt::format("a coefficient is not finite at grid point {}, where x = {:g}",
                              grid_.name_of(point), d_.placement_.coordinate(0, point[0])));
    }
  }

  double value(const Expression& formula, const Offset& point, int axis = 0,
               double shift = 0) const {
    if (formula.kind() == Expression::Kind::number) return formula.value();
    std::array<double, 3> position{};
    for (int k = 0; k < 3; ++k)
      position[k] = d_.placement_.coordinate(k, point[k] + (k == axis ? shift : 0));
    return d_.value_at(formula, position);
  }

  void fix(const Offset& point, const Expression& g, View block, double* f) const {
    for (Index t = 0; t < std::ssize(offsets_); ++t)
      block[at(t, point)] = offsets_[t] == Offset{} ? 1 : 0;
    if (f != nullptr) *f = value(g, point);
  }

  void apply_sides(const Offset& point, View block, double* f) {
    double share = 1;
    for (int axis = 0; axis < grid_.dim && !d_.cells_; ++axis) {
      for (const int high : {0, 1}) {
        const Side& side = d_.boundary_[axis][high];
        if (point[axis] != high * (grid_.size[axis] - 1)) continue;
        if (side.kind == Kind::dirichlet && d_.keeps_boundary_) return fix(point, side.g, block, f);
        if (side.kind == Kind::robin) share /= 2;
      }
    }
    original_.resize(offsets_.size());
    for (Index t = 0; t < std::ssize(offsets_); ++t)
      original_[t] = std::exchange(block[at(t, point)], 0);
    if (f != nullptr) *f *= share;
    for (Index t = 0; t < std::ssize(offsets_); ++t) {
      if (original_[t] != 0)
        couple(point, point + offsets_[t], share * original_[t], original_[t], block, f);
    }
  }

  /// Adds `weight` times the value at `target` to the equation at `point`.
  void couple(const Offset& point, const Offset& target, double weight, double coefficient,
              View block, double* f) const {
    int axis = 0;
    while (axis < grid_.dim && side_beyond(target, axis) < 0) ++axis;
    if (axis == grid_.dim) {
      const Index term = term_of(target - point);
      if (term == std::ssize(offsets_) || offsets_[term] != target - point)
        throw Error("the grid is too small for this stencil");
      block[at(term, point)] += weight;
      return;
    }
    const int high = side_beyond(target, axis);
    const Side& side = d_.boundary_[axis][high];
    const auto add_value = [&](double factor, double shift) {
      if (f != nullptr) *f -= weight * factor * value(side.g, target, axis, shift);
    };
    if (side.kind == Kind::dirichlet && !d_.cells_) return add_value(1, 0);

    Offset edge = target;
    edge[axis] = high * (grid_.size[axis] - 1);
    Offset mirror = target;
    mirror[axis] = 2 * edge[axis] - target[axis] + (d_.cells_ ? 2 * high - 1 : 0);
    const double to_side = (mirror[axis] - target[axis]) / 2.0;
    if (side.kind == Kind::dirichlet) {
      add_value(2, to_side);
      return couple(point, mirror, -weight, coefficient, block, f);
    }
    // u(target) - u(mirror) = gap * (g - alpha u(side)), with the gap over a for a flux.
    const double h = d_.placement_.spacing[axis];
    const double gap = 2 * std::abs(to_side) * h /
                       (d_.model_.formulas.diffusion ? -coefficient * h * h / d_.scale_ : 1);
    const double leak = gap * value(side.alpha, target, axis, to_side);
    add_value(d_.cells_ ? gap / (1 + leak / 2) : gap, to_side);
    couple(point, mirror, d_.cells_ ? weight * (2 - leak) / (2 + leak) : weight, coefficient, block,
           f);
    if (!d_.cells_ && leak != 0) couple(point, edge, -weight * leak, coefficient, block, f);
  }

  const Discretisation& d_;
  const Grid& grid_;
  const Grid& part_;
  Offset first_;
  Index nx_;
  int radius_ = 0;
  Expression masked_value_;
  bool rows_repeat_ = false;
  std::vector<Offset> offsets_;
  /// For each equation: each of its terms, with the program's output for it.
  std::vector<std::vector<std::pair<Index, int>>> terms_;
  std::optional<GridProgram> program_;
  std::vector<double> original_;
};

StencilField Discretisation::assemble(const Parameters& parameters) const {
  return Rows(*this, parameters).field();
}

void Discretisation::add_boundary_values(View rhs) const { Rows(*this, parameters_).complete(rhs); }

}  // namespace modegrid::analysis
