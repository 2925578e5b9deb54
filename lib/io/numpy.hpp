/// NumPy's .npy format.
#pragma once

#include <array>
#include <functional>
#include <iosfwd>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "modegrid/io/stored_array.hpp"

namespace modegrid::io {

inline bool is_numpy(std::string_view bytes) { return bytes.starts_with("\x93NUMPY"); }

/// Booleans, integers and reals of any size, byte order and axis order. All must be finite.
StoredArray parse_numpy(std::string_view bytes);

/// The first value in C order and the number of values, for an array's shape. It may wrap around
/// the end.
using Window = std::function<std::array<Index, 2>(const std::vector<Index>& shape)>;
/// Touches no bytes but those of the header and the window, whose values alone it returns.
StoredArray parse_numpy_window(std::string_view bytes, const Window& window);

/// The ASCII letters of an array that holds one string.
std::string parse_numpy_word(std::string_view bytes);

bool is_complex_numpy(std::string_view bytes);
/// The two parts of a complex array, each as a real file. Nothing for any other array.
std::optional<std::array<std::string, 2>> split_complex_numpy(std::string_view bytes);

/// The values of a float64 or complex128 array in C order must follow.
void write_numpy_header(std::ostream& out, const std::vector<Index>& shape,
                        bool is_complex = false);

}  // namespace modegrid::io
