/// From options to the requests of the typed interface.
#pragma once
#include <string>
#include <vector>

#include "modegrid/base/needs_input.hpp"
#include "modegrid/options/options.hpp"
#include "modegrid/petsc/petsc_method.hpp"
#include "modegrid/runs/engine.hpp"

namespace modegrid::analysis {

Frequencies read_frequencies(const Options& options);
SmoothingRequest read_smoothing_request(const Options& options, const Problem& problem,
                                        const Method& method);
SolveRequest read_solve_request(const Options& options, const Problem& problem);
std::vector<Search::Bounds> read_bounds(const Options& options);

/// Null for the native solver. Throws if `--engine` names one that this program lacks.
Engine* read_engine(const Options& options);

/// The error's message, with the option that would cure it.
std::string with_cure(const NeedsInput& error);
/// What PETSc lacks, and the nearest method, as options.
std::string with_cure(const Inexpressible& error);

}  // namespace modegrid::analysis
