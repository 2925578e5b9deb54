#include "modegrid/io/temporary_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <cstdio>
#include <random>

namespace modegrid::io {
namespace {

std::atomic<bool> owns_signals;
std::atomic<const char*> unfinished;
std::atomic<bool> must_finish;
std::atomic<int> postponed;

void on_signal(int number) {
  if (must_finish) {
    postponed = number;
    return;
  }
  if (const char* path = unfinished) unlink(path);
  std::signal(number, SIG_DFL);
  raise(number);
}

}  // namespace

void remove_unfinished_files_at_signals() { owns_signals = true; }

int TemporaryFile::create(const std::filesystem::path& folder, int mode) {
  has_handlers_ = owns_signals;
  struct sigaction action {};
  action.sa_handler = on_signal;
  for (std::size_t k = 0; k < kSignals.size() && has_handlers_; ++k) {
    sigaction(kSignals[k], nullptr, &before_[k]);
    if (before_[k].sa_handler != SIG_IGN) sigaction(kSignals[k], &action, nullptr);
  }
  std::random_device random;
  int descriptor = -1;
  do {
    path_ = folder / fmt::format(".modegrid-{:08x}{:08x}.tmp", random(), random());
    descriptor = open(path(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
  } while (descriptor < 0 && errno == EEXIST);
  exists_ = descriptor >= 0;
  if (exists_ && has_handlers_) unfinished = path();
  return descriptor;
}

bool TemporaryFile::rename_to(const std::filesystem::path& target) {
  exists_ = std::rename(path(), target.c_str()) != 0;
  return !exists_;
}

void TemporaryFile::hold_signals() const {
  if (has_handlers_) must_finish = true;
}

TemporaryFile::~TemporaryFile() {
  if (exists_) unlink(path());
  if (!has_handlers_) return;
  unfinished = nullptr;
  for (std::size_t k = 0; k < kSignals.size(); ++k) sigaction(kSignals[k], &before_[k], nullptr);
  must_finish = false;
  if (const int number = postponed.exchange(0); number != 0) raise(number);
}

}  // namespace modegrid::io
