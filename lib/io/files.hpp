#pragma once

#include <functional>
#include <iosfwd>
#include <string>

namespace modegrid::io {

std::string read_bytes(const std::string& path);

/// UTF-8 without a byte-order mark. UTF-16 is converted, and so is Latin-1 where it is no UTF-8.
std::string as_text(std::string bytes);

inline std::string read_text(const std::string& path) { return as_text(read_bytes(path)); }

/// Leaves the old file unless the new one is whole, and keeps its mode, owner and links. A pipe, a
/// device or a stream of this process is written to as it is.
void write_file(const std::string& path, const std::function<void(std::ostream&)>& write);

/// In lower case, without the dot.
std::string extension_of(const std::string& path);

std::string lower_case(std::string text);

}  // namespace modegrid::io
