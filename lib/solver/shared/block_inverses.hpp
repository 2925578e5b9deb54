/// The inverses of a smoother's blocks. Equal blocks share theirs.
#pragma once

#include <span>
#include <vector>

#include "modegrid/solver/shared/site.hpp"

namespace modegrid::solver::shared {

template <class T>
struct BlockInverses {
  /// The inverse is stored by columns, with the weights in its rows.
  struct Shape {
    int size;
    Index first_offset;
    Index first_value;
  };
  struct Placed {
    int base;
    int shape;
    Index first_member;
  };

  /// Throws `Breakdown` at a singular block.
  BlockInverses(const cells::Blocks& rule, const Site<T>& site);

  /// Of a block's members from its base.
  std::span<const int> offsets_of(const Placed& block) const {
    return std::span(offsets).subspan(shapes[block.shape].first_offset, shapes[block.shape].size);
  }
  /// The sum of all the inverses.
  SharedRows<T> sum(Index rows) const;

  std::vector<Shape> shapes;
  std::vector<int> offsets;
  std::vector<T> values;
  std::vector<Placed> blocks;
  /// Only if the rule has an order.
  std::vector<Offset> nodes;
  Index members = 0;
  int largest = 1;

 private:
  int add_shape(const cells::Blocks& rule, const Site<T>& site,
                const cells::Blocks::Instance& block, const std::vector<double>& weights);
};

}  // namespace modegrid::solver::shared
