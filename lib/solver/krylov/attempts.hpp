/// One solve that passes from method to method.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "modegrid/solver/kernels/vectors.hpp"
#include "modegrid/solver/types.hpp"

namespace modegrid::solver {

/// The residual falls by `fall` in so many iterations.
struct Pace {
  double fall;
  int iterations;
};

class Attempts {
 public:
  explicit Attempts(const Options& options) : options_(options) {}

  /// The options of the next attempt, which ends once it is slower than `least`. It goes on from x,
  /// unless the last one left that no better than zero.
  Options next(View x, std::optional<Pace> least);
  /// Returns how it failed, if another method should follow.
  std::optional<std::string> record(const Result& result);
  /// The last result, with the iterations and the history of all.
  const Result& total() const { return total_; }

 private:
  const Options& options_;
  Result total_;
  std::vector<double> seen_;
  bool is_too_slow_ = false;
};

}  // namespace modegrid::solver
