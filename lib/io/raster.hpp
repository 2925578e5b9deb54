/// ESRI's ASCII rasters, as GIS programs export them.
#pragma once

#include <string_view>

#include "modegrid/io/stored_array.hpp"

namespace modegrid::io {

bool is_raster(std::string_view text);

/// The file's first row is the northernmost, so it becomes the last. Cells without data become 0.
StoredArray parse_raster(std::string_view text);

}  // namespace modegrid::io
