#include <array>
#include <cmath>
#include <utility>

#include <fmt/core.h>

#include "modegrid/base/error.hpp"
#include "modegrid/problem/discretisation.hpp"
#include "modegrid/problem/grid_program.hpp"
#include "modegrid/stencil/field_builder.hpp"

namespace modegrid::analysis {

using solver::View;
using Kind = Side::Kind;

Equations continued_equations(const Model& model, const Offset& stride) {
  const Boundary& boundary = model.boundary;
  if (!model.medium) return model.formulas.equations;
  Substitutions inside;
  for (int axis = 0; axis < model.dim(); ++axis) {
    const bool stays_inside = !model.cell_centred && boundary[axis][0].kind == Kind::dirichlet &&
                              boundary[axis][1].kind == Kind::dirichlet;
    const std::string form =
        stays_inside ? "t"
                     : (boundary[axis][0].kind == Kind::periodic ? "a + mod(t - a, b - a)"
                                                                 : "max(2*a - t, min(t, 2*b - t))");
    // Without the nudge, rounding could put a sample that lies on a jump on different sides of it
    // for the two ends of an edge, and the matrix would not be symmetric. The axes' nudges have
    // irrational ratios, so that they also leave a slanted jump such as x = y.
    inside[pde::coordinate(axis).name()] =
        substitute(parse_expression(form + " + (b - a)*nudge"),
                   {{"t", pde::coordinate(axis)},
                    {"nudge", Expression::number(1.234e-13 * std::sqrt(axis + 1.0))},
                    {"a", Expression::number(model.domain[axis][0])},
                    {"b", Expression::number(model.domain[axis][1])}});
  }
  pde::Medium medium = *model.medium;
  for (Expression& a : medium.coefficients) a = substitute(a, inside);
  medium.is_cellwise = medium.is_cellwise && stride == kUnitBox;
  return {pde::finite_volumes(medium, model.stretching)};
}

/// Produces the coefficients of one row at a time, and what its boundary values add to f.
class Discretisation::Rows {
 public:
  Rows(const Discretisation& d, const Parameters& parameters)
      : d_(d),
        model_(d.model_),
        scale_(d.scale()),
        grid_(d.grid_),
        part_(d.part_grid_),
        first_(d.part_.first),
        nx_(part_.size[0]) {
    const Equations equations = continued_equations(model_, d.stride_);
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
    std::vector<Expression> formulas{model_.mask.value_or(0)};
    for (const auto& equation : equations) {
      terms_.emplace_back();
      for (const auto& [offset, formula] : equation) {
        terms_.back().emplace_back(term_of(offset), static_cast<int>(formulas.size()));
        formulas.push_back(formula);
      }
    }
    if (model_.boundary[0][0].kind == Kind::dirichlet) masked_value_ = model_.boundary[0][0].g;
    if (model_.exact) masked_value_ = pde::at_positions(*model_.exact, model_.stretching);
    for (int axis = 0; axis < model_.dim(); ++axis)
      steps_[axis] = model_.stretching[axis]
                         ? pde::at_positions(pde::mesh_size(axis), model_.stretching)
                         : Expression::number(d.placement_.spacing[axis]);
    program_.emplace(formulas, part_, d.placement_, parameters, first_);
    Expression all = std::accumulate(formulas.begin(), formulas.end(), Expression(0));
    for (const auto& sides : model_.boundary) all = all + sides[0].alpha + sides[1].alpha;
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
                             [&](double v) { return scale_ * v; });
    const auto mask = program_->output(0);
    const bool edge_row =
        (grid_.dim > 1 && near_side(point, 1)) || (grid_.dim > 2 && near_side(point, 2));
    for (Index x = 0; x < nx_; ++x, ++point[0]) {
      double* f = rhs != nullptr ? rhs + x : nullptr;
      if (mask[x] != 0) {
        fix(point, masked_value_, block, f);
        // A coarse grid restricts residuals onto masked points, and must still not correct them.
        if (d_.stride_ != kUnitBox) block[at(term_of({}), point)] = 1e30 * scale_;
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

  /// The equation at one point, while its terms are being moved inside the grid.
  struct Row {
    Offset point;
    View block;
    /// Null if only the matrix is wanted.
    double* f;
  };

  /// `weight` times the value at `target`. `coefficient` is that of the stencil entry it came from.
  struct Term {
    Offset target;
    double weight;
    double coefficient;
  };

  /// A point beyond a side, seen in that side as in a mirror.
  struct Reflection {
    const Condition& side;
    int axis;
    /// The outermost unknown on the line from the point to its image.
    Offset edge;
    Offset image;
    /// Signed steps from the point to the side.
    double to_side;
  };

  void apply_sides(const Offset& point, View block, double* f) {
    // A vertex on a Robin side has half a control volume along that axis.
    double volume_share = 1;
    for (int axis = 0; axis < grid_.dim && !model_.cell_centred; ++axis) {
      for (const int high : {0, 1}) {
        const Condition& side = model_.boundary[axis][high];
        if (point[axis] != high * (grid_.size[axis] - 1)) continue;
        if (side.kind == Kind::dirichlet && model_.keeps_boundary)
          return fix(point, side.g, block, f);
        if (side.kind == Kind::robin) volume_share /= 2;
      }
    }
    original_.resize(offsets_.size());
    for (Index t = 0; t < std::ssize(offsets_); ++t)
      original_[t] = std::exchange(block[at(t, point)], 0);
    if (f != nullptr) *f *= volume_share;
    for (Index t = 0; t < std::ssize(offsets_); ++t) {
      if (original_[t] != 0)
        add({point, block, f}, {point + offsets_[t], volume_share * original_[t], original_[t]});
    }
    if (grid_.components() == 1) restore_zero_sum(point, block);
  }

  /// A strong coupling that a Neumann side cancels would leave its rounding behind, as a leak.
  void restore_zero_sum(const Offset& point, View block) const {
    const Index centre = term_of({});
    double others = 0;
    double size = 0;
    for (Index t = 0; t < std::ssize(offsets_); ++t) {
      others += t == centre ? 0 : block[at(t, point)];
      size += std::abs(original_[t]);
    }
    if (double& diagonal = block[at(centre, point)]; std::abs(diagonal + others) <= 4e-16 * size)
      diagonal = 0 - others;
  }

  /// A term beyond a corner passes through one side after the other.
  void add(const Row& row, const Term& term) const {
    for (int axis = 0; axis < grid_.dim; ++axis) {
      const int high = side_beyond(term.target, axis);
      if (high < 0) continue;
      const Reflection reflection = reflect(term.target, axis, high);
      return reflection.side.kind == Kind::dirichlet ? add_beyond_dirichlet(row, term, reflection)
                                                     : add_beyond_robin(row, term, reflection);
    }
    const Index index = term_of(term.target - row.point);
    if (index == std::ssize(offsets_) || offsets_[index] != term.target - row.point)
      throw Error("the grid is too small for this stencil");
    row.block[at(index, row.point)] += term.weight;
  }

  /// The side runs through the outermost vertices, or half a step beyond the outermost cells.
  Reflection reflect(const Offset& outside, int axis, int high) const {
    Reflection result{model_.boundary[axis][high], axis, outside, outside, 0};
    result.edge[axis] = high * (grid_.size[axis] - 1);
    result.image[axis] =
        2 * result.edge[axis] - outside[axis] + (model_.cell_centred ? 2 * high - 1 : 0);
    result.to_side = (result.image[axis] - outside[axis]) / 2.0;
    return result;
  }

  /// Vertices take u = g where they lie. Cells take (u + u(image)) / 2 = g on the side.
  void add_beyond_dirichlet(const Row& row, const Term& term, const Reflection& r) const {
    if (!model_.cell_centred) {
      if (row.f != nullptr) *row.f -= term.weight * value(r.side.g, term.target);
      return;
    }
    if (row.f != nullptr)
      *row.f -= term.weight * 2 * value(r.side.g, term.target, r.axis, r.to_side);
    add(row, {r.image, -term.weight, term.coefficient});
  }

  /// u - u(image) = gap (g - alpha u(side)), where gap is their distance, over a for a flux. On
  /// vertices u(side) is an unknown; on cells it is the mean of u and u(image).
  void add_beyond_robin(const Row& row, const Term& term, const Reflection& r) const {
    const double h = value(steps_[r.axis], row.point);
    const double conductivity =
        model_.medium ? -term.coefficient * h * h / scale_ / value(volume_, row.point) : 1;
    const double gap = 2 * std::abs(r.to_side) * h / conductivity;
    const double leak = gap * value(r.side.alpha, term.target, r.axis, r.to_side);
    const double g = row.f != nullptr ? value(r.side.g, term.target, r.axis, r.to_side) : 0;
    if (model_.cell_centred) {
      if (row.f != nullptr) *row.f -= term.weight * (gap / (1 + leak / 2)) * g;
      add(row, {r.image, term.weight * (2 - leak) / (2 + leak), term.coefficient});
      return;
    }
    if (row.f != nullptr) *row.f -= term.weight * gap * g;
    add(row, {r.image, term.weight, term.coefficient});
    if (leak != 0) add(row, {r.edge, -term.weight * leak, term.coefficient});
  }

  const Discretisation& d_;
  const Model& model_;
  double scale_;
  const Grid& grid_;
  const Grid& part_;
  Offset first_;
  Index nx_;
  int radius_ = 0;
  Expression masked_value_;
  /// The control volume's width along each axis, and its size over that on the even grid.
  std::array<Expression, 3> steps_;
  Expression volume_ = pde::relative_volume(model_.stretching);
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
