/// A .npy file that several processes read or write, each its own part.
#pragma once

#include <span>

#include "modegrid/io/numpy.hpp"

namespace modegrid::io {

/// Nothing unless `path` is a plain .npy file of real numbers.
std::optional<StoredArray> read_numpy_window(const std::string& path, const Window& window);

/// Runs a step on every process, and throws on all if it throws on one.
using Together = std::function<void(const std::function<void()>&)>;

/// Whether `path` is a file that can be replaced, and no pipe or device.
bool can_write_in_parts(const std::string& path);

/// Every process calls it, with the values from `first` on, and one of them `leads`. The old file
/// stays unless the new one is whole.
void write_numpy_in_parts(const std::string& path, const std::vector<Index>& shape, Index first,
                          std::span<const double> values, bool leads, const Together& together);

}  // namespace modegrid::io
