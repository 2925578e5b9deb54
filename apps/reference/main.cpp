// Usage: modegrid-reference MAN_PAGE BASH_COMPLETION

#include <fmt/format.h>

#include <utility>

#include "modegrid/commands/commands.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/options/option_catalogue.hpp"

namespace modegrid::app {
namespace {

using analysis::Command;
using analysis::OptionSpec;

std::string roff(const std::string& text) {
  std::string result = "\\&";
  for (const char c : text)
    result += c == '-' ? "\\-" : (c == '\'' ? "\\(aq" : (c == '^' ? "\\(ha" : std::string(1, c)));
  return result;
}

std::string man_page() {
  std::string page = ".TH MODEGRID 1 \"\" \"modegrid " MODEGRID_VERSION R"(" "User Commands"
.nh
.ad l
.SH NAME
modegrid \- predict multigrid convergence by Fourier analysis, and confirm it with a fast solver
.SH SYNOPSIS
.B modegrid
.I COMMAND
.RI [ OPTIONS ]
.SH DESCRIPTION
A method is described once, by options, and is both predicted and run.
Each command prints a table on standard output; warnings go to standard error.
.B modegrid
.I COMMAND
.B \-\-help
lists the options that a command takes.
.SH COMMANDS
)";
  for (const Command& command : analysis::commands()) {
    page += fmt::format(".TP\n.B {0}\n{1}.\n.br\nExample: \\fBmodegrid {0} {2}\\fR\n", command.name,
                        roff(command.summary), roff(command.example));
  }
  page += ".SH OPTIONS\n";
  std::string group;
  for (const OptionSpec& spec : analysis::option_catalogue()) {
    if (spec.name == "subject") continue;
    if (std::exchange(group, spec.group) != spec.group) page += ".SS " + group + "\n";
    page += fmt::format(".TP\n\\fB{}\\fR \\fI{}\\fR\n{}\n", roff("--" + spec.name),
                        roff(spec.value), roff(spec.help));
  }
  return page + R"(.SH EXIT STATUS
0 on success; 1 if it ran, but did not converge or the check disagrees; 2 for bad input or usage;
130 after Ctrl\-C.
.SH SEE ALSO
The manual is installed in
.IR share/doc/modegrid .
)";
}

/// The names in a catalogue of `list`.
std::vector<std::string> names_in(const std::string& catalogue) {
  std::vector<std::string> names;
  for (const io::Row& row : analysis::run("list", {{"subject", catalogue}}).table.rows)
    names.push_back(io::to_text(*row.find("name")));
  return names;
}

std::string bash_completion() {
  std::string values;
  for (const OptionSpec& spec : analysis::option_catalogue()) {
    if (spec.value.empty()) continue;
    const std::vector<std::string> words = spec.name == "operator"           ? names_in("operators")
                                           : spec.name.ends_with("smoother") ? names_in("smoothers")
                                                                             : spec.choices;
    values += fmt::format("    --{}) words='{}' ;;\n", spec.name, fmt::join(words, " "));
  }
  std::string options;
  std::vector<std::string> names;
  for (const Command& command : analysis::commands()) {
    names.push_back(command.name);
    std::vector<std::string> words{"--help"};
    if (command.name == "list") words.insert(words.end(), {"smoothers", "operators", "studies"});
    if (command.name == "reproduce")
      std::ranges::copy(names_in("studies"), std::back_inserter(words));
    for (const OptionSpec& spec : analysis::select_options(command.options + " Output")) {
      if (spec.name != "subject") words.push_back("--" + spec.name);
    }
    options += fmt::format("        {}) words='{}' ;;\n", command.name, fmt::join(words, " "));
  }
  return fmt::format(
      R"(# Completion for modegrid in bash. Where no word fits, file names are offered.
_modegrid() {{
  local words
  case ${{COMP_WORDS[COMP_CWORD - 1]}} in
{}    *)
      case ${{COMP_WORDS[1]}} in
{}      esac
      ;;
  esac
  [ "$COMP_CWORD" -gt 1 ] || words='{} --help --version'
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "${{COMP_WORDS[COMP_CWORD]}}")
}}
complete -o default -F _modegrid modegrid
)",
      values, options, fmt::join(names, " "));
}

}  // namespace
}  // namespace modegrid::app

int main(int argc, char** argv) {
  using namespace modegrid;
  if (argc != 3) return 2;
  io::write_file(argv[1], [](std::ostream& out) { out << app::man_page(); });
  io::write_file(argv[2], [](std::ostream& out) { out << app::bash_completion(); });
}
