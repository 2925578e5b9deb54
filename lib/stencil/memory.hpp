#pragma once

#include <memory>
#include <span>
#include <string_view>

#include "modegrid/stencil/offset.hpp"

namespace modegrid {

/// Zeroed memory. Large requests get huge pages where the system offers them, and cost nothing
/// until they are touched.
std::shared_ptr<double> allocate_zeroed(Index count);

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
