#include "modegrid/solver/matrix/row_weights.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <deque>
#include <map>
#include <set>
#include <utility>
#include <vector>

#include "modegrid/solver/matrix/field_algebra.hpp"
#include "modegrid/solver/matrix/field_rows.hpp"

namespace modegrid::solver {

namespace {

class Range {
 public:
  void include(double value) {
    least_ = std::min(least_, std::abs(value));
    most_ = std::max(most_, std::abs(value));
  }
  double ratio() const { return most_ / least_; }

 private:
  double least_ = INFINITY;
  double most_ = 0;
};

/// The entries between two unknowns i and j.
struct Link {
  /// In common units, no entry is much larger than the diagonal of its column.
  bool changes_units() const {
    return (forth != 0 || back != 0) &&
           (std::abs(forth) > 2 * std::abs(other) || std::abs(back) > 2 * std::abs(own) ||
            (own < 0) != (other < 0));
  }

  /// Entries at rounding level do not.
  bool counts() const {
    return std::abs(forth) > 1e-14 * std::abs(own) || std::abs(back) > 1e-14 * std::abs(other);
  }

  double own;
  double other;
  double forth;
  double back;
};

struct Units {
  /// The links along the axes across which the units change.
  Index changes = 0;
  /// Whether a_ij / a_ji varies along an axis. For a steady flow it does not.
  bool asymmetry_varies = false;
};

Units compare_units(const StencilField& a, const std::vector<double>& weights = {}) {
  const Grid& grid = a.grid();
  const Index nx = grid.size[0];
  const int centre = a.term_of({});
  Units found;
  for (int axis = 0; axis < grid.dim; ++axis) {
    const Offset step = Offset::along(axis);
    const std::array terms{a.term_of(step), a.term_of(-step)};
    const std::vector<double> zeros(nx);
    std::map<std::array<Index, 2>, Index> known;
    Range ratios;
    for (Index row = 0; row < grid.rows(); ++row) {
      const Index other = grid.row_of(grid.row_start(row) + step);
      if (other < 0) continue;
      const auto [entry, is_new] = known.try_emplace(
          weights.empty() ? std::array{a.row_id(row), a.row_id(other)} : std::array{row, other});
      const double* own = a.values(row, centre);
      const double* others = a.values(other, centre);
      const double* forth = terms[0] < 0 ? zeros.data() : a.values(row, terms[0]);
      const double* back = terms[1] < 0 ? zeros.data() : a.values(other, terms[1]);
      Index& changes = entry->second;
      if (is_new)
        for_each_neighbour(grid, step, [&](int x, int j) {
          const double w = weights.empty() ? 1 : weights[other * nx + j] / weights[row * nx + x];
          changes += Link{own[x], w * others[j], forth[x], w * back[j]}.changes_units() ? 1 : 0;
          if (forth[x] != 0 && back[j] != 0) ratios.include(forth[x] / back[j]);
        });
      found.changes += changes;
    }
    found.asymmetry_varies = found.asymmetry_varies || ratios.ratio() > 3;
  }
  return found;
}

class SparseGraph {
 public:
  explicit SparseGraph(const SparseRows& a) : a_(a), diagonal_(a.size()) {
    for (Index i = 0; i < size(); ++i) diagonal_[i] = a.at(i, i);
  }

  Index size() const { return a_.size(); }
  double diagonal(Index i) const { return diagonal_[i]; }

  template <class Visit>
  void for_each_link(Index i, Visit visit) const {
    a_.for_each(i, [&](int j, double forth) {
      if (j == i) return;
      if (const Link link{diagonal(i), diagonal(j), forth, a_.at(j, i)}; link.counts())
        visit(j, link);
    });
  }

 private:
  const SparseRows& a_;
  std::vector<double> diagonal_;
};

class GridGraph {
 public:
  GridGraph(const StencilField& a, bool axes_only) : a_(a), centre_(a.term_of({})) {
    std::set<Offset> offsets;
    for (const Offset& o : a.offsets()) {
      const bool along_axis =
          std::abs(o[0]) + std::abs(o[1]) + std::abs(o[2]) == 1 && o[kComponentAxis] == 0;
      if (o != Offset{} && (along_axis || !axes_only)) offsets.insert({o, -o});
    }
    for (const Offset& offset : offsets)
      steps_.push_back({offset, a.term_of(offset), a.term_of(-offset)});
  }

  Index size() const { return a_.grid().unknowns(); }
  double diagonal(Index i) const { return coefficient(a_, i, centre_); }

  /// Calls `visit(j, link)` for the neighbours of i.
  template <class Visit>
  void for_each_link(Index i, Visit visit) const {
    const Offset point = unflatten(i, a_.grid().size);
    const double own = diagonal(i);
    for (const Step& step : steps_) {
      const Index j = a_.grid().position(point + step.offset);
      if (j < 0) continue;
      const Link link{own, diagonal(j), coefficient(a_, i, step.forth),
                      coefficient(a_, j, step.back)};
      if (link.counts()) visit(j, link);
    }
  }

 private:
  struct Step {
    Offset offset;
    int forth;
    int back;
  };

  const StencilField& a_;
  int centre_;
  std::vector<Step> steps_;
};

/// The w with w_i a_ij = w_j a_ji, if there is one under which the diagonal spans at most `widest`.
template <class Graph>
std::vector<double> symmetrising_weights(const Graph& graph, double widest) {
  std::vector<double> weights(graph.size());
  std::deque<Index> open;
  for (Index seed = 0; seed < std::ssize(weights); ++seed) {
    if (weights[seed] != 0) continue;
    weights[seed] = graph.diagonal(seed) == 0 ? 1 : 1 / graph.diagonal(seed);
    Range range;
    for (open.push_back(seed); !open.empty(); open.pop_front()) {
      const Index i = open.front();
      bool fits = true;
      graph.for_each_link(i, [&](Index j, const Link& link) {
        const double wanted = weights[i] * link.forth / link.back;
        if (weights[j] == 0) {
          weights[j] = wanted;
          open.push_back(j);
        }
        // Files hold rounded numbers.
        fits = fits && std::abs(weights[j] / wanted - 1) < 1e-3;
      });
      if (graph.diagonal(i) != 0) range.include(weights[i] * graph.diagonal(i));
      if (!fits || range.ratio() > widest) return {};
    }
  }
  return weights;
}

/// One weight for each set of rows that agree in their units, as boundary rows do. Across a change,
/// an equation gets the strength with which its neighbour leans on it.
template <class Graph>
std::vector<double> weights_by_blocks(const Graph& graph, Index middle) {
  const Index count = graph.size();
  std::vector<double> weights(count);
  std::deque<std::pair<Index, double>> open;
  for (Index k = 0; k < count; ++k) {
    const Index seed = (middle + k) % count;
    if (weights[seed] == 0) open.emplace_back(seed, 1);
    while (!open.empty()) {
      const Index i = open.front().first;
      const double weight = open.front().second;
      open.pop_front();
      if (weights[i] != 0) continue;
      weights[i] = weight;
      graph.for_each_link(i, [&](Index j, const Link& link) {
        if (weights[j] != 0) return;
        if (!link.changes_units()) return static_cast<void>(open.emplace_front(j, weight));
        const double ratio =
            link.forth != 0 && link.back != 0 ? link.forth / link.back : link.own / link.other;
        const double wanted = weight * std::copysign(ratio, link.own * link.other);
        open.emplace_back(j, std::isnormal(wanted) ? wanted : weight);
      });
    }
  }
  return weights;
}

template <class Graph>
std::vector<double> unit_diagonal_weights(const Graph& graph) {
  std::vector<double> weights(graph.size());
  for (Index i = 0; i < graph.size(); ++i)
    weights[i] = graph.diagonal(i) == 0 ? 1 : 1 / graph.diagonal(i);
  return weights;
}

Units compare_units(const SparseRows& a, const std::vector<double>& weights = {}) {
  const SparseGraph graph(a);
  // Without axes, nothing tells a flow from a change of units.
  Units found{.asymmetry_varies = true};
  for (Index i = 0; i < a.size(); ++i) {
    graph.for_each_link(i, [&](Index j, const Link& link) {
      const double w = weights.empty() ? 1 : weights[j] / weights[i];
      found.changes +=
          Link{link.own, w * link.other, link.forth, w * link.back}.changes_units() ? 1 : 0;
    });
  }
  return found;
}

/// `nearest` holds the links across which units are compared, and they spread from `middle`.
template <class Matrix, class Graph>
std::vector<double> weights_for(const Matrix& a, const Graph& all, const Graph& nearest,
                                Index middle, double range) {
  const Units found = compare_units(a);
  // A flow can be made symmetric too, but by weights that grow exponentially along it.
  bool abrupt = found.changes > 0 || found.asymmetry_varies;
  // A constraint has no diagonal, and often the other sign than its gradient.
  for (Index i = 0; i < all.size() && !abrupt; ++i) {
    if (all.diagonal(i) == 0) all.for_each_link(i, [&](Index, const Link&) { abrupt = true; });
  }
  if (abrupt || range > 10) {
    std::vector<double> weights =
        symmetrising_weights(all, abrupt ? std::max(1e13, 2 * range) : range / 2);
    if (!weights.empty()) return weights;
  }
  if (found.changes == 0) return {};
  std::vector<double> weights = weights_by_blocks(nearest, middle);
  const Index left = compare_units(a, weights).changes;
  // Steps of a flow may pass for changes of units, and their product then grows without end.
  Range diagonals;
  for (Index i = 0; i < all.size(); ++i) {
    nearest.for_each_link(
        i, [&](Index, const Link& link) { diagonals.include(weights[i] * link.own); });
  }
  if (left > all.size() / 100 || !(diagonals.ratio() < 1e3 * range))
    return unit_diagonal_weights(all);
  return 2 * left < found.changes ? weights : std::vector<double>{};
}

}  // namespace

std::vector<double> row_weights(const StencilField& a, double range) {
  if (a.term_of({}) < 0) return {};
  const Grid& grid = a.grid();
  return weights_for(a, GridGraph(a, false), GridGraph(a, true),
                     flatten(grid.size / Offset{2, 2, 2, grid.components() + 1}, grid.size), range);
}

std::vector<double> row_weights(const SparseRows& a, double range) {
  const SparseGraph graph(a);
  return weights_for(a, graph, graph, a.size() / 2, range);
}

std::vector<double> ProductWeights::weights() const {
  std::vector<double> all;
  all.reserve(matrix.grid().unknowns());
  std::vector<double> row(factors[0].size());
  for (const double z : factors[2]) {
    for (const double y : factors[1]) {
      std::ranges::transform(factors[0], row.begin(), [&](double x) { return x * y * z; });
      all.insert(all.end(), row.begin(), row.end());
    }
  }
  return all;
}

std::optional<ProductWeights> product_weights(const StencilField& a) {
  const Grid& grid = a.grid();
  if (grid.components() > 1) return std::nullopt;
  ProductWeights product;
  bool changes = false;
  for (int axis = 0; axis < 3; ++axis) {
    const int n = grid.size[axis];
    std::vector<double>& factors = product.factors[axis];
    factors.assign(n, 1);
    const auto ratio = [&](int index, int side) {
      Offset point = grid.size / Offset{2, 2, 2, 2};
      point[axis] = index;
      const Offset step = Offset::along(axis, side);
      return a.at(point + step)[-step] / a.at(point)[step];
    };
    if (n < 4 || grid.periodic[axis]) continue;

    factors[0] = ratio(0, 1);
    factors[n - 1] = ratio(n - 1, -1);
    for (const double end : {factors[0], factors[n - 1]}) {
      if (!(end > 0.4 && end < 2.5)) return std::nullopt;
      changes = changes || end != 1;
    }
    if (!(std::abs(ratio(n / 2, -1) - 1) < 1e-10)) return std::nullopt;
  }
  if (!changes) return std::nullopt;
  const Index nx = grid.size[0];
  const auto across = [&](Index row) {
    return product.factors[1][grid.row_start(row)[1]] * product.factors[2][grid.row_start(row)[2]];
  };
  product.matrix = StencilField(
      grid, a.offsets(),
      [&](Index row, std::span<double> block) {
        const double factor = across(row);
        for (int t = 0; t < a.terms(); ++t) {
          for (Index x = 0; x < nx; ++x)
            block[t * nx + x] = factor * product.factors[0][x] * a.values(row, t)[x];
        }
      },
      [&](Index row) {
        return std::vector{a.row_id(row), std::bit_cast<Index>(across(row))};
      });
  return product;
}

}  // namespace modegrid::solver
