// The catalogue's smoothers and interpolations, as formulas.
#include <algorithm>
#include <string>
#include <vector>

#include <fmt/format.h>

#include "modegrid/algebra/leaves.hpp"
#include "modegrid/algebra/tree/entries.hpp"
#include "modegrid/base/text.hpp"
#include "modegrid/cells/interpolation.hpp"
#include "modegrid/cells/levels.hpp"
#include "modegrid/fourier/lattices/stages.hpp"
#include "modegrid/fourier/symbols/coarse_stencils.hpp"
#include "modegrid/fourier/symbols/factorisation_limit.hpp"
#include "modegrid/method/fitting.hpp"
#include "modegrid/method/transfer_stencils.hpp"
#include "modegrid/solver/plan_words.hpp"

namespace modegrid::algebra {
namespace {

using lattices::Stage;

/// The domain of `a` as the catalogue sees it. The rows are taken from the formula.
cells::Operator setting_of(const Node& a, const Parameters& parameters) {
  const cells::Mesh mesh =
      a.domain.mesh ? *a.domain.mesh
                    : cells::Mesh{cells::Layout::collocated(a.dim, a.domain.fields, false)};
  return {mesh.repeating(a.period / a.domain.step), nullptr, a.period / a.domain.step, parameters,
          !a.is_real};
}

cells::Mesh checked_mesh(const cells::Operator& setting, const Offset& period,
                         const std::string& call) {
  cells::Mesh mesh = setting.mesh.repeating(period);
  if (mesh.size() > kMostUnknowns)
    throw Error(fmt::format(
        "the formula is too large at {}: its period holds {} unknowns, past the limit of {}", call,
        mesh.size(), kMostUnknowns));
  return mesh;
}

/// A stage that solves for some fields has no equations for the others, which it passes by.
Lattice with_identity_in_empty_rows(Lattice a) {
  for (int row = 0; row < std::ssize(a.rows); ++row) {
    if (a.rows[row].empty()) a.rows[row].push_back({{}, row, 1});
  }
  return a;
}

/// Stages as formulas. What lies between two of them is a list of unknowns on the whole period.
class Translation {
 public:
  Translation(int dim, const Offset& period) : dim_(dim), period_(period) {}

  /// I - W A, for the map W of the stage.
  Operator error(const Stage& stage, const Operator& a) const {
    const Space& space = a.tree()->domain;
    if (stage.kind != Stage::Kind::in_turn) return 1 - map(stage, space, space) * a;
    Operator all = 1;
    for (const Stage& part : stage.parts) all = error(part, a) * all;
    return (1 - stage.omega) + stage.omega * all;
  }

 private:
  Operator given(const Lattice& entries, const Space& range, const Space& domain) const {
    return Operator(leaf(dim_, range, domain, period_, entries));
  }

  Operator map(const Stage& stage, const Space& range, const Space& domain) const {
    switch (stage.kind) {
      case Stage::Kind::multiply:
        return given(*stage.matrix, range, domain);
      case Stage::Kind::solve:
        return inv(Operator(
            written_as(given(with_identity_in_empty_rows(*stage.matrix), domain, range).tree(),
                       {.name = "matrix", .before = stage.name})));
      case Stage::Kind::chain:
        return chained(stage.parts, range, domain);
      case Stage::Kind::in_turn: {
        const Operator a = given(*stage.matrix, domain, range);
        Operator w = 0;
        for (const Stage& part : stage.parts) {
          const Operator next = map(part, range, domain);
          w = &part == stage.parts.data() ? next : next + (1 - next * a) * w;
        }
        return stage.omega * w;
      }
      case Stage::Kind::on_points:
        break;
    }
    return on_points(stage, domain);
  }

  Operator chained(const std::vector<Stage>& parts, const Space& range, const Space& domain) const {
    Operator all = 1;
    Space from = domain;
    for (const Stage& part : parts) {
      const Index rows = part.rows();
      const bool is_last = &part == &parts.back();
      const Space to =
          part.kind != Stage::Kind::multiply || (!is_last && rows == part.matrix->columns)
              ? from
              : (is_last ? range : Space{period_, static_cast<int>(rows)});
      all = map(part, to, from) * all;
      from = to;
    }
    return all;
  }

  Operator on_points(const Stage& stage, const Space& space) const {
    const auto from = [&](const PeriodicStencil& stencil) {
      return given(Lattice(stencil, stage.mesh.cells), space, space);
    };
    if (const auto* rule = std::get_if<Splitting>(&stage.step.rule))
      return rule->omega * inv(from(rule->m));
    if (const auto* rule = std::get_if<Multistage>(&stage.step.rule)) {
      if (rule->freeze > 0) throw Error("a formula has no dissipation to freeze; type the stages");
      const double length = rule->cfl * stage.mesh.sizes({}).at("h");
      Operator w = 0;
      for (const double share : rule->stages)
        w = share * length * (1 - given(*stage.matrix, space, space) * w);
      return length * (1 - given(*stage.matrix, space, space) * w);
    }
    const PeriodicStencil a = stage.matrix->real_stencil(stage.mesh);
    const auto* points = std::get_if<IncompleteLu>(&stage.step.rule);
    const fourier::FactorisationLimit limit =
        points != nullptr
            ? fourier::factorisation_limit(a, *points)
            : fourier::factorisation_limit(a, std::get<IncompleteBlockLu>(stage.step.rule));
    return inv(from(limit.upper)) * from(limit.middle) * inv(from(limit.lower));
  }

  int dim_;
  Offset period_;
};

LevelMethod level_for(std::string_view text, std::string_view coarsening, int dim) {
  LevelMethod level;
  level.restriction = Restriction::transpose;
  const auto word = std::ranges::find(solver::kProlongationWords, text);
  if (word != solver::kProlongationWords.end()) {
    level.prolongation = static_cast<Prolongation>(word - solver::kProlongationWords.begin());
  } else if (text.find_first_of("[{\n") != std::string_view::npos ||
             std::ranges::count(cells::kInterpolationWords, text) > 0) {
    level.texts.prolongation = text;
  } else {
    std::vector<std::string> words = solver::kProlongationWords;
    words.insert(words.end(), cells::kInterpolationWords.begin(), cells::kInterpolationWords.end());
    throw Error(unknown_name("interpolation", text, words));
  }
  if (coarsening.starts_with('q') || coarsening == "red-black") {
    level.texts.coarsening = coarsening;
    return level;
  }
  const auto sizes = split_outside_brackets(coarsening, "x");
  if (sizes.size() != 1 && std::ssize(sizes) != dim)
    throw Error(fmt::format("prolong: the coarsening has {} factors, but the operator is {}D",
                            sizes.size(), dim));
  for (int axis = 0; axis < dim; ++axis) {
    const double factor = evaluate_text(sizes[axis % sizes.size()], {}, "prolong's coarsening");
    if (factor != std::floor(factor) || factor < 1 || factor > kMostUnknowns)
      throw Error(fmt::format("prolong: a coarsening factor is a whole number from 1 to {}, not {}",
                              kMostUnknowns, factor));
    level.coarsening[axis] = static_cast<int>(factor);
  }
  return level;
}

/// On points, a named interpolation has the weights that it has in a method.
std::optional<PeriodicStencil> point_weights(const Node& a, const cells::Mesh& mesh,
                                             const LevelMethod& level) {
  if (level.texts != LevelTexts{} || !mesh.layout.is_collocated()) return std::nullopt;
  const Offset factor = coarsening_in(level, a.dim);
  if (level.prolongation == Prolongation::operator_dependent) {
    require_square(a, "an operator-dependent interpolation");
    require_consistent(level, a.dim, a.domain.fields);
    if (!a.is_real) throw Error("an operator-dependent interpolation needs a real operator");
    const Lattice entries =
        entries_of(a, mesh.cells * a.domain.step, "an operator-dependent interpolation");
    return fourier::transfer_stencils(entries.real_stencil(mesh), level).prolongation;
  }
  if (level.prolongation == Prolongation::seven_point) require_consistent(level, a.dim, 1);
  const bool is_centred = mesh.layout.unknowns[0].at[0] != 0;
  if (is_centred && level.prolongation == Prolongation::linear) return std::nullopt;
  return PeriodicStencil(a.dim, {1, 1, 1, a.domain.fields}, [&](const Offset&) {
    return adjoint(interpolation_weights(level.prolongation, a.dim, factor));
  });
}

}  // namespace

Operator smoother(const Operator& a, std::string_view text, const Parameters& parameters) {
  const Tree tree = on_lattice(a, "a smoother");
  require_square(*tree, "a smoother");
  cells::Operator setting = setting_of(*tree, parameters);
  const Smoother rule = fitted_to(
      tree->dim, parse_smoother(text, {tree->dim, setting.mesh.sizes(parameters)}), Engines::cells);
  const Call call{"smoother", {}, {tree}, quoted(text, parameters)};
  const cells::Mesh mesh =
      checked_mesh(setting, cells::period_of(setting, Method::with(rule), 1), call.after);
  const Offset period = mesh.cells * tree->domain.step;
  const Stage stages = lattices::stages_of(cells::operations_of(rule.steps, mesh, setting), mesh,
                                           entries_of(*tree, period, "a smoother"));
  const Tree error = Translation(tree->dim, period).error(stages, a).tree();
  return Operator(written_as(fitted(error, &Node::domain, tree->dim, tree->domain), call));
}

Operator prolong(const Operator& a, std::string_view text, std::string_view coarsening,
                 const Parameters& parameters) {
  const Tree tree = on_lattice(a, "an interpolation");
  const LevelMethod level = level_for(trim(text), trim(coarsening), tree->dim);
  const cells::Operator setting = setting_of(*tree, parameters);
  const cells::Coarsening step = cells::coarsening_of(level, setting.mesh.layout, true);
  const bool by_operator = level.prolongation == Prolongation::operator_dependent;
  const Call call{
      "prolong", {}, {tree}, fmt::format("{}, {}", quoted(text, parameters), quoted(coarsening))};
  const cells::Mesh mesh = checked_mesh(
      setting, by_operator ? lcm(step.factor, setting.mesh.cells) : step.factor, call.after);
  const Space coarse{tree->domain.step * step.factor, step.layout.size(),
                     coarsened(mesh, step.factor, step.layout)};
  const Offset period = mesh.cells * tree->domain.step;
  Lattice entries;
  if (const auto weights = point_weights(*tree, mesh, level)) {
    const Operator injection = select(a, {Offset{}}, only_axes(step.factor, tree->dim));
    entries = Lattice(*weights, mesh.cells) *
              entries_of(*injection.H().tree(), period, "an interpolation");
  } else {
    if (level.texts.prolongation.find_first_of("[{\n") != std::string::npos &&
        cells::TypedStencil(level.texts.prolongation, tree->dim, 1, "the interpolation")
            .mentions({"x", "y", "z"}))
      throw Error("prolong takes a constant stencil; multiply a periodic one by a selection");
    entries = Lattice(cells::transition(setting, mesh, {{level}}, 0).value().prolongation);
  }
  return Operator(
      written_as(leaf(tree->dim, tree->domain, coarse, period, std::move(entries)), call));
}

Operator prolong(const Operator& a, std::string_view text, int coarsening) {
  return prolong(a, text, std::to_string(coarsening));
}

}  // namespace modegrid::algebra
