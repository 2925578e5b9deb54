#pragma once

#include <array>
#include <memory>

#include "modegrid/expression/expression.hpp"
#include "modegrid/expression/functions.hpp"

namespace modegrid {

/// Evaluates several formulas along a whole grid row at a time. Equal subexpressions are computed
/// once, and a subexpression is recomputed only when an input that it depends on was set anew.
class RowProgram {
 public:
  /// `inputs` name the values that change between runs; every other symbol needs a parameter.
  RowProgram(const std::vector<Expression>& outputs, const std::vector<std::string>& inputs,
             const Parameters& parameters, Index length);

  void set(int input, std::span<const double> values);
  /// Sets an input that is constant along the row.
  void set(int input, double value);
  void run();
  std::span<const double> output(int index) {
    return {along_row(outputs_[index]), static_cast<std::size_t>(length_)};
  }

 private:
  struct Slot {
    /// An operation has one of these two.
    const Function* function = nullptr;
    std::shared_ptr<const Expression::Table> table;
    std::size_t arity = 0;
    std::array<int, 3> arguments{};
    unsigned depends_on = 0;
    /// A uniform slot holds one value, and is spread along the row only on demand.
    bool uniform = true;
    bool spread = false;
    std::vector<double> values{0.0};
  };
  const double* along_row(int slot);

  Index length_;
  std::vector<Slot> slots_;
  std::vector<int> outputs_;
  unsigned changed_ = ~0U;
};

}  // namespace modegrid
