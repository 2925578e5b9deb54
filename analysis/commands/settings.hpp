/// How the output states what was asked, and where on the grid a result lies.
#pragma once

#include "modegrid/options/options.hpp"
#include "modegrid/output/figure.hpp"
#include "modegrid/output/table.hpp"
#include "modegrid/prediction/prediction.hpp"

namespace modegrid::analysis {

/// The operator, its intervals and its parameters, less those that are swept.
io::Row operator_settings(const Problem& problem, const Options& options);
/// The same, with the shape of the grid.
io::Row problem_settings(const Problem& problem, const Options& options);
/// The method options, other than the smoother.
io::Row method_settings(const Options& options);

io::Row place_of(const Problem& problem, const Offset& worst_point);
io::Value frequency_value(const fourier::Frequency& theta, int dim);

/// The amplification factor over the frequencies or, for variable coefficients, the smoothing
/// factor over the grid.
Panel smoothing_panel(const Problem& problem, const Smoother& smoother,
                      const SmoothingRequest& request);

void write_spectrum(const std::string& path, const std::vector<fourier::Complex>& values);

io::Value cg_iterations_of(const Preconditioning& found);

}  // namespace modegrid::analysis
