#include "modegrid/io/files.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <filesystem>
#include <fstream>

#include "modegrid/base/memory.hpp"
#include "modegrid/base/error.hpp"

namespace modegrid::io {
namespace {

namespace fs = std::filesystem;

/// Surrogate pairs can only be in comments, so each half is converted alone.
std::string from_utf16(const std::string& bytes, bool big_endian) {
  std::string text;
  for (std::size_t i = 0; i + 1 < bytes.size(); i += 2) {
    const unsigned unit = static_cast<unsigned char>(bytes[big_endian ? i : i + 1]) * 256U +
                          static_cast<unsigned char>(bytes[big_endian ? i + 1 : i]);
    if (unit >= 0x800) text += static_cast<char>(0xe0 | unit >> 12);
    if (unit >= 0x80)
      text += static_cast<char>(unit >= 0x800 ? 0x80 | (unit >> 6 & 0x3f) : 0xc0 | unit >> 6);
    text += static_cast<char>(unit >= 0x80 ? 0x80 | (unit & 0x3f) : unit);
  }
  return text;
}

Error failure(const char* verb, const std::string& path) {
  return Error{fmt::format("cannot {} '{}': {}", verb, path, std::strerror(errno))};
}

}  // namespace

std::string read_text(const std::string& path) {
  std::error_code unknown;
  if (fs::is_directory(path, unknown))
    throw Error(fmt::format("cannot read '{}': it is a folder", path));
  std::ifstream in(path, std::ios::binary);
  if (!in) throw failure("read", path);
  std::string text;
  const auto size = fs::file_size(path, unknown);
  for (std::size_t step = unknown ? 1 << 16 : size + 1; in; step *= 2) {
    const std::size_t used = text.size();
    require_memory(2.0 * static_cast<double>(used + step), fmt::format("reading '{}'", path));
    text.resize(used + step);
    in.read(&text[used], static_cast<std::streamsize>(step));
    text.resize(used + in.gcount());
  }
  const bool unmarked = text.size() > 1 && (text[0] == 0) != (text[1] == 0);
  if (text.starts_with("\xff\xfe") || text.starts_with("\xfe\xff") || unmarked)
    text = from_utf16(text, text[0] == '\xfe' || text[0] == 0);
  while (text.starts_with("\xef\xbb\xbf")) text.erase(0, 3);
  return text;
}

void replace_file(const std::string& path, const std::function<void(const std::string&)>& produce) {
  std::error_code problem;
  if (fs::is_directory(path, problem))
    throw Error(fmt::format("cannot write '{}': it is a folder", path));
  // A pipe or device cannot be replaced, and a link should stay a link.
  if (fs::is_other(path, problem)) return produce(path);
  const fs::path target =
      fs::is_symlink(path, problem) ? fs::weakly_canonical(path, problem) : fs::path(path);
  const fs::path temporary = target.parent_path() / fmt::format(".modegrid-{}.tmp", getpid());
  if (!std::ofstream(temporary)) throw failure("write", path);
  try {
    produce(temporary);
    if (std::rename(temporary.c_str(), target.c_str()) != 0) throw failure("write", path);
  } catch (...) {
    fs::remove(temporary, problem);
    throw;
  }
}

void write_file(const std::string& path, const std::function<void(std::ostream&)>& write) {
  replace_file(path, [&](const std::string& temporary) {
    std::ofstream out(temporary, std::ios::binary);
    write(out);
    out.close();
    if (!out) throw failure("write", path);
  });
}

std::string lower_case(std::string text) {
  std::ranges::transform(text, text.begin(), [](char c) {
    return c >= 'A' && c <= 'Z' ? static_cast<char>(c + 32) : c;
  });
  return text;
}

std::string extension_of(const std::string& path) {
  const std::string extension = fs::path(path).extension();
  return lower_case(extension.substr(extension.empty() ? 0 : 1));
}

}  // namespace modegrid::io
