#pragma once

#include <memory>
#include <span>

#include "modegrid/base/index.hpp"

namespace modegrid {

/// A zero-initialised vector of fixed length. A large one gets huge pages where the system offers
/// them, and costs nothing until it is touched.
class Buffer : public std::span<double> {
 public:
  Buffer() = default;
  explicit Buffer(Index count);
  Buffer(const Buffer&) = delete;
  Buffer(Buffer&&) = default;
  Buffer& operator=(const Buffer&) = delete;
  Buffer& operator=(Buffer&&) = default;
  ~Buffer() = default;

 private:
  std::shared_ptr<double> memory_;
};

}  // namespace modegrid
