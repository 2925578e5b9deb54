/// Formulas with complex values, as pairs of real ones.
#pragma once

#include <array>
#include <complex>
#include <string_view>
#include <vector>

#include "modegrid/expression/row_program.hpp"

namespace modegrid {

/// The symbol that "0.5i" multiplies. No parameter can have this name.
inline constexpr std::string_view kImaginaryUnit = "1i";

inline bool is_complex(const Expression& formula) {
  return symbols_of(formula).contains(kImaginaryUnit);
}

/// The real and the imaginary part, for real values of all symbols.
std::array<Expression, 2> parts_of(const Expression& formula);

using Position = std::array<double, 3>;

/// Evaluates several formulas in x, y and z, a point at a time.
class Sampler {
 public:
  Sampler(const std::vector<Expression>& formulas, const Parameters& parameters);

  /// Throws for a value that is not finite. The result holds until the next call.
  const std::vector<std::complex<double>>& at(const Position& point);

 private:
  RowProgram program_;
  std::vector<std::complex<double>> values_;
};

}  // namespace modegrid
