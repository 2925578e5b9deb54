#include "modegrid/problem/model.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include <fmt/core.h>

#include "modegrid/base/needs_input.hpp"
#include "modegrid/fourier/symbols/symbol.hpp"
#include "modegrid/problem/definition.hpp"
#include "modegrid/problem/gridded_data.hpp"
#include "modegrid/problem/scaling.hpp"

namespace modegrid::analysis {

void bind(const std::string& name, const Formula& value, Parameters& parameters) {
  parameters[name] = evaluate(value.expression(), parameters);
  if (!std::isfinite(parameters[name]))
    throw Error(fmt::format("the value of the parameter {} is not finite", name));
}

Model::Model(const ProblemSpec& spec)
    : formulas(spec.equation.definition().formulas.value()),
      parameters(formulas.defaults),
      intervals(completed_box(spec.domain.intervals, dim(),
                              spec.domain.centering == Centering::cell ? 1 : 2, 1'000'000'000,
                              "the number of intervals")),
      boundary(boundary_of(spec, formulas)),
      cell_centred(spec.domain.centering == Centering::cell),
      keeps_boundary(spec.domain.keep_boundary),
      anchor_outer(spec.domain.anchor_outer) {
  if (cell_centred && keeps_boundary)
    throw Error("a cell-centred grid has no boundary points to keep");
  if (const auto* formula = spec.domain.mask ? std::get_if<Formula>(&*spec.domain.mask) : nullptr)
    mask = formula->expression();
  if (formulas.diffusion) medium = {std::vector(dim(), *formulas.diffusion)};
  if (spec.data.exact) exact = spec.data.exact->expression();
  for (int axis = 0; axis < dim() && spec.domain.box; ++axis) {
    domain[axis] = (*spec.domain.box)[axis];
    if (!(spacing(axis) > 0) || !std::isfinite(spacing(axis)))
      throw Error("each range of the domain must rise");
  }

  const auto set_mesh = [&] {
    parameters = parameters_at(kUnitBox);
    parameters["h0"] = h();
  };
  set_mesh();
  for (const auto& [name, value] : spec.parameters) {
    bind(name, value, parameters);
    if (name != "h") continue;
    if (!(h() > 0) || spec.domain.box)
      throw Error("h must be positive, and cannot be set together with the domain's box");
    for (int axis = 0; axis < dim(); ++axis) domain[axis] = {0, h() * intervals[axis]};
    set_mesh();
  }
  if (!formulas.per_axis && knows_h() &&
      std::abs(spacing(0) - h()) + std::abs(spacing(dim() - 1) - h()) > 1e-12 * h()) {
    throw Error("this operator is written for one mesh size h, but the axes have different ones");
  }
  stretch(spec);
  adopt_arrays(spec);
}

void Model::stretch(const ProblemSpec& spec) {
  for (int axis = 0; axis < dim(); ++axis) {
    if (!spec.domain.nodes[axis]) continue;
    std::vector<double> nodes = node_positions(spec, axis, intervals[axis], parameters);
    domain[axis] = {nodes.front(), nodes.back()};
    stretching[axis] =
        position_formula(std::move(nodes), axis, boundary[axis][0].kind == Side::Kind::periodic);
  }
  if (!is_stretched()) return;
  if (!formulas.per_axis)
    throw Error(
        "a stretched axis needs an operator that is written in hx, hy and hz, and this one is not");
  if (formulas.period || parameters.contains("x") || parameters.contains("y") ||
      parameters.contains("z"))
    throw Error(
        "with a stretched axis, the coefficients can be neither periodic nor frozen at one point");
  parameters = parameters_at(kUnitBox);
  parameters["h0"] = h();
  const auto place = [&](Expression& formula) { formula = pde::at_positions(formula, stretching); };
  for (auto& sides : boundary) {
    for (Condition& side : sides) {
      place(side.alpha);
      place(side.g);
    }
  }
  if (mask) place(*mask);
  place(formulas.nonlinear);
  formulas.nonlinear = pde::relative_volume(stretching) * formulas.nonlinear;
  if (medium) {
    std::ranges::for_each(medium->coefficients, place);
    formulas.equations = {pde::finite_volumes(*medium, stretching)};
    return;
  }
  for (auto& equation : formulas.equations) equation = pde::stretched(equation, stretching);
}

void Model::adopt_arrays(const ProblemSpec& spec) {
  if (const auto* array = spec.domain.mask ? std::get_if<GridArray>(&*spec.domain.mask) : nullptr)
    mask = mask_formula(*array, *this);
  const std::vector<GridArray>& cells = spec.equation.definition().cells;
  if (cells.empty()) return;
  medium = {{}, true};
  for (const GridArray& array : cells) {
    const bool repeats =
        &array != cells.data() && array.values().data() == cells[0].values().data();
    medium->coefficients.push_back(repeats ? medium->coefficients[0] : cell_formula(array, *this));
  }
  formulas.equations = {pde::finite_volumes(*medium, stretching)};
  formulas.pde.reset();
}

Model Model::with_dissipation() const {
  Model split = *this;
  split.splits_dissipation = true;
  return split;
}

std::optional<Parameters> Model::without_dissipation(Parameters values) const {
  if (!splits_dissipation || !values.contains("chi") || std::exchange(values["chi"], 0) == 0)
    return std::nullopt;
  return values;
}

Parameters Model::parameters_at(const Offset& stride) const {
  Parameters values = parameters;
  values["h"] = 0;
  for (int axis = 0; axis < dim(); ++axis)
    values["h"] = std::max(values["h"], spacing(axis) * stride[axis]);
  for (int axis = 0; axis < 3; ++axis)
    values[std::string("h") + "xyz"[axis]] =
        axis < dim() ? spacing(axis) * stride[axis] : values["h"];
  return values;
}

bool Model::knows_h() const { return formulas.per_axis || formulas.symbols().contains("h"); }

double Model::scale_at(const Offset& stride) const {
  if (stride == kUnitBox) return 1;
  if (!formulas.per_axis && stride != Offset::cube(dim(), stride[0]))
    throw NeedsInput(
        "this operator is written for one mesh size h, so it cannot be rediscretised after "
        "semi-coarsening",
        NeedsInput::Input::galerkin);
  const bool true_scale =
      formulas.pde || medium || is_stretched() || (formulas.equations.size() > 1 && knows_h());
  return true_scale
             ? 1
             : std::pow(reach(stride), -leading_term(formulas.equations[0], parameters).power);
}

double Model::unit() const {
  if (medium || is_stretched()) return 1 / (h() * h());
  const auto [power, order] = leading_term(formulas.equations[0], parameters);
  return knows_h() ? std::pow(h(), power - std::max(order, formulas.pde ? 2 : 0)) : 1;
}

fourier::Operator Model::fourier_operator(const Offset& stride) const {
  if (!formulas.nonlinear.is(0))
    throw Error(
        "Fourier analysis needs a linear operator; replace the nonlinear term by its derivative "
        "times u");
  const bool periodic = formulas.period.has_value();
  for (const std::string& name : formulas.symbols()) {
    if (!periodic && (name == "x" || name == "y" || name == "z") && !parameters.contains(name)) {
      throw NeedsInput("the coefficients vary over the grid, and are neither frozen nor periodic",
                       NeedsInput::Input::position);
    }
  }
  Offset cell = periodic ? lcm(*formulas.period, stride) / stride : kUnitBox;
  cell[kComponentAxis] = static_cast<int>(formulas.equations.size());
  fourier::require_manageable(cell);
  const double scale = scale_at(stride);
  const auto stencil_with = [&](Parameters values) {
    return PeriodicStencil(dim(), cell, [&](const Offset& point) {
      for (int axis = 0; axis < dim() && periodic; ++axis)
        values[pde::coordinate(axis).name()] =
            domain[axis][0] + point[axis] * stride[axis] * spacing(axis);
      return scale * evaluate(formulas.equations[point[kComponentAxis]], values);
    });
  };
  const Parameters values = parameters_at(stride);
  fourier::Operator result(stencil_with(values));
  result.h = values.at("h");
  if (const auto plain = without_dissipation(values))
    result.dissipation = result.stencil + -1 * stencil_with(*plain);
  if (stride == kUnitBox)
    result.rediscretize = [model = *this](const Offset& coarser) {
      return model.fourier_operator(coarser);
    };
  return result;
}

}  // namespace modegrid::analysis
