#pragma once

#include <string_view>

namespace modegrid::io {

/// Throws for a file in a known format that is not read, and says how to convert it.
void reject_foreign_format(std::string_view bytes);

}  // namespace modegrid::io
