#include "modegrid/solver/shared/shared_rows.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <limits>
#include <unordered_map>
#include <vector>

#include "modegrid/base/error.hpp"
#include "modegrid/base/memo.hpp"
#include "modegrid/base/memory.hpp"
#include "modegrid/base/parallel.hpp"

namespace modegrid::solver::shared {
namespace {

/// For each index along an axis, the first whose rows are the same but for a shift.
std::vector<int> representatives(const cells::Rows& rows, int axis) {
  std::vector<int> first(rows.from.box()[axis]);
  const int margin = rows.reach + 1;
  for (int i = 0; i < std::ssize(first); ++i) {
    const bool repeats = rows.period && i >= margin && i + margin < rows.from.cells[axis];
    first[i] = repeats ? margin + (i - margin) % (*rows.period)[axis] : i;
  }
  return first;
}

}  // namespace

template <>
Complex narrowed(Complex value) {
  return value;
}

template <>
double narrowed(Complex value) {
  if (std::abs(value.imag()) > 1e-14 * std::abs(value.real()))
    throw Error("a complex coefficient meets a real solver");
  return value.real();
}

template <class T>
SharedRows<T>::SharedRows(Index row_count, Index column_count) : columns_(column_count) {
  if (std::max(row_count, column_count) > 2'000'000'000)
    throw Error("the problem is past the limit of 2e9 unknowns");
  require_memory(static_cast<double>(row_count) * 20 * sizeof(T), "the matrix on cells");
  rows_.resize(row_count);
}

template <class T>
SharedRows<T>::SharedRows(const cells::Rows& given, Complex twist)
    : SharedRows(given.from.size(), given.to.size()) {
  const std::array first{representatives(given, 0), representatives(given, 1),
                         representatives(given, 2)};
  const int count = given.from.layout.size();
  const Offset box = given.from.box();
  row_period_ = count;
  column_period_ = given.to.layout.size();
  // What each index adds to the number of the row that it copies, and to that row's columns.
  std::array<std::vector<std::array<Index, 2>>, 3> steps;
  for (int axis = 0; axis < 3; ++axis) {
    const int factor = std::max(1, given.from.cells[axis] / given.to.cells[axis]);
    for (int i = 0; i < box[axis]; ++i)
      steps[axis].push_back(
          {flatten(Offset::along(axis, first[axis][i]), box) * count,
           flatten(Offset::along(axis, (i - first[axis][i]) / factor), given.to.box()) *
               column_period_});
  }
  Index next = 0;
  std::vector<cells::Link> links;
  Entries entries;
  for_each_point(box, [&](const Offset& cell) {
    const Index start = std::exchange(next, next + count);
    const auto sum = [&](int k) {
      return steps[0][cell[0]][k] + steps[1][cell[1]][k] + steps[2][cell[2]][k];
    };
    if (sum(0) != start) {
      const auto shift = static_cast<int>(sum(1));
      const Row* source = &rows_[sum(0)];
      for (int k = 0; k < count; ++k)
        rows_[start + k] = {source[k].pattern == 0 ? 0 : source[k].base + shift, source[k].pattern};
      return;
    }
    for (int k = 0; k < count; ++k) {
      if (!given.from.locate({cell, k})) continue;
      links.clear();
      entries.clear();
      given.add_links({cell, k}, links);
      for (const cells::Link& link : links) {
        const auto place = given.to.locate(link.to);
        if (!place) continue;
        const int turns = place->wraps[0] + place->wraps[1] + place->wraps[2];
        Complex value = link.value;
        for (int turn = 0; turn < std::abs(turns); ++turn)
          value *= turns > 0 ? twist : std::conj(twist);
        entries.emplace_back(place->index, narrowed<T>(value));
      }
      set(start + k, entries);
    }
  });
}

template <class T>
typename SharedRows<T>::Row SharedRows<T>::stored(Entries& entries) {
  std::ranges::sort(entries, {}, [](const auto& entry) { return entry.first; });
  const Index start = starts_.back();
  int base = 0;
  std::uint64_t hash = 0;
  for (auto entry = entries.begin(); entry != entries.end();) {
    const int column = entry->first;
    T value = 0;
    for (; entry != entries.end() && entry->first == column; ++entry) value += entry->second;
    if (value == T{}) continue;
    if (std::ssize(offsets_) == start) base = column;
    offsets_.push_back(column - base);
    values_.push_back(value);
    hash = mixed(mixed(hash, column - base),
                 std::bit_cast<Index>(std::real(value) + 3 * std::imag(value)));
  }
  const Index length = std::ssize(offsets_) - start;
  const auto fresh = static_cast<int>(starts_.size()) - 1;
  int pattern = length == 0 ? 0 : known_.try_emplace(hash, fresh).first->second;
  const auto repeats = [&](const auto& all) {
    return std::equal(all.begin() + start, all.end(), all.begin() + starts_[pattern],
                      all.begin() + starts_[pattern + 1]);
  };
  if (pattern == fresh || !repeats(offsets_) || !repeats(values_)) {
    pattern = fresh;
    starts_.push_back(start + length);
    if (pattern % 4096 == 0)
      require_memory(3.0 * static_cast<double>(values_.size() * (sizeof(T) + sizeof(int))),
                     "the matrix on cells");
  }
  offsets_.resize(starts_.back());
  values_.resize(starts_.back());
  return {pattern == 0 ? 0 : base, pattern};
}

template <class T>
void SharedRows<T>::drop(const std::vector<bool>& of_rows, const std::vector<bool>& of_columns) {
  Entries entries;
  for (Index i = 0; i < rows(); ++i) {
    if (!of_rows.empty() && of_rows[i]) rows_[i] = {};
    if (of_columns.empty()) continue;
    entries.clear();
    for_each(i, [&](int column, T value) {
      if (!of_columns[column]) entries.emplace_back(column, value);
    });
    if (std::ssize(entries) < length(i)) set(i, entries);
  }
}

template <class T>
std::vector<bool> SharedRows<T>::empty_rows() const {
  std::vector<bool> result(rows());
  for (Index i = 0; i < rows(); ++i) result[i] = rows_[i].pattern == 0;
  return result;
}

template <class T>
std::vector<Index> SharedRows<T>::one_row_of_each_kind(int period) const {
  // For each pattern: its distance from the diagonal, and the phase, where it was last met.
  std::vector<Index> last(starts_.size(), std::numeric_limits<Index>::min());
  std::vector<Index> result;
  for (Index i = 0, phase = 0; i < rows(); ++i, phase = phase + 1 == period ? 0 : phase + 1) {
    const auto [base, pattern] = rows_[i];
    const Index kind = paired(base - i, static_cast<int>(phase));
    if (pattern != 0 && std::exchange(last[pattern], kind) != kind) result.push_back(i);
  }
  return result;
}

template <class T>
std::vector<double> SharedRows<T>::pattern_sizes() const {
  std::vector<double> sizes(starts_.size() - 1);
  for (std::size_t pattern = 0; pattern < sizes.size(); ++pattern) {
    for (Index k = starts_[pattern]; k < starts_[pattern + 1]; ++k)
      sizes[pattern] += std::abs(values_[k]);
  }
  return sizes;
}

template <class T>
double SharedRows<T>::largest_entry() const {
  double largest = 0;
  for (const Index i : one_row_of_each_kind())
    for_each(i, [&](int, T value) { largest = std::max(largest, std::abs(value)); });
  return largest;
}

template <class T>
Index SharedRows<T>::bytes() const {
  return static_cast<Index>(rows_.size() * sizeof(Row) + starts_.size() * sizeof(Index) +
                            values_.size() * (sizeof(T) + sizeof(int)));
}

template <class T>
void SharedRows<T>::apply(const T* x, const T* start, double scale, T* out) const {
  const Index group = Index{kTogether} * row_period_;
  parallel_ranges((rows() + group - 1) / group, 2 * group, [&](Index first, Index last) {
    for (Index begin = first * group; begin < last * group; begin += group) {
      const Index end = std::min(begin + group, rows());
      for (Index model = begin; model < begin + row_period_; ++model) {
        if (end == begin + group && apply_together(model, x, start, scale, out)) continue;
        for (Index i = model; i < end; i += row_period_)
          out[i] = (start != nullptr ? start[i] : T{}) + scale * times(i, x);
      }
    }
  });
}

template <class T>
bool SharedRows<T>::apply_together(Index i, const T* x, const T* start, double scale,
                                   T* out) const {
  const int pattern = rows_[i].pattern;
  const Index step = row_period_;
  std::array<const T*, kTogether> in{};
  bool is_shared = true;
#pragma GCC unroll 8
  for (int j = 0; j < kTogether; ++j) {
    is_shared = is_shared && rows_[i + j * step].pattern == pattern;
    in[j] = x + rows_[i + j * step].base;
  }
  if (!is_shared) return false;
  std::array<T, kTogether> sums{};
  for (Index k = starts_[pattern]; k < starts_[pattern + 1]; ++k) {
#pragma GCC unroll 8
    for (int j = 0; j < kTogether; ++j) sums[j] += values_[k] * in[j][offsets_[k]];
  }
#pragma GCC unroll 8
  for (int j = 0; j < kTogether; ++j)
    out[i + j * step] = (start != nullptr ? start[i + j * step] : T{}) + scale * sums[j];
  return true;
}

template <class T>
bool SharedRows<T>::matches(int pattern, const Entries& entries) const {
  Index k = starts_[pattern];
  return starts_[pattern + 1] - k == std::ssize(entries) &&
         std::ranges::all_of(entries, [&](const auto& entry) {
           const Index at = k++;
           return entry.first - entries[0].first == offsets_[at] && entry.second == values_[at];
         });
}

template <class T>
T SharedRows<T>::at(Index i, Index column) const {
  const auto [base, pattern] = rows_[i];
  const auto end = offsets_.begin() + starts_[pattern + 1];
  const auto found = std::lower_bound(offsets_.begin() + starts_[pattern], end, column - base);
  return found != end && *found == column - base ? values_[found - offsets_.begin()] : T{};
}

template <class T>
double SharedRows<T>::absolute_sum(Index i) const {
  double sum = 0;
  for_each(i,
           [&](int, T value) { sum += std::abs(std::real(value)) + std::abs(std::imag(value)); });
  return sum;
}

/// A row whose ingredients have been met before, but for a shift, is not formed again.
template <class T>
SharedRows<T> SharedRows<T>::times(const SharedRows& right) const {
  SharedRows product(rows(), right.columns());
  std::tie(product.row_period_, product.column_period_) =
      std::pair(row_period_, right.column_period_);
  Memo<Row> formed;
  std::vector<Index> key;
  std::vector<T> sums(right.columns());
  Entries entries;
  for (Index i = 0; i < rows(); ++i) {
    key.assign(1, rows_[i].pattern);
    int anchor = -1;
    for_each(i, [&](int column, T) {
      const Row& other = right.rows_[column];
      if (anchor < 0 && other.pattern != 0) anchor = other.base;
      key.push_back(other.pattern == 0 ? 0 : paired(other.base - anchor, other.pattern));
    });
    if (anchor < 0) continue;
    product.set_shifted(i, anchor, formed.get(key, [&] {
      entries.clear();
      for_each(i, [&](int middle, T left) {
        right.for_each(middle, [&](int column, T value) {
          if (sums[column] == T{}) entries.emplace_back(column - anchor, 0);
          sums[column] += left * value;
        });
      });
      for (auto& [column, value] : entries) value = std::exchange(sums[column + anchor], 0);
      return product.stored(entries);
    }));
  }
  return product;
}

template <class T>
SharedRows<T> SharedRows<T>::plus(const SharedRows& other) const {
  SharedRows sum(rows(), columns());
  std::tie(sum.row_period_, sum.column_period_) = std::pair(row_period_, column_period_);
  Entries entries;
  for (Index i = 0; i < rows(); ++i) {
    entries.clear();
    for (const SharedRows* part : {this, &other})
      part->for_each(i, [&](int column, T value) { entries.emplace_back(column, value); });
    sum.set(i, entries);
  }
  return sum;
}

template <class T>
SharedRows<T> SharedRows<T>::scaled(double factor) const {
  SharedRows result = *this;
  for (T& value : result.values_) value *= factor;
  return result;
}

template <class T>
SharedRows<T> SharedRows<T>::transposed(bool conjugated) const {
  // Only the columns that later rows can still reach are held in full.
  std::vector<int> last_row(columns(), -1);
  for (int i = 0; i < rows(); ++i) for_each(i, [&](int column, T) { last_row[column] = i; });
  SharedRows result(columns(), rows());
  std::tie(result.row_period_, result.column_period_) = std::pair(column_period_, row_period_);
  std::vector<int> slot(columns(), -1);
  std::vector<Entries> open;
  std::vector<int> unused;
  for (int i = 0; i < rows(); ++i) {
    for_each(i, [&](int column, T value) {
      if (slot[column] < 0 && unused.empty()) {
        unused.push_back(static_cast<int>(open.size()));
        open.emplace_back();
      }
      if (slot[column] < 0) {
        slot[column] = unused.back();
        unused.pop_back();
      }
      Entries& entries = open[slot[column]];
      entries.emplace_back(i, conjugated ? narrowed<T>(std::conj(value)) : value);
      if (last_row[column] > i) return;
      const int like = column < column_period_ ? 0 : result.rows_[column - column_period_].pattern;
      if (result.matches(like, entries)) {
        result.rows_[column] = {entries[0].first, like};
      } else {
        result.set(column, entries);
      }
      entries.clear();
      unused.push_back(slot[column]);
    });
  }
  return result;
}

template <class T>
SharedRows<T> SharedRows<T>::inverse_diagonal() const {
  SharedRows result(rows(), rows());
  Entries entries;
  for (Index i = 0; i < rows(); ++i) {
    const T value = at(i, i);
    entries.assign(1, {i, value == T{} ? T{} : T{1} / value});
    result.set(i, entries);
  }
  return result;
}

template class SharedRows<double>;
template class SharedRows<Complex>;

}  // namespace modegrid::solver::shared
