/// What Fourier analysis says of a problem and a method. Nothing here runs the solver.
#pragma once

#include <cmath>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "modegrid/expression/read_stencil.hpp"
#include "modegrid/problem/problem.hpp"

namespace modegrid {

/// The frequencies are those of the problem's grid.
struct Frequencies {
  /// Moves them by so many steps.
  double shift = 0;
  /// Also find the supremum over all real frequencies.
  bool supremum = false;
  /// For smoothing factors.
  fourier::Edge edge = fourier::Edge::rough;
  /// Takes so many times as many along each axis, for the same mesh size.
  int refinement = 1;
  /// As `fourier::Sampling::only`.
  std::vector<fourier::Frequency> only = {};
};

struct SmoothingRequest {
  int sweeps = 1;
  /// Says which frequencies are rough.
  Offset coarsening{2, 2, 2, 1};
  Frequencies frequencies = {};
  /// As `LevelTexts::coarsening`.
  std::string coarsening_text = {};
};
struct Smoothing : fourier::SmoothingFactors {
  /// Variable coefficients are frozen all over the grid. The factors are those of this point.
  std::optional<Offset> worst_point = {};
};

Smoothing smoothing(const Problem& problem, const Smoother& smoother,
                    const SmoothingRequest& request = {});

struct Prediction : fourier::CycleFactors {
  /// How well `CoarseOperator::schur` approximates the exact Schur complement.
  struct Schur {
    /// The best scaling of the correction, and the factor that it would give.
    double shift;
    double rho;
    double condition;
  };
  std::optional<Schur> schur = {};
};

/// The convergence of `method.grids` grids, or two if that is 0. The coefficients must be constant,
/// periodic or frozen.
Prediction predict(const Problem& problem, const Method& method,
                   const Frequencies& frequencies = {}, const Progress& progress = {});

/// One cycle from zero as a preconditioner.
struct Preconditioning {
  std::vector<fourier::Complex> spectrum;
  /// The extreme eigenvalues if all are real, and otherwise the extreme moduli.
  double lambda_min = 0;
  double lambda_max = 0;
  double condition = 0;
  /// The classical bound for eight digits, where the operator and the cycle are symmetric and
  /// definite.
  std::optional<int> cg_iterations = {};
};

/// Of the problem's own operator, or of the stencil `target`.
Preconditioning predict_preconditioner(const Problem& problem, const Method& method,
                                       const std::string& target = {},
                                       const Frequencies& frequencies = {},
                                       const Progress& progress = {});

struct StripPrediction {
  double rho = 0;
  /// The slowest frequency along the strip.
  fourier::Frequency theta{};
  /// Frequencies left out because the last grid's operator is singular there.
  Index skipped = 0;
};

/// The same between the two sides of one axis, with their real boundary rows, and with waves along
/// the other axes. The coefficients may vary across the strip. Throws `Breakdown` for what a strip
/// cannot take.
StripPrediction predict_strip(const Problem& problem, const Method& method, int axis,
                              const Frequencies& frequencies = {}, const Progress& progress = {});

struct Trial {
  Problem problem;
  Method method;
  /// Of the smoother alone.
  int sweeps = 1;
};

struct Search {
  struct Bounds {
    std::string name;
    double low;
    double high;
  };
  enum class Objective { smoothing, cycle };

  std::vector<Bounds> vary;
  /// Gets the varied parameters with those of a case. It is called from several threads.
  std::function<Trial(const Parameters&)> trial;
  Objective objective = Objective::smoothing;
  /// The largest factor over these counts.
  std::vector<Parameters> cases{{}};
  Frequencies frequencies = {};
  double seconds = INFINITY;
};

struct Optimum {
  Parameters values;
  double rho = 0;
  std::vector<std::string> warnings = {};
  /// At those values with finer sampling, which comes nearer to the frequency zero.
  std::optional<double> rho_fine = {};
  /// False if it was stopped or its time was up, so that these are only the best so far.
  bool finished = true;
};

/// The values with the least factor. Values at which the method breaks down are passed over.
Optimum optimize(const Search& search, const Progress& progress = {});

}  // namespace modegrid
