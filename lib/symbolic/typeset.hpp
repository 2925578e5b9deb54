#pragma once

#include <string>
#include <vector>

/// Pieces of a formula in three notations at once, and how they combine.

namespace modegrid::symbolic {

struct Typeset {
  /// How tightly it binds, which decides where brackets go.
  enum class Rank { sum, product, power, atom };

  std::string text;
  std::string latex;
  std::string mathml;
  Rank rank = Rank::atom;
  /// A minus sign that is not yet written.
  bool negative = false;
  /// Those of a sum.
  std::vector<Typeset> terms = {};
};

Typeset digits(const std::string& number);
/// Greek names become letters, and what follows an underscore or ends in digits a subscript.
Typeset letter(const std::string& name);
Typeset upright(const std::string& name);
Typeset with_sign(const Typeset& a);
Typeset sum(const std::vector<Typeset>& terms);
Typeset product(const std::vector<Typeset>& above, const std::vector<Typeset>& below = {});
Typeset power(const Typeset& base, const Typeset& exponent);
Typeset call(const std::string& function, const std::vector<Typeset>& arguments);
/// "a = b, c = d".
Typeset definitions(const std::vector<std::pair<Typeset, Typeset>>& names_and_values);

/// The entries of a stencil, row by row and plane by plane. As text, the program reads it.
Typeset bracket(const std::vector<std::vector<std::vector<Typeset>>>& planes);
/// `a` over `below`, with the fraction before it.
Typeset scaled(const Typeset& a, const Typeset& below);

}  // namespace modegrid::symbolic
