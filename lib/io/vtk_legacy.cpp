// The format STRUCTURED_POINTS, as text or with big-endian data.
#include <algorithm>
#include <cmath>
#include <map>

#include <fmt/format.h>

#include "modegrid/base/text.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/io/raw_numbers.hpp"
#include "modegrid/io/vtk_images.hpp"

namespace modegrid::io {

namespace {

class LegacyReader {
 public:
  explicit LegacyReader(std::string_view bytes) : left_(bytes) {
    take_line();
    take_line();
    const std::string format = keyword();
    is_binary_ = format == "binary";
    if (!is_binary_ && format != "ascii")
      throw Error("the third line of a VTK file must say ASCII or BINARY");
    if (keyword() != "dataset" || keyword() != "structured_points")
      throw Error("this VTK file is no image; save it as STRUCTURED_POINTS, or as .vti");
    for (std::string word = keyword(); !word.empty(); word = keyword()) read_section(word);
  }

  StoredArray array(const std::vector<std::string>& names,
                    const std::optional<std::string>& member) const {
    const Found& found = found_[choose_member(names_, names, member)];
    StoredArray array = image_.array(found.is_in_cells);
    Index count = 1;
    for (const Index size : array.shape) count *= size;
    if (count != found.count)
      throw Error(fmt::format("its DIMENSIONS give the shape {}, but the array has {} values",
                              shape_text(array.shape), found.count));
    std::string_view data = found.data;
    is_binary_ ? found.type.append(data, array.values) : take_numbers(data, count, &array.values);
    // Bytes of colour are written as fractions of 255.
    for (std::size_t i = 0; found.is_colour && !is_binary_ && i < array.values.size(); ++i)
      array.values[i] = std::round(255 * array.values[i]);
    array.has_grey_values = found.type.is_whole;
    return array;
  }

 private:
  struct Found {
    std::string_view data;
    NumberType type;
    Index count;
    bool is_in_cells;
    bool is_colour;
  };

  std::string keyword() { return lower_case(std::string(take_word(left_))); }

  std::string_view take_line() {
    const std::size_t end = std::min(left_.find_first_of("\r\n"), left_.size());
    const std::string_view line = left_.substr(0, end);
    left_.remove_prefix(
        std::min(left_.size(), end + (left_.substr(end).starts_with("\r\n") ? 2 : 1)));
    return line;
  }

  static Index count_in(std::string_view& text) {
    std::vector<double> value;
    take_numbers(text, 1, &value);
    if (value[0] < 0 || value[0] > 2e9 || value[0] != std::floor(value[0]))
      throw Error(fmt::format("the size {} is no whole number up to the limit of 2e9", value[0]));
    return static_cast<Index>(value[0]);
  }

  void read_section(const std::string& word) {
    if (word == "dimensions") {
      for (Index& size : image_.points) size = count_in(left_);
      image_.array(false);
    } else if (word == "origin" || word == "spacing" || word == "aspect_ratio") {
      std::vector<double> values;
      take_numbers(left_, 3, &values);
      std::ranges::copy(values, (word == "origin" ? image_.origin : image_.spacing).begin());
    } else if (word == "point_data" || word == "cell_data") {
      is_in_cells_ = word == "cell_data";
      count_ = count_in(left_);
    } else if (word == "metadata") {
      for (take_line(); !trim(take_line()).empty();) continue;
    } else if (word == "field") {
      read_field();
    } else {
      read_attribute(word);
    }
  }

  void read_field() {
    take_word(left_);
    for (Index arrays = count_in(left_); arrays > 0;) {
      const std::string_view name = take_word(left_);
      if (name == "METADATA") {
        read_section("metadata");
        continue;
      }
      const Index components = count_in(left_);
      const Index count = count_in(left_);
      const std::string type = keyword();
      take_line();
      read_data(count == count_ ? name : "", type, components, count);
      --arrays;
    }
  }

  void read_attribute(const std::string& word) {
    static const std::map<std::string, Index> widths{
        {"scalars", 1}, {"vectors", 3}, {"normals", 3}, {"tensors", 9}, {"tensors6", 6}};
    std::string_view line = take_line();
    const std::string_view name = take_word(line);
    if (word == "color_scalars") return read_data(name, "colour", count_in(line), count_);
    if (word == "lookup_table") return read_data("", "colour", 4, count_in(line));
    if (!widths.contains(word))
      throw Error(fmt::format("'{}' is no keyword of a VTK image; has an array too many values?",
                              word.substr(0, 40)));
    const std::string type = lower_case(std::string(take_word(line)));
    const Index components = trim(line).empty() ? widths.at(word) : count_in(line);
    if (std::string_view next = left_;
        word == "scalars" && lower_case(std::string(take_word(next))) == "lookup_table") {
      left_ = next;
      take_line();
    }
    read_data(name, type, components, count_);
  }

  void read_data(std::string_view name, const std::string& type, Index components, Index count) {
    static const std::map<std::string, std::string> codes{
        {"colour", "u1"},         {"unsigned_char", "u1"},
        {"char", "i1"},           {"signed_char", "i1"},
        {"unsigned_short", "u2"}, {"short", "i2"},
        {"unsigned_int", "u4"},   {"int", "i4"},
        {"vtkidtype", "i4"},      {"unsigned_long", "u8"},
        {"long", "i8"},           {"vtktypeuint64", "u8"},
        {"vtktypeint64", "i8"},   {"float", "f4"},
        {"double", "f8"}};
    if (!codes.contains(type) && (is_binary_ || type != "bit"))
      throw Error(fmt::format("VTK data of type '{}' are not read", type.substr(0, 40)));
    const NumberType numbers = NumberType::named(">" + (type == "bit" ? "u1" : codes.at(type)));
    if (count < 0) throw Error("an array comes before POINT_DATA or CELL_DATA");
    if (components * count > std::ssize(left_) / static_cast<Index>(is_binary_ ? numbers.size : 1))
      throw Error(fmt::format("it states {} values, but is too short for them; is it truncated?",
                              components * count));
    const std::string_view start = left_;
    is_binary_ ? left_.remove_prefix(components * count * numbers.size)
               : take_numbers(left_, components * count, nullptr);
    if (components != 1 || name.empty()) return;
    std::string& plain = names_.emplace_back(name);
    for (std::size_t at = 0; (at = plain.find("%20", at)) != std::string::npos;)
      plain.replace(at, 3, " ");
    found_.push_back({start.substr(0, start.size() - left_.size()), numbers, count, is_in_cells_,
                      type == "colour"});
  }

  std::string_view left_;
  bool is_binary_;
  VtkImage image_;
  bool is_in_cells_ = false;
  Index count_ = -1;
  std::vector<std::string> names_;
  std::vector<Found> found_;
};

}  // namespace

StoredArray parse_legacy_vtk(std::string_view bytes, const std::vector<std::string>& names,
                             const std::optional<std::string>& member) {
  return LegacyReader(bytes).array(names, member);
}

}  // namespace modegrid::io
