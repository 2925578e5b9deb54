#pragma once

#include <array>
#include <csignal>
#include <filesystem>

namespace modegrid::io {

/// For a program that owns its signals, and writes one file at a time: from now on, a signal that
/// ends it also removes the file that is being written. Without this call no handler is touched.
void remove_unfinished_files_at_signals();

/// A new file that is removed at the end of its scope, unless it has been renamed.
class TemporaryFile {
 public:
  TemporaryFile() = default;
  TemporaryFile(const TemporaryFile&) = delete;
  TemporaryFile& operator=(const TemporaryFile&) = delete;
  ~TemporaryFile();

  /// Under a random name that no other file has. Returns a descriptor for writing, or -1 with
  /// `errno` set.
  int create(const std::filesystem::path& folder, int mode);
  const char* path() const { return path_.c_str(); }
  bool rename_to(const std::filesystem::path& target);
  /// From here on an old file is being overwritten, so signals wait for the end of the scope.
  void hold_signals() const;

 private:
  static constexpr std::array kSignals{SIGTERM, SIGHUP, SIGINT, SIGQUIT, SIGXCPU};

  std::filesystem::path path_;
  bool exists_ = false;
  bool has_handlers_ = false;
  std::array<struct sigaction, kSignals.size()> before_{};
};

}  // namespace modegrid::io
