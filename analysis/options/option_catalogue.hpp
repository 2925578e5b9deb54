#pragma once

#include <string>
#include <vector>

namespace modegrid::analysis {

struct OptionSpec {
  /// A command takes whole groups of options, and single ones by name.
  std::string group;
  std::string name;
  /// Empty for a flag.
  std::string value;
  std::string help;
  /// The words that it takes, in the order of their enumeration, if it takes no others.
  std::vector<std::string> choices = {};
};

const std::vector<OptionSpec>& option_catalogue();

/// The position of `word` among the choices of an option. Throws with the nearest if it is none.
std::size_t index_of_choice(const std::string& option, std::string_view word);

/// The options whose group or name is among the space-separated `selection`.
std::vector<OptionSpec> select_options(const std::string& selection);

}  // namespace modegrid::analysis
