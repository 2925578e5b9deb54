// The smoothing factor of Gauss-Seidel on the five-point Laplacian, which is 1/2.

#include <iostream>

#include "modegrid/expression/read_stencil.hpp"
#include "modegrid/fourier/analysis.hpp"

int main() {
  using namespace modegrid;
  const PeriodicStencil laplacian = read_stencil("[0 -1 0; -1 4 -1; 0 -1 0]");
  const auto factors =
      fourier::smoothing_factors(laplacian, parse_smoother("gs"), {.supremum = true});
  std::cout << "sampled " << factors.rho << ", supremum " << *factors.rho_sup << '\n';
  return std::abs(*factors.rho_sup - 0.5) < 1e-8 ? 0 : 1;
}
