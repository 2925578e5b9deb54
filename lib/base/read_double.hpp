/// `std::from_chars` for doubles, which some standard libraries lack. No locale matters to it.
#pragma once

#include <charconv>
#include <version>

namespace modegrid {

/// The same through the C library.
std::from_chars_result read_double_by_c(const char* first, const char* last, double& value);

inline std::from_chars_result read_number(const char* first, const char* last, double& value) {
#ifdef __cpp_lib_to_chars
  return std::from_chars(first, last, value);
#else
  return read_double_by_c(first, last, value);
#endif
}

template <class Integer>
std::from_chars_result read_number(const char* first, const char* last, Integer& value) {
  return std::from_chars(first, last, value);
}

}  // namespace modegrid
