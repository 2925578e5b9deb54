#pragma once

#include <array>
#include <optional>
#include <string>

namespace modegrid::io {

/// The real and the imaginary part of a complex .npy or Matrix Market file, each as a real file of
/// that kind. Nothing for any other file.
std::optional<std::array<std::string, 2>> split_complex(const std::string& bytes);

}  // namespace modegrid::io
