/// A plan in words. It lies this low because `BlackBox::method()` speaks them.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "modegrid/solver/plan.hpp"

namespace modegrid::solver {

/// Each in the order of its enumeration.
inline const std::vector<std::string> kCycleWords{"V", "W", "F", "adaptive", "K"};
inline const std::vector<std::string> kCoarseWords{"rediscretize", "galerkin", "schur",
                                                   "rescale",      "faces",    "aggregates"};
inline const std::vector<std::string> kRestrictionWords{
    "full-weighting", "half-weighting", "injection",   "seven-point",
    "operator",       "cell-constant",  "cell-linear", "transpose"};
inline const std::vector<std::string> kProlongationWords{
    "linear", "seven-point", "cubic", "operator", "cell-constant", "cell-linear", "injection"};
inline const std::vector<std::string> kKrylovWords{"none",  "cg",       "bicgstab", "cgs",
                                                   "gmres", "orthomin", "minres"};

/// Each key of a method file with its value, which is empty for a flag.
std::vector<std::pair<std::string, std::string>> keys_of(const Plan& plan);

}  // namespace modegrid::solver
