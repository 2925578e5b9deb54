/// The readers of users' text, each with valid texts from which to start mutating.
#pragma once

#include <string>
#include <vector>

namespace modegrid::testing {

struct FuzzTarget {
  std::string name;
  /// May throw `Error`. Any other exception, like a crash or a hang, is a fault.
  void (*read)(std::string_view text);
  std::vector<std::string> seeds;
};

const std::vector<FuzzTarget>& fuzz_targets();

}  // namespace modegrid::testing
