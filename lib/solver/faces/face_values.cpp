#include "modegrid/solver/faces/face_values.hpp"

#include <array>
#include <atomic>
#include <bit>
#include <map>
#include <vector>

#include "modegrid/base/parallel.hpp"
#include "modegrid/solver/faces/layout_kernels.hpp"

namespace modegrid::solver {
namespace {

constexpr Index kLine = FaceGrid::kLine;

/// It stays clear of the ends, where the faces across a periodic side come in.
std::array<Index, 2> uniform_part(const FaceGrid& g, Index stored_rows) {
  Index first = 0;
  Index last = (g.size[kLane] - 1) / 2;
  const Index middle = last / 2;
  for (Index row = 0; row < stored_rows && first < last; ++row) {
    for (const Index term :
         {g.leak, g.forth[0], g.forth[1], g.forth[2], g.back[0], g.back[1], g.back[2]}) {
      for (const Index start : {term, term + g.half}) {
        const float* values = g.storage.data() + row * g.block + start;
        for (Index k = first; k < last; ++k) {
          if (values[k] == values[middle]) continue;
          if (k < middle) first = k + 1;
          if (k > middle) last = k;
        }
      }
    }
  }
  // An even point reads the face before its own place.
  return {first + 1, last};
}

/// Calls `fill(row, block)` on all threads; if the grid shares rows, only for the first with each
/// key. Each thread has its own `fill`, from `make_fill`.
template <class Key, class MakeFill>
void fill_rows(FaceGrid& g, Key key, MakeFill make_fill) {
  std::vector<Index> distinct;
  std::vector<Index> place(g.rows());
  std::map<decltype(key(0)), Index> known;
  for (Index row = 0; row < g.rows(); ++row) {
    place[row] =
        g.shares_rows ? known.try_emplace(key(row), std::ssize(distinct)).first->second : row;
    if (place[row] == std::ssize(distinct)) distinct.push_back(row);
  }
  if (g.stored_rows < std::ssize(distinct)) {
    g.stored_rows = std::ssize(distinct);
    g.storage = Floats(g.stored_rows * g.block);
  }
  g.coefficients.clear();
  for (const Index i : place) g.coefficients.push_back(g.storage.data() + i * g.block);
  parallel_ranges(std::ssize(distinct), 4 * g.pitch(), [&](Index first, Index last) {
    auto fill = make_fill();
    for (Index i = first; i < last; ++i) fill(distinct[i], g.storage.data() + i * g.block);
  });
  g.uniform = g.shares_rows ? uniform_part(g, std::ssize(distinct)) : std::array<Index, 2>{};
}

class RowConverter {
 public:
  RowConverter(const StencilField& a, double unit, const FaceGrid& g, bool compares)
      : a_(a),
        unit_(unit),
        g_(g),
        compares_(compares),
        n_(g.size[kLane]),
        scratch_(9 * g.pitch()),
        centre_(a.term_of({})) {
    for (int side = 0; side < 6; ++side)
      terms_[side] = a.term_of(Offset::along(g.axis[side / 2], 1 - side % 2 * 2));
  }

  Conversion operator()(Index row, float* out) const {
    const Offset start = g_.row_start(row);
    std::array<const double*, 6> couplings{};
    for (int side = 0; side < 6; ++side)
      couplings[side] = along_lanes(start, terms_[side], part(side));
    const LeakCensus census =
        find_leaks(n_, along_lanes(start, centre_, part(6)), couplings, unit_, part(7));
    Index changes = census.dominated;
    const auto store = [&](const double* values, int count, double scale, Index term) {
      if (compares_) {
        changes += replace_split(count, values, scale, out + term + g_.half, out + term);
      } else {
        split_doubles(count, values, scale, out + term + g_.half, out + term);
      }
    };
    const auto store_seam = [&](double value, Index term) {
      const auto face = static_cast<float>(-value / unit_);
      changes += (std::exchange(out[term - kLine], face) > 0) != (face > 0) || face < 0 ? 1 : 0;
    };
    store(part(7), n_, 1 / unit_, g_.leak);
    store(couplings[0], n_ - 1, -1 / unit_, g_.forth[kLane]);
    store_seam(couplings[0][n_ - 1], g_.forth[kLane]);
    if (!g_.symmetric) {
      store(couplings[1] + 1, n_ - 1, -1 / unit_, g_.back[kLane]);
      store_seam(couplings[1][0], g_.back[kLane]);
    } else if (compares_) {
      changes += count_unequal(n_ - 1, couplings[0], couplings[1] + 1) +
                 count_unequal(1, couplings[0] + n_ - 1, couplings[1]);
    }
    for (const Role role : {kRow, kPlane}) {
      if (g_.axis[role] >= g_.grid.dim) continue;
      const int side = 2 * role;
      const Offset step = Offset::along(g_.axis[role]);
      store(couplings[side], n_, -1 / unit_, g_.forth[role]);
      if (!g_.symmetric) {
        store(along_lanes(start + step, terms_[side + 1], part(6)), n_, -1 / unit_, g_.back[role]);
      } else if (compares_) {
        changes += count_unequal(n_, along_lanes(start - step, terms_[side], part(6)),
                                 couplings[side + 1]);
      }
    }
    return {census.misfits == 0, changes == 0};
  }

 private:
  double* part(Index i) const { return scratch_.data() + i * g_.pitch(); }

  /// One coefficient along the lanes from `start` on, which is copied if they are not the field's
  /// rows.
  const double* along_lanes(const Offset& start, int term, double* copy) const {
    const Index position = a_.grid().position(start);
    if (term < 0 || position < 0) return part(8);
    const Index row = position / a_.grid().size[0];
    if (g_.axis[kLane] == 0) return a_.values(row, term);
    for (int i = 0; i < n_; ++i) copy[i] = a_.values(row + i, term)[position % a_.grid().size[0]];
    return copy;
  }

  const StencilField& a_;
  double unit_;
  const FaceGrid& g_;
  bool compares_;
  int n_;
  /// The last part stays zero.
  Buffer scratch_;
  int centre_;
  std::array<int, 6> terms_{};
};

/// The indices behind a coarse one: a pair, and the first of the next pair. Each is -1 if it has no
/// face to offer.
std::array<int, 3> sources(const FaceGrid& fine, const FaceGrid& coarse, Role role, Index row) {
  const auto index =
      static_cast<int>(role == kRow ? row % coarse.size[kRow] : row / coarse.size[kRow]);
  const int size = fine.size[role];
  if (coarse.size[role] == size) return {index, -1, -1};
  const int next = 2 * index + 2 < size ? 2 * index + 2 : 0;
  return {2 * index, 2 * index + 1 < size ? 2 * index + 1 : -1, next + 1 < size ? next : -1};
}

/// Merges along z, y and x in turn. The rows between the steps stay in the cache.
class RowMerger {
 public:
  RowMerger(const FaceGrid& fine, const FaceGrid& coarse)
      : fine_(fine),
        coarse_(coarse),
        blocks_(5 * fine.block),
        lanes_(8 * (fine.pitch() + 2 * kLine)) {}

  void operator()(Index row, float* out) {
    const std::array rows = sources(fine_, coarse_, kRow, row);
    const std::array planes = sources(fine_, coarse_, kPlane, row);
    const bool planes_first = fine_.axis[kPlane] > fine_.axis[kRow];
    const bool merges_lanes = coarse_.size[kLane] < fine_.size[kLane];
    const bool lanes_before_rows = merges_lanes && fine_.axis[kLane] > fine_.axis[kRow];
    const auto& [inner, outer] = planes_first ? std::tie(planes, rows) : std::tie(rows, planes);
    std::array<const float*, 3> strips{};
    for (int i = 0; i < 3; ++i) {
      std::array<const float*, 3> parts{};
      for (int k = 0; k < 3; ++k) {
        if (outer[i] >= 0 && inner[k] >= 0)
          parts[k] = fine_.coefficients[planes_first ? fine_.row_at(inner[k], outer[i])
                                                     : fine_.row_at(outer[i], inner[k])];
      }
      if (outer[i] < 0) continue;
      strips[i] =
          across(fine_, planes_first ? kPlane : kRow, parts, block(lanes_before_rows ? 3 : i));
      if (!lanes_before_rows) continue;
      std::fill_n(block(i), coarse_.block, 0.0F);
      along_lanes(strips[i], block(i));
      strips[i] = block(i);
    }
    const float* merged =
        across(lanes_before_rows ? coarse_ : fine_, planes_first ? kRow : kPlane, strips, block(3));
    if (merges_lanes && !lanes_before_rows) return along_lanes(merged, out);
    std::copy_n(merged, coarse_.block, out);
  }

 private:
  float* block(Index i) const { return blocks_.data() + i * fine_.block; }

  /// The rows are laid out as those of `g`.
  const float* across(const FaceGrid& g, Role role, const std::array<const float*, 3>& parts,
                      float* out) const {
    if (coarse_.size[role] == fine_.size[role]) return parts[0];
    const float* zeros = block(4);
    const bool paired = parts[1] != nullptr;
    const float* first = parts[0];
    const float* second = paired ? parts[1] : zeros;
    const auto faces = [&](const float* row) {
      return FaceArrays{row + g.forth[role], row + g.back[role]};
    };
    add_floats(g.block, first, second, out);
    merge_pairs(g.pitch(),
                {faces(paired ? first : zeros), faces(paired ? second : first),
                 faces(parts[2] != nullptr ? parts[2] : zeros), first + g.leak, second + g.leak},
                out + g.forth[role], g.symmetric ? nullptr : out + g.back[role], out + g.leak);
    return out;
  }

  void along_lanes(const float* in, float* out) const {
    const Index count = coarse_.size[kLane];
    const auto part = [&](Index i) { return lanes_.data() + i * (fine_.pitch() + 2 * kLine); };
    const auto store = [&](const float* values, Index term) {
      split_floats(coarse_.half, values, out + term + coarse_.half, out + term);
    };
    const int directions = fine_.symmetric ? 1 : 2;
    for (int d = 0; d < directions; ++d) {
      const auto& [from, to] =
          d == 0 ? std::tie(fine_.forth, coarse_.forth) : std::tie(fine_.back, coarse_.back);
      for (const Role role : {kRow, kPlane}) {
        if (fine_.axis[role] >= fine_.grid.dim) continue;
        add_floats(fine_.half, in + from[role], in + from[role] + fine_.half, part(0));
        store(part(0), to[role]);
      }
      float* inner = part(1 + d);
      float* between = part(3 + d);
      std::copy_n(in + from[kLane] + fine_.half, count, inner);
      std::copy_n(in + from[kLane], count, between);
      inner[count] = inner[0];
      between[count - 1] = in[from[kLane] - kLine];
    }
    const int last = directions - 1;
    merge_pairs(fine_.half,
                {{part(1), part(1 + last)},
                 {part(3), part(3 + last)},
                 {part(1) + 1, part(1 + last) + 1},
                 in + fine_.leak + fine_.half,
                 in + fine_.leak},
                part(5), fine_.symmetric ? nullptr : part(6), part(7));
    store(part(7), coarse_.leak);
    for (int d = 0; d < directions; ++d) {
      const Index term = d == 0 ? coarse_.forth[kLane] : coarse_.back[kLane];
      out[term - kLine] = std::exchange(part(5 + d)[count - 1], 0);
      store(part(5 + d), term);
    }
  }

  const FaceGrid& fine_;
  const FaceGrid& coarse_;
  /// The last stays zero.
  Floats blocks_;
  Floats lanes_;
};

}  // namespace

Conversion convert(const StencilField& a, double unit, FaceGrid& g) {
  // Rows can be compared only where each has its own place.
  const bool compares = g.stored_rows == g.rows() && !g.shares_rows;
  g.shares_rows = !compares && g.axis[kLane] == 0 && 8 * a.distinct_rows() <= g.grid.rows();
  const auto key = [&](Index row) {
    const auto id = [&](const Offset& step) {
      return a.row_id(g.grid.row_of(g.row_start(row) + step));
    };
    return g.symmetric ? std::array<Index, 3>{id({})}
                       : std::array{id({}), id(Offset::along(g.axis[kRow])),
                                    id(Offset::along(g.axis[kPlane]))};
  };
  std::atomic<bool> fits = true;
  std::atomic<bool> is_alike = compares;
  fill_rows(g, key, [&] {
    return [&, converter = RowConverter(a, unit, g, compares)](Index row, float* out) {
      const Conversion found = converter(row, out);
      if (!found.fits) fits = false;
      if (compares && !found.is_alike) is_alike = false;
    };
  });
  return {fits, is_alike};
}

void merge(const FaceGrid& fine, FaceGrid& coarse) {
  coarse.shares_rows = fine.shares_rows;
  const auto key = [&](Index row) {
    std::array<Index, 9> places{};
    auto place = places.begin();
    for (const int plane : sources(fine, coarse, kPlane, row)) {
      for (const int index : sources(fine, coarse, kRow, row))
        *place++ = plane < 0 || index < 0
                       ? -1
                       : fine.coefficients[fine.row_at(plane, index)] - fine.storage.data();
    }
    return places;
  };
  fill_rows(coarse, key, [&] { return RowMerger(fine, coarse); });
}

}  // namespace modegrid::solver
