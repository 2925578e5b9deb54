#pragma once

#include <memory>
#include <span>
#include <string_view>

#include "modegrid/stencil/offset.hpp"

namespace modegrid {

/// The number of values from which a request counts as large.
constexpr Index kHugeBuffer = 1 << 17;

/// Zeroed memory. Large requests get huge pages where the system offers them, and cost nothing
/// until they are touched.
std::shared_ptr<double> allocate_zeroed(Index count);

/// The most values that take no more pages than a large request for `count` does.
Index filling_pages(Index count);

/// A zero-initialised vector of fixed length.
class Buffer : public std::span<double> {
 public:
  Buffer() = default;
  explicit Buffer(Index count) : Buffer(allocate_zeroed(count), count) {}
  Buffer(const Buffer&) = delete;
  Buffer(Buffer&&) = default;
  Buffer& operator=(const Buffer&) = delete;
  Buffer& operator=(Buffer&&) = default;
  ~Buffer() = default;

 private:
  Buffer(std::shared_ptr<double> memory, Index count)
      : std::span<double>(memory.get(), count), memory_(std::move(memory)) {}

  std::shared_ptr<double> memory_;
};

/// The least of physical memory, the process's address-space limit and its control group's limit.
double usable_memory();

/// Throws when `bytes` exceeds `usable_memory()`.
void require_memory(double bytes, std::string_view what);

}  // namespace modegrid
