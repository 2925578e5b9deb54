/// A formula's symbols at the frequencies of a request.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "modegrid/algebra/algebra.hpp"
#include "modegrid/algebra/symbols/evaluator.hpp"
#include "modegrid/fourier/frequency_search.hpp"

namespace modegrid::algebra {

class Samples {
 public:
  /// `purpose` names the result in errors. With `only`, those frequencies stand for all.
  Samples(const Operator& e, const Request& request, const std::string& purpose,
          const std::vector<fourier::Frequency>& only = {});

  Block at(const fourier::Frequency& theta) const { return symbol_(phases(theta)); }
  /// L^H E L^-H for the inner product L L^H, in which its norm is the plain one.
  Block in_inner_product(const Block& e, const fourier::Frequency& theta) const;

  /// Keeps one of the frequencies whose symbols are alike but for a unitary map and a conjugation.
  void use_symmetries();
  /// On all threads. `further` counts the eigenvalue solves that a visit takes.
  void for_each(double further, const std::function<void(const fourier::Frequency&)>& visit) const;

  const Tree& tree() const { return tree_; }
  const Offset& period() const { return period_; }
  /// Whole periods, and 1 beyond the formula's axes.
  Offset n() const { return grid_.box() * period_; }
  const std::vector<std::string>& warnings() const { return warnings_; }

 private:
  Phases phases(const fourier::Frequency& theta) const {
    return {theta[0] * period_[0], theta[1] * period_[1], theta[2] * period_[2]};
  }

  Tree tree_;
  Offset period_;
  Evaluator symbol_;
  std::optional<Evaluator> inner_;
  fourier::FrequencyGrid grid_;
  std::vector<std::string> warnings_;
};

/// Also where the others are reached.
struct Extremes : Factors {
  fourier::Frequency theta_least{};
  fourier::Frequency theta_norm{};
};

enum class Wanted { radius, norm, moduli, radius_and_norm, all };

Extremes extremes_of(Samples samples, Wanted wanted);

/// What rounding left of zeros does not spread over a triangular matrix's eigenvalues.
std::vector<Complex> eigenvalues_of(const Block& e);

}  // namespace modegrid::algebra
