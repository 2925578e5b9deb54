#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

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

/// Those whose steps are `CellRule`s.
const std::vector<SmootherEntry>& cell_smoother_catalogue();

/// u += omega B r, or the same with M^-1, for the stencil or system in the argument `name`.
std::vector<Step> step_with_stencil(const SmootherArguments& a, const std::string& kind,
                                    const std::string& name);

/// The words within the brackets of `text` that are neither called nor assigned to.
std::vector<std::string_view> possible_parameters(std::string_view text);

/// Whether the smoother's text still gives its steps.
bool is_as_read(const Smoother& smoother);

/// The smoother's text with values in place of its parameters. Throws for steps built by hand.
std::string self_contained_text(const Smoother& smoother);

}  // namespace modegrid
