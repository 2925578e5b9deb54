/// What the searches on methods and on formulas share.
#pragma once

#include "modegrid/commands/outcome.hpp"
#include "modegrid/options/options.hpp"
#include "modegrid/prediction/minimax.hpp"

namespace modegrid::analysis {

/// For a method of the catalogue.
Search read_search(const Options& options, const std::function<Trial(const Parameters&)>& trial);

/// One row with the values, and the objective under `key`. Its figure is the landscape.
Outcome outcome_of(const Optimum& optimum, const Minimax& search, const std::string& key = "rho");

/// The objective over one or two parameters, with the others at their best.
Figure landscape(const Minimax& search, const std::vector<double>& best, const std::string& key);

}  // namespace modegrid::analysis
