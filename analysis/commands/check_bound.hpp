/// `check` for aggregates, which have a bound where other methods have a factor.
#pragma once

#include <optional>

#include "modegrid/commands/cases.hpp"

namespace modegrid::analysis {

/// Nothing unless the options ask for aggregates, or for the automatic method where it takes them.
std::optional<Outcome> check_bound(const Options& given, const Progress& progress);

/// The bound and the measured number, for a row that has the factors too, and the figure of the
/// bound.
io::Row condition_keys(const Problem& problem, const Progress& progress, Figure& figure);

}  // namespace modegrid::analysis
