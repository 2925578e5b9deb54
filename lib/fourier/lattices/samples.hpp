/// The sampled frequencies of a mesh that holds one period, and maxima over them.
#pragma once

#include <functional>
#include <mutex>
#include <vector>

#include "modegrid/fourier/frequency_search.hpp"
#include "modegrid/fourier/lattices/lattice.hpp"

namespace modegrid::lattices {

inline constexpr Index kLargestBlock = 4096;

/// Throws if its blocks would be too large.
cells::Mesh period_mesh(const cells::Operator& a, const Offset& period, int walled_axis = -1);

class Samples {
 public:
  struct Sample {
    Phases phi;
    int multiplicity;
  };

  /// Where all is real, a frequency stands for its negative too.
  Samples(const cells::Mesh& mesh, const fourier::Sampling& sampling, bool is_real);

  /// On all threads.
  void for_each(const std::function<void(const Sample&)>& visit) const;

  fourier::Frequency theta(const Phases& phi) const;
  /// Of a function that has no value too near to zero.
  double supremum(const std::function<double(const Phases&)>& function,
                  const fourier::Peak& known) const;

 private:
  int dim_;
  Offset period_;
  Progress progress_;
  std::vector<Sample> samples_;
};

/// A running maximum that threads share.
class SharedPeak {
 public:
  void offer(double value, const Phases& where) {
    const std::lock_guard lock(mutex_);
    peak_.offer(value, where);
  }
  fourier::Peak get() const {
    const std::lock_guard lock(mutex_);
    return peak_;
  }

 private:
  mutable std::mutex mutex_;
  fourier::Peak peak_;
};

/// The spectral radius, or anything smaller if it is below `bound`.
double radius_of(const fourier::Block& block, double bound);
/// `units` has the size that each entry has in a vector of size 1.
double radius_of(const LinearMap& map, const Eigen::VectorXd& units, double bound);

}  // namespace modegrid::lattices
