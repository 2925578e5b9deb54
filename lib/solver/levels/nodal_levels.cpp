#include "modegrid/solver/levels/nodal_levels.hpp"

#include "modegrid/solver/levels/aggregate_levels.hpp"
#include "modegrid/solver/matrix/exact_solve.hpp"
#include "modegrid/solver/nodal/nodal_coarsening.hpp"
#include "modegrid/solver/nodal/nodal_grid.hpp"
#include "modegrid/solver/ranks/halo_grid.hpp"

namespace modegrid::solver {

namespace {

/// The first blocks are far smaller than the next, so the first level must shrink most. Further
/// down, a long rigid aggregate would be far too stiff where a thin part bends.
constexpr Pairs kFinestPairs{.passes = 3, .bound = 8, .least_shrinking = 3, .counts_depth = false};
constexpr Pairs kCoarsePairs{.passes = 2, .bound = 3.3, .least_shrinking = 2};

/// In units of the finest diagonal. It bounds the correction along a hinge, or any other free
/// motion that is not known, where the residual is only rounding.
constexpr double kLeastEnergy = 1e-13;

Ranks::SolveInPlace factorised_blocks(const NodalMatrix& a, const Colouring& order,
                                      const std::optional<Border>& border) {
  std::vector<Entry> entries;
  const auto add_block = [&](int i, int j, const double* values) {
    for (int k = 0; k < a.block * a.block; ++k) {
      const int row = order.node_at[Index{i} * a.stride() + k / a.block];
      const int column = order.node_at[Index{j} * a.stride() + k % a.block];
      if (row < 0 || column < 0) continue;
      entries.push_back({row, column, values[k]});
      if (i != j) entries.push_back({column, row, values[k]});
    }
  };
  for (int i = 0; i < a.nodes; ++i) {
    add_block(i, i, a.at(a.diagonal[i]));
    for (const NodalMatrix::Link& link : a.row(i)) add_block(i, link.node, a.at(link.block));
  }
  if (border) return border->solver(std::move(entries));
  return [exact = ExactSolve(std::ssize(order.place_of), std::move(entries), {},
                             "the matrix on the last level",
                             ExactSolve::IfSingular::shift)](View v) { exact(v, v); };
}

/// As `guide_of` weighs a node's links: each by the Frobenius norm of its block, roughly.
std::vector<double> outward_weights(const NodalOperator& a, const Border& border) {
  std::vector<double> weights(a.matrix->nodes);
  border.for_each([&](int row, int, double value) {
    if (const int place = a.order.place_of[row]; place >= 0)
      weights[place / a.matrix->stride()] += std::abs(value) / a.matrix->block;
  });
  return weights;
}

Border coarse_border(const Border& border, const Colouring& order, const Modes& p,
                     const Aggregates& aggregates) {
  const int stride = stride_of(p.block);
  return border.coarsened(Index{aggregates.count()} * p.count, p.count, [&](int i) -> Interpolant {
    const int place = order.place_of[i];
    if (place < 0 || aggregates.of[place / stride] < 0) return {-1, nullptr};
    return {Index{aggregates.of[place / stride]} * p.count,
            p.at(place / stride) + Index{place % stride} * p.count};
  });
}

Colouring in_order(const NodalMatrix& a) {
  const Array<int> place_of(Index{a.nodes} * a.block);
  for (int i = 0; i < std::ssize(place_of); ++i)
    place_of[i] = i / a.block * a.stride() + i % a.block;
  return nodal_order(place_of, a.nodes, a.block);
}

}  // namespace

Levels nodal_levels(const NodalOperator& a, const Sites& sites, Modes modes, const Method& method,
                    std::optional<Border> border) {
  Levels levels;
  AggregateLevel<double>* above = nullptr;
  std::shared_ptr<const NodalMatrix> matrix = a.matrix;
  Network<float> guide = guide_of(a, sites);
  std::vector<double> outward = border ? outward_weights(a, *border) : std::vector<double>();
  for (std::size_t i = 0; i < outward.size(); ++i) guide.leak[i] = static_cast<float>(outward[i]);
  Descent descent(method, border ? 20 : 60, border);
  for (int depth = 0;; ++depth) {
    const LevelMethod& own = method.level(depth);
    // A kernel's time goes with the width of a block, and the Krylov method doubles that of the
    // first.
    const Descent::Role role =
        descent.next(matrix->nodes, static_cast<double>(matrix->links.size()) * matrix->block *
                                        (depth == 0 ? 2 : 1));
    auto own_rows = std::make_unique<NodalGrid>(matrix, depth == 0 ? a.order : in_order(*matrix));
    NodalGrid& grid = *own_rows;
    std::unique_ptr<const AggregateGrid<double>> kept_grid = std::move(own_rows);
    if (border && !role.is_last)
      kept_grid = std::make_unique<HaloGrid>(std::move(kept_grid), *border, std::vector<double>());
    auto level = std::make_unique<AggregateLevel<double>>(
        std::move(kept_grid), AggregateLevel<double>::Settings{
                                  own.pre, own.post, method.cycle == Cycle::k, true, role.may_turn,
                                  depth == 0 ? std::ssize(a.order.place_of) : 0, a.unit});
    if (depth > 0) above->connect(*level, scale_on(method, depth - 1));
    above = level.get();
    levels.push_back(std::move(level));
    if (role.is_last) {
      above->solve_by(factorised_blocks(*matrix, grid.order(), border));
      return levels;
    }
    const Aggregates aggregates =
        aggregates_of(guide, depth == 0 ? kFinestPairs : kCoarsePairs, outward);
    outward = summed(outward, aggregates);
    guide = merged(guide, aggregates);
    const Modes interpolation =
        std::exchange(modes, split_modes(*matrix, depth == 0, aggregates, modes));
    matrix = std::make_shared<NodalMatrix>(
        galerkin_matrix(*matrix, interpolation, aggregates, depth == 0 ? kLeastEnergy : 0));
    if (border) border = coarse_border(*border, grid.order(), interpolation, aggregates);
    grid.connect(interpolation, aggregates.of, aggregates.count(), scale_on(method, depth));
  }
}

}  // namespace modegrid::solver
