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
};

const std::vector<OptionSpec>& option_catalogue();

/// The options whose group or name is among the space-separated `selection`.
std::vector<OptionSpec> select_options(const std::string& selection);

}  // namespace modegrid::analysis
