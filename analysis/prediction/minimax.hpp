/// The parameters at which the largest factor over all frequencies and cases is least.
#pragma once

#include <functional>
#include <vector>

#include "modegrid/prediction/minimise.hpp"
#include "modegrid/prediction/prediction.hpp"

namespace modegrid::analysis {

using Thetas = std::vector<fourier::Frequency>;

struct Worst {
  double value;
  /// The frequencies that set it.
  Thetas where;
};

struct Minimax {
  std::vector<Search::Bounds> vary;
  std::vector<Parameters> cases;
  /// Over the frequencies `only`, which may be ignored, or else over the samples, with `refinement`
  /// times as many along each axis. It is called from several threads.
  std::function<Worst(const Parameters&, const Thetas& only, int refinement)> worst;
  /// For a last look at the optimum; 1 for none.
  std::function<int(const Parameters&)> refinement;
  double seconds;
};

int refinement_for(int dim, int n);

/// It minimises over the few frequencies that have set the maximum so far, and looks at all only to
/// find another such: the exchange method of Remez.
Optimum least_worst(const Minimax& problem, const Progress& progress);

/// The factor at values in the order of `vary`; huge where the method is unusable.
Objective objective_of(const Minimax& problem);

Minimax minimax_of(const Search& search);

}  // namespace modegrid::analysis
