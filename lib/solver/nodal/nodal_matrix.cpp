#include "modegrid/solver/nodal/nodal_matrix.hpp"

#include <Eigen/Cholesky>

#include "modegrid/base/error.hpp"

namespace modegrid::solver {

std::uint32_t NodalMatrix::add_blocks(Index count) {
  const Index first = values.size() / (Index{block} * block);
  if (first + count > 4'000'000'000) throw Error("aggregates take at most 4e9 blocks");
  values.add(count * block * block);
  return static_cast<std::uint32_t>(first);
}

void NodalMatrix::invert(std::uint32_t number) const {
  using Block = Eigen::Matrix<double, -1, -1, 0, kLargestBlock, kLargestBlock>;
  const Block given = Block::Map(at(number), block, block);
  Block raised = given;
  Block unit = Block::Zero(block, block);
  for (int c = 0; c < block; ++c) {
    unit(c, c) = given(c, c) == 0 ? 0 : 1;
    // A node of a truss, or a floating piece, may move freely.
    raised(c, c) = given(c, c) == 0 ? 1 : (1 + 1e-13) * given(c, c);
  }
  const Eigen::LLT<Block> factors(raised);
  if (factors.info() != Eigen::Success)
    throw Breakdown("aggregates of a system need a definite matrix, and this one is not");
  Block::Map(at(number + 1), block, block) = factors.solve(unit);
}

}  // namespace modegrid::solver
