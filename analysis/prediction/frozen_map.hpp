/// The Fourier engine, driven by options.
#pragma once

#include "modegrid/commands/cases.hpp"
#include "modegrid/options/method_options.hpp"
#include "modegrid/problem/problem.hpp"

namespace modegrid::analysis {

/// One case of an analysis: the operator at some parameter values, and the method.
struct Setting {
  Setting(const symbolic::Operator& formulas, const Options& given, const Parameters& varied);

  int sweeps() const { return options.integer("sweeps", 1, 1, 1000, model.parameters); }
  const LevelMethod& finest() const { return method.levels[0]; }
  fourier::SmoothingFactors smoothing() const {
    return fourier::smoothing_factors(a, finest().pre_smoother, sampling, sweeps(),
                                      finest().coarsening);
  }

  Model model;
  /// With the method's defaults filled in.
  Options options;
  Method method;
  fourier::Operator a;
  fourier::Sampling sampling;
};

/// Reads the operator for an analysis, and checks the parameters against it.
symbolic::Operator read_analysed_operator(const Options& options);

/// Whether the request is a matrix, or has coefficients that are neither frozen nor periodic.
bool needs_map(const Options& options);

/// The smoothing factor of the frozen coefficients, on a sample of a grid's interior points.
struct FrozenMap {
  FrozenMap(const Problem& problem, const Smoother& smoother, const Offset& coarsening, int sweeps);

  /// Where the worst place is.
  io::Row place() const;
  Panel panel() const;

  Grid grid;
  io::Placement placement;
  Offset samples = kUnitBox;
  Offset step = kUnitBox;
  Offset margin;
  std::vector<double> factors;
  Offset worst_point;
  fourier::SmoothingFactors worst;
};

/// What the Fourier engine needs to predict a cycle at the map's worst place.
struct FrozenAnalysis {
  fourier::Operator a;
  Method method;
  fourier::Sampling sampling;
};
FrozenAnalysis frozen_analysis(const Problem& problem, Method method, const FrozenMap& map);

io::Value frequency_value(const fourier::Frequency& theta, int dim);

}  // namespace modegrid::analysis
