#include "modegrid/solver/packed/packed_rows.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>

#include "modegrid/base/memo.hpp"
#include "modegrid/base/memory.hpp"

namespace modegrid::solver {

class PackedRows::Builder {
 public:
  Builder(const Packing& rows, const Packing& columns, double scale)
      : rows_(rows), columns_(columns), scale_(scale), open_(rows.line_length() / kSlice) {}

  std::optional<PackedRows> build(const LineSource& source) {
    Memo<std::vector<Slice>> lines;
    std::vector<Index> key;
    for (Index line = 0; line < rows_.lines && fits_; ++line) {
      key.clear();
      const Index anchor = source.identify(line, key);
      for (Slice slice : lines.get(key, [&] { return slices_of(source, line, anchor); })) {
        slice.row += line * rows_.line_length();
        slice.base += anchor * columns_.line_length();
        result_.slices_.push_back(slice);
      }
    }
    return fits_ ? std::optional(std::move(result_)) : std::nullopt;
  }

 private:
  static constexpr std::size_t kMostTerms = 256;
  static constexpr double kLargestValue = 1e12;

  /// A slice while its entries come in.
  struct Open {
    Diagonal& diagonal_from(Index column) {
      // Entries come in a regular order, so the search goes on from the last find.
      for (std::size_t tried = 0; tried < starts.size(); ++tried) {
        if (starts[last] == column) return diagonals[last];
        if (++last == starts.size()) last = 0;
      }
      last = starts.size();
      starts.push_back(column);
      return diagonals.emplace_back();
    }

    std::vector<Index> starts;
    std::vector<Diagonal> diagonals;
    std::size_t last = 0;
  };

  /// Counted from the start of the line, and from that of the anchor.
  std::vector<Slice> slices_of(const LineSource& source, Index line, Index anchor) {
    const auto place = [](const Packing& p, Index pitch, int x, int kind) {
      return p.phases == 1 ? kind * pitch + x : (2 * kind + (x & 1)) * pitch + (x >> 1);
    };
    const Index row_pitch = rows_.pitch();
    const Index column_pitch = columns_.pitch();
    const Index line_length = columns_.line_length();
    entries_.clear();
    source.list(line, entries_);
    for (const LineEntry& entry : entries_) {
      if (entry.value == 0) continue;
      const Index row = place(rows_, row_pitch, entry.x, entry.kind);
      const Index column = (entry.column_line - anchor) * line_length +
                           place(columns_, column_pitch, entry.column_x, entry.column_kind);
      Open& slice = open_[row / kSlice];
      fits_ = slice.starts.size() <= kMostTerms && std::abs(scale_ * entry.value) < kLargestValue &&
              std::abs(column) < (1 << 29);
      if (!fits_) return {};
      slice.diagonal_from(column - row % kSlice).values[row % kSlice] +=
          static_cast<float>(scale_ * entry.value);
    }
    std::vector<Slice> slices;
    for (Index k = 0; k < std::ssize(open_); ++k) {
      if (!open_[k].starts.empty()) slices.push_back(closed(k * kSlice, open_[k]));
    }
    return slices;
  }

  Slice closed(Index row, Open& open) {
    const Index base = open.starts[0] & -Index{kSlice};
    content_.resize(open.starts.size() * sizeof(Diagonal) / sizeof(Index));
    std::memcpy(content_.data(), open.diagonals.data(), open.starts.size() * sizeof(Diagonal));
    for (const Index start : open.starts) content_.push_back(start - base);
    const int first_term = patterns_.get(content_, [&] { return stored(open, base); });
    const Slice slice{row, base, first_term, static_cast<int>(open.starts.size())};
    open.starts.clear();
    open.diagonals.clear();
    open.last = 0;
    return slice;
  }

  int stored(const Open& open, Index base) {
    const auto first_term = static_cast<int>(result_.offsets_.size());
    if (result_.values_.size() + open.starts.size() > result_.values_.capacity())
      require_memory(3.0 * sizeof(Diagonal) * first_term, "the packed matrix");
    for (std::size_t t = 0; t < open.starts.size(); ++t) {
      result_.offsets_.push_back(static_cast<int>(open.starts[t] - base));
      const auto& values = result_.values_.emplace_back(open.diagonals[t]).values;
      const auto* border = values.data() + kSlice - (open.starts[t] & (kSlice - 1));
      const auto is_set = [](float value) { return value != 0; };
      result_.reads_.push_back({std::any_of(values.data(), border, is_set),
                                std::any_of(border, values.data() + kSlice, is_set)});
    }
    return first_term;
  }

  Packing rows_;
  Packing columns_;
  double scale_;
  std::vector<Open> open_;
  std::vector<LineEntry> entries_;
  std::vector<Index> content_;
  Memo<int> patterns_;
  PackedRows result_;
  bool fits_ = true;
};

std::optional<PackedRows> PackedRows::of(const LineSource& source, const Packing& rows,
                                         const Packing& columns, double scale) {
  return Builder(rows, columns, scale).build(source);
}

std::vector<Slice> PackedRows::slices_read_by(const PackedRows& reader, Index length) const {
  std::vector<char> is_read(length / kSlice + 2);
  for (const Slice& slice : reader.slices_) {
    for (int t = slice.first_term; t < slice.first_term + slice.terms; ++t) {
      const Index first = (slice.base + reader.offsets_[t] + kSlice) / kSlice;
      if (reader.reads_[t][0]) is_read[first] = 1;
      if (reader.reads_[t][1]) is_read[first + 1] = 1;
    }
  }
  std::vector<Slice> result;
  std::ranges::copy_if(slices_, std::back_inserter(result),
                       [&](const Slice& slice) { return is_read[slice.row / kSlice + 1] != 0; });
  return result;
}

std::pair<Index, bool> PackedRows::bandwidth(Index length) const {
  Index widest = 0;
  Index widest_way = 0;
  for (const Slice& slice : slices_) {
    for (int t = slice.first_term; t < slice.first_term + slice.terms; ++t) {
      const Index distance = std::abs(slice.base + offsets_[t] - slice.row);
      widest = std::max(widest, distance);
      widest_way = std::max(widest_way, std::min(distance, std::abs(length - distance)));
    }
  }
  return {widest_way + kSlice, widest > widest_way};
}

Index PackedRows::bytes() const {
  return static_cast<Index>(slices_.size() * sizeof(Slice) +
                            values_.size() * (sizeof(Diagonal) + sizeof(int)));
}

}  // namespace modegrid::solver
