// The format ImageData, with its data as text, in base64 or appended, and perhaps packed by zlib.
#include <algorithm>
#include <cmath>

#include <fmt/format.h>
#include <zlib.h>
#include <pugixml.hpp>

#include "modegrid/base/needs_input.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/io/raw_numbers.hpp"
#include "modegrid/io/vtk_images.hpp"

namespace modegrid::io {

namespace {

/// Bytes as they are, or in base64, where a header and its data may each be padded.
class ByteStream {
 public:
  ByteStream(std::string_view text, bool is_encoded) : left_(text), is_encoded_(is_encoded) {}

  std::string take(double wanted) {
    if (wanted > static_cast<double>(left_.size() + ready_.size()))
      throw Error("its data end early; is it truncated?");
    const auto count = static_cast<std::size_t>(wanted);
    if (!is_encoded_)
      return std::string(std::exchange(left_, left_.substr(count)).substr(0, count));
    while (ready_.size() < count) decode_letter();
    std::string bytes = std::exchange(ready_, ready_.substr(count));
    bytes.resize(count);
    return bytes;
  }

 private:
  void decode_letter() {
    constexpr std::string_view kLetters =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    if (left_.empty()) throw Error("its data end early; is it truncated?");
    const char letter = left_[0];
    left_.remove_prefix(1);
    if (letter == '=') bit_count_ = 0;
    if (std::string_view("= \t\r\n").find(letter) != std::string_view::npos) return;
    const std::size_t value = kLetters.find(letter);
    if (value == std::string_view::npos) throw Error("its base64 data are damaged, or end early");
    bits_ = bits_ << 6 | value;
    if ((bit_count_ += 6) >= 8) ready_ += static_cast<char>(bits_ >> (bit_count_ -= 8));
  }

  std::string_view left_;
  bool is_encoded_;
  std::string ready_;
  std::size_t bits_ = 0;
  int bit_count_ = 0;
};

std::vector<double> numbers_in(const pugi::xml_node& node, const char* name, Index count,
                               const char* fallback) {
  std::string_view text = node.attribute(name).as_string(fallback);
  std::vector<double> values;
  naming_place(name, [&] { take_numbers(text, count, &values); });
  return values;
}

VtkImage image_of(const pugi::xml_node& data) {
  const std::vector<double> extent = numbers_in(data.child("Piece"), "Extent", 6, "");
  if (!data.child("Piece").next_sibling("Piece").empty())
    throw Error("the VTK image has several pieces; save it as one");
  if (numbers_in(data, "Direction", 9, "1 0 0 0 1 0 0 0 1") !=
      std::vector<double>{1, 0, 0, 0, 1, 0, 0, 0, 1})
    throw Error(
        "the VTK image is turned or mirrored by its Direction; resample it along x, y and z");
  VtkImage image;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    image.points[axis] =
        static_cast<Index>(std::clamp(extent[2 * axis + 1] - extent[2 * axis] + 1, 0.0, 1e12));
    image.spacing[axis] = numbers_in(data, "Spacing", 3, "1 1 1")[axis];
    image.origin[axis] =
        numbers_in(data, "Origin", 3, "0 0 0")[axis] + extent[2 * axis] * image.spacing[axis];
  }
  return image;
}

void append_binary(ByteStream stream, const pugi::xml_node& file, const NumberType& type,
                   Index count, std::vector<double>& values) {
  const NumberType word =
      NumberType::named((type.is_big_endian ? ">" : "") +
                        lower_case(file.attribute("header_type").as_string("UInt32")));
  const auto next_word = [&] {
    return word.read(stream.take(static_cast<double>(word.size)).data());
  };
  const auto require_size = [&](double bytes) {
    if (bytes != static_cast<double>(count * type.size))
      throw Error(
          fmt::format("its Extent has {} values, but the array has {} bytes", count, bytes));
  };
  const std::string compressor = file.attribute("compressor").as_string();
  if (compressor.empty()) {
    const double bytes = next_word();
    require_size(bytes);
    return type.append(stream.take(bytes), values);
  }
  if (compressor != "vtkZLibDataCompressor")
    throw Error("its data are packed by " + compressor.substr(0, 40) + "; save it with zlib");
  // The number of blocks, the size of each, that of the last unless it is full, and their packed
  // sizes.
  const double blocks = next_word();
  const double full = next_word();
  const double last = next_word();
  require_size(last == 0 ? blocks * full : (blocks - 1) * full + last);
  std::vector<double> packed_sizes;
  word.append(stream.take(blocks * static_cast<double>(word.size)), packed_sizes);
  std::string bytes;
  for (const double& size : packed_sizes) {
    const std::string packed = stream.take(size);
    auto length = static_cast<uLongf>(&size == &packed_sizes.back() && last != 0 ? last : full);
    const std::size_t start = bytes.size();
    // Deflate packs at most 1032 bytes into one.
    if (length / 1100 <= packed.size()) bytes.resize(start + length);
    if (bytes.size() != start + length ||
        uncompress(reinterpret_cast<Bytef*>(&bytes[start]), &length,
                   reinterpret_cast<const Bytef*>(packed.data()), packed.size()) != Z_OK ||
        bytes.size() != start + length)
      throw Error("its packed data are damaged");
    type.append(bytes, values);
    bytes.erase(0, bytes.size() / type.size * type.size);
  }
}

}  // namespace

StoredArray parse_vti(std::string_view bytes, const std::vector<std::string>& names,
                      const std::optional<std::string>& member) {
  // Appended data are no XML.
  const std::size_t appended = bytes.find("<AppendedData");
  const std::size_t underscore = bytes.find('_', bytes.find('>', appended));
  const std::string head =
      appended == std::string_view::npos
          ? std::string(bytes)
          : std::string(bytes.substr(0, underscore)) + "</AppendedData></VTKFile>";
  pugi::xml_document document;
  if (const pugi::xml_parse_result parsed =
          document.load_buffer(head.data(), head.size(), pugi::parse_default, pugi::encoding_utf8);
      !parsed)
    throw Error(fmt::format("the VTK file is damaged or truncated at byte {}: {}", parsed.offset,
                            parsed.description()));
  const pugi::xml_node file = document.child("VTKFile");
  const pugi::xml_node data = file.child("ImageData");
  if (data.empty()) throw Error("this VTK file is no image; save it as .vti");
  const VtkImage image = image_of(data);

  std::vector<std::string> present;
  std::vector<pugi::xml_node> nodes;
  for (const char* place : {"CellData", "PointData"}) {
    for (const pugi::xml_node& node : data.child("Piece").child(place).children("DataArray")) {
      if (node.attribute("NumberOfComponents").as_int(1) != 1) continue;
      present.emplace_back(node.attribute("Name").as_string());
      nodes.push_back(node);
    }
  }
  const pugi::xml_node node = nodes[choose_member(present, names, member)];
  StoredArray array = image.array(node.parent().name() == std::string_view("CellData"));
  Index count = 1;
  for (const Index size : array.shape) count *= size;
  const bool is_big_endian =
      file.attribute("byte_order").as_string() == std::string_view("BigEndian");
  const NumberType type = NumberType::named((is_big_endian ? ">" : "") +
                                            lower_case(node.attribute("type").as_string()));
  array.has_grey_values = type.is_whole;
  const std::string_view format = node.attribute("format").as_string("ascii");
  std::string_view text = node.text().get();
  if (format == "ascii") {
    take_numbers(text, count, &array.values);
    if (!take_word(text).empty())
      throw Error(fmt::format("its Extent has {} values, but the array has more", count));
  } else if (format == "binary") {
    append_binary({text, true}, file, type, count, array.values);
  } else {
    const std::size_t offset = node.attribute("offset").as_ullong();
    if (underscore == std::string_view::npos || offset >= bytes.size() - underscore)
      throw Error("its appended data are missing; is it truncated?");
    const bool is_raw =
        file.child("AppendedData").attribute("encoding").as_string() == std::string_view("raw");
    append_binary({bytes.substr(underscore + 1 + offset), !is_raw}, file, type, count,
                  array.values);
  }
  return array;
}

}  // namespace modegrid::io
