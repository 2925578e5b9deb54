#include "modegrid/runs/cell_choice.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include <fmt/format.h>

#include "modegrid/cells/levels.hpp"

namespace modegrid::analysis {
namespace {

using solver::Krylov;
using Strengths = std::array<double, 3>;

/// Sums over the couplings of each field to itself in one cell, times powers of their lengths. They
/// are the reaction, and the convection and the diffusion along each axis.
struct Moments {
  Moments(const CellSystem& system, double place) {
    const cells::Mesh mesh = system.a.mesh.repeating(kUnitBox);
    const cells::Layout& layout = mesh.layout;
    const cells::Rows rows = system.frozen({place, place, place}).rows_on(mesh).value();
    for (int k = 0; k < layout.size(); ++k) {
      std::vector<cells::Link> links;
      rows.add_links({{}, k}, links);
      for (const auto& [to, value] : links) {
        if (layout.unknowns[to.unknown].field != layout.unknowns[k].field) continue;
        zeroth += value.real();
        if (to.cell == Offset{} && to.unknown == k) diagonal += value.real();
        for (int axis = 0; axis < layout.dim; ++axis) {
          const double length = mesh.position(to)[axis] - layout.unknowns[k].at[axis];
          first[axis] += value * length;
          second[axis] += value * length * length;
        }
      }
    }
  }

  double diagonal = 0;
  double zeroth = 0;
  std::array<cells::Complex, 3> first{};
  std::array<cells::Complex, 3> second{};
};

/// What the coefficients show at a few places.
struct Character {
  explicit Character(const CellSystem& system) {
    const cells::Mesh& mesh = system.a.mesh;
    const double points = reach(mesh.cells) * (mesh.layout.highest_degree() + 1);
    for (const double place : {0.2, 0.5, 0.8}) {
      const Moments m(system, place);
      has_waves = has_waves || (mesh.layout.fields.size() == 1 &&
                                m.zeroth / (m.diagonal - m.zeroth) * points * points < -4);
      Strengths& here = strengths.emplace_back();
      for (int axis = 0; axis < 3; ++axis) here[axis] = std::abs(m.second[axis]);
      for (int axis = 0; axis < 3; ++axis)
        flows = flows || std::abs(m.first[axis]) * mesh.cells[axis] > 16 * std::ranges::max(here);
    }
  }

  /// The lowest wave of the box has negative energy.
  bool has_waves = false;
  /// Convection would make the coarse Galerkin operators unstable.
  bool flows = false;
  std::vector<Strengths> strengths;
};

/// Relaxation smooths only along the strong axes, so those alone are coarsened until all are alike.
std::vector<Offset> partial_steps(std::vector<Strengths> places, Offset cells, int dim) {
  constexpr double kLeastShare = 0.3;
  for (std::vector<Offset> steps;;) {
    Offset possible = kUnitBox;
    Offset factor = kUnitBox;
    for (int axis = 0; axis < dim; ++axis) possible[axis] = cells[axis] > 2 ? 2 : 1;
    for (Strengths& place : places) {
      for (int axis = 0; axis < dim; ++axis) place[axis] *= possible[axis] - 1;
      for (int axis = 0; axis < dim; ++axis) {
        if (place[axis] > kLeastShare * std::ranges::max(place)) factor[axis] = 2;
      }
    }
    if (factor == possible || factor == kUnitBox) return steps;
    steps.push_back(factor);
    cells = (cells + factor - kUnitBox) / factor;
    for (Strengths& place : places) {
      for (int axis = 0; axis < dim; ++axis) place[axis] /= factor[axis] * factor[axis];
    }
  }
}

class Chooser {
 public:
  explicit Chooser(const CellSystem& system)
      : system_(system),
        mesh_(system.a.mesh),
        character_(system),
        steps_(partial_steps(character_.strengths, mesh_.cells, mesh_.layout.dim)) {}

  solver::Choice choice() const {
    solver::Choice result = quickest();
    result.complete = true;
    if (!steps_.empty()) result.reason += ", and some axes are far stronger than others";
    if (const auto plan = robust(); plan && !character_.flows) result.candidates.push_back(*plan);
    if (mesh_.size() <= (mesh_.layout.dim == 3 ? 40'000 : 300'000))
      result.candidates.push_back(direct());
    return result;
  }

  /// Strong patches, and a last grid as large as a factorisation takes quickly. Nothing if that is
  /// the first.
  std::optional<Plan> robust() const {
    const std::string patches =
        system_.kind == CellSystem::Kind::elements && system_.standard_smoother() != "schwarz"
            ? "patch(radius=0.5, "
            : "schwarz(";
    Method method =
        descending(mesh_.layout.has_pressure()
                       ? level("vanka(omega=0.4, order=+x)", "vanka(omega=0.4, order=-x)", 2)
                       : level(patches + "order=+x)", patches + "order=-x)", 1));
    method.grids = 1;
    for (cells::Mesh here = mesh_; here.size() > (here.layout.dim == 3 ? 6000 : 20'000);
         ++method.grids) {
      const auto next = cells::transition(system_.a, here, method, method.grids - 1);
      if (!next) break;
      here = next->coarse;
    }
    if (method.grids == 1) return std::nullopt;
    method.levels.resize(std::min<std::size_t>(method.levels.size(), method.grids - 1));
    return Plan{method, Krylov::gmres};
  }

 private:
  LevelMethod level(const std::string& pre, const std::string& post, int sweeps) const {
    const SmootherContext context{.dim = mesh_.layout.dim};
    LevelMethod result = system_.with_standard_transfers(
        {parse_smoother(pre, context), parse_smoother(post, context), sweeps, sweeps});
    if (!mesh_.layout.has_pressure()) result.coarse = CoarseOperator::galerkin;
    return result;
  }

  /// The strong axes, then the degree, and then all axes.
  Method descending(const LevelMethod& upper, const LevelMethod& lower, Cycle cycle) const {
    Method method{.levels = {}, .cycle = cycle};
    const int highest = mesh_.layout.has_pressure() ? 1 : mesh_.layout.highest_degree();
    for (const Offset& factor : steps_)
      method.levels.emplace_back(highest > 1 ? upper : lower).coarsening = factor;
    const bool has_jumps = mesh_.layout.fields[0].family == cells::Family::discontinuous;
    for (int degree = std::max(highest, has_jumps ? 2 : 1); degree > 1;) {
      degree = (degree + 1) / 2;
      method.levels.emplace_back(upper).texts.coarsening = fmt::format("q{}", degree);
    }
    method.levels.push_back(lower);
    return method;
  }

  Method descending(const LevelMethod& each, Cycle cycle = Cycle::v) const {
    return descending(each, each, cycle);
  }

  solver::Choice quickest() const {
    const Krylov krylov = system_.is_symmetric ? Krylov::cg : Krylov::gmres;
    const LevelMethod points = level("gs", "gs(order=-x)", 2);
    if (character_.flows) return {{robust().value_or(direct())}, "the coefficients show a flow"};
    if (mesh_.layout.has_pressure()) {
      // The staggered cycle is so cheap that the vectors of GMRES would cost more than it.
      const bool is_staggered = system_.kind == CellSystem::Kind::staggered;
      return {
          {{.method = descending(level("vanka", "vanka", 2), is_staggered ? Cycle::f : Cycle::v),
            .krylov = is_staggered ? Krylov::bicgstab : Krylov::gmres,
            .mixed_precision = true}},
          "the fields show a saddle-point system"};
    }
    if (system_.standard_smoother() == "schwarz")
      return {{{descending(level("schwarz(order=+x)", "schwarz(order=-x)", 1)), krylov}},
              "the fields lie on the edges"};
    if (character_.has_waves) {
      // Where a grid no longer resolves the waves, only a damped smoother leaves them bounded.
      const LevelMethod damped = level("jacobi(omega=0.5)", "jacobi(omega=0.5)", 1);
      return {{{.method = descending(points, damped, Cycle::f),
                .krylov = Krylov::bicgstab,
                .complex_shift = 0.5}},
              "the coefficients show waves"};
    }
    return {{{descending(points), krylov}},
            system_.kind == CellSystem::Kind::elements ? "the operator has elements"
                                                       : "the operator is complex or staggered"};
  }

  Plan direct() const {
    const std::string smoother = system_.standard_smoother();
    return {Method{.levels = {level(smoother, smoother, 1)}, .grids = 1}, Krylov::gmres};
  }

  const CellSystem& system_;
  const cells::Mesh& mesh_;
  Character character_;
  std::vector<Offset> steps_;
};

}  // namespace

solver::Choice choose_for_cells(const CellSystem& system) {
  solver::Choice choice = Chooser(system).choice();
  auto& plans = choice.candidates;
  plans.erase(std::unique(plans.begin(), plans.end()), plans.end());
  return choice;
}

bool has_waves(const CellSystem& system) {
  const Character character(system);
  return character.has_waves && !character.flows;
}

std::optional<Plan> patch_plan(const CellSystem& system) { return Chooser(system).robust(); }

}  // namespace modegrid::analysis
