#pragma once

#include <functional>
#include <span>
#include <vector>

#include "modegrid/solver/matrix/direct_solver.hpp"

namespace modegrid::solver {

/// All that a cycle needs of the processes that share a matrix. Every rank makes the same calls,
/// also of the functions that are returned. Global numbers count the unknowns rank after rank.
class Ranks {
 public:
  using Fetch = std::function<void(const double* own, double* wanted)>;
  using SolveInPlace = std::function<void(View own)>;

  virtual ~Ranks() = default;

  virtual int count() const = 0;
  virtual double sum(double own) = 0;
  virtual double max(double own) = 0;
  bool any(bool own) { return max(own ? 1 : 0) > 0; }
  /// The sum over the earlier ranks.
  virtual Index sum_before(Index own) = 0;

  /// For the values with the global numbers `wanted`, of a vector that has `size` here.
  virtual Fetch exchange(Index size, std::span<const Index> wanted) = 0;
  /// For the matrix of which this rank has `size` rows, with these entries in global numbers.
  virtual SolveInPlace solver(Index size, const std::vector<Entry>& entries) = 0;
};

}  // namespace modegrid::solver
