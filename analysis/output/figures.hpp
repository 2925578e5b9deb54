#pragma once

#include <span>

#include "modegrid/fourier/analysis.hpp"
#include "modegrid/output/figure.hpp"
#include "modegrid/stencil/grid.hpp"
#include "modegrid/stencil/placement.hpp"

namespace modegrid::analysis {

/// The amplification factor over the frequencies; in 3D, on the plane through the worst one.
Panel amplification_panel(const fourier::Operator& a, const Smoother& smoother,
                          const Offset& coarsening, int sweeps, const fourier::Frequency& worst);

struct Amplification {
  std::string name;
  int dim;
  int pixels;
  std::function<double(const fourier::Frequency&)> factor;
  bool coarsens_red_black = false;
};
Panel amplification_panel(const Amplification& sweep, const Offset& coarsening,
                          const fourier::Frequency& worst);

/// Eigenvalues in the complex plane, inside the circle of `radius` around `centre`.
Panel spectrum_panel(const std::string& title, const std::vector<fourier::Complex>& spectrum,
                     double centre, double radius);

/// Measured reductions, with the slope of a predicted factor through the end of each.
Panel history_panel(const std::vector<std::pair<std::string, std::vector<double>>>& histories,
                    std::optional<double> predicted);

/// A grid function; in 3D its middle plane, and for a system its first unknown.
Panel field_panel(const std::string& label, const Grid& grid, const Placement& placement,
                  std::span<const double> values);

}  // namespace modegrid::analysis
