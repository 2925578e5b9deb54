#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace modegrid::io {

/// If the text is a table with a header line: its column of values, one a line, on the lines where
/// they stood. That is the column named u, b, f, rhs or value, or else the only one that is no
/// coordinate. Commas, semicolons or tabs separate the columns.
std::optional<std::string> value_column(std::string_view text);

}  // namespace modegrid::io
