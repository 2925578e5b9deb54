#pragma once

#include <string>
#include <vector>

#include "modegrid/problem/problem.hpp"

namespace modegrid::analysis {

/// Warnings that do not depend on what is asked: how a file was read where that was in doubt, which
/// parts of the method have no effect, and which were given units.
std::vector<std::string> remarks_on(const Problem& problem, const Method& method);

/// Puts those before a result's own.
template <class Result>
Result with_remarks(Result result, const Problem& problem, const Method& method) {
  const std::vector<std::string> remarks = remarks_on(problem, method);
  result.warnings.insert(result.warnings.begin(), remarks.begin(), remarks.end());
  return result;
}

}  // namespace modegrid::analysis
