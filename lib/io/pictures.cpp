#include "modegrid/io/pictures.hpp"

#include <algorithm>
#include <filesystem>
#include <map>

#include <fmt/format.h>

#include "modegrid/base/needs_input.hpp"
#include "modegrid/io/files.hpp"

namespace modegrid::io {

namespace {

/// Under which "slice2" comes before "slice10".
std::string with_padded_numbers(const std::string& name) {
  constexpr const char* kDigits = "0123456789";
  std::string key;
  for (std::size_t at = 0; at < name.size();) {
    const std::size_t digits = std::min(name.find_first_not_of(kDigits, at), name.size()) - at;
    key += digits == 0 ? name.substr(at, 1) : fmt::format("{:0>20}", name.substr(at, digits));
    at += std::max<std::size_t>(digits, 1);
  }
  return key + name;
}

}  // namespace

bool is_picture(std::string_view bytes) {
  using namespace std::string_view_literals;
  return std::ranges::any_of(std::array{"\x89PNG"sv, "II*\0"sv, "MM\0*"sv, "II+\0"sv, "MM\0+"sv},
                             [&](std::string_view start) { return bytes.starts_with(start); });
}

double grey_of(std::span<const double> samples, double opaque) {
  if (samples.size() % 2 == 0 && samples.back() != opaque)
    throw Error("the picture has transparent pixels, which have no value; flatten it");
  if (samples.size() > 2 && (samples[0] != samples[1] || samples[0] != samples[2]))
    throw Error(
        "the picture has colours; save it with grey values or with a palette, one for each label");
  return samples[0];
}

StoredArray parse_picture(std::string_view bytes) {
  StoredArray array = bytes[0] == '\x89' ? parse_png(bytes) : parse_tiff(bytes);
  const Index width = array.shape.back();
  const Index height = array.shape.rbegin()[1];
  const auto mirror = [&](Index i) { return i + (height - 1 - 2 * (i / width % height)) * width; };
  for (Index i = 0; i < std::ssize(array.values); i += width) {
    if (mirror(i) > i)
      std::swap_ranges(&array.values[i], &array.values[i] + width, &array.values[mirror(i)]);
  }
  std::ranges::transform(array.missing, array.missing.begin(), mirror);
  array.orientation = "the picture's top row is the north, so it is the last row of each array";
  return array;
}

StoredArray read_slices(const std::string& folder) {
  std::map<std::string, std::string> paths;
  std::error_code failure;
  for (const auto& entry : std::filesystem::directory_iterator(folder, failure)) {
    const std::string name = entry.path().filename();
    const std::string ending = extension_of(name);
    if (!name.starts_with('.') && (ending == "png" || ending == "tif" || ending == "tiff"))
      paths[with_padded_numbers(name)] = entry.path();
  }
  if (paths.empty()) throw Error("it is a folder, and holds no PNG or TIFF slices");
  StoredArray stack;
  for (const auto& entry : paths) {
    const std::string& path = entry.second;
    const std::string bytes = read_bytes(path);
    naming_place(path, [&] {
      if (!is_picture(bytes)) throw Error("this is no PNG or TIFF picture");
      const StoredArray slice = parse_picture(bytes);
      if (stack.shape.empty())
        stack = StoredArray::of_shape({std::ssize(paths), slice.shape[0], slice.shape[1]});
      if (slice.shape != std::vector(stack.shape.end() - 2, stack.shape.end()))
        throw Error(fmt::format("its shape {} is not that of a slice of the stack {}",
                                shape_text(slice.shape), shape_text(stack.shape)));
      for (const Index i : slice.missing) stack.missing.push_back(std::ssize(stack.values) + i);
      stack.values.insert(stack.values.end(), slice.values.begin(), slice.values.end());
      std::ranges::copy(slice.remarks, std::back_inserter(stack.remarks));
      stack.orientation = slice.orientation;
      stack.has_grey_values = slice.has_grey_values;
    });
  }
  return stack;
}

}  // namespace modegrid::io
