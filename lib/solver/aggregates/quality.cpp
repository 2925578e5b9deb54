#include "modegrid/solver/aggregates/quality.hpp"

#include <algorithm>
#include <cmath>

#include <Eigen/Eigenvalues>
#include <numeric>

namespace modegrid::solver {

namespace {

/// The row sums of U D^-1 L, by which the symmetrised smoother exceeds the matrix.
std::vector<double> smoother_excess(const Network<double>& a, const Colouring& order) {
  const auto sum_links = [&](int i, auto term) {
    double sum = 0;
    for (std::uint32_t k = a.start[i]; k < a.start[i + 1]; ++k)
      sum += a.weight[k] * term(a.column[k]);
    return sum;
  };
  std::vector<double> earlier(a.size());
  std::vector<double> excess(a.size());
  for (int i = 0; i < a.size(); ++i)
    earlier[i] =
        sum_links(i, [&](int j) { return order.place_of[j] < order.place_of[i] ? 1 : 0; }) /
        (a.leak[i] + sum_links(i, [](int) { return 1; }));
  for (int i = 0; i < a.size(); ++i)
    excess[i] =
        sum_links(i, [&](int j) { return order.place_of[j] > order.place_of[i] ? earlier[j] : 0; });
  return excess;
}

/// A node outside all aggregates keeps half of its leak, and lends the rest to its neighbours, in
/// series with their links.
std::vector<double> lent_leaks(const Network<double>& a, const Aggregates& aggregates) {
  std::vector<double> lent(a.size());
  for (int i = 0; i < a.size(); ++i) {
    if (aggregates.of[i] >= 0 || a.leak[i] <= 0) continue;
    const auto weights = a.weight.subspan(a.start[i], a.degree(i));
    const double share = a.leak[i] / (a.leak[i] + 2 * std::reduce(weights.begin(), weights.end()));
    for (std::uint32_t k = a.start[i]; k < a.start[i + 1]; ++k)
      lent[a.column[k]] += share * a.weight[k];
  }
  return lent;
}

/// The least of v^T M v over the constants that may be added to v, with the last entry held at
/// zero.
Eigen::MatrixXd without_constant(const Eigen::MatrixXd& m, const Eigen::VectorXd& row_sums) {
  const Index rest = m.rows() - 1;
  const double total = row_sums.sum();
  return (total > 0 ? Eigen::MatrixXd(m - row_sums * row_sums.transpose() / total) : m)
      .topLeftCorner(rest, rest);
}

double bound_of(const Network<double>& a, const std::vector<int>& members,
                const std::vector<double>& excess, const std::vector<double>& lent,
                bool is_aggregate) {
  const Index size = std::ssize(members);
  Eigen::MatrixXd own = Eigen::MatrixXd::Zero(size, size);
  Eigen::VectorXd leak(size);
  Eigen::VectorXd more(size);
  Eigen::VectorXd borrowed(size);
  for (Index row = 0; row < size; ++row) {
    const int i = members[row];
    own(row, row) = leak[row] = std::max(0.0, a.leak[i]);
    more[row] = excess[i];
    borrowed[row] = lent[i];
    for (std::uint32_t k = a.start[i]; k < a.start[i + 1]; ++k) {
      const Index column = std::ranges::find(members, a.column[k]) - members.begin();
      if (column == size) {
        more[row] += 2 * a.weight[k];
      } else {
        own(row, row) += a.weight[k];
        own(row, column) -= a.weight[k];
      }
    }
  }
  if (!is_aggregate) return more[0] > 0 ? 2 * (1 + more[0] / leak[0]) : 1;
  if (size == 1) return 1;
  const Eigen::GeneralizedSelfAdjointEigenSolver<Eigen::MatrixXd> pencil(
      without_constant(own + Eigen::MatrixXd(more.asDiagonal()), leak + more),
      without_constant(own + Eigen::MatrixXd(borrowed.asDiagonal()), leak + borrowed),
      Eigen::EigenvaluesOnly);
  return pencil.info() == Eigen::Success ? std::max(1.0, pencil.eigenvalues().maxCoeff())
                                         : INFINITY;
}

}  // namespace

std::vector<double> local_bounds(const Network<double>& a, const Colouring& order,
                                 const Aggregates& aggregates) {
  const std::vector<double> excess = smoother_excess(a, order);
  const std::vector<double> lent = lent_leaks(a, aggregates);
  std::vector<double> bounds(a.size());
  std::vector<int> members;
  for (int aggregate = 0; aggregate < aggregates.count(); ++aggregate) {
    members.clear();
    aggregates.for_each_member(aggregate, [&](int i) { members.push_back(i); });
    const double bound = bound_of(a, members, excess, lent, true);
    for (const int i : members) bounds[i] = bound;
  }
  for (int i = 0; i < a.size(); ++i) {
    if (aggregates.of[i] < 0) bounds[i] = bound_of(a, {i}, excess, lent, false);
  }
  return bounds;
}

}  // namespace modegrid::solver
