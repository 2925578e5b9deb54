#pragma once

#include <array>
#include <type_traits>
#include <unordered_map>
#include <utility>
#include <vector>

#include "modegrid/cells/mesh.hpp"
#include "modegrid/solver/kernels/complex_vectors.hpp"

namespace modegrid::solver::shared {

/// Sparse matrices whose rows share their entries, up to a shift of the columns. `T` is double or
/// complex.

/// Throws if a real number is wanted and this is none.
template <class T>
T narrowed(Complex value);
template <>
double narrowed(Complex value);
template <>
Complex narrowed(Complex value);

/// Two numbers of 32 bits as one.
inline Index paired(Index high, int low) { return high * (Index{1} << 32) + low; }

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
  void set(Index row, Entries& entries) { rows_[row] = stored(entries); }
  /// The same in two steps, so that one pattern serves many rows.
  Row stored(Entries& entries);
  void set_shifted(Index row, Index shift, const Row& model) {
    rows_[row] = {model.pattern == 0 ? 0 : static_cast<int>(model.base + shift), model.pattern};
  }
  /// Takes out the marked rows and columns. An empty list marks none.
  void drop(const std::vector<bool>& of_rows, const std::vector<bool>& of_columns);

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

  Index length(Index i) const { return starts_[rows_[i].pattern + 1] - starts_[rows_[i].pattern]; }
  std::vector<bool> empty_rows() const;
  /// Every row that is not empty equals one of these, shifted along the diagonal by a multiple of
  /// `period`.
  std::vector<Index> one_row_of_each_kind(int period = 1) const;
  /// The absolute sum of each pattern.
  std::vector<double> pattern_sizes() const;
  double largest_entry() const;
  Index bytes() const;
  T at(Index i, Index column) const;
  double absolute_sum(Index i) const;

  SharedRows times(const SharedRows& right) const;
  SharedRows plus(const SharedRows& other) const;
  SharedRows scaled(double factor) const;
  SharedRows transposed(bool conjugated) const;
  SharedRows inverse_diagonal() const;

 private:
  static constexpr int kTogether = 8;

  /// Returns false unless the rows `i + k * row_period_`, for k below `kTogether`, share a pattern.
  bool apply_together(Index i, const T* x, const T* start, double scale, T* out) const;
  bool matches(int pattern, const Entries& entries) const;

  Index columns_ = 0;
  /// The unknowns of a cell. Rows that are so far apart are likely to be alike.
  int row_period_ = 1;
  int column_period_ = 1;
  std::vector<Row> rows_;
  std::vector<Index> starts_{0, 0};
  std::vector<int> offsets_;
  std::vector<T> values_;
  /// Patterns by the hash of their content.
  std::unordered_map<std::uint64_t, int> known_;
};

/// As a block of a larger real matrix, in which a complex unknown has two rows.
template <class T, class Entries>
void add_entries(const SharedRows<T>& a, Index first_row, Index first_column, Entries& entries) {
  for (Index row = 0; row < a.rows(); ++row) {
    a.for_each(row, [&](int column, T value) {
      const auto i = static_cast<int>(kPartsOf<T> * (first_row + row));
      const auto j = static_cast<int>(kPartsOf<T> * (first_column + column));
      entries.push_back({i, j, std::real(value)});
      if (kPartsOf<T> == 2)
        entries.insert(entries.end(), {{i + 1, j + 1, std::real(value)},
                                       {i, j + 1, -std::imag(value)},
                                       {i + 1, j, std::imag(value)}});
    });
  }
}

}  // namespace modegrid::solver::shared
