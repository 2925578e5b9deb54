/// Trigonometric polynomials in the frequency, and the ways to write one.
#pragma once

#include <vector>

#include "modegrid/symbolic/exact.hpp"

namespace modegrid::symbolic {

GiNaC::ex theta(int axis);
/// A symbol of its own, so that it stays apart from a parameter i.
GiNaC::ex imaginary_unit();

/// Whether `e` holds the frequency, or u or a derivative of it. All else is a coefficient.
bool is_variable(const GiNaC::ex& e);

/// Expanded, with i^2 = -1.
GiNaC::ex expanded(const GiNaC::ex& e);

/// The expanded sum `e` in other bases: exponentials; products of the waves of single axes; powers
/// of cosines. Each comes also in versine(x) = 1 - cos x. The exponential is cis(x).
std::vector<GiNaC::ex> in_other_bases(const GiNaC::ex& e);

/// With sin^2 = 1 - cos^2 in the coefficients, if that leaves fewer terms.
GiNaC::ex with_pythagoras(const GiNaC::ex& e);

}  // namespace modegrid::symbolic
