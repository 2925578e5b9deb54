#include <unistd.h>

#include <chrono>
#include <csignal>
#include <iostream>

#include "command_line.hpp"
#include "modegrid/analysis/commands.hpp"
#include "modegrid/plots/draw.hpp"
#include "modegrid/stencil/parallel.hpp"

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
  if (invocation.command == "solve" || invocation.command == "cavity") defer_interrupts();
  StatusLine status;
  return analysis::run(invocation.command, invocation.options, std::ref(status));
}

int execute(const Invocation& invocation) {
  constexpr std::size_t kMostWarnings = 8;
  const analysis::Options& options = invocation.options;
  const auto format = static_cast<io::Format>(analysis::index_of_word(
      "format", invocation.format, {"text", "csv", "json", "markdown", "latex"}));
  if (!invocation.threads.empty())
    set_thread_count(analysis::whole_number(invocation.threads, 1, 1024, "--threads"));
  for (const char* option : {"plot", "plot-history"}) {
    if (options.has(option)) plots::require_figure_format(options.text(option));
  }
  const analysis::Outcome outcome = compute(invocation);
  io::write_table(std::cout, outcome.table, format);
  if (!std::cout.flush()) return kBadInput;
  for (std::size_t i = 0; i < std::min(kMostWarnings, outcome.warnings.size()); ++i)
    std::cerr << "modegrid: warning: " << outcome.warnings[i] << '\n';
  if (outcome.warnings.size() > kMostWarnings)
    std::cerr << "modegrid: and " << outcome.warnings.size() - kMostWarnings << " more warnings\n";
  if (interrupted != 0) return kInterrupted;

  defer_interrupts();
  std::signal(SIGPIPE, SIG_IGN);
  for (const auto& write : outcome.file_writers) write();
  for (const auto& [option, figure] : outcome.figures) {
    if (options.has(option)) plots::draw(figure(), options.text(option));
  }
  return outcome.succeeded ? kSuccess : kFailed;
}

}  // namespace
}  // namespace modegrid::app

int main(int argc, char** argv) {
  using namespace modegrid::app;
  try {
    const auto parsed = parse_command_line({argv + 1, argv + argc});
    if (const auto* invocation = std::get_if<Invocation>(&parsed)) return execute(*invocation);
    std::cout << std::get<std::string>(parsed);
    return kSuccess;
  } catch (const std::bad_alloc&) {
    std::cerr << "modegrid: error: the problem is past the memory limit of this process\n";
  } catch (const std::exception& error) {
    std::cerr << "modegrid: error: " << error.what() << '\n';
  }
  return kBadInput;
}
