#pragma once

#include <cstddef>

namespace modegrid {

using Index = std::ptrdiff_t;

}  // namespace modegrid
