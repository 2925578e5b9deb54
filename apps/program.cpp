#include "program.hpp"

#include <unistd.h>

#include <chrono>
#include <csignal>
#include <filesystem>
#include <iostream>

#include "command_line.hpp"
#include "modegrid/base/parallel.hpp"
#include "modegrid/commands/commands.hpp"
#include "modegrid/options/option_catalogue.hpp"
#include "modegrid/plots/draw.hpp"
#include "modegrid/plots/page.hpp"

namespace modegrid::app {
namespace {

enum ExitStatus { kSuccess = 0, kFailed = 1, kBadInput = 2, kInterrupted = 130 };

volatile std::sig_atomic_t interrupted = 0;

/// The first Ctrl-C asks for a stop at the next safe point; a second one ends the program.
void defer_interrupts() {
  struct sigaction action {};
  action.sa_handler = [](int) { interrupted = 1; };
  action.sa_flags = SA_RESETHAND | SA_RESTART;
  sigaction(SIGINT, &action, nullptr);
}

/// One line on a terminal, shown only once the work has taken a while.
class StatusLine {
 public:
  bool operator()(const std::string& status) {
    const auto now = std::chrono::steady_clock::now();
    if (on_terminal_ && now >= next_) {
      std::cerr << '\r' << status << "\x1b[K" << std::flush;
      next_ = now + std::chrono::milliseconds(100);
      shown_ = true;
    }
    return interrupted == 0;
  }
  ~StatusLine() {
    if (shown_) std::cerr << "\r\x1b[K";
  }

 private:
  bool on_terminal_ = isatty(STDERR_FILENO) != 0;
  bool shown_ = false;
  std::chrono::steady_clock::time_point next_ =
      std::chrono::steady_clock::now() + std::chrono::milliseconds(300);
};

analysis::Outcome compute(const Invocation& invocation) {
  if ((invocation.command == "solve" || invocation.command == "cavity") &&
      invocation.options.text("engine") != "petsc")
    defer_interrupts();
  StatusLine status;
  return analysis::run(invocation.command, invocation.options, std::ref(status));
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
  if (!std::cout.flush()) return kBadInput;
  for (std::size_t i = 0; i < std::min(kMostWarnings, outcome.warnings.size()); ++i)
    std::cerr << "modegrid: warning: " << outcome.warnings[i] << '\n';
  if (outcome.warnings.size() > kMostWarnings)
    std::cerr << "modegrid: and " << outcome.warnings.size() - kMostWarnings << " more warnings\n";
  if (interrupted != 0) return kInterrupted;

  defer_interrupts();
  // These would end the program before it could remove a half-written file, and say why.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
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
  } catch (const std::bad_alloc&) {
    failure = "the problem is past the memory limit of this process";
  } catch (const std::exception& error) {
    failure = error.what();
  }
  if (is_speaker()) std::cerr << "modegrid: error: " << failure << '\n';
  return kBadInput;
}

}  // namespace modegrid::app
