#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <functional>
#include <optional>
#include <ostream>
#include <string>
#include <utility>
#include <vector>

#include "modegrid/base/error.hpp"
#include "modegrid/io/files.hpp"

namespace modegrid::io {

namespace {

namespace fs = std::filesystem;
using Write = std::function<void(std::ostream&)>;

/// A failed system call, which the caller words.
struct Failure {
  int number = errno;
};

int checked(int result) {
  if (result < 0) throw Failure{};
  return result;
}

class Descriptor {
 public:
  explicit Descriptor(int number) : number_(checked(number)) {}
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor() {
    if (number_ >= 0) ::close(number_);
  }

  operator int() const { return number_; }
  /// A network file system may report a full disk only now.
  void close() { checked(::close(std::exchange(number_, -1))); }

 private:
  int number_;
};

class DescriptorBuffer : public std::streambuf {
 public:
  explicit DescriptorBuffer(int descriptor) : descriptor_(descriptor), space_(1 << 16) {
    setp(space_.data(), space_.data() + space_.size());
  }

 private:
  int sync() override {
    for (const char* next = pbase(); next < pptr();) {
      const ssize_t written = ::write(descriptor_, next, pptr() - next);
      if (written < 0 && errno != EINTR) throw Failure{};
      next += std::max<ssize_t>(written, 0);
    }
    setp(pbase(), epptr());
    return 0;
  }

  int_type overflow(int_type c) override {
    sync();
    return c == traits_type::eof() ? 0 : sputc(static_cast<char>(c));
  }

  int descriptor_;
  std::vector<char> space_;
};

void write_to(int descriptor, const Write& write) {
  DescriptorBuffer buffer(descriptor);
  std::ostream out(&buffer);
  out.exceptions(std::ios::badbit);
  write(out);
  out.flush();
}

/// A file that is removed at the end of its scope, and also if a signal ends the program.
class Temporary {
 public:
  explicit Temporary(const fs::path& folder)
      : path_(folder / fmt::format(".modegrid-{}.tmp", getpid())) {
    unfinished = path_.c_str();
    struct sigaction action {};
    action.sa_handler = on_signal;
    for (std::size_t k = 0; k < kSignals.size(); ++k) {
      sigaction(kSignals[k], nullptr, &before_[k]);
      if (before_[k].sa_handler != SIG_IGN) sigaction(kSignals[k], &action, nullptr);
    }
    unlink(path_.c_str());
  }
  Temporary(const Temporary&) = delete;
  Temporary& operator=(const Temporary&) = delete;
  ~Temporary() {
    unlink(path_.c_str());
    for (std::size_t k = 0; k < kSignals.size(); ++k) sigaction(kSignals[k], &before_[k], nullptr);
    must_finish = false;
    if (const int number = postponed.exchange(0); number != 0) raise(number);
  }

  const char* path() const { return path_.c_str(); }
  /// From here on the old file is being overwritten, so signals wait.
  static void hold_signals() { must_finish = true; }

 private:
  static void on_signal(int number) {
    if (must_finish) {
      postponed = number;
      return;
    }
    unlink(unfinished);
    std::signal(number, SIG_DFL);
    raise(number);
  }

  static constexpr std::array kSignals{SIGTERM, SIGHUP, SIGINT, SIGQUIT, SIGXCPU};
  static inline std::atomic<const char*> unfinished;
  static inline std::atomic<bool> must_finish;
  static inline std::atomic<int> postponed;

  fs::path path_;
  std::array<struct sigaction, kSignals.size()> before_{};
};

/// The end of a chain of links, which need not exist. It stops at a descriptor of this process.
fs::path final_target(fs::path path, std::optional<int>& descriptor) {
  std::error_code unknown;
  for (int links = 0; fs::is_symlink(path, unknown); ++links) {
    if (links > 40) throw Failure{ELOOP};
    if (fs::equivalent(path.parent_path(), "/proc/self/fd", unknown)) {
      descriptor = std::stoi(path.filename());
      break;
    }
    path = path.parent_path() / fs::read_symlink(path, unknown);
  }
  return path;
}

std::optional<int> standard_stream_of(const struct stat& file) {
  for (const int descriptor : {STDOUT_FILENO, STDERR_FILENO}) {
    struct stat stream {};
    if (fstat(descriptor, &stream) == 0 && stream.st_dev == file.st_dev &&
        stream.st_ino == file.st_ino)
      return descriptor;
  }
  return std::nullopt;
}

/// For a file that a new one cannot stand in for. The space is claimed before anything is lost.
void copy_over(const Temporary& temporary, const fs::path& target) {
  const auto size = static_cast<off_t>(fs::file_size(temporary.path()));
  Descriptor file(open(target.c_str(), O_WRONLY | O_CLOEXEC));
  if (size > 0 && fallocate(file, FALLOC_FL_KEEP_SIZE, 0, size) != 0 && errno != EOPNOTSUPP)
    throw Failure{};
  Temporary::hold_signals();
  std::ifstream in(temporary.path(), std::ios::binary);
  write_to(file, [&](std::ostream& out) {
    std::copy(std::istreambuf_iterator(in), {}, std::ostreambuf_iterator(out));
  });
  checked(ftruncate(file, size));
  file.close();
}

void replace(const fs::path& target, const std::optional<struct stat>& old, const Write& write) {
  const fs::path folder = target.has_parent_path() ? target.parent_path() : ".";
  const bool beside = !old || access(folder.c_str(), W_OK) == 0;
  const Temporary temporary(beside ? folder : fs::temp_directory_path());
  Descriptor file(
      open(temporary.path(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, old ? 0600 : 0666));
  write_to(file, write);
  const bool stands_in =
      !old ||
      (beside && old->st_nlink == 1 &&
       listxattr(target.c_str(), nullptr, 0) == flistxattr(file, nullptr, 0) &&
       fchown(file, old->st_uid, old->st_gid) == 0 && fchmod(file, old->st_mode & 07777) == 0);
  file.close();
  if (stands_in && std::rename(temporary.path(), target.c_str()) == 0) return;
  if (!old) throw Failure{};
  copy_over(temporary, target);
}

}  // namespace

void write_file(const std::string& path, const Write& write) try {
  std::optional<int> descriptor;
  const fs::path target = final_target(path, descriptor);
  std::optional<struct stat> old;
  if (struct stat found{}; stat(target.c_str(), &found) == 0) old = found;
  if (old && !descriptor) descriptor = standard_stream_of(*old);
  // Opening it anew would start at the beginning of a log.
  if (descriptor) return write_to(*descriptor, write);
  if (old && S_ISDIR(old->st_mode))
    throw Error(fmt::format("cannot write '{}': it is a folder", path));
  if (old && !S_ISREG(old->st_mode))
    return write_to(Descriptor(open(target.c_str(), O_WRONLY | O_CLOEXEC)), write);
  if (old && ((old->st_mode & 0222) == 0 || access(target.c_str(), W_OK) != 0))
    throw Error(fmt::format("cannot write '{}': it is read-only", path));
  replace(target, old, write);
} catch (const Failure& failure) {
  throw Error(fmt::format("cannot write '{}': {}", path, std::strerror(failure.number)));
}

}  // namespace modegrid::io
