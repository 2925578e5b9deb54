#pragma once

#include <functional>

#include "modegrid/method/smoother_arguments.hpp"

namespace modegrid {

struct SmootherEntry {
  std::string name;
  /// "name=default" pairs separated by commas; an argument with no default is required.
  std::string arguments;
  std::string description;
  int least_dim;
  int most_dim;
  std::function<std::vector<Step>(const SmootherArguments&)> build;
  /// A complete use, for entries with required arguments.
  std::string example = {};
};

const std::vector<SmootherEntry>& smoother_catalogue();

/// The parameters that the arguments in a smoother's text mention.
Names parameters_in_smoother(std::string_view text);

}  // namespace modegrid
