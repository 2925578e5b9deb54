#pragma once

#include <memory>
#include <span>

#include "modegrid/base/memory.hpp"

namespace modegrid::solver {

/// Zeroed values of a plain type. What is never touched costs nothing, so a bound may stand for the
/// length. `margin` more can be read at each end.
template <class T>
class Array : public std::span<T> {
 public:
  Array() = default;
  explicit Array(Index count, Index margin = 0)
      : memory_(allocate_zeroed((count + 2 * margin) * Index{sizeof(T)} / 8 + 1)) {
    std::span<T>::operator=
        ({reinterpret_cast<T*>(memory_.get()) + margin, static_cast<std::size_t>(count)});
  }

  void shorten(Index count) { std::span<T>::operator=(this->first(count)); }
  Index bytes() const { return static_cast<Index>(this->size_bytes()); }

 private:
  std::shared_ptr<double> memory_;
};

}  // namespace modegrid::solver
