/// VTK's image data. A value at a point counts as that of a cell around the point.
#pragma once

#include <string_view>

#include "modegrid/io/stored_array.hpp"

namespace modegrid::io {

bool is_vtk(std::string_view bytes);
StoredArray parse_vtk(std::string_view bytes, const std::vector<std::string>& names,
                      const std::optional<std::string>& member);

/// What the two formats share.
struct VtkImage {
  /// Of the data at the points or in the cells, with no values yet.
  StoredArray array(bool is_in_cells) const;

  std::array<Index, 3> points{};
  std::array<double, 3> origin{};
  std::array<double, 3> spacing{1, 1, 1};
};

StoredArray parse_legacy_vtk(std::string_view bytes, const std::vector<std::string>& names,
                             const std::optional<std::string>& member);
StoredArray parse_vti(std::string_view bytes, const std::vector<std::string>& names,
                      const std::optional<std::string>& member);

/// Takes the next word off the front; empty at the end.
std::string_view take_word(std::string_view& text);
/// Takes so many numbers off the front. Without `values` they are passed over.
void take_numbers(std::string_view& text, Index count, std::vector<double>* values);

}  // namespace modegrid::io
