#include "command_line.hpp"

#include <CLI/CLI.hpp>

#include "modegrid/base/text.hpp"
#include "modegrid/commands/commands.hpp"
#include "modegrid/options/option_catalogue.hpp"

namespace modegrid::app {
namespace {

/// CLI11 would split a value in brackets into a list, and take one that starts with a dash for an
/// option. A leading space hides both.
std::vector<std::string> with_values_shielded(const std::vector<std::string>& arguments) {
  std::vector<std::string> result;
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    const std::size_t equals = arguments[i].find('=');
    const std::string name = arguments[i].substr(0, equals);
    const bool takes_value =
        std::ranges::any_of(analysis::option_catalogue(), [&](const auto& spec) {
          return name == "--" + spec.name && !spec.value.empty() && spec.group != "Output";
        });
    result.push_back(takes_value ? name : arguments[i]);
    if (!takes_value) continue;
    if (equals == std::string::npos &&
        (i + 1 == arguments.size() || arguments[i + 1].starts_with("--")))
      throw Error(name + " needs a value");
    result.push_back(
        " " + (equals == std::string::npos ? arguments[++i] : arguments[i].substr(equals + 1)));
  }
  return result;
}

void add_command(CLI::App& app, const analysis::Command& command, Invocation& invocation) {
  CLI::App& sub = *app.add_subcommand(command.name, command.summary);
  sub.footer("Example:\n  modegrid " + command.name + " " + command.example);
  sub.allow_extras();
  for (const analysis::OptionSpec& spec : analysis::select_options(command.options)) {
    const auto record = [&invocation, spec](const CLI::results_t& values) {
      for (const std::string& value : values)
        invocation.options.add(spec.name, spec.value.empty() ? value : value.substr(1));
      return true;
    };
    if (spec.name == "subject") {
      sub.add_option(spec.name, record, spec.help);
    } else if (spec.value.empty()) {
      sub.add_flag_callback(
             "--" + spec.name, [&invocation, spec] { invocation.options.add(spec.name, ""); },
             spec.help)
          ->group(spec.group);
    } else {
      sub.add_option("--" + spec.name, record, spec.help)
          ->type_name(spec.value)
          ->take_all()
          ->group(spec.group);
    }
  }
  for (const analysis::OptionSpec& spec : analysis::select_options("Output")) {
    sub.add_option("--" + spec.name, spec.name == "format" ? invocation.format : invocation.threads,
                   spec.help)
        ->type_name(spec.value)
        ->group(spec.group);
  }
}

}  // namespace

std::variant<Invocation, std::string> parse_command_line(
    const std::vector<std::string>& arguments) {
  Invocation invocation{{}, {}, "text", {}};
  CLI::App app(
      "Predicts multigrid convergence by Fourier analysis, and confirms it with a fast solver.",
      "modegrid");
  app.set_version_flag("--version", "modegrid " MODEGRID_VERSION);
  app.add_option("--format", invocation.format)->group("");
  app.add_option("--threads", invocation.threads)->group("");
  app.allow_extras();
  app.require_subcommand(0, 1);
  std::vector<std::string> names;
  for (const analysis::Command& command : analysis::commands()) {
    add_command(app, command, invocation);
    names.push_back(command.name);
  }
  std::vector<std::string> reversed = with_values_shielded(arguments);
  std::ranges::reverse(reversed);
  try {
    app.parse(reversed);
  } catch (const CLI::CallForHelp&) {
    return app.help();
  } catch (const CLI::CallForVersion& version) {
    return std::string(version.what()) + "\n";
  } catch (const CLI::ParseError& error) {
    throw Error(error.what());
  }
  const std::vector<std::string> extras = app.remaining(true);
  if (app.get_subcommands().empty())
    throw Error(extras.empty() ? "name a command; `modegrid --help` lists them"
                               : unknown_name("command", extras[0], names));
  const CLI::App& chosen = *app.get_subcommands()[0];
  invocation.command = chosen.get_name();
  if (extras.empty()) return invocation;
  if (!extras[0].starts_with('-'))
    throw Error("unexpected argument '" + extras[0] + "'; put a value with spaces in quotes");
  names.clear();
  for (const CLI::Option* option : chosen.get_options()) names.push_back(option->get_name());
  throw Error(unknown_name("option of " + invocation.command, extras[0], names));
}

}  // namespace modegrid::app
