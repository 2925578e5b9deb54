#include "program.hpp"

#include <cerrno>
#include <chrono>
#include <csignal>
#include <cstring>
#include <filesystem>
#include <iostream>
#include <string>

#include <unistd.h>

#include <fmt/core.h>

#include "command_line.hpp"
#include "modegrid/base/memory.hpp"
#include "modegrid/base/parallel.hpp"
#include "modegrid/commands/commands.hpp"
#include "modegrid/io/temporary_file.hpp"
#include "modegrid/options/option_catalogue.hpp"
#include "modegrid/plots/draw.hpp"
#include "modegrid/plots/page.hpp"
#include "status_line.hpp"

namespace modegrid::app {
namespace {

enum ExitStatus { kSuccess = 0, kFailed = 1, kBadInput = 2, kInterrupted = 130 };

volatile std::sig_atomic_t interrupted = 0;

/// The first Ctrl-C asks for a stop at the next safe point; a second one ends the program.
void defer_interrupts(void (*handler)(int) = [](int) { interrupted = 1; }) {
  struct sigaction action {};
  action.sa_handler = handler;
  action.sa_flags = SA_RESETHAND | SA_RESTART;
  sigaction(SIGINT, &action, nullptr);
}

/// A solve that stops in time still prints how far it got. No file is being written yet, so one
/// that does not can simply end.
analysis::Outcome compute(const Invocation& invocation) {
  constexpr useconds_t kGraceMicroseconds = 700'000;
  if (invocation.options.text("engine") != "petsc") {
    std::signal(SIGALRM, [](int) { _exit(kInterrupted); });
    defer_interrupts([](int) {
      interrupted = 1;
      ualarm(kGraceMicroseconds, 0);
    });
  }
  StatusLine line(invocation.command);
  analysis::Outcome outcome =
      analysis::run(invocation.command, invocation.options, [&](const std::string& status) {
        line.set(status);
        return interrupted == 0;
      });
  std::signal(SIGALRM, SIG_IGN);
  return outcome;
}

int execute(const Invocation& invocation, bool speaks) {
  constexpr std::size_t kMostWarnings = 8;
  const analysis::Options& options = invocation.options;
  const auto format =
      static_cast<io::Format>(analysis::index_of_choice("format", invocation.format));
  if (!invocation.threads.empty())
    set_thread_count(analysis::whole_number(invocation.threads, 1, 1024, "--threads"));
  for (const char* option : {"plot", "plot-history"}) {
    if (options.has(option)) plots::require_figure_format(options.text(option));
  }
  const analysis::Outcome outcome = compute(invocation);
  if (!speaks) return kSuccess;
  io::write_table(std::cout, outcome.table, format);
  if (!std::cout.flush()) {
    if (errno == EPIPE) return kBadInput;
    throw Error(std::string("cannot write the results: ") + std::strerror(errno));
  }
  for (std::size_t i = 0; i < std::min(kMostWarnings, outcome.warnings.size()); ++i)
    std::cerr << "modegrid: warning: " << outcome.warnings[i] << '\n';
  if (outcome.warnings.size() > kMostWarnings)
    std::cerr << "modegrid: and " << outcome.warnings.size() - kMostWarnings << " more warnings\n";
  if (interrupted != 0) return kInterrupted;
  defer_interrupts();
  // These would end the program before it could remove a half-written file, and say why.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  io::remove_unfinished_files_at_signals();
  for (const auto& write : outcome.file_writers) write();
  for (const auto& [option, figure] : outcome.figures) {
    if (options.has(option)) plots::draw(figure(), options.text(option));
  }
  if (outcome.page) plots::write_page(*outcome.page, options.text("output"));
  return outcome.succeeded ? kSuccess : kFailed;
}

/// Replaces this process by the program with PETSc, if that lies beside it.
void hand_over_to_petsc(std::vector<std::string> arguments) {
  std::error_code unknown;
  std::string path =
      std::filesystem::read_symlink("/proc/self/exe", unknown).replace_filename("modegrid-petsc");
  if (unknown) return;
  std::vector<char*> words{path.data()};
  for (std::string& argument : arguments) words.push_back(argument.data());
  words.push_back(nullptr);
  execv(path.c_str(), words.data());
}

}  // namespace

int run_program(const std::vector<std::string>& arguments, bool (*speaks)()) {
  const auto is_speaker = [&] { return speaks == nullptr || speaks(); };
  std::string failure;
  try {
    const auto parsed = parse_command_line(arguments);
    const auto* invocation = std::get_if<Invocation>(&parsed);
    if (invocation == nullptr) {
      if (is_speaker()) std::cout << std::get<std::string>(parsed);
      return kSuccess;
    }
    if (speaks == nullptr && invocation->options.text("engine") == "petsc")
      hand_over_to_petsc(arguments);
    return execute(*invocation, is_speaker());
  } catch (const Interrupted&) {
    return kInterrupted;
  } catch (const std::bad_alloc&) {
    failure = fmt::format("the problem is past the memory limit of {:.3g} GiB for this process",
                          usable_memory() / (1 << 30));
  } catch (const std::exception& error) {
    failure = error.what();
  }
  if (is_speaker()) std::cerr << "modegrid: error: " << failure << '\n';
  return kBadInput;
}

}  // namespace modegrid::app
