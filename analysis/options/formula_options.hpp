/// From options to formulas.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "modegrid/algebra/algebra.hpp"
#include "modegrid/options/options.hpp"

namespace modegrid::analysis {

bool names_an_operator(const Options& options);
algebra::Part part_named(std::string_view word);

/// An operator of the options as a leaf. Its mesh size is `h`, unless they give it one.
algebra::Operator read_leaf(const Equation& equation, const Options& options, const Offset& step,
                            double h = 1);

/// `--formula` and `--inner`, for any values of the swept parameters. Threads may share it.
class FormulaOptions {
 public:
  /// `first` holds one set of those values. Throws for a parameter that nothing uses.
  FormulaOptions(const Options& options, const Parameters& first);

  struct Case {
    algebra::Operator formula;
    /// The sampling and the inner product.
    algebra::Request request;
  };
  Case at(const Parameters& varied) const;

  /// For the next cases, unless the options give one.
  int default_n = 64;

 private:
  struct Text;
  Case read(const Parameters& varied, Names& used) const;

  Options options_;
  std::shared_ptr<Text> text_;
};

}  // namespace modegrid::analysis
