#include "modegrid/problem/equation.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "modegrid/base/error.hpp"
#include "modegrid/base/text.hpp"
#include "modegrid/cells/penalty.hpp"
#include "modegrid/problem/definition.hpp"

namespace modegrid {

namespace {

int checked(int dim) {
  if (dim < 0 || dim > 3) throw Error(fmt::format("the dimension must be 1, 2 or 3, not {}", dim));
  return dim;
}

std::string checked(const char* text) {
  if (text == nullptr) throw Error("a formula is a null pointer");
  return text;
}

void require_not_negative(const GridArray& array) {
  const auto least = std::ranges::min_element(array.values());
  if (least != array.values().end() && *least < 0)
    throw Error(fmt::format(
        "the coefficient of cell {} is {}, but none may be negative",
        Grid{.dim = static_cast<int>(array.shape().size()), .origin = {}}.name_of(
            unflatten((least - array.values().begin() + array.first()) % volume(size_of(array)),
                      size_of(array))),
        *least));
}

Equation on_voxels(cells::Form (*form)(int), const GridArray& array) {
  if (array.shape().size() < 2)
    throw Error("elasticity and flow need an array of two or three axes");
  require_not_negative(array);
  if (std::ranges::max(array.values()) == 0) throw Error("the array holds nothing but zeros");
  Equation::Definition definition{.cells = {array},
                                  .form = form(static_cast<int>(array.shape().size()))};
  const Offset size = size_of(array);
  for (int axis = 0; axis < 3; ++axis)
    (definition.box ? *definition.box : definition.box.emplace())[axis] = {
        0, 1.0 * size[axis] / reach(size)};
  return Equation(definition);
}

}  // namespace

Formula::Formula(double value)
    : expression_(
          std::make_shared<Expression>(value == 0 ? Expression(0) : Expression::number(value))) {
  if (!std::isfinite(value)) throw Error("a formula's value is not finite");
}

Formula::Formula(const std::string& text)
    : expression_(std::make_shared<Expression>(parse_expression(text))) {}

Formula::Formula(const char* text) : Formula(checked(text)) {}

Offset completed_box(const Offset& sizes, int dim, int least, int most, std::string_view what) {
  Offset box = kUnitBox;
  for (int axis = 0; axis < 3; ++axis) {
    if (axis >= dim) {
      if (sizes[axis] > 1 && sizes[axis] != sizes[0])
        throw Error(fmt::format("{} names {} axes, but the operator is {}D", what, axis + 1, dim));
      continue;
    }
    box[axis] = sizes[axis] == 0 ? sizes[0] : sizes[axis];
    if (box[axis] < least || box[axis] > most)
      throw Error(fmt::format("{} must be from {} to the limit of {}, not {}", what, least, most,
                              box[axis]));
  }
  return box;
}

GridArray::GridArray(std::vector<int> shape, std::vector<double> values)
    : GridArray(std::move(shape), std::move(values), 0) {
  if (std::accumulate(shape_.begin(), shape_.end(), 1.0, std::multiplies()) !=
      static_cast<double>(values_->size()))
    throw Error(fmt::format("{} values do not fill the shape ({})", values_->size(),
                            fmt::join(shape_, ", ")));
}

GridArray::GridArray(std::vector<int> shape, std::vector<double> values, Index first)
    : shape_(std::move(shape)),
      values_(std::make_shared<const std::vector<double>>(std::move(values))),
      first_(first) {
  if (shape_.empty() || shape_.size() > 3 || std::ranges::min(shape_) < 1)
    throw Error(
        fmt::format("an array on a grid has one to three axes with points, not the shape ({})",
                    fmt::join(shape_, ", ")));
  if (!std::ranges::all_of(*values_, [](double value) { return std::isfinite(value); }))
    throw Error("the array holds a value that is not finite");
}

Offset size_of(const GridArray& array) {
  Offset size = kUnitBox;
  for (std::size_t axis = 0; axis < array.shape().size(); ++axis)
    size[static_cast<int>(axis)] = array.shape().rbegin()[static_cast<Index>(axis)];
  return size;
}

Equation::Equation(Definition definition)
    : definition_(std::make_shared<const Definition>(std::move(definition))) {}

Names Equation::Definition::symbols() const {
  Names names = formulas ? formulas->symbols() : Names{};
  for (const cells::Term& term : form ? form->terms : std::vector<cells::Term>{})
    names.merge(symbols_of(term.coefficient));
  for (const Expression& entry : element ? element->matrix : std::vector<Expression>{})
    names.merge(symbols_of(entry));
  if (form) names.insert("h");
  if (family == cells::Family::discontinuous) names.insert(cells::kPenalty);
  return names;
}

Equation Equation::named(std::string_view name, int dim) {
  if (auto form = cells::form_named(name, checked(dim))) return Equation({.form = std::move(form)});
  std::vector<std::string> forms;
  for (const cells::FormEntry& entry : cells::form_catalogue()) forms.push_back(entry.name);
  return Equation(
      {pde::from_catalogue(name, dim, {}, forms), [name = std::string(name), dim](Scheme scheme) {
         return pde::from_catalogue(name, dim, scheme);
       }});
}

Equation Equation::pde(std::string_view text, int dim) {
  const auto by_scheme = [text = std::string(text), dim = checked(dim)](Scheme scheme) {
    return pde::from_pde(text, scheme, dim);
  };
  return Equation({by_scheme(Scheme::central), by_scheme});
}

Equation Equation::stencil(std::string_view text, int dim) {
  return Equation({pde::from_stencil(text, checked(dim))});
}

Equation Equation::diffusion(const Formula& a, int dim) {
  return Equation({pde::from_diffusion(a.expression(), checked(dim))});
}

Equation Equation::diffusion(std::vector<GridArray> a) {
  const std::size_t dim = a.empty() ? 1 : a[0].shape().size();
  if (a.size() != 1 && a.size() != dim)
    throw Error(
        fmt::format("a {}D problem takes one array of coefficients or one for each axis, not {}",
                    dim, a.size()));
  for (const GridArray& array : a) {
    if (array.shape() != a[0].shape())
      throw Error(fmt::format("the coefficients have the shapes ({}) and ({})",
                              fmt::join(a[0].shape(), ", "), fmt::join(array.shape(), ", ")));
    require_not_negative(array);
  }
  a.resize(dim, GridArray(a[0]));
  return Equation(
      {.formulas = pde::from_diffusion(1, static_cast<int>(dim)), .cells = std::move(a)});
}

Equation Equation::elasticity(const GridArray& modulus) {
  return on_voxels(cells::elastic_form, modulus);
}

Equation Equation::stokes(const GridArray& viscosity) {
  return on_voxels(cells::viscous_form, viscosity);
}

Equation Equation::matrix(StencilField field) {
  if (field.terms() == 0) throw Error("the matrix is empty");
  return Equation({.matrix = std::move(field)});
}

Equation Equation::matrix(StencilField real, const StencilField& imaginary) {
  Definition definition = matrix(std::move(real)).definition();
  if (imaginary.terms() > 0) definition.imaginary = imaginary.on(definition.matrix.value().grid());
  return Equation(definition);
}

Equation Equation::element(std::string_view text, int dim) {
  return Equation({.element = cells::parse_element(text, checked(dim))});
}

Equation Equation::with_fields(std::string_view text) const {
  Definition changed = *definition_;
  if (!changed.formulas || changed.formulas->pde || !changed.cells.empty())
    throw Error("only a typed stencil or system has fields to name and place");
  std::vector<cells::Layout::Named> named;
  int dim = this->dim();
  for (const std::string_view item : split_outside_brackets(text, ";\n")) {
    if (item.empty()) continue;
    const auto sides = split_outside_brackets(item, "=");
    const auto numbers = split_outside_brackets(sides.back(), ",");
    if (named.empty()) dim = std::clamp(static_cast<int>(numbers.size()), dim, 3);
    if (sides.size() != 2 || sides[0].empty() || std::ssize(numbers) != dim ||
        !std::ranges::all_of(sides[0],
                             [](unsigned char c) { return std::isalnum(c) != 0 || c == '_'; }))
      throw Error(fmt::format("a field needs a name and {} coordinate(s), as in u=0,0.5, not '{}'",
                              dim, item));
    named.emplace_back(sides[0], Position{});
    for (int axis = 0; axis < dim; ++axis)
      named.back().second[axis] =
          evaluate_text(numbers[axis], {}, "the place of " + named.back().first);
  }
  if (named.size() != changed.formulas->equations.size())
    throw Error(fmt::format("{} field(s) are named, but the system has {} unknown(s)", named.size(),
                            changed.formulas->equations.size()));
  for (auto& equation : changed.formulas->equations) equation = equation + Stencil<Expression>(dim);
  changed.layout.emplace(dim, named);
  return Equation(changed);
}

Equation Equation::by(std::string_view scheme) const {
  using cells::Family;
  const std::vector<std::string> differences{"central", "central7", "upwind", "ilin", "compact4"};
  if (const auto found = std::ranges::find(differences, scheme); found != differences.end())
    return by(static_cast<Scheme>(found - differences.begin()));
  std::vector<std::string> known = differences;
  for (const auto& [prefix, family, highest] : {std::tuple("q", Family::lagrange, 8),
                                                {"p", Family::simplex, 2},
                                                {"dg", Family::discontinuous, 8},
                                                {"bspline", Family::spline, 16}}) {
    for (int degree = 1; degree <= highest; ++degree) {
      if (scheme != known.emplace_back(prefix + std::to_string(degree))) continue;
      Definition changed = *definition_;
      if (!changed.formulas || !changed.formulas->pde || !changed.formulas->nonlinear.is(0))
        throw Error("elements need a linear scalar PDE or a diffusion coefficient");
      changed.degree = degree;
      changed.family = family == Family::spline && degree == 1 ? Family::lagrange : family;
      if (family == Family::discontinuous)
        changed.formulas->defaults[cells::kPenalty] = (degree + 1) * (degree + 1);
      return Equation(changed);
    }
  }
  throw Error(unknown_name("scheme", scheme, known));
}

Equation Equation::by(Scheme scheme) const {
  if (scheme >= Scheme::q1 && scheme <= Scheme::q8)
    return by(fmt::format("q{}", static_cast<int>(scheme) - static_cast<int>(Scheme::compact4)));
  if (!definition_->by_scheme)
    throw Error("only a PDE or an operator of the catalogue has a choice of scheme");
  if (scheme < Scheme::central || scheme > Scheme::compact4) throw Error("there is no such scheme");
  pde::Operator formulas = definition_->by_scheme(scheme);
  formulas.period = definition_->formulas.value().period;
  return Equation({formulas, definition_->by_scheme});
}

Equation Equation::with_period(const Offset& cell) const {
  Definition changed = *definition_;
  if (!changed.formulas || !changed.cells.empty())
    throw Error("a matrix, an array or an element has no period");
  changed.formulas->period = completed_box(cell, dim(), 1, 512, "the period");
  return Equation(changed);
}

int Equation::dim() const {
  if (definition_->form) return definition_->form->layout.dim;
  if (definition_->element) return definition_->element->dim;
  return definition_->matrix ? definition_->matrix->grid().dim
                             : definition_->formulas.value().dim();
}

}  // namespace modegrid
