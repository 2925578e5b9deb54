#include "modegrid/io/files.hpp"
#include <algorithm>
#include <array>
#include <bit>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <numeric>
#include <string>
#include <string_view>
#include "modegrid/base/error.hpp"
#include "modegrid/base/memory.hpp"

#include <fmt/format.h>

namespace modegrid::io {

namespace {

namespace fs = std::filesystem;

void append_utf8(unsigned code, std::string& text) {
  const int more = code < 0x80 ? 0 : (code < 0x800 ? 1 : (code < 0x10000 ? 2 : 3));
  text += static_cast<char>(std::array{0U, 0xc0U, 0xe0U, 0xf0U}[more] | code >> 6 * more);
  for (int k = more - 1; k >= 0; --k) text += static_cast<char>(0x80 | (code >> 6 * k & 0x3f));
}

std::string from_utf16(const std::string& bytes, bool big_endian) {
  const auto unit = [&](std::size_t i) {
    return static_cast<unsigned char>(bytes[big_endian ? i : i + 1]) * 256U +
           static_cast<unsigned char>(bytes[big_endian ? i + 1 : i]);
  };
  std::string text;
  for (std::size_t i = 0; i + 1 < bytes.size(); i += 2) {
    unsigned code = unit(i);
    if (code >> 10 == 0x36 && i + 3 < bytes.size() && unit(i + 2) >> 10 == 0x37)
      code = 0x10000 + ((code & 0x3ff) << 10) + (unit(i += 2) & 0x3ff);
    append_utf8(code >> 11 == 0x1b ? 0xfffd : code, text);
  }
  return text;
}

bool is_utf8(std::string_view text) {
  int awaited = 0;
  for (const char c : text) {
    const int ones = std::countl_one(static_cast<unsigned char>(c));
    if ((ones == 1) != (awaited > 0) || ones > 4) return false;
    awaited = ones == 1 ? awaited - 1 : std::max(0, ones - 1);
  }
  return awaited == 0;
}

}  // namespace

std::string read_bytes(const std::string& path) {
  std::error_code unknown;
  if (fs::is_directory(path, unknown))
    throw Error(fmt::format("cannot read '{}': it is a folder", path));
  std::ifstream in(path, std::ios::binary);
  if (!in) throw Error(fmt::format("cannot read '{}': {}", path, std::strerror(errno)));
  std::string bytes;
  const auto size = fs::file_size(path, unknown);
  for (std::size_t step = unknown ? 1 << 16 : size + 1; in; step *= 2) {
    const std::size_t used = bytes.size();
    require_memory(2.0 * static_cast<double>(used + step), fmt::format("reading '{}'", path));
    bytes.resize(used + step);
    in.read(&bytes[used], static_cast<std::streamsize>(step));
    bytes.resize(used + in.gcount());
  }
  return bytes;
}

std::string as_text(std::string bytes) {
  const bool unmarked = bytes.size() > 1 && (bytes[0] == 0) != (bytes[1] == 0);
  if (bytes.starts_with("\xff\xfe") || bytes.starts_with("\xfe\xff") || unmarked)
    bytes = from_utf16(bytes, bytes[0] == '\xfe' || bytes[0] == 0);
  while (bytes.starts_with("\xef\xbb\xbf")) bytes.erase(0, 3);
  const bool is_ascii = std::accumulate(bytes.begin(), bytes.end(), 0, std::bit_or()) >> 7 == 0;
  if (is_ascii || is_utf8(bytes)) return bytes;
  std::string text;
  for (const char c : bytes) append_utf8(static_cast<unsigned char>(c), text);
  return text;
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
