/// Numbers as they lie in memory.
#pragma once

#include <string_view>
#include <vector>

#include "modegrid/io/stored_array.hpp"

namespace modegrid::io {

struct NumberType {
  /// By NumPy's name or code, such as "uint8" or ">f4". Without a mark it is little-endian.
  static NumberType named(std::string_view name);
  /// Nothing for an unknown code, such as "c8".
  static std::optional<NumberType> of_code(std::string_view code, bool is_big_endian);

  double read(const char* bytes) const;
  void append(std::string_view bytes, std::vector<double>& values) const;

  std::size_t size;
  double (*from_native)(const char*);
  bool is_whole;
  bool is_big_endian;
};

/// A flat list.
StoredArray parse_raw(std::string_view bytes, std::string_view type);

}  // namespace modegrid::io
