#pragma once

#include <variant>

#include "modegrid/options/options.hpp"

namespace modegrid::app {

struct Invocation {
  std::string command;
  analysis::Options options;
  std::string format;
  std::string threads;
};

/// The invocation, or the text that --help or --version asks for. Throws `Error` for bad usage.
std::variant<Invocation, std::string> parse_command_line(const std::vector<std::string>& arguments);

}  // namespace modegrid::app
