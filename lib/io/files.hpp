#pragma once

#include <functional>
#include <ostream>
#include <string>

namespace modegrid::io {

/// The whole file as UTF-8 without a byte-order mark; UTF-16 is converted.
std::string read_text(const std::string& path);

/// Lets `produce` write a temporary file, whose path it gets, and moves that to `path` only if
/// nothing failed.
void replace_file(const std::string& path,
                  const std::function<void(const std::string& temporary)>& produce);
/// The same, for a stream.
void write_file(const std::string& path, const std::function<void(std::ostream&)>& write);

/// In lower case, without the dot.
std::string extension_of(const std::string& path);
std::string lower_case(std::string text);

}  // namespace modegrid::io
