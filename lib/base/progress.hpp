#pragma once

#include <functional>
#include <string>

namespace modegrid {

/// Receives a line of status during long work, and returns false to ask for a stop.
using Progress = std::function<bool(const std::string& status)>;

}  // namespace modegrid
