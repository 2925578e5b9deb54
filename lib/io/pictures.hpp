/// PNG and TIFF. A picture's top row is the north, so it becomes the last; pages rise with z.
#pragma once

#include <span>
#include <string_view>

#include "modegrid/io/stored_array.hpp"

namespace modegrid::io {

bool is_picture(std::string_view bytes);
StoredArray parse_picture(std::string_view bytes);

/// The pictures of a folder, in the order of their names and of the numbers in them.
StoredArray read_slices(const std::string& folder);

/// These give the rows from the top.
StoredArray parse_png(std::string_view bytes);
StoredArray parse_tiff(std::string_view bytes);

/// The grey of a pixel, which is perhaps followed by its opacity. Throws for a colour, and for a
/// pixel that is not opaque.
double grey_of(std::span<const double> samples, double opaque);

}  // namespace modegrid::io
