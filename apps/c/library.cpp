// The functions of modegrid.h.
#include "modegrid.h"

#include <cmath>
#include <variant>

#include <fmt/format.h>

#include "modegrid/options/file_options.hpp"
#include "modegrid/options/matrix_solver.hpp"
#include "modegrid/options/request_options.hpp"
#include "modegrid/solver/setups/setup.hpp"
#include "patterns.hpp"

using modegrid::Error;
using modegrid::c::require_given;
using modegrid::c::RowPattern;
using modegrid::c::StencilPattern;
namespace analysis = modegrid::analysis;

// NOLINTNEXTLINE(readability-identifier-naming): the name is the C interface's
struct modegrid_solver {
  std::size_t size() const { return solver.core().size(); }

  std::variant<StencilPattern, RowPattern> pattern;
  analysis::MatrixSolver solver;
};

namespace {

/// Of a fixed size, so that reporting a lack of memory needs none.
thread_local std::array<char, 1024> last_error{};

int fail(std::string_view message) noexcept {
  last_error[message.copy(last_error.data(), last_error.size() - 1)] = '\0';
  return 1;
}

template <class Work>
int guarded(Work work) noexcept {
  try {
    try {
      work();
      return 0;
    } catch (const modegrid::NeedsInput& error) {
      return fail(analysis::with_cure(error));
    }
  } catch (const std::bad_alloc&) {
    return fail("the problem is past the memory limit of this process");
  } catch (const std::exception& error) {
    return fail(error.what());
  }
}

analysis::Options method_in(modegrid_solver** solver, const char* options, const char* also) {
  require_given(solver, "the place for the solver");
  *solver = nullptr;
  return analysis::parse_method_text(options == nullptr ? "" : options, also);
}

template <class Pattern, class Values>
modegrid_solver* new_solver(Pattern pattern, Values values, const analysis::Options& method) {
  analysis::MatrixSolver solver(pattern.with(values), method);
  return new modegrid_solver{std::move(pattern), std::move(solver)};
}

template <class Pattern, class Values>
int update(modegrid_solver* solver, Values values, const char* otherwise) {
  return guarded([&] {
    require_given(solver, "the solver");
    const auto* pattern = std::get_if<Pattern>(&solver->pattern);
    if (pattern == nullptr) throw Error(otherwise);
    solver->solver.update(pattern->with(values));
  });
}

}  // namespace

int modegrid_create_stencil(modegrid_solver** solver, int dim, const int32_t* size,
                            const int* periodic, int terms, const int32_t* offsets,
                            const double* const* values, const char* options) {
  return guarded([&] {
    const analysis::Options method = method_in(solver, options, "max-iterations");
    *solver = new_solver(StencilPattern(dim, size, periodic, terms, offsets), values, method);
  });
}

int modegrid_create_csr(modegrid_solver** solver, int32_t rows, const int32_t* row_start,
                        const int32_t* columns, const double* values, const char* options) {
  return guarded([&] {
    const analysis::Options method =
        method_in(solver, options, "max-iterations grid unknowns ordering");
    *solver = new_solver(RowPattern(rows, row_start, columns, analysis::read_layout_hints(method)),
                         values, method);
  });
}

int modegrid_solve(modegrid_solver* solver, const double* b, double* x, double rtol,
                   modegrid_result* result) {
  if (result != nullptr) *result = {0, 0, NAN};
  return guarded([&] {
    require_given(solver, "the solver");
    require_given(b, "b");
    require_given(x, "x");
    if (!(rtol > 0) || !std::isfinite(rtol))
      throw Error(fmt::format("rtol must be a positive number, not {}", rtol));
    const auto found = solver->solver.solve({b, solver->size()}, {x, solver->size()}, rtol);
    if (result != nullptr)
      *result = {found.converged() ? 1 : 0, found.iterations, found.relative_residual};
    if (found.converged()) return;
    const std::string message = "not converged: " + modegrid::solver::describe(found.status);
    if (result == nullptr) throw Error(message);
    fail(message);
  });
}

int modegrid_apply(modegrid_solver* solver, const double* r, double* z) {
  return guarded([&] {
    require_given(solver, "the solver");
    require_given(r, "r");
    require_given(z, "z");
    const std::span in(r, solver->size());
    modegrid::solver::require_finite(in, modegrid::Grid::dirichlet(static_cast<int>(in.size())),
                                     "r");
    solver->solver.apply(in, {z, in.size()});
  });
}

int modegrid_update_stencil(modegrid_solver* solver, const double* const* values) {
  return update<StencilPattern>(solver, values,
                                "the solver was made from rows, and takes modegrid_update_csr");
}

int modegrid_update_csr(modegrid_solver* solver, const double* values) {
  return update<RowPattern>(
      solver, values, "the solver was made from a stencil, and takes modegrid_update_stencil");
}

void modegrid_destroy(modegrid_solver* solver) { delete solver; }

const char* modegrid_last_error() { return last_error.data(); }
