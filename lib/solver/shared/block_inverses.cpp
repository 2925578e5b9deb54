#include "modegrid/solver/shared/block_inverses.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

#include <Eigen/LU>

#include "modegrid/base/equilibration.hpp"
#include "modegrid/base/error.hpp"
#include "modegrid/base/memo.hpp"
#include "modegrid/base/memory.hpp"

namespace modegrid::solver::shared {

template <class T>
BlockInverses<T>::BlockInverses(const cells::Blocks& rule, const Site<T>& site) {
  const std::vector<double> weights = rule.weights_on(site.mesh);
  Memo<int> known;
  std::vector<Index> key;
  std::vector<Index> last_key;
  int shape = 0;
  rule.for_each(site.mesh, [&](const cells::Blocks::Instance& block) {
    const Index base = block.places[0].index;
    key.clear();
    for (std::size_t k = 0; k < block.places.size(); ++k) {
      const Index index = block.places[k].index;
      const auto row = site.a->row(index);
      key.push_back(paired(index - base, block.unknowns[k]));
      key.push_back(row.pattern == 0 ? 0 : paired(row.base - base, row.pattern));
      key.push_back(std::bit_cast<Index>(weights[index]));
    }
    if (key != last_key) {
      shape = known.get(key, [&] { return add_shape(rule, site, block, weights); });
      std::swap(key, last_key);
    }
    blocks.push_back({static_cast<int>(base), shape, members});
    members += std::ssize(block.places);
    if (!rule.rule.order.empty()) nodes.push_back(block.node);
  });
}

template <class T>
int BlockInverses<T>::add_shape(const cells::Blocks& rule, const Site<T>& site,
                                const cells::Blocks::Instance& block,
                                const std::vector<double>& weights) {
  const auto size = static_cast<int>(block.places.size());
  const auto index = [&](int i) { return block.places[i].index; };
  const auto is_empty = [&](int i) { return site.a->row(index(i)).pattern == 0; };
  Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic> local(size, size);
  std::vector<Magnitude> sizes;
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j < size; ++j) {
      // On a very short ring, a block may hold an unknown twice.
      const bool is_copy = i != j && index(i) == index(j);
      local(i, j) =
          is_copy ? 0
                  : rule.lumping(site.mesh.layout, block, i, j) * site.a->at(index(i), index(j));
      if (i == j && is_empty(i)) local(i, i) = 1;
      if (local(i, j) != T{} && size > 1) sizes.push_back({i, j, std::abs(local(i, j))});
    }
  }
  if (size == 1) {
    if (!std::isnormal(std::abs(local(0, 0)))) throw Breakdown(rule.singular(block));
    local(0, 0) = T{1} / local(0, 0);
  } else {
    const Equilibration units(size, sizes);
    const auto rows = Eigen::VectorXd::Map(units.rows.data(), size).asDiagonal();
    const auto columns = Eigen::VectorXd::Map(units.columns.data(), size).asDiagonal();
    local = rows * local * columns;
    const Eigen::PartialPivLU<decltype(local)> lu(local);
    if (lu.matrixLU().diagonal().cwiseAbs().minCoeff() > 1e-13) {
      local = lu.inverse();
    } else if (site.has_holes) {
      // A block may hold a whole sealed pocket, whose pressure floats.
      local.diagonal().array() += 1e-7;
      local = local.inverse().eval();
    } else {
      throw Breakdown(rule.singular(block));
    }
    local = columns * local * rows;
  }
  shapes.push_back({size, std::ssize(offsets), std::ssize(values)});
  if (shapes.size() % 256 == 0)
    require_memory(3.0 * sizeof(T) * static_cast<double>(values.size()),
                   "the inverses of the smoother's blocks");
  for (int j = 0; j < size; ++j) {
    offsets.push_back(static_cast<int>(index(j) - index(0)));
    for (int i = 0; i < size; ++i)
      values.push_back(is_empty(i) || is_empty(j) ? 0 : weights[index(i)] * local(i, j));
  }
  largest = std::max(largest, size);
  return static_cast<int>(shapes.size()) - 1;
}

template <class T>
SharedRows<T> BlockInverses<T>::sum(Index rows) const {
  // For each row, the shape and the member's place in it, of each block that holds it.
  std::vector<Index> ends(rows + 1);
  for (const Placed& block : blocks) {
    for (const int offset : offsets_of(block)) ++ends[block.base + offset + 1];
  }
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  std::vector<std::array<int, 2>> holders(members);
  for (const Placed& block : blocks) {
    int place = 0;
    for (const int offset : offsets_of(block))
      holders[ends[block.base + offset]++] = {block.shape, place++};
  }

  SharedRows<T> result(rows, rows);
  Memo<typename SharedRows<T>::Row> known;
  std::vector<Index> key;
  typename SharedRows<T>::Entries entries;
  for (Index row = 0, first = 0; row < rows; first = ends[row++]) {
    const auto own = std::span(holders).subspan(first, ends[row] - first);
    if (own.empty()) continue;
    key.clear();
    for (const auto& [shape, place] : own) key.push_back(paired(shape, place));
    result.set_shifted(row, row, known.get(key, [&] {
      entries.clear();
      for (const auto& [index, place] : own) {
        const Shape& shape = shapes[index];
        const int* along = &offsets[shape.first_offset];
        for (int j = 0; j < shape.size; ++j)
          entries.emplace_back(along[j] - along[place],
                               values[shape.first_value + j * shape.size + place]);
      }
      return result.stored(entries);
    }));
  }
  return result;
}

template struct BlockInverses<double>;
template struct BlockInverses<Complex>;

}  // namespace modegrid::solver::shared
