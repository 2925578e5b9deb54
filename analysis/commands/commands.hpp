#pragma once

#include "modegrid/commands/outcome.hpp"
#include "modegrid/options/options.hpp"

namespace modegrid::analysis {

using CommandFunction = Outcome(const Options&, const Progress&);

CommandFunction symbol, smoothing, predict, check, solve, measure, optimize, tune, reproduce,
    effective, cavity, report, export_method, list;

struct Command {
  std::string name;
  std::string summary;
  /// For `select_options`.
  std::string options;
  std::string example;
  CommandFunction* run;
};

const std::vector<Command>& commands();

/// Checks that the command takes these options, and runs it.
Outcome run(const std::string& command, const Options& options, const Progress& progress = {});

}  // namespace modegrid::analysis
