#include "modegrid/problem/discretisation.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include <fmt/core.h>

#include "modegrid/base/error.hpp"
#include "modegrid/base/memory.hpp"
#include "modegrid/problem/grid_program.hpp"
#include "modegrid/solver/matrix/star.hpp"

namespace modegrid::analysis {

using solver::View;
using Kind = Side::Kind;

Discretisation::Discretisation(const Model& model, const Offset& stride,
                               const std::optional<Part>& part)
    : model_(model), parameters_(model.parameters_at(stride)), stride_(stride) {
  grid_.dim = model.dim();
  grid_.size[kComponentAxis] = static_cast<int>(model.formulas.equations.size());

  for (int axis = 0; axis < grid_.dim; ++axis) {
    const auto eliminated = [&](int high) {
      return !model_.cell_centred && !model_.keeps_boundary &&
                     model_.boundary[axis][high].kind == Kind::dirichlet
                 ? 1
                 : 0;
    };
    grid_.periodic[axis] = model_.boundary[axis][0].kind == Kind::periodic;
    grid_.size[axis] =
        model.intervals[axis] / stride[axis] +
        (model_.cell_centred || grid_.periodic[axis] ? 0 : 1 - eliminated(0) - eliminated(1));
    grid_.origin[axis] = model.anchor_outer ? 0 : eliminated(0);
    for (const int high : {0, 1})
      grid_.wall[axis][high] =
          model_.boundary[axis][high].kind != Kind::dirichlet || model_.keeps_boundary
              ? Grid::kNoWall
              : (model_.cell_centred ? 0.5 : 1);
    placement_.spacing[axis] = model.spacing(axis) * stride[axis];
    placement_.first[axis] = model.domain[axis][0] +
                             placement_.spacing[axis] * (model_.cell_centred ? 0.5 : eliminated(0));
  }
  part_ = part.value_or(Part{{}, grid_.size});
  part_.size[kComponentAxis] = grid_.components();
  part_grid_ = grid_;
  part_grid_.size = part_.size;
}

Placement Discretisation::placement() const {
  Placement result = placement_;
  for (int axis = 0; axis < grid_.dim; ++axis) {
    const auto& position = model_.stretching[axis];
    for (int i = 0; position && i < grid_.size[axis]; ++i)
      result.stretched[axis].push_back(
          evaluate(*position, {{pde::coordinate(axis).name(), placement_.coordinate(axis, i)}}));
  }
  return result;
}

double Discretisation::scale() const {
  return model_.scale_at(stride_) * (model_.keeps_boundary ? model_.h() * model_.h() : 1);
}

bool Discretisation::has_data() const {
  const bool boundary_values = std::ranges::any_of(
      model_.boundary, [](const auto& sides) { return !sides[0].g.is(0) || !sides[1].g.is(0); });
  return boundary_values || !model_.formulas.source.is(0);
}

bool Discretisation::is_driven_by_nonlinear_term() const {
  const Buffer at_zero(part_grid_.unknowns());
  sample_evenly(substitute(model_.formulas.nonlinear, {{"u", 0}}), at_zero);
  return solver::max_norm(at_zero) != 0;
}

namespace {

/// A constant stencil on the axes can be rediscretised even where the last interval is short.
std::optional<solver::Operator> between_walls(const Model& model, const StencilField& fine,
                                              const Grid& coarse, const Offset& stride) {
  const Names symbols = model.formulas.symbols();
  if (symbols.contains("x") || symbols.contains("y") || symbols.contains("z") ||
      !model.formulas.nonlinear.is(0) || coarse.wall[0][0] != 1 || coarse.wall[1][0] != 1 ||
      coarse.wall[2][0] != 1 || !solver::as_star(fine))
    return std::nullopt;
  const fourier::Operator stencils = model.fourier_operator(stride);
  if (stencils.dissipation) return std::nullopt;
  solver::Operator result = solver::star_field(coarse, stencils.stencil.at({}));
  result.h = stencils.h;
  return result;
}

}  // namespace

solver::Operator Discretisation::matrix() const {
  // The least that any method needs; a variable operator also stores itself, its factors and those
  // of the coarse grids.
  const double unknowns = 1.0 * part_.size[0] * part_.size[1] * part_.size[2] * grid_.components();
  const auto terms = static_cast<double>(model_.formulas.equations[0].size());
  require_memory(8 * unknowns * (model_.formulas.varies() ? 7 + terms : 4),
                 fmt::format("the problem on the {} grid", grid_.shape()));

  solver::Operator a(assemble(parameters_));
  a.h = parameters_.at("h");
  if (const auto plain = model_.without_dissipation(parameters_)) {
    const StencilField rest = assemble(*plain);
    const Index nx = part_.size[0];
    a.dissipation.emplace(part_grid_, a.matrix.offsets(), [&](Index row, View block) {
      for (int t = 0; t < a.matrix.terms(); ++t) {
        const int same = rest.term_of(a.matrix.offsets()[t]);
        for (Index x = 0; x < nx; ++x)
          block[t * nx + x] =
              a.matrix.values(row, t)[x] - (same < 0 ? 0 : rest.values(row, same)[x]);
      }
    });
  }
  a.rediscretize = [model = model_, fine = a.matrix](
                       const Grid& coarse,
                       const Offset& stride) -> std::optional<solver::Operator> {
    if (model.intervals % stride != Offset{}) return between_walls(model, fine, coarse, stride);
    const Discretisation coarser(model, stride);
    if (coarser.grid().size != coarse.size) return std::nullopt;
    solver::Operator result = coarser.matrix();
    result.matrix = result.matrix.on(coarse);
    return result;
  };
  return a;
}

double Discretisation::value_at(const Expression& formula,
                                const std::array<double, 3>& point) const {
  Parameters values = parameters_;
  for (int axis = 0; axis < 3; ++axis) values[std::string(1, "xyz"[axis])] = point[axis];
  return evaluate(formula, values);
}

void Discretisation::sample(const Expression& formula, View values) const {
  if (symbols_of(formula).contains("u")) throw Error("only the PDE itself may mention u");
  sample_evenly(pde::at_positions(formula, model_.stretching), values);
}

void Discretisation::sample_evenly(const Expression& formula, View values) const {
  GridProgram program({formula}, part_grid_, placement_, parameters_, part_.first);
  for (Index row = 0; row < part_grid_.rows(); ++row) {
    program.run_on(row);
    std::ranges::copy(program.output(0), &values[row * part_.size[0]]);
  }
}

void Discretisation::sample_source(const Expression& f, View values) const {
  Expression averaged = 0;
  for (const auto& [offset, weight] :
       model_.formulas.rhs_weights.value_or(Stencil<Expression>::identity(1))) {
    averaged = averaged + weight * pde::shifted(f - model_.formulas.source, offset);
  }
  sample(averaged, values);
}

void Discretisation::complete_rhs(View values) const {
  if (const double factor = scale(); factor != 1) solver::add(factor, values, 0, values);
  if (model_.is_stretched()) {
    const Buffer volumes(std::ssize(values));
    sample_evenly(pde::relative_volume(model_.stretching), volumes);
    std::ranges::transform(values, volumes, values.begin(), std::multiplies());
  }
  const bool plain = std::ranges::all_of(model_.boundary, [](const auto& sides) {
    return sides[0].kind != Kind::robin && sides[1].kind != Kind::robin;
  });
  if (has_data() || !plain || model_.mask || model_.keeps_boundary) add_boundary_values(values);
}

solver::PointwiseTerm Discretisation::nonlinear_term() const {
  const Expression active = model_.mask ? Expression::call("==", {*model_.mask, 0}) : 1;
  const Expression g = Expression::number(scale()) * active * model_.formulas.nonlinear;
  return [self = *this, formulas = std::vector{g, derivative(g, "u")}](
             const Grid& grid, const Offset& stride, solver::ConstView u, View value, View slope) {
    Placement placement = self.placement_;
    for (int axis = 0; axis < grid.dim; ++axis) {
      placement.first[axis] += placement.spacing[axis] * (stride[axis] - 1) *
                               (self.model_.cell_centred ? 0.5 : grid.origin[axis]);
      placement.spacing[axis] *= stride[axis];
    }
    GridProgram program(formulas, grid, placement, self.parameters_);
    for (Index row = 0, i = 0; row < grid.rows(); ++row) {
      program.set(3, u.subspan(i, grid.size[0]));
      program.run_on(row);
      const std::array outputs{program.output(0), program.output(1)};
      for (Offset point = grid.row_start(row); point[0] < grid.size[0]; ++point[0], ++i) {
        double share = 1;
        for (int side = 0; side < 2 * grid.dim && !self.model_.cell_centred; ++side) {
          if (point[side / 2] != side % 2 * (grid.size[side / 2] - 1)) continue;
          const Kind kind = self.model_.boundary[side / 2][side % 2].kind;
          share *= kind == Kind::robin
                       ? 0.5
                       : (kind == Kind::dirichlet && self.model_.keeps_boundary ? 0 : 1);
        }
        value[i] = share * outputs[0][point[0]];
        slope[i] = share * outputs[1][point[0]];
      }
    }
  };
}

}  // namespace modegrid::analysis
