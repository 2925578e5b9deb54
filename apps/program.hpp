#pragma once

#include <string>
#include <vector>

namespace modegrid::app {

/// Runs a command line, and returns the exit status. Of several ranks, only one `speaks`: it alone
/// prints, and writes files.
int run_program(const std::vector<std::string>& arguments, bool (*speaks)() = nullptr);

}  // namespace modegrid::app
