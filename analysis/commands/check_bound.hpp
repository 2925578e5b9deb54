/// `check` for aggregates, which have a bound where other methods have a factor.
#pragma once

#include <optional>

#include "modegrid/commands/cases.hpp"

namespace modegrid::analysis {

/// Nothing unless the options ask for aggregates, or for the automatic method on coefficients that
/// have no symbol but such a bound.
std::optional<Outcome> check_bound(const Options& given, const Progress& progress);

/// The bound and the measured number, for a row that has the factors too.
io::Row condition_keys(const Problem& problem, const Progress& progress);

}  // namespace modegrid::analysis
