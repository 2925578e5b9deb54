#include "modegrid/cell_cycles/shared_rows.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <unordered_map>
#include <vector>

#include "modegrid/base/error.hpp"
#include "modegrid/base/memory.hpp"
#include "modegrid/base/parallel.hpp"

namespace modegrid::cell_cycles {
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
  const Offset other_box = given.to.box();
  std::vector<cells::Link> links;
  Entries entries;
  for_each_point(box, [&](const Offset& cell) {
    const Offset model{first[0][cell[0]], first[1][cell[1]], first[2][cell[2]]};
    const Index start = flatten(cell, box) * count;
    if (model != cell) {
      const auto shift = static_cast<int>(
          flatten((cell - model) / (given.from.cells / given.to.cells), other_box) *
          given.to.layout.size());
      const Row* source = &rows_[flatten(model, box) * count];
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
void SharedRows<T>::set(Index row, Entries& entries) {
  std::ranges::sort(entries, {}, [](const auto& entry) { return entry.first; });
  const Index start = starts_.back();
  const int base = entries.empty() ? 0 : entries[0].first;
  std::uint64_t hash = 0;
  for (auto entry = entries.begin(); entry != entries.end();) {
    const int column = entry->first;
    T value = 0;
    for (; entry != entries.end() && entry->first == column; ++entry) value += entry->second;
    if (value == T{}) continue;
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
  rows_[row] = {pattern == 0 ? 0 : base, pattern};
}

template <class T>
void SharedRows<T>::apply(const T* x, const T* start, double scale, T* out) const {
  parallel_ranges(rows(), 2, [&](Index first, Index last) {
    for (Index i = first; i < last; ++i)
      out[i] = (start != nullptr ? start[i] : T{}) + scale * times(i, x);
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
  std::unordered_map<std::uint64_t, Row> formed;
  std::vector<T> sums(right.columns());
  Entries entries;
  for (Index i = 0; i < rows(); ++i) {
    std::uint64_t key = mixed(0, rows_[i].pattern);
    int anchor = -1;
    for_each(i, [&](int column, T) {
      const Row& other = right.rows_[column];
      if (anchor < 0 && other.pattern != 0) anchor = other.base;
      key = mixed(key, other.pattern == 0
                           ? 0
                           : Index{other.base - anchor} * (Index{1} << 32) + other.pattern);
    });
    if (anchor < 0) continue;
    if (const auto found = formed.find(key); found != formed.end()) {
      product.rows_[i] = {found->second.pattern == 0 ? 0 : found->second.base + anchor,
                          found->second.pattern};
      continue;
    }
    entries.clear();
    for_each(i, [&](int middle, T left) {
      right.for_each(middle, [&](int column, T value) {
        if (sums[column] == T{}) entries.emplace_back(column, 0);
        sums[column] += left * value;
      });
    });
    for (auto& [column, value] : entries) value = std::exchange(sums[column], 0);
    product.set(i, entries);
    formed[key] = {product.rows_[i].base - anchor, product.rows_[i].pattern};
  }
  return product;
}

template <class T>
SharedRows<T> SharedRows<T>::plus(const SharedRows& other) const {
  SharedRows sum(rows(), columns());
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
      result.set(column, entries);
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

}  // namespace modegrid::cell_cycles
