#include <fmt/format.h>
#include "modegrid/runs/cell_runs.hpp"

#include <string>
#include <utility>
#include <vector>

#include "modegrid/method/fitting.hpp"

namespace modegrid::analysis {
namespace {

/// Whether the lowest wave of the box, judged at a few places, has negative energy.
bool oscillates(const CellSystem& system) {
  const cells::Mesh& mesh = system.a.mesh;
  if (mesh.layout.fields.size() > 1) return false;
  for (const double place : {0.2, 0.5, 0.8}) {
    const cells::Rows rows =
        system.frozen({place, place, place}).rows_on(mesh.repeating(kUnitBox)).value();
    double sum = 0;
    double diagonal = 0;
    for (int k = 0; k < mesh.layout.size(); ++k) {
      std::vector<cells::Link> links;
      rows.add_links({{}, k}, links);
      for (const cells::Link& link : links) {
        sum += link.value.real();
        if (link.to.cell == Offset{} && link.to.unknown == k) diagonal += link.value.real();
      }
    }
    const double points = reach(mesh.cells) * mesh.layout.highest_degree() + reach(mesh.cells);
    if (sum / (diagonal - sum) * points * points < -4) return true;
  }
  return false;
}

}  // namespace

std::pair<Plan, std::string> cell_plan(const CellSystem& system) {
  const cells::Layout& layout = system.a.mesh.layout;
  const auto level = [&](const std::string& pre, const std::string& post, int sweeps) {
    return system.with_standard_transfers({parse_smoother(pre, {.dim = layout.dim}),
                                           parse_smoother(post, {.dim = layout.dim}), sweeps,
                                           sweeps});
  };
  if (layout.has_pressure()) {
    Method method{.levels = {level("vanka", "vanka", 2)},
                  .cycle = system.kind == CellSystem::Kind::staggered ? Cycle::f : Cycle::v};
    return {{method, solver::Krylov::gmres}, "the fields show a saddle-point system"};
  }
  const solver::Krylov krylov = system.is_symmetric ? solver::Krylov::cg : solver::Krylov::gmres;
  if (system.standard_smoother() == "schwarz")
    return {{Method{.levels = {level("schwarz(order=+x)", "schwarz(order=-x)", 1)}}, krylov},
            "the fields lie on the edges"};
  const bool has_waves = oscillates(system);
  Method method{.levels = {}, .cycle = has_waves ? Cycle::f : Cycle::v};
  for (int degree = layout.highest_degree(); degree > 1;) {
    degree = (degree + 1) / 2;
    method.levels.push_back(level("gs", "gs(order=-x)", 2));
    method.levels.back().texts.coarsening = fmt::format("q{}", degree);
  }
  // Where a coarse grid no longer resolves the waves, only a damped smoother leaves them bounded.
  method.levels.push_back(has_waves ? level("jacobi(omega=0.5)", "jacobi(omega=0.5)", 1)
                                    : level("gs", "gs(order=-x)", 2));
  for (LevelMethod& each : method.levels) each.coarse = CoarseOperator::galerkin;
  if (has_waves)
    return {{.method = method, .krylov = solver::Krylov::bicgstab, .complex_shift = 0.5},
            "the coefficients show waves"};
  return {{method, krylov},
          system.kind == CellSystem::Kind::elements ? "the operator has elements"
                                                    : "the operator is complex or staggered"};
}

std::string complete_plan(const CellSystem& system, Plan& plan) {
  std::string reason;
  if (!plan.method) {
    const auto [chosen, why] = cell_plan(system);
    reason = why;
    plan.method = chosen.method;
    if (!plan.krylov) plan.krylov = chosen.krylov;
    if (plan.complex_shift == 0) plan.complex_shift = chosen.complex_shift;
  }
  if (!std::isfinite(plan.complex_shift)) throw Error("the complex shift must be finite");
  if (plan.complex_shift != 0 && plan.krylov.value_or(solver::Krylov::none) == solver::Krylov::none)
    throw Error("a shifted Laplacian is only a preconditioner, so it needs a Krylov method");
  plan.method = fitted_to(system.a.mesh.layout.dim, plan.method.value(), Engines::cells);
  return reason;
}

}  // namespace modegrid::analysis
