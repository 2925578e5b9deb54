/// The predictions that go through the engine for cells.
#pragma once

#include <optional>
#include <vector>

#include "modegrid/fourier/lattices/analysis.hpp"
#include "modegrid/prediction/prediction.hpp"
#include "modegrid/problem/cell_system.hpp"

namespace modegrid::analysis {

bool is_on_cells(const Problem& problem, const Method& method);

/// The method on the operator's stencils, if no other engine can take it.
std::optional<Method> for_stencils_only(const cells::Operator& a, const Method& method);
/// By the engine that can take the method.
fourier::CycleFactors cycle_factors(const cells::Operator& a, const Method& method,
                                    const fourier::Sampling& sampling);

/// Of the method's error propagation, or of the operator if there is none.
lattices::Matrices symbol_matrices(const Problem& problem, const std::optional<Method>& method);

/// One with the request's coarsening.
Method method_of(const Smoother& smoother, const SmoothingRequest& request);

/// Coarsening by more than 2 has its edge at pi / c, which few n would sample, so n is raised until
/// they do.
fourier::Sampling rough_sampling(const Problem& problem, const Smoother& smoother,
                                 const SmoothingRequest& request);
lattices::Roughness roughness_of(const SmoothingRequest& request);

/// Where variable coefficients are frozen, as fractions of the sides.
std::vector<Position> sample_places(int dim);
Offset point_at(const Problem& problem, const Position& place);

/// The sampling for coefficients that are frozen, which a matrix has too.
fourier::Sampling local_sampling(const cells::Operator& a, const Frequencies& frequencies);

Smoothing cell_smoothing(const Problem& problem, const Smoother& smoother,
                         const SmoothingRequest& request);

fourier::CycleFactors cell_prediction(const Problem& problem, const Method& method,
                                      const Frequencies& frequencies, const Progress& progress,
                                      std::optional<int> walled_axis = {});

/// Every eigenvalue of the cycle's error propagation, from either engine.
std::vector<fourier::Complex> error_spectrum(const Problem& problem, const Method& method,
                                             const Frequencies& frequencies,
                                             const Progress& progress = {});
/// That of the slowest strip. Throws `Breakdown` for what a strip cannot take.
double cell_box_factor(const cells::Operator& a, const Method& method, const Progress& progress);

}  // namespace modegrid::analysis
