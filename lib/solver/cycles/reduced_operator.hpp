#pragma once

#include "modegrid/method/method.hpp"
#include "modegrid/solver/matrix/reduced_system.hpp"
#include "modegrid/solver/types.hpp"

namespace modegrid::solver {

/// Reduces the matrix as far as the method's coarse operators allow.
ReducedSystem reduced_for(const Operator& a, const Method& method);
ReducedSystem::Use use_for(const Operator& a, const Method& method);

/// `a` with the reduced matrix, and with coarse operators to match.
Operator reduced_operator(Operator a, const ReducedSystem& system);

}  // namespace modegrid::solver
