/// Formulas as text that reads back, and as LaTeX.
#pragma once

#include <string>

#include "modegrid/algebra/tree/node.hpp"

namespace modegrid::algebra {

/// Leaves, and parts that occur twice, get names, which statements before the formula define.
std::string text_of(const Node& a);
std::string latex_of(const Node& a);
/// For messages: short, on one line, and without names.
std::string excerpt(const Node& a);
std::string number_text(Complex value);

}  // namespace modegrid::algebra
