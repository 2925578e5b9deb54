/// From options to a plan, and back.
#pragma once
#include "modegrid/options/options.hpp"
#include "modegrid/problem/problem.hpp"
#include "modegrid/solver/plan.hpp"

namespace modegrid::analysis {

/// Replaces `--method mgd1`, `schur` or `@FILE` by the options that it stands for, and drops
/// `auto`. `defaults` rank below a method file, which is the user's own word, and above a named
/// method.
Options expand_method(const Options& options, const Options& defaults = {});

/// Whether the options describe a cycle, so that none needs choosing.
bool describes_method(const Options& options);

/// The options with every default of the method written out.
Options with_method_defaults(const Options& options, const Problem& problem);

Offset read_coarsening(std::string_view text, int dim);

/// What the options leave out is standard.
Method read_method(const Options& options, const Problem& problem);

/// The method stays open unless the options describe one.
Plan read_plan(const Options& options, const Problem& problem);
Options to_options(const Plan& plan);

}  // namespace modegrid::analysis
