#include "modegrid/stencil/stencil_field.hpp"

#include <bit>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <set>
#include <utility>

#include <fmt/core.h>

#include "modegrid/base/error.hpp"
#include "modegrid/base/memory.hpp"
#include "modegrid/base/parallel.hpp"
#include "modegrid/stencil/field_builder.hpp"

namespace modegrid {
namespace {

std::size_t content_hash(std::span<const double> block) {
  // Independent lanes keep the multiplier busy.
  std::array<std::uint64_t, 4> lanes{};
  for (std::size_t i = 0; i < block.size(); ++i) {
    auto& lane = lanes[i % lanes.size()];
    lane = (std::rotl(lane, 23) ^ std::bit_cast<std::uint64_t>(block[i])) * 0x9e3779b97f4a7c15U;
  }
  return lanes[0] + 3 * lanes[1] + 5 * lanes[2] + 7 * lanes[3];
}

const Grid& checked(const Grid& grid) {
  if (grid.dim < 1 || grid.dim > 3)
    throw Error(fmt::format("a grid's dimension must be 1, 2 or 3, not {}", grid.dim));
  for (int axis = 0; axis < kAxes; ++axis) {
    if (grid.size[axis] < 1) throw Error("a grid needs at least one point on each axis");
    if (axis == kComponentAxis) continue;
    if (axis >= grid.dim && grid.size[axis] > 1)
      throw Error(fmt::format("the grid is {}D, but has points along a further axis", grid.dim));
    if (!(grid.wall[axis][0] >= 0 && grid.wall[axis][1] >= 0))
      throw Error("a wall cannot lie a negative distance from the outermost unknown");
  }
  return grid;
}

}  // namespace

StencilField::Builder::Builder(const Grid& grid, std::vector<Offset> offsets)
    : scratch_(offsets.size() * checked(grid).size[0]) {
  field_.grid_ = grid;
  field_.offsets_ = std::move(offsets);
  field_.row_ids_.reserve(grid.rows());
}

void StencilField::Builder::append(const std::vector<Index>& key, const FillRow& fill) {
  if (const auto known = by_key_.find(key); known != by_key_.end()) {
    field_.row_ids_.push_back(known->second);
    return;
  }
  std::ranges::fill(scratch_, 0.0);
  fill(std::ssize(field_.row_ids_), scratch_);
  field_.row_ids_.push_back(store_scratch());
  if (!key.empty()) by_key_.emplace(key, field_.row_ids_.back());
}

std::optional<int> StencilField::Builder::find(std::span<const double> block,
                                               std::size_t hash) const {
  for (auto [same, end] = by_content_.equal_range(hash); same != end; ++same) {
    if (std::equal(block.begin(), block.end(), field_.blocks_[same->second].get()))
      return same->second;
  }
  return std::nullopt;
}

int StencilField::Builder::adopt(const double* block, std::size_t hash) {
  const int id = static_cast<int>(field_.blocks_.size());
  field_.blocks_.emplace_back(arena_, block);
  by_content_.emplace(hash, id);
  return id;
}

int StencilField::Builder::store_scratch() {
  const std::size_t hash = content_hash(scratch_);
  if (const auto same = find(scratch_, hash)) return *same;
  if (arena_used_ == arena_blocks_) {
    const Index rows_left = field_.grid_.rows() - std::ssize(field_.row_ids_);
    const Index length = std::max<Index>(1, std::ssize(scratch_));
    arena_blocks_ =
        std::min(rows_left, filling_pages(std::max<Index>(4, 4 * arena_blocks_) * length) / length);
    arena_ = allocate_zeroed(arena_blocks_ * std::ssize(scratch_));
    arena_used_ = 0;
  }
  double* block = arena_.get() + arena_used_++ * std::ssize(scratch_);
  std::ranges::copy(scratch_, block);
  return adopt(block, hash);
}

StencilField StencilField::Builder::in_parallel(const Grid& grid,
                                                const std::vector<Offset>& offsets,
                                                const std::function<FillRow()>& make_fill,
                                                const RowKey& key) {
  Builder builder(grid, offsets);
  std::vector<Index> filled;
  std::vector<int> place(grid.rows());
  for (Index row = 0; row < grid.rows(); ++row) {
    const auto next = static_cast<int>(filled.size());
    place[row] = key ? builder.by_key_.try_emplace(key(row), next).first->second : next;
    if (place[row] == next) filled.push_back(row);
  }
  const Index length = std::ssize(builder.scratch_);
  builder.arena_ = allocate_zeroed(std::ssize(filled) * length);
  const auto block = [&](Index i) { return std::span(builder.arena_.get() + i * length, length); };
  std::vector<std::size_t> hashes(filled.size());
  parallel_ranges(std::ssize(filled), length, [&](Index first, Index last) {
    const FillRow fill = make_fill();
    for (Index i = first; i < last; ++i) {
      fill(filled[i], block(i));
      hashes[i] = content_hash(block(i));
    }
  });
  std::vector<int> ids(filled.size());
  for (Index i = 0; i < std::ssize(filled); ++i) {
    const auto same = builder.find(block(i), hashes[i]);
    ids[i] = same ? *same : builder.adopt(block(i).data(), hashes[i]);
  }
  StencilField& field = builder.field_;
  for (const int i : place) field.row_ids_.push_back(ids[i]);
  if (2 * field.distinct_rows() > std::ssize(filled)) return field;
  // Most of the arena holds copies.
  return {grid, offsets,
          [&](Index row, std::span<double> out) {
            std::copy_n(field.values(row, 0), length, out.begin());
          },
          [&](Index row) { return std::vector{field.row_id(row)}; }};
}

StencilField::StencilField(const Grid& grid, std::vector<Offset> offsets, const FillRow& fill,
                           const RowKey& key) {
  if (!fill) throw Error("a stencil field needs a function that fills its rows");
  Builder builder(grid, std::move(offsets));
  for (Index row = 0; row < grid.rows(); ++row)
    builder.append(key ? key(row) : std::vector<Index>{}, fill);
  *this = builder.field();
}

StencilField::StencilField(Grid grid, const PeriodicStencil& stencil) {
  if (stencil.dim() > checked(grid).dim)
    throw Error(fmt::format("the stencil is {}D, but the grid is {}D", stencil.dim(), grid.dim));
  grid.size[kComponentAxis] = stencil.components();
  const Offset& period = stencil.period();
  std::set<Offset> used{Offset{}};
  for_each_point(period, [&](const Offset& point) {
    for (const auto& [offset, value] : stencil.at(point)) {
      if (!std::isfinite(value)) throw Error("the stencil has a coefficient that is not finite");
      used.insert(offset);
    }
  });
  const std::vector<Offset> offsets(used.begin(), used.end());
  const Index nx = grid.size[0];
  const auto fill = [&](Index row, std::span<double> block) {
    for (int phase = 0; phase < period[0]; ++phase) {
      const auto& local = stencil.at(grid.row_start(row) + grid.origin + Offset{phase});
      for (Index t = 0; t < std::ssize(offsets); ++t) {
        const double value = local[offsets[t]];
        for (Index x = phase; x < nx; x += period[0]) block[t * nx + x] = value;
      }
    }
    drop_outside(grid, offsets, row, block);
  };
  const int radius = stencil.radius();
  *this = StencilField(grid, offsets, fill, [&](Index row) {
    auto key = boundary_key(grid, row, radius);
    key.push_back(flatten(grid.row_start(row) % period, period));
    return key;
  });
}

StencilField StencilField::from_arrays(const Grid& grid, const std::vector<Offset>& offsets,
                                       const std::vector<std::span<const double>>& arrays) {
  checked(grid);
  if (offsets.size() != arrays.size()) throw Error("each offset needs exactly one array");
  if (std::set(offsets.begin(), offsets.end()).size() != offsets.size())
    throw Error("an offset is given twice");
  for (const auto& array : arrays) {
    if (std::ssize(array) != grid.unknowns()) {
      throw Error(fmt::format("a coefficient array has {} values, but the grid has {} unknowns",
                              array.size(), grid.unknowns()));
    }
  }
  const Index nx = grid.size[0];
  return {
      grid, offsets, [&](Index row, std::span<double> block) {
        for (Index t = 0; t < std::ssize(arrays); ++t)
          std::ranges::copy(arrays[t].subspan(row * nx, nx), &block[t * nx]);
        drop_outside(grid, offsets, row, block);
        const auto bad =
            std::ranges::find_if(block, [](double v) { return !std::isfinite(v); }) - block.begin();
        if (bad < std::ssize(block)) {
          throw Error(fmt::format("coefficient array {} is not finite at grid point {}", bad / nx,
                                  grid.name_of(unflatten(row * nx + bad % nx, grid.size))));
        }
      }};
}

int StencilField::term_of(const Offset& offset) const {
  const auto found = std::ranges::find(offsets_, offset);
  return found == offsets_.end() ? -1 : static_cast<int>(found - offsets_.begin());
}

int StencilField::radius() const {
  int result = 0;
  for (const Offset& offset : offsets_) result = std::max(result, reach(offset));
  return result;
}

Stencil<double> StencilField::at(const Offset& point) const {
  const Index position = grid_.position(point);
  if (position < 0)
    throw Error(
        fmt::format("the point {} lies outside the {} grid", grid_.name_of(point), grid_.shape()));
  Stencil<double> stencil(grid_.dim);
  const Index row = position / grid_.size[0];
  for (int t = 0; t < terms(); ++t)
    stencil.add(offsets_[t], values(row, t)[position % grid_.size[0]]);
  return stencil;
}

StencilField StencilField::on(const Grid& grid) const {
  if (checked(grid).size != grid_.size) throw Error("the new grid has another size");
  StencilField result = *this;
  result.grid_ = grid;
  return result;
}

void drop_outside(const Grid& grid, const std::vector<Offset>& offsets, Index row,
                  std::span<double> block) {
  const int nx = grid.size[0];
  const Offset start = grid.row_start(row);
  for (Index t = 0; t < std::ssize(offsets); ++t) {
    const auto values = block.subspan(t * nx, nx);
    const int dx = std::clamp(offsets[t][0], -nx, nx);
    if (grid.row_of(start + offsets[t]) < 0) {
      std::ranges::fill(values, 0.0);
    } else if (!grid.periodic[0]) {
      std::ranges::fill(dx < 0 ? values.first(-dx) : values.last(dx), 0.0);
    }
  }
}

std::vector<Index> boundary_key(const Grid& grid, Index row, int distance) {
  const Offset start = grid.row_start(row);
  std::vector<Index> key{start[kComponentAxis]};
  for (int axis = 1; axis < 3; ++axis) {
    key.push_back(std::min(start[axis], distance));
    key.push_back(std::min(grid.size[axis] - 1 - start[axis], distance));
  }
  return key;
}

StencilField without_empty_terms(const StencilField& field) {
  const int nx = field.grid().size[0];
  std::vector<int> kept;
  std::vector<Offset> offsets;
  for (int t = 0; t < field.terms(); ++t) {
    bool used = field.offsets()[t] == Offset{};
    // Identifiers are handed out in order of first appearance.
    for (Index row = 0, next_id = 0; row < field.grid().rows() && !used; ++row) {
      if (field.row_id(row) < next_id) continue;
      ++next_id;
      used = std::any_of(field.values(row, t), field.values(row, t) + nx,
                         [](double v) { return v != 0; });
    }
    if (!used) continue;
    kept.push_back(t);
    offsets.push_back(field.offsets()[t]);
  }
  if (offsets == field.offsets()) return field;
  const auto fill = [&](Index row, std::span<double> block) {
    for (Index t = 0; t < std::ssize(kept); ++t)
      std::copy_n(field.values(row, kept[t]), nx, &block[t * nx]);
  };
  return StencilField::Builder::in_parallel(
      field.grid(), offsets, [&] { return fill; },
      [&](Index row) { return std::vector{field.row_id(row)}; });
}

}  // namespace modegrid
