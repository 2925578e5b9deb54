#include <algorithm>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "modegrid/base/text.hpp"
#include "modegrid/problem/cell_data.hpp"
#include "modegrid/problem/cell_geometry.hpp"
#include "modegrid/problem/definition.hpp"
#include "modegrid/problem/gridded_data.hpp"
#include "modegrid/problem/model.hpp"
#include "modegrid/solver/kernels/vectors.hpp"

namespace modegrid::analysis {
namespace {

using cells::Wall;
using Formulas = std::vector<Expression>;

CellModel with_values(CellModel model, const Substitutions& values) {
  for (cells::Tap& tap : model.taps) tap.value = substitute(tap.value, values);
  for (cells::Term& term : model.terms) term.coefficient = substitute(term.coefficient, values);
  for (std::size_t k = 0; model.element && k < model.element->matrix.size(); ++k)
    model.element->matrix[k] = substitute(model.element->matrix[k], values);
  for (Expression& length : model.stretch) length = substitute(length, values);
  return model;
}

bool any_coefficient(const CellModel& model, const std::function<bool(const Expression&)>& holds) {
  return std::ranges::any_of(model.stretch, holds) ||
         std::ranges::any_of(model.taps, holds, &cells::Tap::value) ||
         std::ranges::any_of(model.terms, holds, &cells::Term::coefficient) ||
         (model.element && std::ranges::any_of(model.element->matrix, holds));
}

/// For a field that is no formula.
CellVector values_of(const Numbering& numbering, const Field& field,
                     const std::vector<double>& imaginary, unsigned seed, const char* name) {
  if (const auto* values = std::get_if<std::vector<double>>(&field))
    return numbering.scattered(*values, imaginary, name);
  const Buffer random(numbering.grid.unknowns());
  solver::fill_random(random, seed);
  return numbering.scattered(random, {}, name);
}

class Reader {
 public:
  explicit Reader(const ProblemSpec& spec)
      : spec_(spec),
        definition_(spec.equation.definition()),
        box_(real_part(spec)),
        geometry_(
            spec, box_,
            definition_.degree > 0 || (definition_.form && !definition_.form->by_differences)),
        model_{.kind = CellSystem::Kind::differences,
               .mesh = {},
               .parameters = box_.parameters,
               .stretch = geometry_.stretch} {
    if (spec.domain.keep_boundary || spec.domain.anchor_outer)
      throw Error(
          "kept boundaries and an outer anchor do not go with elements, staggered fields or "
          "complex numbers");
    if (box_.is_stretched() && (definition_.element || definition_.layout))
      throw Error(
          "a stretched axis does not go with your own element or your own staggered fields");
    read_operator();
    Substitutions fixed = complex_;
    for (const char* name : {"x", "y", "z"}) {
      if (const auto frozen = model_.parameters.extract(name))
        fixed[name] = Expression::number(frozen.mapped());
    }
    model_ = with_values(model_, fixed);
    terms_ = model_.terms;
    if (definition_.cells.empty()) {
      for (cells::Term& term : model_.terms) term.coefficient = geometry_.placed(term.coefficient);
    }
    if (!spec.data.exact_by_field.empty() || spec.data.exact)
      exact_ = by_field(spec.data.exact_by_field, spec.data.exact);
    read_sides();
    read_mask();
    if (definition_.is_on_voxels()) read_voxels();
    numbering_.emplace(model_.mesh);
    for (int axis = 0; axis < 3; ++axis) {
      if (const auto& position = geometry_.positions[axis])
        numbering_->stretch(axis, [&](double even) {
          return evaluate(*position, {{pde::coordinate(axis).name(), even}});
        });
    }
  }

  CellSystem system() const {
    const auto model = std::make_shared<const CellModel>(model_);
    const auto period = definition_.formulas ? definition_.formulas->period : std::nullopt;
    CellSystem system{
        {model_.mesh, [model](const cells::Mesh& mesh) { return model->rows_on(mesh); },
         any_coefficient(model_, cells::varies) || model_.voxels ? period
                                                                 : period.value_or(kUnitBox),
         model_.parameters, has_complex_operator()},
        numbering_.value(),
        model_.kind,
        model_.knows_h,
        is_symmetric(),
        has_complex_values(),
        has_data_ || !own_source().is(0)};
    system.holds_only_zeros = !model_.mask;
    if (model_.holds_any())
      system.a.mask = [model](const cells::Mesh& mesh) { return model->held_on(mesh); };
    system.frozen = [model, a = system.a](const Position& fraction) {
      const cells::Mesh& mesh = model->mesh;
      const Position at = mesh.in_space(
          {fraction[0] * mesh.cells[0], fraction[1] * mesh.cells[1], fraction[2] * mesh.cells[2]});
      cells::Operator result = a;
      result.period = kUnitBox;
      CellModel frozen = with_values(*model, {{"x", Expression::number(at[0])},
                                              {"y", Expression::number(at[1])},
                                              {"z", Expression::number(at[2])}});
      if (const auto voxels = std::exchange(frozen.voxels, {})) {
        for (cells::Term& term : frozen.terms)
          term.coefficient = term.coefficient * Expression::number(voxels->at(at));
      }
      result.rows_on = [frozen](const cells::Mesh& other) { return frozen.rows_on(other); };
      return result;
    };
    system.rhs = [reader = *this](const Field& source) { return reader.rhs(source); };
    system.start = [reader = *this] { return reader.start(); };
    if (!exact_.empty())
      system.exact = [model, exact = placed(exact_)] { return model->sampled(exact); };
    if (model_.kind == CellSystem::Kind::elements && !model_.element) {
      std::vector<cells::Term> products;
      for (int field = 0; field < std::ssize(layout().fields); ++field)
        products.push_back(model_.weighted(cells::Term{{field}, cells::Factor{field}, 1}));
      system.mass = {model_.mesh, [products](const cells::Mesh& mesh) {
                       return cells::element_rows(mesh, products, {});
                     }};
    }
    return system;
  }

 private:
  const cells::Layout& layout() const { return model_.mesh.layout; }
  Expression resolved(const Expression& formula) const { return substitute(formula, complex_); }
  Formulas placed(Formulas formulas) const {
    for (Expression& formula : formulas) formula = geometry_.placed(formula);
    return formulas;
  }
  Expression own_source() const {
    return definition_.formulas ? resolved(definition_.formulas->source) : 0;
  }

  /// A real problem with the same box and the real parameters. The complex ones are kept as
  /// formulas.
  Model real_part(ProblemSpec spec) {
    pde::Operator plain = pde::from_catalogue("poisson", spec.equation.dim());
    plain.defaults = definition_.form
                         ? definition_.form->defaults
                         : (definition_.formulas ? definition_.formulas->defaults : Parameters{});
    if (definition_.formulas && definition_.degree == 0 && !definition_.formulas->per_axis &&
        (definition_.formulas->symbols().contains("h") || spec.domain.nodes[0] ||
         spec.domain.nodes[1] || spec.domain.nodes[2])) {
      plain.per_axis = false;
      plain.equations[0].add({}, Expression::symbol("h"));
    }
    std::erase_if(spec.parameters, [&](const auto& parameter) {
      const Expression value = resolved(parameter.second.expression());
      if (is_complex(value)) complex_[parameter.first] = value;
      return is_complex(value);
    });
    for (const auto& entry : complex_) plain.defaults.erase(entry.first);
    spec.equation = Equation({plain});
    spec.data = {};
    spec.domain.mask.reset();
    return Model(spec);
  }

  void read_operator() {
    const int dim = box_.dim();
    cells::Mesh& mesh = model_.mesh;
    mesh.cells = box_.intervals;
    for (int axis = 0; axis < dim; ++axis)
      std::tie(mesh.origin[axis], mesh.spacing[axis]) =
          std::pair(box_.domain[axis][0], box_.spacing(axis));
    model_.kind = CellSystem::Kind::elements;
    if (const auto& form = definition_.form) {
      mesh.layout = form->layout;
      model_.terms = form->terms;
      if (form->by_differences) {
        model_.kind = CellSystem::Kind::staggered;
        model_.taps = cells::staggered_taps(form->layout, model_.weighted(form->terms));
      }
    } else if (definition_.element) {
      model_.element = definition_.element;
      mesh.layout = definition_.element->layout();
      model_.knows_h = definition_.symbols().contains("h") || definition_.symbols().contains("hx");
    } else {
      read_formulas(definition_.formulas.value());
    }
    if (model_.kind != CellSystem::Kind::differences && spec_.domain.centering &&
        definition_.cells.empty())
      throw Error("elements and staggered fields have their own places, so they take no centring");
  }

  void read_formulas(const pde::Operator& formulas) {
    const int dim = box_.dim();
    if (!formulas.nonlinear.is(0)) throw Error("a complex problem must be linear");
    model_.walls_give_slopes = !formulas.diffusion;
    if (definition_.degree == 0) {
      if (!definition_.cells.empty())
        throw Error("coefficients from an array go with real sides and data only");
      model_.mesh.layout = definition_.layout.value_or(cells::Layout::collocated(
          dim, static_cast<int>(formulas.equations.size()), box_.cell_centred));
      model_.kind =
          definition_.layout ? CellSystem::Kind::staggered : CellSystem::Kind::differences;
      Equations equations = formulas.equations;
      for (std::size_t k = 0; k < equations.size() && box_.is_stretched(); ++k)
        equations[k] =
            formulas.diffusion
                ? pde::finite_volumes({placed(Formulas(dim, *formulas.diffusion))}, box_.stretching)
                : pde::stretched(equations[k], box_.stretching);
      model_.taps = cells::taps_of(equations);
      model_.knows_h = formulas.per_axis || formulas.symbols().contains("h");
      return;
    }
    model_.mesh.layout = cells::Layout::of_family(dim, definition_.family, definition_.degree);
    Formulas a(formulas.diffusion ? dim : 0, formulas.diffusion.value_or(1));
    for (std::size_t axis = 0; axis < definition_.cells.size(); ++axis) {
      if (std::ranges::min(definition_.cells[axis].values()) == 0)
        throw Error("elements need a positive coefficient in every cell");
      a[axis] = cell_formula(definition_.cells[axis], box_);
    }
    model_.terms = formulas.diffusion ? cells::diffusion_terms(a)
                                      : cells::weak_terms(formulas.pde.value(), dim);
  }

  Formulas by_field(const std::vector<std::pair<std::string, Formula>>& parts,
                    const std::optional<Formula>& for_all) const {
    std::vector<std::string> names;
    for (const cells::Field& field : layout().fields) names.push_back(field.name);
    Formulas formulas(names.size(), parts.empty() && for_all ? resolved(for_all->expression()) : 0);
    if (parts.size() > names.size())
      throw Error(fmt::format("{} formulas are given for the field(s) {}", parts.size(),
                              fmt::join(names, ", ")));
    for (std::size_t k = 0; k < parts.size(); ++k) {
      const std::size_t field =
          parts[k].first.empty() ? k : std::ranges::find(names, parts[k].first) - names.begin();
      if (field == names.size()) throw Error(unknown_name("field", parts[k].first, names));
      formulas[field] = resolved(parts[k].second.expression());
    }
    return formulas;
  }

  /// For -c u_nn - c k^2 u.
  Expression wave_number(int axis) const {
    if (!definition_.formulas || !definition_.formulas->pde)
      throw Error("an absorbing side takes its wave number from a PDE; use robin(-1i*k, 0) here");
    const Expression& pde = *definition_.formulas->pde;
    const Expression square = parts_of(
        resolved(derivative(pde, "u") / derivative(pde, "u_" + std::string(2, "xyz"[axis]))))[0];
    if (!cells::varies(square) && !(evaluate(square, model_.parameters) > 0))
      throw Error(
          "an absorbing side needs waves, as from the term -k^2*u, and the equation has none");
    return Expression::call("sqrt", {Expression::call("max", {square, 0})});
  }

  /// What a free side prescribes, for the exact solution.
  Expression outward(int axis, int high, int field) const {
    Expression flux = 0;
    for (const cells::Term& term : terms_) {
      if (term.test.field == field && term.test.axis == axis)
        flux = flux + term.coefficient * cells::apply_factor(term.trial.value(), exact_);
    }
    return (2 * high - 1) * (!model_.terms.empty() && !model_.walls_give_slopes
                                 ? flux
                                 : cells::apply_factor({field, axis}, exact_));
  }

  void read_sides() {
    for (int wall = 0; wall < 2 * box_.dim(); ++wall) {
      const int axis = wall / 2;
      const Side& side = spec_.domain.sides[axis][wall % 2];
      const bool is_free = side.kind == Side::Kind::robin;
      model_.mesh.walls[axis][wall % 2] =
          is_free ? Wall::free : (side.kind == Side::Kind::periodic ? Wall::periodic : Wall::fixed);
      model_.slips[wall] = side.slips;
      cells::Condition& condition = model_.conditions[axis][wall % 2];
      condition.alpha = resolved(side.alpha.expression());
      if (symbols_of(condition.alpha).contains(kWallWaveNumber))
        condition.alpha =
            substitute(condition.alpha, {{std::string(kWallWaveNumber), wave_number(axis)}});
      std::vector<std::pair<std::string, Formula>> parts;
      for (const Formula& value : side.g_by_field) parts.emplace_back("", value);
      condition.g = by_field(parts, side.g);
      // Differences know slopes, where a diffusion operator's side gives the flux.
      if (const auto a = definition_.formulas ? definition_.formulas->diffusion : std::nullopt;
          a && is_free && model_.kind != CellSystem::Kind::elements)
        std::tie(condition.alpha, condition.g[0]) =
            std::pair(condition.alpha / resolved(*a), condition.g[0] / resolved(*a));
      for (int field = 0; field < std::ssize(exact_) && !side.g && parts.empty(); ++field)
        condition.g[field] = is_free
                                 ? outward(axis, wall % 2, field) + condition.alpha * exact_[field]
                                 : exact_[field];
      // Differences take their slopes along the even mesh.
      const Expression length =
          is_free && model_.kind != CellSystem::Kind::elements ? model_.stretch[axis] : 1;
      condition.alpha = length * geometry_.placed(condition.alpha);
      for (Expression& g : condition.g) g = length * geometry_.placed(g);
      has_data_ = has_data_ ||
                  std::ranges::any_of(condition.g, [](const Expression& g) { return !g.is(0); });
      if (model_.element && is_free &&
          (!condition.alpha.is(0) || (side.g && !side.g->expression().is(0))))
        throw Error(
            "your own element has no integrals over a wall, so a free side takes no alpha and no "
            "value");
    }
  }

  /// As on points, masked unknowns take the exact solution, or else the value of the west wall.
  void read_mask() {
    if (!spec_.domain.mask) return;
    const auto* formula = std::get_if<Formula>(&*spec_.domain.mask);
    model_.mask = formula != nullptr
                      ? geometry_.placed(resolved(formula->expression()))
                      : mask_on_cells(std::get<GridArray>(*spec_.domain.mask), box_, layout());
    model_.masked_values = placed(exact_);
    for (int field = 0; field < std::ssize(layout().fields) && exact_.empty(); ++field) {
      // What flows in at a wall does not flow through an obstacle.
      const bool takes_wall = model_.mesh.walls[0][0] == Wall::fixed && !layout().has_pressure();
      model_.masked_values.push_back(takes_wall ? model_.conditions[0][0].g[field] : 0);
    }
  }

  void read_voxels() {
    const bool is_flow = model_.kind == CellSystem::Kind::staggered;
    if (!is_flow && model_.parameters.contains("nu") &&
        !(model_.parameters.at("nu") > -1 &&
          model_.parameters.at("nu") < (box_.dim() == 2 ? 1 : 0.5)))
      throw Error("Poisson's ratio nu must lie between -1 and 0.5");
    if (!exact_.empty() && is_flow)
      throw Error("a flow on voxels takes no exact solution; give its force and its sides");
    model_.voxels.emplace(is_flow && model_.mask ? with_mask_as_solid() : definition_.cells[0],
                          model_.mesh);
    if (!is_flow) return;
    model_.mask.reset();
    const Expression viscosity = model_.voxels->viscosity();
    std::vector<cells::Term> terms = model_.weighted(model_.terms);
    for (cells::Term& term : terms) {
      if (term.test.axis >= 0 && term.trial.value().axis >= 0)
        term.coefficient = term.coefficient * viscosity;
    }
    model_.taps = cells::staggered_taps(layout(), terms);
    for (int wall = 0; wall < 2 * box_.dim(); ++wall) {
      cells::Condition& side = model_.conditions[wall / 2][wall % 2];
      if (model_.mesh.walls[wall / 2][wall % 2] != Wall::free) continue;
      if (!side.alpha.is(0)) throw Error("a flow on voxels takes no Robin side");
      // The side's values have been multiplied by the cell's length across it.
      const Expression area = model_.stretch[0] * model_.stretch[1] * model_.stretch[2] /
                              (model_.stretch[wall / 2] * model_.stretch[wall / 2]);
      for (Expression& g : side.g)
        model_.tractions[wall / 2][wall % 2].g.push_back(area * std::exchange(g, 0));
    }
  }

  GridArray with_mask_as_solid() const {
    const GridArray& given = definition_.cells[0];
    std::vector<double> values(given.values().begin(), given.values().end());
    Sampler mask({model_.mask.value()}, model_.mesh.sizes(model_.parameters));
    for_each_point(model_.mesh.cells, [&](const Offset& cell) {
      if (mask.at(model_.mesh.in_space({cell[0] + 0.5, cell[1] + 0.5, cell[2] + 0.5}))[0] != 0.0)
        values[flatten(cell, model_.mesh.cells)] = 0;
    });
    return {given.shape(), std::move(values)};
  }

  /// By its values, so that a vanishing imaginary part makes no difference.
  bool has_complex_operator() const {
    Substitutions values;
    for (const auto& [name, value] : model_.parameters) {
      if (value == 0) values[name] = 0;
    }
    const auto has_imaginary_part = [&](const Expression& formula) {
      if (!is_complex(formula)) return false;
      const Expression part = parts_of(substitute(formula, values))[1];
      return !part.is(0) && (cells::varies(part) || evaluate(part, model_.parameters) != 0);
    };
    return any_coefficient(model_, has_imaginary_part) ||
           std::ranges::any_of(model_.conditions, [&](const auto& sides) {
             return std::ranges::any_of(sides, has_imaginary_part, &cells::Condition::alpha);
           });
  }

  bool has_complex_values() const {
    bool found = any_coefficient(model_, is_complex) || std::ranges::any_of(exact_, is_complex) ||
                 is_complex(own_source()) || !spec_.data.imaginary_rhs.empty() ||
                 !spec_.data.imaginary_start.empty();
    for (const auto& sides : model_.conditions) {
      for (const cells::Condition& side : sides)
        found = found || is_complex(side.alpha) || std::ranges::any_of(side.g, is_complex);
    }
    for (const auto& field : {spec_.data.rhs, spec_.data.start})
      found = found || (field && std::holds_alternative<Formula>(*field) &&
                        is_complex(resolved(std::get<Formula>(*field).expression())));
    return found || std::ranges::any_of(by_field(spec_.data.rhs_by_field, {}), is_complex);
  }

  bool is_symmetric() const {
    const bool has_free_wall = std::ranges::any_of(model_.mesh.walls, [](const auto& sides) {
      return sides[0] == Wall::free || sides[1] == Wall::free;
    });
    return !model_.terms.empty() && !has_complex_operator() &&
           std::ranges::all_of(model_.terms, [&](const cells::Term& term) {
             const int other = term.trial.value().axis;
             return (term.test.axis < 0) == (other < 0) &&
                    !(has_free_wall && model_.walls_give_slopes && term.test.axis != other);
           });
  }

  CellVector start() const {
    const Field& given = spec_.data.start.value_or(Formula(0));
    if (const auto* formula = std::get_if<Formula>(&given))
      return model_.sampled(placed(by_field({}, *formula)));
    return values_of(numbering_.value(), given, spec_.data.imaginary_start, 2, "the start");
  }

  CellVector rhs(const Field& given) const {
    const auto& formulas = definition_.formulas;
    const auto* formula = std::get_if<Formula>(&given);
    if (exact_.empty() && formula == nullptr) {
      if (!own_source().is(0))
        throw Error(
            "the PDE has a source term of its own, so the right-hand side must be a formula");
      return model_.rhs(
          values_of(numbering_.value(), given, spec_.data.imaginary_rhs, 1, "the right-hand side"));
    }
    const bool is_pde = formulas && formulas->pde && definition_.cells.empty();
    if (!exact_.empty() && !is_pde && (!definition_.form || model_.voxels))
      return model_.multiplied(model_.sampled(placed(exact_)));
    Formulas source = exact_.empty()
                          ? by_field(spec_.data.rhs_by_field, *formula)
                          : (is_pde ? Formulas{pde::apply_pde(resolved(*formulas->pde), exact_[0])}
                                    : cells::apply_terms(terms_, exact_));
    source[0] = source[0] - own_source();
    if (formulas && formulas->rhs_weights && definition_.degree == 0) {
      const Expression plain = std::exchange(source[0], 0);
      for (const auto& [offset, weight] : *formulas->rhs_weights)
        source[0] = source[0] + resolved(weight) * pde::shifted(plain, offset);
    }
    return model_.rhs(placed(source));
  }

  ProblemSpec spec_;
  Equation::Definition definition_;
  Substitutions complex_;
  Model box_;
  CellGeometry geometry_;
  CellModel model_;
  std::optional<Numbering> numbering_;
  /// These two are in positions, and not in the coordinates of the even mesh.
  std::vector<cells::Term> terms_;
  Formulas exact_;
  bool has_data_ = false;
};

CellSystem from_matrix(const ProblemSpec& spec) {
  const Equation::Definition& definition = spec.equation.definition();
  CellSystem system = cell_system(definition.matrix.value(),
                                  definition.imaginary ? &*definition.imaginary : nullptr);
  system.is_complex = true;
  for (const auto& [name, value] : spec.parameters) bind(name, value, system.a.parameters);
  CellModel box{CellSystem::Kind::differences, system.a.mesh, system.a.parameters};
  for (int axis = 0; axis < 3; ++axis) box.mesh.spacing[axis] = 1.0 / box.mesh.cells[axis];
  const auto values = [box, numbering = system.numbering](const Field& field,
                                                          const std::vector<double>& imaginary,
                                                          unsigned seed, const char* name) {
    const auto* formula = std::get_if<Formula>(&field);
    return formula != nullptr
               ? box.sampled(Formulas(box.mesh.layout.fields.size(), formula->expression()))
               : values_of(numbering, field, imaginary, seed, name);
  };
  system.rhs = [values, data = spec.data](const Field& source) {
    return values(source, data.imaginary_rhs, 1, "the right-hand side");
  };
  system.start = [values, data = spec.data] {
    return values(data.start.value_or(Formula(0)), data.imaginary_start, 2, "the start");
  };
  return system;
}

}  // namespace

CellSystem cell_model(const ProblemSpec& spec) {
  return spec.equation.definition().matrix ? from_matrix(spec)
                                           : Reader(fitted_to_arrays(spec)).system();
}

}  // namespace modegrid::analysis
