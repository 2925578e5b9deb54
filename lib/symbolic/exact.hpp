/// From the project's formulas and numbers to GiNaC's exact ones.
#pragma once

#include <ginac/ginac.h>

#include <modegrid/expression/expression.hpp>
#include "modegrid/symbolic/formulas.hpp"

namespace modegrid::symbolic {

/// A coefficient that is kept expanded, so that equality with zero is decided.
struct Exact {
  Exact(int integer = 0) : value(integer) {}
  Exact(const GiNaC::ex& e) : value(e.expand()) {}
  friend Exact operator+(const Exact& a, const Exact& b) { return a.value + b.value; }
  friend Exact operator*(const Exact& a, const Exact& b) { return a.value * b.value; }
  friend bool operator==(const Exact& a, const Exact& b) { return a.value.is_equal(b.value); }

  GiNaC::ex value;
};

/// The same real symbol for the same name.
GiNaC::ex named_symbol(const std::string& name);
GiNaC::ex to_exact(const Expression& expression);
/// The simplest fraction that rounds to `value`.
GiNaC::ex to_exact(double value);

}  // namespace modegrid::symbolic
