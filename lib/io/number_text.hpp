#pragma once

#include <optional>
#include <string_view>

/// Numbers as programs and spreadsheets write them.

namespace modegrid::io {

/// A finite number with this decimal mark, perhaps with groups of thousands, a plus or Unicode
/// minus sign, or a Fortran exponent. TRUE and FALSE are 1 and 0.
std::optional<double> parse_number(std::string_view text, char decimal_mark);

/// Whether the cell stands for a value that is not there: nothing, NaN, NA, or a spreadsheet's
/// error.
bool is_missing_value(std::string_view cell);

}  // namespace modegrid::io
