#include "modegrid/io/numpy_parts.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <filesystem>
#include <memory>
#include <sstream>

#include <fmt/format.h>

#include "modegrid/base/error.hpp"

namespace modegrid::io {

namespace {

[[noreturn]] void refuse_writing(const std::string& path) {
  throw Error(fmt::format("cannot write '{}': {}", path, std::strerror(errno)));
}

/// Returns false with `errno` set.
bool write_at(const std::string& path, int flags, Index offset, std::span<const char> bytes) {
  const int descriptor = open(path.c_str(), O_WRONLY | O_CLOEXEC | O_NOFOLLOW | flags, 0666);
  if (descriptor < 0) return false;
  while (!bytes.empty()) {
    const ssize_t written = pwrite(descriptor, bytes.data(), bytes.size(), offset);
    if (written < 0 && errno == EINTR) continue;
    if (written <= 0) break;
    offset += written;
    bytes = bytes.subspan(written);
  }
  return close(descriptor) == 0 && bytes.empty();
}

}  // namespace

std::optional<StoredArray> read_numpy_window(const std::string& path, const Window& window) {
  std::error_code unknown;
  const std::size_t size = std::filesystem::file_size(path, unknown);
  const int descriptor = unknown ? -1 : open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return std::nullopt;
  void* const start = mmap(nullptr, size, PROT_READ, MAP_PRIVATE, descriptor, 0);
  close(descriptor);
  if (start == MAP_FAILED) return std::nullopt;
  const std::shared_ptr<void> mapping(start, [size](void* first) { munmap(first, size); });
  const std::string_view bytes(static_cast<const char*>(start), size);
  if (!is_numpy(bytes) || is_complex_numpy(bytes)) return std::nullopt;
  return parse_numpy_window(bytes, window);
}

bool can_write_in_parts(const std::string& path) {
  std::error_code unknown;
  const auto status = std::filesystem::status(path, unknown);
  return !std::filesystem::exists(status) || std::filesystem::is_regular_file(status);
}

void write_numpy_in_parts(const std::string& path, const std::vector<Index>& shape, Index first,
                          std::span<const double> values, bool leads, const Together& together) {
  std::error_code unknown;
  std::filesystem::path target = std::filesystem::weakly_canonical(path, unknown);
  if (unknown) target = path;
  // All must know the name, so it cannot be random.
  const std::string partial = target.string() + ".partial";
  std::ostringstream header;
  write_numpy_header(header, shape);
  together([&] {
    if (leads && !write_at(partial, O_CREAT | O_EXCL, 0, header.view())) refuse_writing(partial);
  });
  try {
    together([&] {
      if (!write_at(partial, 0, std::ssize(header.view()) + 8 * first,
                    {reinterpret_cast<const char*>(values.data()), values.size_bytes()}))
        refuse_writing(partial);
    });
    together([&] {
      if (!leads) return;
      if (const auto old = std::filesystem::status(target, unknown); std::filesystem::exists(old))
        std::filesystem::permissions(partial, old.permissions(), unknown);
      if (rename(partial.c_str(), target.c_str()) != 0) refuse_writing(path);
    });
  } catch (const Error&) {
    if (leads) std::filesystem::remove(partial, unknown);
    throw;
  }
}

}  // namespace modegrid::io
