#include "modegrid/io/vtk_images.hpp"

#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include "modegrid/base/text.hpp"
#include "modegrid/io/number_text.hpp"

namespace modegrid::io {

bool is_vtk(std::string_view bytes) {
  const std::string_view start = trim(bytes.substr(0, 1000));
  return start.starts_with("# vtk DataFile") ||
         (start.starts_with('<') && start.find("<VTKFile") != std::string_view::npos);
}

StoredArray parse_vtk(std::string_view bytes, const std::vector<std::string>& names,
                      const std::optional<std::string>& member) {
  bytes.remove_prefix(bytes.find_first_of("#<"));
  StoredArray array =
      bytes[0] == '#' ? parse_legacy_vtk(bytes, names, member) : parse_vti(bytes, names, member);
  array.settle_missing();
  return array;
}

StoredArray VtkImage::array(bool is_in_cells) const {
  std::vector<Index> shape;
  std::array<std::array<double, 2>, 3> extent{};
  if (std::ranges::min(points) < 1) throw Error("the VTK file states no size for its image");
  for (int axis = 0; axis < 3; ++axis) {
    if (!(spacing[axis] > 0 && std::isfinite(origin[axis] + spacing[axis])) && points[axis] > 1)
      throw Error("the VTK image's spacing must be positive; flip its axes before it is saved");
    const bool has_cells = is_in_cells && points[axis] > 1;
    const double step = spacing[axis] > 0 ? spacing[axis] : 1;
    shape.insert(shape.begin(), points[axis] - (has_cells ? 1 : 0));
    const double low = origin[axis] - (has_cells ? 0 : step / 2);
    extent[axis] = {low, low + step * static_cast<double>(shape[0])};
  }
  StoredArray result = StoredArray::of_shape(shape);
  result.extent = extent;
  return result;
}

std::string_view take_word(std::string_view& text) {
  constexpr std::string_view kSpace = " \t\r\n";
  text.remove_prefix(std::min(text.find_first_not_of(kSpace), text.size()));
  const std::string_view word = text.substr(0, text.find_first_of(kSpace));
  text.remove_prefix(word.size());
  return word;
}

void take_numbers(std::string_view& text, Index count, std::vector<double>* values) {
  for (Index k = 0; k < count; ++k) {
    const std::string_view word = take_word(text);
    if (word.empty())
      throw Error(fmt::format("it ends after {} of {} values; is it truncated?", k, count));
    if (values == nullptr) continue;
    const auto value =
        word.find(',') == std::string_view::npos ? parse_number(word, '.') : std::nullopt;
    if (!value)
      throw Error(fmt::format("value {} of {}, '{}', is not a finite number", k + 1, count,
                              word.substr(0, 40)));
    values->push_back(*value);
  }
}

}  // namespace modegrid::io
