/// Matrices between packed vectors: stencils of scalars or small blocks, transfers, and smoothers.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "modegrid/solver/packed/packed_kernels.hpp"
#include "modegrid/solver/packed/packing.hpp"

namespace modegrid::solver {

/// An entry in one grid line of a matrix's rows.
struct LineEntry {
  int x;
  int kind;
  Index column_line;
  int column_x;
  int column_kind;
  double value;
};

/// A matrix in any storage, grid line by grid line.
struct LineSource {
  /// Appends to a key, and returns a line of the columns. Lines with equal keys have the same
  /// entries, counted from that line.
  std::function<Index(Index line, std::vector<Index>& key)> identify;
  /// Entries may repeat, and may be zero.
  std::function<void(Index line, std::vector<LineEntry>& entries)> list;
};

/// Equal slices share their values, so a constant stencil stays in the cache.
class PackedRows {
 public:
  /// Of `scale` times the source. Nothing if the rows are too long, or the values do not suit
  /// single precision.
  static std::optional<PackedRows> of(const LineSource& source, const Packing& rows,
                                      const Packing& columns, double scale);

  /// Those that are not empty, by rising rows.
  const std::vector<Slice>& slices() const { return slices_; }
  /// Those that hold a row which `reader` has an entry for.
  std::vector<Slice> slices_read_by(const PackedRows& reader, Index length) const;
  /// How far the values that a slice loads lie from it, the shorter way around a vector of this
  /// length; and whether any goes around.
  std::pair<Index, bool> bandwidth(Index length) const;

  SliceProduct product(const float* in, const float* start, double scale, float* out) const {
    return {offsets_.data(),
            reinterpret_cast<const float*>(values_.data()),
            in,
            start,
            static_cast<float>(scale),
            out};
  }
  Index bytes() const;

 private:
  class Builder;
  struct alignas(64) Diagonal {
    std::array<float, kSlice> values;
  };

  std::vector<Slice> slices_;
  std::vector<int> offsets_;
  std::vector<Diagonal> values_;
  /// For each term: whether it has a value in the first and in the second slice that it loads from.
  std::vector<std::array<bool, 2>> reads_;
};

}  // namespace modegrid::solver
