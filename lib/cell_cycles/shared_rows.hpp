#pragma once

#include <array>
#include <type_traits>
#include <unordered_map>
#include <utility>
#include <vector>

#include "modegrid/cells/mesh.hpp"

namespace modegrid::cell_cycles {

/// The doubles in a real or a complex number.
template <class T>
inline constexpr int kPartsOf = std::is_same_v<T, double> ? 1 : 2;

/// Sparse matrices whose rows share their entries, up to a shift of the columns. `T` is double or
/// complex.

using cells::Complex;

/// Throws if a real number is wanted and this is none.
template <class T>
T narrowed(Complex value);
template <>
double narrowed(Complex value);
template <>
Complex narrowed(Complex value);

inline std::uint64_t mixed(std::uint64_t hash, Index value) {
  hash = (hash ^ static_cast<std::uint64_t>(value)) * 0x9e3779b97f4a7c15U;
  return (hash ^ (hash >> 29)) * 0xbf58476d1ce4e5b9U + 1;
}

template <class T>
class SharedRows {
 public:
  /// Pattern 0 is the empty one.
  struct Row {
    int base = 0;
    int pattern = 0;
  };
  using Entries = std::vector<std::pair<int, T>>;

  SharedRows() = default;
  SharedRows(Index row_count, Index column_count);
  /// A link that goes around a periodic axis is multiplied by `twist`.
  SharedRows(const cells::Rows& given, Complex twist);

  /// The entries may be in any order, and may repeat.
  void set(Index row, Entries& entries);

  Index rows() const { return std::ssize(rows_); }
  Index columns() const { return columns_; }
  const Row& row(Index i) const { return rows_[i]; }

  /// Calls `visit(column, value)`, in rising order.
  template <class Visit>
  void for_each(Index i, Visit visit) const {
    const auto [base, pattern] = rows_[i];
    for (Index k = starts_[pattern]; k < starts_[pattern + 1]; ++k)
      visit(base + offsets_[k], values_[k]);
  }

  T times(Index i, const T* x) const {
    const auto [base, pattern] = rows_[i];
    const Index end = starts_[pattern + 1];
    Index k = starts_[pattern];
    x += base;
    // Separate sums let the additions overlap.
    std::array<T, 4> sums{};
    for (; k + 4 <= end; k += 4) {
      sums[0] += values_[k] * x[offsets_[k]];
      sums[1] += values_[k + 1] * x[offsets_[k + 1]];
      sums[2] += values_[k + 2] * x[offsets_[k + 2]];
      sums[3] += values_[k + 3] * x[offsets_[k + 3]];
    }
    for (; k < end; ++k) sums[0] += values_[k] * x[offsets_[k]];
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
  }

  /// out = start + scale A x. A null `start` is zero, and `out` may be `start`.
  void apply(const T* x, const T* start, double scale, T* out) const;

  T at(Index i, Index column) const;
  double absolute_sum(Index i) const;

  SharedRows times(const SharedRows& right) const;
  SharedRows plus(const SharedRows& other) const;
  SharedRows scaled(double factor) const;
  SharedRows transposed(bool conjugated) const;
  SharedRows inverse_diagonal() const;

 private:
  Index columns_ = 0;
  std::vector<Row> rows_;
  std::vector<Index> starts_{0, 0};
  std::vector<int> offsets_;
  std::vector<T> values_;
  /// Patterns by the hash of their content.
  std::unordered_map<std::uint64_t, int> known_;
};

}  // namespace modegrid::cell_cycles
