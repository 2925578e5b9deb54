/// The commands on a method that is given as a formula.
#pragma once

#include "modegrid/commands/commands.hpp"

namespace modegrid::analysis {

/// Throws for an option that needs one, if there is none.
bool has_formula(const Options& options);

CommandFunction predict_formula, smoothing_formula, check_formula, optimize_formula;

}  // namespace modegrid::analysis
