#pragma once

#include "modegrid/io/stored_array.hpp"

#include <string_view>

namespace modegrid::io {

/// Reads a table as pandas, R, NumPy, MATLAB and spreadsheets save it. Titles and row labels are
/// left out.
StoredArray parse_text_table(std::string_view text);

}  // namespace modegrid::io
