#pragma once

#include "modegrid/commands/outcome.hpp"
#include "modegrid/options/options.hpp"
#include "modegrid/problem/problem.hpp"

namespace modegrid::analysis {

/// The eigenvalues of M^-1 A along the x axis, for `--mass`, beside the power that they tend to.
Figure dispersion_figure(const Problem& problem, const Options& options);

/// `symbol` for a problem on cells: the entries of its blocks.
Outcome cell_symbol(const Problem& problem, const Options& options);

}  // namespace modegrid::analysis
