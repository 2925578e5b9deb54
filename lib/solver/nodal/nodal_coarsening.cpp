#include "modegrid/solver/nodal/nodal_coarsening.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "modegrid/solver/nodal/nodal_kernels.hpp"

namespace modegrid::solver {

namespace {

/// Gram-Schmidt on the columns of one aggregate, which lie one after the other. A column that adds
/// nothing, as a rotation about a line of nodes, becomes zero.
void factorise_columns(std::span<double> columns, std::span<const double> weights, int count,
                       double* upper) {
  const std::size_t rows = weights.size();
  const auto product = [&](const double* x, const double* y) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (std::size_t k = 0; k < rows; ++k) sum += weights[k] * x[k] * y[k];
    return sum;
  };
  for (int m = 0; m < count; ++m) {
    double* const own = &columns[m * rows];
    const double before = product(own, own);
    for (int pass = 0; pass < 2; ++pass) {
      for (int n = 0; n < m; ++n) {
        const double* const other = &columns[n * rows];
        const double overlap = product(other, own);
        upper[n * count + m] += overlap;
        for (std::size_t k = 0; k < rows; ++k) own[k] -= overlap * other[k];
      }
    }
    const double left = product(own, own);
    const double length = left > 1e-22 * before ? std::sqrt(left) : 0;
    upper[m * count + m] = length;
    const double scale = length > 0 ? 1 / length : 0;
    for (std::size_t k = 0; k < rows; ++k) own[k] *= scale;
  }
}

/// For each aggregate, the earlier ones that it is coupled to, in rising order.
std::vector<std::vector<int>> earlier_neighbours(const NodalMatrix& a,
                                                 const Aggregates& aggregates) {
  std::vector<std::vector<int>> rows(aggregates.count());
  for (int i = 0; i < a.nodes; ++i) {
    const int own = aggregates.of[i];
    int last = own;
    for (const NodalMatrix::Link& link : a.row(i)) {
      const int other = aggregates.of[link.node];
      if (own < 0 || other < 0 || other == own || std::exchange(last, other) == other) continue;
      const auto [earlier, later] = std::minmax(own, other);
      const auto place = std::ranges::lower_bound(rows[later], earlier);
      if (place == rows[later].end() || *place != earlier) rows[later].insert(place, earlier);
    }
  }
  return rows;
}

}  // namespace

Network<float> guide_of(const NodalOperator& a, const Sites& sites) {
  const NodalMatrix& matrix = *a.matrix;
  const bool wraps = std::ranges::any_of(sites.reach, [](double r) { return std::isfinite(r); });
  Sites::Points places(wraps ? matrix.nodes : 0);
  for (Index place = 0; wraps && place < a.order.places(); ++place) {
    if (const int row = a.order.node_at[place]; row >= 0)
      places[place / matrix.stride()] = sites.of(row).at;
  }
  const auto for_each_link = [&](const auto& visit) {
    for (int i = 0; i < matrix.nodes; ++i) {
      for (const NodalMatrix::Link& link : matrix.row(i)) {
        bool is_near = true;
        for (int axis = 0; wraps && axis < 3; ++axis)
          is_near =
              is_near && std::abs(places[i][axis] - places[link.node][axis]) <= sites.reach[axis];
        if (is_near) visit(i, link);
      }
    }
  };
  // The starts move down by one place as the rows fill.
  Network<float> guide(matrix.nodes + 1, 2 * matrix.links.size());
  guide.leak.shorten(matrix.nodes);
  for_each_link([&](int i, const NodalMatrix::Link& link) {
    if (i + 2 < std::ssize(guide.start)) ++guide.start[i + 2];
    ++guide.start[link.node + 2];
  });
  std::partial_sum(guide.start.begin(), guide.start.end(), guide.start.begin());
  for_each_link([&](int i, const NodalMatrix::Link& link) {
    const double* const entries = matrix.at(link.block);
    const auto weight = static_cast<float>(std::sqrt(
        std::inner_product(entries, entries + Index{matrix.block} * matrix.block, entries, 0.0)));
    for (const auto& [from, to] : {std::pair(i, link.node), std::pair(link.node, i)}) {
      const std::uint32_t at = guide.start[from + 1]++;
      guide.column[at] = to;
      guide.weight[at] = weight;
    }
  });
  return guide;
}

Modes split_modes(const NodalMatrix& a, bool is_finest, const Aggregates& aggregates,
                  const Modes& modes) {
  Modes coarse(aggregates.count(), modes.count, modes.count);
  std::vector<double> weights;
  std::vector<double> columns;
  for (int aggregate = 0; aggregate < aggregates.count(); ++aggregate) {
    weights.clear();
    aggregates.for_each_member(aggregate, [&](int i) {
      for (Index c = 0; c < a.block; ++c)
        weights.push_back(is_finest ? a.at(a.diagonal[i])[c * (a.block + 1)] : 1);
    });
    columns.resize(weights.size() * modes.count);
    const auto for_each_entry = [&](const auto& visit) {
      std::size_t row = 0;
      aggregates.for_each_member(aggregate, [&](int i) {
        for (int c = 0; c < a.block; ++c, ++row) {
          for (int m = 0; m < modes.count; ++m)
            visit(modes.at(i)[c * modes.count + m], columns[m * weights.size() + row]);
        }
      });
    };
    for_each_entry([](double entry, double& in_column) { in_column = entry; });
    factorise_columns(columns, weights, modes.count, coarse.at(aggregate));
    for_each_entry([](double& entry, double in_column) { entry = in_column; });
  }
  return coarse;
}

NodalMatrix galerkin_matrix(const NodalMatrix& a, const Modes& p, const Aggregates& aggregates,
                            double shift) {
  NodalMatrix coarse(p.count, aggregates.count());
  std::uint32_t blocks = 0;
  int i = 0;
  for (const std::vector<int>& row : earlier_neighbours(a, aggregates)) {
    NodalMatrix::Link* link = coarse.links.add(std::ssize(row));
    for (const int other : row) *link++ = {other, blocks++};
    coarse.diagonal[i] = std::exchange(blocks, blocks + 2);
    coarse.start[++i] = static_cast<std::uint32_t>(coarse.links.size());
  }
  coarse.add_blocks(blocks);
  add_galerkin(a, p, aggregates.of, coarse);
  for (const std::uint32_t number : coarse.diagonal) {
    double* const entries = coarse.at(number);
    for (int m = 0; m < p.count; ++m) {
      for (int n = 0; n <= m; ++n)
        entries[n * p.count + m] = entries[m * p.count + n] += entries[n * p.count + m];
      entries[m * p.count + m] += shift;
    }
    coarse.invert(number);
  }
  return coarse;
}

}  // namespace modegrid::solver
