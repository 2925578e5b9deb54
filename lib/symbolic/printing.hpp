#pragma once

#include <array>
#include <map>
#include <optional>
#include <vector>

#include "modegrid/symbolic/exact.hpp"
#include "modegrid/symbolic/typeset.hpp"

namespace modegrid::symbolic {

/// Writes exact expressions as briefly as it can. GiNaC's order of terms, and with it the signs of
/// its factors, change from run to run; what is printed does not.
class Printer {
 public:
  /// Gives a letter to each long function of the parameters that recurs in `parts`. No symbol of
  /// `others` is taken for it.
  void name_repeated(const GiNaC::exvector& parts, const GiNaC::ex& others);
  /// What the letters stand for, if there are any.
  std::optional<Typeset> where() const;

  Typeset operator()(const GiNaC::ex& e);

 private:
  /// Whether a sum may be rewritten in other waves.
  enum class Basis { given, any };
  template <class T>
  using ExMap = std::map<GiNaC::ex, T, GiNaC::ex_is_less>;

  Typeset print(const GiNaC::ex& e, Basis basis);
  Typeset single(const GiNaC::ex& e);
  Typeset product_of(const GiNaC::exvector& factors, Basis basis);
  Typeset shortest_sum(const GiNaC::ex& e, Basis basis);
  Typeset term_by_term(const GiNaC::ex& e, Basis basis);
  std::optional<Typeset> collected(const GiNaC::ex& e);
  GiNaC::ex common_factor(const GiNaC::ex& e);

  ExMap<Typeset> names_;
  std::vector<std::pair<Typeset, Typeset>> definitions_;
  std::array<ExMap<Typeset>, 2> printed_;
};

}  // namespace modegrid::symbolic
