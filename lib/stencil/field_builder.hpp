#pragma once

#include <map>
#include <optional>
#include <unordered_map>

#include "modegrid/stencil/stencil_field.hpp"

namespace modegrid {

class StencilField::Builder {
 public:
  Builder(const Grid& grid, std::vector<Offset> offsets);

  /// As the field's constructor, but the rows are filled in any order, and on all threads. Each has
  /// its own function from `make_fill`, which must not throw.
  static StencilField in_parallel(const Grid& grid, const std::vector<Offset>& offsets,
                                  const std::function<FillRow()>& make_fill,
                                  const RowKey& key = {});

  /// Appends the next row. An empty key promises nothing.
  void append(const std::vector<Index>& key, const FillRow& fill);
  /// The rows appended so far.
  const StencilField& field() const { return field_; }

 private:
  int store_scratch();
  /// The identifier of a stored row with this content.
  std::optional<int> find(std::span<const double> block, std::size_t hash) const;
  /// For a block in the arena.
  int adopt(const double* block, std::size_t hash);

  StencilField field_;
  std::vector<double> scratch_;
  std::map<std::vector<Index>, int> by_key_;
  std::unordered_multimap<std::size_t, int> by_content_;
  std::shared_ptr<double> arena_;
  Index arena_used_ = 0;
  Index arena_blocks_ = 0;
};

/// Whether so many rows are equal that keys are worth their cost.
inline bool shares_rows(const StencilField& field) {
  return 4 * field.distinct_rows() <= 3 * field.grid().rows();
}

/// Zeroes the entries of one row's block that reach outside the grid.
void drop_outside(const Grid& grid, const std::vector<Offset>& offsets, Index row,
                  std::span<double> block);

/// A row key that tells apart rows within `distance` of a side, and the components.
std::vector<Index> boundary_key(const Grid& grid, Index row, int distance);

/// The field without the offsets whose coefficients are zero everywhere. The centre stays.
StencilField without_empty_terms(const StencilField& field);

}  // namespace modegrid
