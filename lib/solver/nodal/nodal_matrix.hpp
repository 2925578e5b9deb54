/// A symmetric matrix of small blocks, one for each pair of coupled nodes.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <memory>
#include <new>
#include <tuple>
#include <utility>

#include "modegrid/solver/aggregates/array.hpp"

namespace modegrid::solver {

inline constexpr int kLargestBlock = 6;

/// The values that a node takes in a vector. Those beyond its block are 0 in a solution, and mean
/// nothing in a residual.
constexpr int stride_of(int block) { return block == 2 ? 2 : (block == 3 ? 4 : 8); }

/// Unlike a vector, a large one grows without a copy.
template <class T>
class Pile {
 public:
  /// Returns the first of `count` new values, behind which a kernel may read a few more.
  T* add(Index count) {
    constexpr Index kMargin = 8;
    if (size_ + count + kMargin > capacity_) {
      capacity_ = (size_ + count + kMargin) * 5 / 4;
      void* const grown = std::realloc(values_.get(), capacity_ * sizeof(T));
      if (grown == nullptr) throw std::bad_alloc();
      std::ignore = values_.release();
      values_.reset(static_cast<T*>(grown));
    }
    std::fill_n(data() + size_, count + kMargin, T{});
    return data() + std::exchange(size_, size_ + count);
  }

  T* data() const { return values_.get(); }
  T& operator[](Index i) const { return data()[i]; }
  Index size() const { return size_; }

 private:
  struct Free {
    void operator()(T* values) const { std::free(values); }
  };
  std::unique_ptr<T, Free> values_;
  Index size_ = 0;
  Index capacity_ = 0;
};

/// Only the blocks up to the diagonal are stored, row by row, and equal ones mostly once.
struct NodalMatrix {
  struct Link {
    int node;
    std::uint32_t block;
  };

  NodalMatrix(int block_size, int count)
      : block(block_size), nodes(count), start(count + 1), diagonal(count) {}

  int stride() const { return stride_of(block); }
  double* at(std::uint32_t number) const { return &values[Index{number} * block * block]; }
  std::span<const Link> row(int i) const { return {&links[start[i]], start[i + 1] - start[i]}; }
  Index bytes() const { return 8 * (values.size() + links.size() + nodes); }

  /// Returns the number of the first of so many new blocks.
  std::uint32_t add_blocks(Index count);
  /// Puts the inverse behind a diagonal block. An unknown without an equation gets 0.
  void invert(std::uint32_t number) const;

  /// 2, 3 or 6.
  int block;
  int nodes;
  Array<std::uint32_t> start;
  Pile<Link> links;
  Array<std::uint32_t> diagonal;
  Pile<double> values;
};

/// For each node, `count` vectors of low energy, as a matrix of `block` rows. On a level with
/// aggregates they become the interpolation.
struct Modes {
  Modes(int nodes, int block_size, int columns)
      : block(block_size), count(columns), values(Index{nodes} * block * count) {}

  double* at(int node) const { return &values[Index{node} * block * count]; }

  int block;
  /// 3 or 6.
  int count;
  Array<double> values;
};

}  // namespace modegrid::solver
