#pragma once

#include <string>
#include <string_view>

namespace modegrid {

/// With U+FFFD for each byte that is no part of a whole character.
std::string as_valid_utf8(std::string_view text);

}  // namespace modegrid
