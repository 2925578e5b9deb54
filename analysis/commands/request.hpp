/// What the commands that take a method read first.
#pragma once
#include <string>
#include <vector>

#include "modegrid/commands/cases.hpp"
#include "modegrid/options/method_options.hpp"
#include "modegrid/options/problem_options.hpp"
#include "modegrid/options/request_options.hpp"

namespace modegrid::analysis {

/// A problem and a method, at one set of swept values.
struct Case {
  Problem problem;
  Method method;
};

struct Request {
  /// Reads the operator once, and writes out the method's options. `--method auto` stands for the
  /// method that `solve` would choose. `defaults` are as for `expand_method`.
  explicit Request(const Options& given, const Options& defaults = {});

  /// `one` is `options` with a single smoother.
  Case at(const Options& one, const Parameters& varied) const;
  Case first() const;

  Equation equation;
  Options options;
  std::vector<std::string> warnings;
};

/// The default of the commands that analyse a cycle.
inline const Options kTwoGrids{{"levels", "2"}};

}  // namespace modegrid::analysis
