#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

namespace modegrid::io {

/// The real and the imaginary part of a complex .npy or Matrix Market file, each as a real file of
/// that kind. Nothing for any other file. `names` choose among the arrays of an archive.
std::optional<std::array<std::string, 2>> split_complex(const std::string& bytes,
                                                        const std::vector<std::string>& names = {});

}  // namespace modegrid::io
