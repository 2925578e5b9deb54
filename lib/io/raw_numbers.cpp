#include "modegrid/io/raw_numbers.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <cstring>

#include <fmt/format.h>

#include "modegrid/base/error.hpp"

namespace modegrid::io {

namespace {

template <class T>
double from(const char* bytes) {
  T value;
  std::memcpy(&value, bytes, sizeof value);
  return static_cast<double>(value);
}

double from_half(const char* bytes) {
  const auto bits = static_cast<int>(from<std::uint16_t>(bytes));
  const int exponent = bits >> 10 & 31;
  const double size = exponent == 31 ? NAN
                                     : std::ldexp((bits & 1023) + (exponent > 0 ? 1024 : 0),
                                                  std::max(exponent, 1) - 25);
  return bits >> 15 != 0 ? -size : size;
}

struct Type {
  std::string_view code;
  std::size_t size;
  double (*read)(const char*);
};

/// A long double is taken to be this machine's, as NumPy does.
constexpr std::array<Type, 13> kTypes{{{"b1", 1, from<std::uint8_t>},
                                       {"i1", 1, from<std::int8_t>},
                                       {"u1", 1, from<std::uint8_t>},
                                       {"i2", 2, from<std::int16_t>},
                                       {"u2", 2, from<std::uint16_t>},
                                       {"i4", 4, from<std::int32_t>},
                                       {"u4", 4, from<std::uint32_t>},
                                       {"i8", 8, from<std::int64_t>},
                                       {"u8", 8, from<std::uint64_t>},
                                       {"f2", 2, from_half},
                                       {"f4", 4, from<float>},
                                       {"f8", 8, from<double>},
                                       {"f16", 16, from<long double>}}};

}  // namespace

std::optional<NumberType> NumberType::of_code(std::string_view code, bool is_big_endian) {
  const auto* type = std::ranges::find(kTypes, code, &Type::code);
  if (type == kTypes.end()) return std::nullopt;
  return NumberType{type->size, type->read, code[0] != 'f', is_big_endian};
}

NumberType NumberType::named(std::string_view name) {
  const std::string_view bare = name.substr(std::min(name.find_first_not_of("<>|="), name.size()));
  std::string code(bare == "bool" ? "b1" : bare);
  for (const std::string_view word : {"uint", "int", "float"}) {
    for (const int bytes : {1, 2, 4, 8}) {
      if (bare == fmt::format("{}{}", word, 8 * bytes)) code = fmt::format("{}{}", word[0], bytes);
    }
  }
  if (const auto type = of_code(code, name.starts_with('>'))) return *type;
  throw Error(fmt::format(
      "'{}' is no type of number; use one such as uint8, int16 or float32, with > in front "
      "if it is big-endian",
      name.substr(0, 40)));
}

double NumberType::read(const char* bytes) const {
  if (is_big_endian == (std::endian::native == std::endian::big)) return from_native(bytes);
  std::array<char, 16> swapped{};
  std::reverse_copy(bytes, bytes + size, swapped.begin());
  return from_native(swapped.data());
}

void NumberType::append(std::string_view bytes, std::vector<double>& values) const {
  for (std::size_t at = 0; at + size <= bytes.size(); at += size)
    values.push_back(read(&bytes[at]));
}

StoredArray parse_raw(std::string_view bytes, std::string_view type) {
  const NumberType numbers = NumberType::named(type);
  if (bytes.size() % numbers.size != 0)
    throw Error(
        fmt::format("its {} bytes are no whole number of values of type {}", bytes.size(), type));
  StoredArray array = StoredArray::of_shape({static_cast<Index>(bytes.size() / numbers.size)});
  numbers.append(bytes, array.values);
  array.settle_missing();
  array.has_grey_values = numbers.is_whole;
  array.states_shape = false;
  return array;
}

}  // namespace modegrid::io
