#include "modegrid/io/numpy.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <ostream>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "modegrid/base/error.hpp"
#include "modegrid/base/memory.hpp"
#include "modegrid/base/text.hpp"
#include "modegrid/io/raw_numbers.hpp"

namespace modegrid::io {

namespace {

static_assert(std::endian::native == std::endian::little,
              "NumPy files are written as little-endian");

struct NumpyHeader {
  std::string_view type;
  bool fortran_order;
  std::vector<Index> shape;
  std::string_view data;
};

Error damaged() { return Error{"the header of the NumPy file is damaged"}; }

/// What follows `key` in the header's dictionary, up to the next key.
std::string_view entry(std::string_view dictionary, std::string_view key) {
  for (const std::string_view item : split_outside_brackets(dictionary, ",")) {
    const std::size_t colon = item.find(':');
    if (colon != std::string_view::npos && item.substr(0, colon).find(key) == 1)
      return trim(item.substr(colon + 1));
  }
  throw damaged();
}

NumpyHeader read_numpy_header(std::string_view bytes) {
  if (!is_numpy(bytes) || bytes.size() < 12) throw damaged();
  const std::size_t width = bytes[6] == 1 ? 2 : 4;
  std::uint32_t length = 0;
  std::memcpy(&length, &bytes[8], width);
  if (length > bytes.size() - 8 - width)
    throw Error("the NumPy file ends within its header; is it truncated?");
  const std::string_view text = trim(bytes.substr(8 + width, length));
  if (text.size() < 2) throw damaged();
  const std::string_view dictionary = text.substr(1, text.size() - 2);
  const std::string_view type = entry(dictionary, "descr");
  const std::string_view shape = entry(dictionary, "shape");
  if (type.starts_with('['))
    throw Error("the array has named fields; save the one that is meant alone");
  if (type.size() < 4 || shape.size() < 2) throw damaged();
  NumpyHeader header{type.substr(1, type.size() - 2),
                     entry(dictionary, "fortran_order") == "True",
                     {},
                     bytes.substr(8 + width + length)};
  for (const std::string_view size :
       split_outside_brackets(shape.substr(1, shape.size() - 2), ",")) {
    if (size.empty()) continue;
    Index value = -1;
    std::from_chars(size.data(), size.data() + size.size(), value);
    if (value < 0 || header.shape.size() > 32) throw damaged();
    header.shape.push_back(value);
  }
  return header;
}

NumberType type_of(std::string_view description) {
  const std::string_view code = description.substr(1);
  if (const auto type = NumberType::of_code(code, description[0] == '>')) return *type;
  if (code.starts_with('c')) throw Error("the array is complex, but must be real");
  throw Error(
      fmt::format("the array holds {} of type '{}', not real numbers; save it with astype(float)",
                  code.starts_with('O') ? "Python objects" : "values", description.substr(0, 20)));
}

}  // namespace

StoredArray parse_numpy(std::string_view bytes) { return parse_numpy_window(bytes, {}); }

StoredArray parse_numpy_window(std::string_view bytes, const Window& window) {
  const NumpyHeader header = read_numpy_header(bytes);
  const NumberType type = type_of(header.type);
  const std::vector<Index>& shape = header.shape;
  double count = 1;
  for (const Index size : shape) count *= static_cast<double>(size);
  if (count * static_cast<double>(type.size) != static_cast<double>(header.data.size()))
    throw Error(
        fmt::format("an array of shape {} needs {:.0f} bytes, but the file has {}; is it "
                    "truncated, or are several arrays in it?",
                    shape_text(shape), count * static_cast<double>(type.size), header.data.size()));
  auto [first, length] = window ? window(shape) : std::array{Index{0}, static_cast<Index>(count)};
  require_memory(static_cast<double>(8 + type.size) * static_cast<double>(length), "the array");
  StoredArray array{shape, std::vector<double>(length)};
  if (array.values.empty()) return array;

  const int axes = static_cast<int>(shape.size());
  std::vector<Index> strides(axes, 1);
  for (int k = 1; k < axes; ++k) {
    const int axis = header.fortran_order ? k : axes - 1 - k;
    const int faster = header.fortran_order ? axis - 1 : axis + 1;
    strides[axis] = strides[faster] * shape[faster];
  }
  std::vector<Index> index(axes);
  Index source = 0;
  for (int axis = axes - 1; axis >= 0; first /= shape[axis--])
    source += (index[axis] = first % shape[axis]) * strides[axis];
  for (double& value : array.values) {
    value = type.read(&header.data[source * type.size]);
    if (!std::isfinite(value))
      throw Error(fmt::format("the value at index [{}] is not finite", fmt::join(index, ", ")));
    for (int axis = axes - 1; axis >= 0; --axis) {
      source += strides[axis];
      if (++index[axis] < shape[axis]) break;
      source -= strides[axis] * std::exchange(index[axis], 0);
    }
  }
  return array;
}

std::string parse_numpy_word(std::string_view bytes) {
  std::string word;
  std::ranges::copy_if(read_numpy_header(bytes).data.substr(0, 80), std::back_inserter(word),
                       [](char c) { return c >= 'a' && c <= 'z'; });
  return word;
}

bool is_complex_numpy(std::string_view bytes) {
  return read_numpy_header(bytes).type.substr(1).starts_with('c');
}

std::optional<std::array<std::string, 2>> split_complex_numpy(std::string_view bytes) {
  const NumpyHeader header = read_numpy_header(bytes);
  if (header.type.substr(1) != "c8" && header.type.substr(1) != "c16") return std::nullopt;
  const std::size_t size = header.type.substr(1) == "c8" ? 4 : 8;
  std::string start(bytes.substr(0, bytes.size() - header.data.size()));
  start.replace(header.type.data() + 1 - bytes.data(), header.type.size(),
                size == 4 ? fmt::format("f4{}", header.type.data()[3])
                          : fmt::format("f8{} ", header.type.data()[4]));
  std::array parts{start, start};
  for (std::size_t at = 0; at < header.data.size(); at += size)
    parts[at / size % 2] += header.data.substr(at, size);
  return parts;
}

void write_numpy_header(std::ostream& out, const std::vector<Index>& shape, bool is_complex) {
  // With the ten bytes before it, the header fills 128.
  const std::string header = fmt::format(
      "{:<117}\n", fmt::format("{{'descr': '<{}', 'fortran_order': False, 'shape': {}, }}",
                               is_complex ? "c16" : "f8", shape_text(shape)));
  out << "\x93NUMPY" << '\1' << '\0' << static_cast<char>(header.size()) << '\0' << header;
}

}  // namespace modegrid::io
