#include "modegrid/problem/system.hpp"

#include <algorithm>
#include <functional>
#include <memory>
#include <optional>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include <fmt/format.h>

#include "modegrid/base/memory.hpp"
#include "modegrid/base/text.hpp"
#include "modegrid/cells/lowering.hpp"
#include "modegrid/cells/point_stencils.hpp"
#include "modegrid/method/smoother_properties.hpp"
#include "modegrid/problem/definition.hpp"
#include "modegrid/problem/gridded_data.hpp"
#include "modegrid/solver/kernels/random_values.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"

namespace modegrid::analysis {

namespace {

bool is_zero(const Field& field) {
  const auto* formula = std::get_if<Formula>(&field);
  return formula != nullptr && formula->expression().is(0);
}

bool any_freezes(const Method& method) {
  return std::ranges::any_of(method.levels, [](const LevelMethod& level) {
    return freezes_dissipation(level.pre_smoother) || freezes_dissipation(level.post_smoother);
  });
}

void require_matrix_alone(const ProblemSpec& spec) {
  const Domain& d = spec.domain;
  bool stated = d.intervals != Domain{}.intervals || d.box || d.centering || d.mask ||
                d.keep_boundary || d.anchor_outer || spec.data.exact || d.nodes[0] || d.nodes[1] ||
                d.nodes[2];
  for (const auto& sides : d.sides) {
    for (const Side& side : sides) stated = stated || side.kind != Side::Kind::dirichlet || side.g;
  }
  if (stated)
    throw Error(
        "a matrix holds the whole discrete problem, so it takes no domain and no exact solution");
}

Names names_in(const ProblemSpec& spec) {
  Names used = spec.equation.definition().symbols();
  const auto add = [&](const std::optional<Formula>& formula) {
    if (formula) used.merge(symbols_of(formula->expression()));
  };
  for (const auto& [name, value] : spec.parameters) add(value);
  for (const auto& sides : spec.domain.sides) {
    for (const Side& side : sides) {
      add(side.g);
      add(side.alpha);
      std::ranges::for_each(side.g_by_field, add);
    }
  }
  for (const auto* parts : {&spec.data.rhs_by_field, &spec.data.exact_by_field}) {
    for (const auto& part : *parts) add(part.second);
  }
  add(spec.data.exact);
  const auto add_if_formula = [&](const auto& field) {
    if (field && std::holds_alternative<Formula>(*field)) add(std::get<Formula>(*field));
  };
  add_if_formula(spec.domain.mask);
  add_if_formula(spec.data.rhs);
  add_if_formula(spec.data.start);
  std::ranges::for_each(spec.domain.nodes, add_if_formula);
  return used;
}

}  // namespace

bool is_on_cells(const ProblemSpec& spec) {
  const Equation::Definition& d = spec.equation.definition();
  const Data& data = spec.data;
  bool by_field = !data.rhs_by_field.empty() || !data.exact_by_field.empty();
  for (const auto& sides : spec.domain.sides)
    by_field = by_field || !sides[0].g_by_field.empty() || !sides[1].g_by_field.empty();
  return d.form || d.element || d.layout || d.imaginary || d.degree > 0 || by_field ||
         !data.imaginary_rhs.empty() || !data.imaginary_start.empty() ||
         names_in(spec).contains(kImaginaryUnit);
}

System::System(ProblemSpec spec, const std::optional<Part>& part) : spec_(std::move(spec)) {
  if ((spec_.data.rhs || !spec_.data.rhs_by_field.empty()) &&
      (spec_.data.exact || !spec_.data.exact_by_field.empty()))
    throw Error("an exact solution gives the right-hand side, so it does not go with another");
  const auto& field = spec_.equation.definition().matrix;
  if (field) require_matrix_alone(spec_);
  for (const auto& sides : spec_.domain.sides) {
    if ((sides[0].slips || sides[1].slips) && !spec_.equation.definition().form)
      throw Error("a side can slip only in elasticity or in a flow");
  }
  if (is_on_cells(spec_)) {
    cells_ = cell_model(spec_);
    if (field && !listed() && has_stencils()) matrix_.emplace(*field);
  } else if (field) {
    for (const auto& [name, value] : spec_.parameters) bind(name, value, matrix_parameters_);
    if (!listed()) matrix_.emplace(*field);
  } else {
    spec_ = fitted_to_arrays(std::move(spec_));
    discretisation_.emplace(Model(spec_), kUnitBox, part);
  }
}

Placement System::placement() const {
  if (cells_)
    return cells_->numbering.is_one_grid ? cells_->numbering.boxes[0].placement : Placement{};
  return discretisation_ ? discretisation_->placement() : Placement{};
}

void System::require_room() const {
  if (spec_.equation.definition().matrix) return;
  const Offset& n = intervals();
  const double unknowns =
      1.0 * n[0] * n[1] * n[2] * (cells_ ? cells_->a.mesh.layout.size() : grid().components());
  require_memory(32 * unknowns, fmt::format("the problem on the {} grid", grid().shape()));
}

bool System::has_stencils() const { return !cells_ || cells::lies_on_points(cells_->a); }

std::optional<Method> System::on_stencils(const Method& method) const {
  if (!has_stencils()) return std::nullopt;
  if (cells_ && !spec_.equation.definition().matrix)
    return cells::on_points(method, cells_->a.mesh.layout, parameters());
  const int components = grid().components();
  if (!cells::needs_mesh(method, components)) return method;
  return cells::on_points(
      method,
      cells::Layout::collocated(grid().dim, components, discretisation_ && model()->cell_centred),
      parameters());
}

const Grid& System::grid() const {
  if (cells_) return cells_->numbering.grid;
  return discretisation_ ? discretisation_->grid()
                         : spec_.equation.definition().matrix.value().grid();
}

const ListedMatrix* System::listed() const { return spec_.equation.definition().listed.get(); }

const solver::Operator& System::matrix() const {
  if (listed() != nullptr) {
    if (listed()->is_complex || grid().dim == 1)
      throw Error(
          "this needs a matrix whose rows are the points of a grid, in order; any other is solved "
          "by the automatic method or by aggregates, and checked by the latter");
    const std::lock_guard lock(assembling_);
    if (!matrix_) matrix_ = to_field(listed()->rows->entries(), grid());
    return *matrix_;
  }
  if (!has_stencils())
    throw Error(
        "this needs a real stencil on the points of a grid, and the problem has elements of a "
        "higher degree, staggered fields or a complex operator");
  const std::lock_guard lock(assembling_);
  if (!matrix_) matrix_ = cells_ ? stencil_operator(*cells_) : discretisation_.value().matrix();
  return *matrix_;
}

solver::Operator System::matrix_for(const Method& method) const {
  if (!discretisation_ || !any_freezes(method)) return matrix();
  return Discretisation(model()->with_dissipation(), kUnitBox, discretisation_->part()).matrix();
}

fourier::Operator System::fourier_operator(const Method& method) const {
  if (!has_stencils()) matrix();
  if (cells_ && !spec_.equation.definition().matrix) return fourier_stencils(cells_->a);
  if (!discretisation_)
    throw Error(
        "a matrix has no single stencil to analyse; `smoothing` and `check` freeze its "
        "coefficients");
  return model_for(method).fourier_operator();
}

Model System::model_for(const Method& method) const {
  const Model& plain = discretisation_.value().model();
  return any_freezes(method) ? plain.with_dissipation() : plain;
}

bool System::varies() const {
  if (cells_) return !cells_->a.period;
  if (!discretisation_) return true;
  return model()->formulas.varies() && !model()->formulas.period && !parameters().contains("x") &&
         !parameters().contains("y") && !parameters().contains("z");
}

bool System::suits_rediscretisation(bool uniform) const {
  // A periodic coefficient, or one from an array, may jump, and then has no meaningful value at
  // coarse points.
  return discretisation_ && model()->knows_h() && (model()->formulas.per_axis || uniform) &&
         !model()->formulas.period && !spec_.domain.anchor_outer &&
         spec_.equation.definition().cells.empty();
}

SmootherContext System::smoother_context(std::string_view text) const {
  const bool needs_unit = text.find("splitting") != std::string_view::npos ||
                          text.find("approximate-inverse") != std::string_view::npos;
  if (cells_)
    return {spec_.equation.dim(), parameters(),
            cells_->knows_h ? std::pow(parameters().at("h"), -2) : 1};
  return {spec_.equation.dim(), parameters(), needs_unit && discretisation_ ? model()->unit() : 1};
}

const Field& System::source() const {
  static const Field zero = Formula(0);
  static const Field random = Random{};
  if (spec_.data.rhs) return *spec_.data.rhs;
  if (cells_) return cells_->has_data || !spec_.data.rhs_by_field.empty() ? zero : random;
  if (!discretisation_) return random;
  // A start for a nonlinear equation without a source asks for one of its other solutions.
  const bool is_driven =
      is_nonlinear() && (spec_.data.start || discretisation_->is_driven_by_nonlinear_term());
  return is_driven || discretisation_->has_data() ? zero : random;
}

Buffer System::sample(const Field& field, unsigned seed, const char* name) const {
  const Grid& part = discretisation_ ? matrix().matrix.grid() : grid();
  Buffer result(part.unknowns());
  const auto for_each_row =
      [&](const std::function<void(Index position, solver::View row)>& visit) {
        const Offset first = discretisation_ ? discretisation_->part().first : Offset{};
        for (Index row = 0; row < part.rows(); ++row)
          visit(grid().position(first + part.row_start(row)),
                result.subspan(row * part.size[0], part.size[0]));
      };
  if (is_zero(field)) return result;
  if (std::holds_alternative<Random>(field)) {
    solver::RandomValues random(seed);
    for_each_row([&](Index position, solver::View row) { random.fill(position, row); });
  } else if (const auto* values = std::get_if<std::vector<double>>(&field)) {
    // A rank may have read its own part alone.
    if (std::ssize(*values) == part.unknowns()) return solver::copy_of(*values);
    if (std::ssize(*values) != grid().unknowns())
      throw Error(fmt::format("{} has {} values, but the problem has {} unknowns", name,
                              values->size(), grid().unknowns()));
    for_each_row([&](Index position, solver::View row) {
      std::copy_n(&(*values)[position], row.size(), row.begin());
    });
  } else if (discretisation_) {
    discretisation_->sample(std::get<Formula>(field).expression(), result);
  } else {
    // A matrix's unknowns are taken to be the interior points of the unit box.
    const ProblemSpec box{
        Equation::named("poisson", part.dim),
        {.intervals = (part.size + kUnitBox) * Offset{1, part.dim > 1, part.dim > 2}},
        {},
        spec_.parameters};
    const Index points = part.unknowns() / part.components();
    for (Index first = 0; first < part.unknowns(); first += points)
      Discretisation(Model(box))
          .sample(std::get<Formula>(field).expression(), result.subspan(first, points));
  }
  return result;
}

Buffer System::start() const {
  if (cells_)
    return spec_.data.start ? cells_->numbering.gathered(cells_->start(), is_complex())
                            : Buffer(grid().unknowns() * (is_complex() ? 2 : 1));
  return sample(spec_.data.start ? *spec_.data.start : Field(), 2, "the start");
}

Buffer System::exact() const {
  if (cells_) return cells_->numbering.gathered(cells_->exact(), is_complex());
  return sample(spec_.data.exact.value(), 0, "the exact solution");
}

Buffer System::rhs(const Field& source) const {
  if (cells_) return cells_->numbering.gathered(cells_->rhs(source), is_complex());
  const auto sampled = [&] { return sample(source, 1, "the right-hand side"); };
  if (!discretisation_) return sampled();
  const pde::Operator& formulas = model()->formulas;
  const std::optional<Expression>& solution = model()->exact;
  Buffer b(matrix().matrix.grid().unknowns());
  if (solution && !formulas.pde) {
    solver::RowOperator(matrix().matrix).apply(exact(), b);
    return b;
  }
  if (solution || std::holds_alternative<Formula>(source)) {
    discretisation_->sample_source(solution ? pde::apply_pde(*formulas.pde, *solution)
                                            : std::get<Formula>(source).expression(),
                                   b);
  } else {
    if (!formulas.source.is(0))
      throw Error("the PDE has a source term of its own, so the right-hand side must be a formula");
    b = sampled();
  }
  discretisation_->complete_rhs(b);
  // An insulator is no part of the domain.
  if (model()->medium) {
    for (const Index i : solver::empty_rows(matrix().matrix)) b[i] = 0;
  }
  return b;
}

double System::allowed_incompatibility(const Field& source) const {
  if (spec_.data.exact || !spec_.data.exact_by_field.empty() ||
      std::holds_alternative<Random>(source))
    return 1;
  if (spec_.equation.definition().matrix || !std::holds_alternative<Formula>(source)) return 0;
  double coarsest = reach(intervals());
  for (int axis = 0; axis < spec_.equation.dim(); ++axis) {
    if (intervals()[axis] > 1) coarsest = std::min<double>(coarsest, intervals()[axis]);
  }
  return std::min(0.01, 10 / (coarsest * coarsest));
}

void require_parameters_used(const ProblemSpec& spec, Names used) {
  used.merge(names_in(spec));
  for (const char* derived : {"h0", "hx", "hy", "hz"}) {
    if (used.erase(derived) > 0) used.insert("h");
  }
  Names seen;
  for (const auto& [name, value] : spec.parameters) {
    if (!seen.insert(name).second)
      throw Error(fmt::format("the parameter '{}' is given a value twice", name));
    if (!used.contains(name))
      throw Error(fmt::format("nothing uses '{}': {}", name,
                              unknown_name("parameter", name, {used.begin(), used.end()})));
  }
}

Problem problem_from(ProblemSpec spec, const std::optional<Part>& part) {
  return Problem(std::make_shared<System>(std::move(spec), part));
}

Problem changed(const Problem& problem, const std::function<void(ProblemSpec&)>& change) {
  ProblemSpec spec = problem.spec();
  change(spec);
  return problem_from(std::move(spec));
}

Problem with_frozen_coefficients(const Problem& problem) {
  const Model* model = problem.system().model();
  if (model == nullptr || !model->formulas.varies() || model->formulas.period ||
      problem.system().varies())
    return problem;
  Substitutions position;
  for (const char* name : {"x", "y", "z"}) {
    if (model->parameters.contains(name))
      position[name] = Expression::number(model->parameters.at(name));
  }
  pde::Operator frozen = model->formulas;
  frozen.diffusion.reset();
  for (auto& equation : frozen.equations)
    equation = equation.map([&](const Expression& entry) { return substitute(entry, position); });
  return changed(problem, [&](ProblemSpec& spec) { spec.equation = Equation({frozen}); });
}

}  // namespace modegrid::analysis
