#include "modegrid/petsc/preconditioner/cycle.hpp"

#include <fmt/format.h>

#include "modegrid/automatic/choice.hpp"
#include "modegrid/method/fitting.hpp"
#include "modegrid/options/method_options.hpp"
#include "modegrid/problem/definition.hpp"

namespace modegrid::petsc {

namespace {

/// Without a grid, what a method leaves open is that of aggregates.
analysis::Options on_aggregates(const analysis::Options& method) {
  return analysis::describes_method(method) ? method.over({{"coarse", "aggregates"}}) : method;
}

Equation equation_of(const SparseEntries& matrix, const Sites& sites) {
  if (sites.kinds == 1) return analysis::matrix_equation({matrix}, {});
  const LayoutHints hints{.unknowns = sites.kinds, .interleaved = true};
  if (!sites.modes && sites.dim == 0) return analysis::matrix_equation({matrix}, hints);
  Equation::Definition definition =
      analysis::matrix_equation({matrix}, sites.nodes, {}, hints).definition();
  analysis::ListedMatrix listed = *definition.listed;
  listed.sites = sites;
  definition.listed = std::make_shared<analysis::ListedMatrix>(std::move(listed));
  return Equation(definition);
}

}  // namespace

Preconditioning::Preconditioning(PC pc, Mat a, const analysis::Options& method,
                                 const Coordinates& coordinates)
    : ranks_(pc) {
  const OwnRows rows(a);
  const Sites sites = sites_of(a, coordinates, ranks_);
  PetscInt size = 0;
  check(MatGetSize(a, &size, nullptr));
  if (size == 0) return;
  if (ranks_.count() == 1) {
    set_up_whole(rows, sites, method);
  } else {
    set_up_part(rows, sites, on_aggregates(method));
  }
}

void Preconditioning::set_up_whole(const OwnRows& rows, const Sites& sites,
                                   const analysis::Options& method) {
  const CompressedRows matrix = rows.within();
  if (!matrix.is_finite()) throw Breakdown("an entry of the matrix is not finite");
  const Equation equation = equation_of(matrix.entries(), sites);
  whole_.emplace(equation, equation.definition().listed ? on_aggregates(method) : method,
                 analysis::MatrixSolver::Use::preconditioner);
}

void Preconditioning::set_up_part(const OwnRows& rows, const Sites& sites,
                                  const analysis::Options& method) {
  const Plan plan = analysis::read_plan(
      method,
      assemble({Equation::matrix(StencilField(Grid::dirichlet(1), Stencil<double>::identity(1)))}));
  if (plan.mixed_precision) throw Error("mixed precision needs a single rank");
  try {
    if (plan.method && !has_aggregates(*plan.method)) throw Error("this one needs a grid");
    if (plan.method) fitted_to(1, *plan.method, Engines::all);
  } catch (const Error& error) {
    throw Error(
        fmt::format("on several ranks a method must be one on aggregates: {}", error.what()));
  }
  part_.emplace(
      rows.within().copy(), rows.border(ranks_), sites, [&](bool is_symmetric, bool is_system) {
        return plan.method.value_or(automatic::linear_aggregates(is_symmetric, is_system));
      });
}

void Preconditioning::apply(Vec r, Vec z) {
  const Values<const double> in(r);
  const Values<double> out(z);
  if (whole_) whole_->apply(in, out);
  if (part_) part_->apply(in, out);
}

void Preconditioning::view(PetscViewer viewer) {
  if (!whole_ && !part_) return;
  const auto print = [&](const std::string& line) {
    check(PetscViewerASCIIPrintf(viewer, "  %s\n", line.c_str()));
  };
  Method method = whole_ ? whole_->core().plan().method.value() : part_.value().method();
  if (method.cycle == Cycle::k) method.cycle = Cycle::w;
  print("method: " + to_string({method}));
  int depth = 0;
  for (const solver::LevelInfo& level : whole_ ? whole_->core().levels() : part_.value().levels()) {
    const double unknowns = ranks_.sum(static_cast<double>(level.unknowns));
    const double bytes = ranks_.sum(static_cast<double>(level.bytes));
    print(fmt::format("level {}: {:.0f} unknowns, storage {}, smoother {}, {:.1f} MiB", depth++,
                      unknowns, level.storage, level.smoother, bytes / (1 << 20)));
  }
  if (ranks_.coarse_solver() == nullptr) return;
  print("the last level's solver:");
  check(PetscViewerASCIIPushTab(viewer));
  check(KSPView(ranks_.coarse_solver(), viewer));
  check(PetscViewerASCIIPopTab(viewer));
}

}  // namespace modegrid::petsc
