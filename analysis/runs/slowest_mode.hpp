#pragma once

/// A short cut to the error that a long run would end with.
#include <functional>
#include "modegrid/solver/kernels/vectors.hpp"

namespace modegrid::analysis {

/// Where many modes are nearly the slowest, plain cycles take hundreds of steps to part them. A
/// Chebyshev polynomial in the cycle, small on [-factor, factor], does so in about the square root
/// of that. Returns true if `error` has become a real eigenvector, and otherwise leaves it alone.
/// No slower mode can have been lost: at a given modulus the polynomial is least on the real axis.
bool isolate_slowest_mode(const std::function<void(solver::View)>& cycle, double factor,
                          solver::View error);

}  // namespace modegrid::analysis
