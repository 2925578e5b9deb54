#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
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
#include "modegrid/io/temporary_file.hpp"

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
void copy_over(TemporaryFile& temporary, const fs::path& target) {
  const auto size = static_cast<off_t>(fs::file_size(temporary.path()));
  Descriptor file(open(target.c_str(), O_WRONLY | O_CLOEXEC));
#ifdef __linux__
  if (size > 0 && fallocate(file, FALLOC_FL_KEEP_SIZE, 0, size) != 0 && errno != EOPNOTSUPP)
    throw Failure{};
#endif
  temporary.hold_signals();
  std::ifstream in(temporary.path(), std::ios::binary);
  write_to(file, [&](std::ostream& out) {
    std::copy(std::istreambuf_iterator(in), {}, std::ostreambuf_iterator(out));
  });
  checked(ftruncate(file, size));
  file.close();
}

/// Judged by the length of the list of their names.
bool has_same_attributes(const fs::path& old, int file) {
#ifdef __APPLE__
  return listxattr(old.c_str(), nullptr, 0, 0) == flistxattr(file, nullptr, 0, 0);
#else
  return listxattr(old.c_str(), nullptr, 0) == flistxattr(file, nullptr, 0);
#endif
}

void replace(const fs::path& target, const std::optional<struct stat>& old, const Write& write) {
  const fs::path folder = target.has_parent_path() ? target.parent_path() : ".";
  const bool beside = !old || access(folder.c_str(), W_OK) == 0;
  TemporaryFile temporary;
  Descriptor file(temporary.create(beside ? folder : fs::temp_directory_path(), old ? 0600 : 0666));
  write_to(file, write);
  const bool stands_in =
      !old ||
      (beside && old->st_nlink == 1 && has_same_attributes(target, file) &&
       fchown(file, old->st_uid, old->st_gid) == 0 && fchmod(file, old->st_mode & 07777) == 0);
  file.close();
  if (stands_in && temporary.rename_to(target)) return;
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
