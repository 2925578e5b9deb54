#include "modegrid/cavity/cavity_equations.hpp"

#include "modegrid/stencil/field_builder.hpp"

namespace modegrid::analysis {
namespace {

/// Centre, then E, N, W, S, then NE, NW, SW, SE.
const std::vector<Offset> kNeighbours{{0, 0}, {1, 0},  {0, 1},   {-1, 0}, {0, -1},
                                      {1, 1}, {-1, 1}, {-1, -1}, {1, -1}};

}  // namespace

CavityEquations::CavityEquations(int n, double re)
    : n_(n),
      h_(1.0 / n),
      re_(re),
      psi_(Index{n + 1} * (n + 1)),
      phi_(psi_),
      p_(psi_),
      q_(psi_),
      scales_(size(), -1.0 / 20) {
  for (std::size_t k = 0; k < steps_.size(); ++k)
    steps_[k] = kNeighbours[k][0] + kNeighbours[k][1] * (n + 1);
  std::fill_n(&p_[Index{n} * (n + 1)], n + 1, re * h_);
}

void CavityEquations::load(solver::ConstView state) {
  const Index width = n_ + 1;
  for (Index row = 0; row < n_ - 1; ++row) {
    std::copy_n(&state[row * (n_ - 1)], n_ - 1, &psi_[(row + 1) * width + 1]);
    std::copy_n(&state[size() + row * (n_ - 1)], n_ - 1, &phi_[(row + 1) * width + 1]);
  }
  const auto set_wall = [&](Index point, Index inward, Index along, double speed) {
    const Index a = point + inward;
    phi_[point] = (24 * speed / h_ - 6 * phi_[a] + phi_[a + inward] -
                   (2 * psi_[a - along] + 2 * psi_[a + along] + 20 * psi_[a]) / (h_ * h_)) /
                  7;
  };
  for (Index k = 1; k < n_; ++k) {
    set_wall(k, width, 1, 0);
    set_wall(n_ * width + k, -width, 1, 1);
    set_wall(k * width, 1, width, 0);
    set_wall(k * width + n_, -1, width, 0);
  }
  for (Index row = 1; row < n_; ++row) {
    for (Index i = row * width + 1; i < row * width + n_; ++i) {
      const auto s = [&](int k) { return psi_[i + steps_[k]]; };
      p_[i] = -re_ * ((s(2) - s(4)) / 3 + (s(5) + s(6) - s(7) - s(8)) / 12 +
                      h_ * h_ * (phi_[i + width] - phi_[i - width]) / 12);
      q_[i] = -re_ * ((s(3) - s(1)) / 3 - (s(5) - s(6) - s(7) + s(8)) / 12 +
                      h_ * h_ * (phi_[i - 1] - phi_[i + 1]) / 12);
    }
  }
}

std::array<double, 9> CavityEquations::transport_stencil(Index point) const {
  const auto p = [&](int k) { return p_[point + steps_[k]]; };
  const auto q = [&](int k) { return q_[point + steps_[k]]; };
  const double gp = p(0) * (p(1) - p(3)) + q(0) * (p(2) - p(4));
  const double gq = p(0) * (q(1) - q(3)) + q(0) * (q(2) - q(4));
  const double k = (q(1) - q(3) + p(2) - p(4)) / 8 + p(0) * q(0) / 4;
  return {-(20 + p(0) * p(0) + q(0) * q(0) + p(1) - p(3) + q(2) - q(4)),
          4 + (4 * p(0) + 3 * p(1) - p(3) + p(2) + p(4)) / 4 + (4 * p(0) * p(0) + gp) / 8,
          4 + (4 * q(0) + 3 * q(2) - q(4) + q(1) + q(3)) / 4 + (4 * q(0) * q(0) + gq) / 8,
          4 - (4 * p(0) - p(1) + 3 * p(3) + p(2) + p(4)) / 4 + (4 * p(0) * p(0) - gp) / 8,
          4 - (4 * q(0) - q(2) + 3 * q(4) + q(1) + q(3)) / 4 + (4 * q(0) * q(0) - gq) / 8,
          1 + (p(0) + q(0)) / 2 + k,
          1 - (p(0) - q(0)) / 2 - k,
          1 - (p(0) + q(0)) / 2 + k,
          1 + (p(0) - q(0)) / 2 - k};
}

void CavityEquations::fix_scales() {
  for (Index i = 0; i < size(); ++i)
    scales_[i] = -1 / (20 + p_[point_of(i)] * p_[point_of(i)] + q_[point_of(i)] * q_[point_of(i)]);
}

void CavityEquations::residual(solver::View r) const {
  for (Index row = 1, unknown = 0; row < n_; ++row) {
    for (Index i = row * (n_ + 1) + 1; i < row * (n_ + 1) + n_; ++i, ++unknown) {
      const std::array<double, 9> a = transport_stencil(i);
      double transport = a[0] * phi_[i];
      double laplacian = -20 * psi_[i];
      double source = 8 * phi_[i];
      for (int k = 1; k <= 4; ++k) {
        transport += a[k] * phi_[i + steps_[k]] + a[k + 4] * phi_[i + steps_[k + 4]];
        laplacian += 4 * psi_[i + steps_[k]] + psi_[i + steps_[k + 4]];
        source += phi_[i + steps_[k]];
      }
      r[unknown] = -(laplacian * n_ * n_ + source / 2) / 20;
      r[size() + unknown] = scales_[unknown] * transport;
    }
  }
}

StencilField CavityEquations::stream_operator() const {
  Stencil<double> stencil(2);
  for (std::size_t k = 0; k < kNeighbours.size(); ++k)
    stencil.add(kNeighbours[k], (k == 0 ? 1 : (k <= 4 ? -0.2 : -0.05)) * n_ * n_);
  return {Grid::dirichlet(n_ - 1, n_ - 1), stencil};
}

StencilField CavityEquations::transport_operator() const {
  const Grid grid = Grid::dirichlet(n_ - 1, n_ - 1);
  const Index nx = n_ - 1;
  return {grid, kNeighbours, [&](Index row, solver::View block) {
            for (Index x = 0; x < nx; ++x) {
              const std::array<double, 9> a = transport_stencil(point_of(row * nx + x));
              for (Index k = 0; k < std::ssize(a); ++k) block[k * nx + x] = a[k];
            }
            drop_outside(grid, kNeighbours, row, block);
          }};
}

}  // namespace modegrid::analysis
