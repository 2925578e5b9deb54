/// The keywords of a reservoir grid, as Eclipse and Petrel write them.
#pragma once

#include <string_view>

#include "modegrid/io/stored_array.hpp"

namespace modegrid::io {

bool is_grdecl(std::string_view text);

/// One property, after BOX, EQUALS, COPY, ADD and MULTIPLY. Cells that ACTNUM makes inactive are 0.
/// The layers keep their order, in which the first is the top of the reservoir.
StoredArray parse_grdecl(std::string_view text, const std::vector<std::string>& names,
                         const std::optional<std::string>& member);

}  // namespace modegrid::io
