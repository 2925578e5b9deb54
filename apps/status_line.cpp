#include "status_line.hpp"

#include <iostream>
#include <string>
#include <utility>

#include <fmt/format.h>
#include <unistd.h>

#include "modegrid/base/stopwatch.hpp"

namespace modegrid::app {

StatusLine::StatusLine(std::string first) : status_(std::move(first)) {
  if (isatty(STDERR_FILENO) != 0) shower_ = std::thread([this] { show_until_done(); });
}

StatusLine::~StatusLine() {
  {
    const std::lock_guard lock(mutex_);
    done_ = true;
  }
  woken_.notify_one();
  if (shower_.joinable()) shower_.join();
}

void StatusLine::set(const std::string& status) {
  const std::lock_guard lock(mutex_);
  status_ = status;
}

void StatusLine::show_until_done() {
  const auto start = Clock::now();
  std::unique_lock lock(mutex_);
  bool shown = false;
  while (
      !woken_.wait_for(lock, std::chrono::milliseconds(shown ? 100 : 300), [&] { return done_; })) {
    std::cerr << fmt::format("\r{:.0f} s  {:.70}\x1b[K", seconds_since(start), status_)
              << std::flush;
    shown = true;
  }
  if (shown) std::cerr << "\r\x1b[K";
}

}  // namespace modegrid::app
