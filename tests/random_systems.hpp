/// Seeded scalar systems with everything that makes users' matrices hard.
#pragma once

#include <string>
#include <vector>

#include "modegrid/problem/problem.hpp"
#include "modegrid/stencil/sparse_rows.hpp"

namespace modegrid::testing {

struct Hardships {
  /// In decades.
  double contrast = 0;
  double row_scales = 0;
  /// The share of cells that are solid.
  double mask = 0;
  double flow = 0;
  bool is_periodic = false;
  bool is_singular = false;
  bool negates_rows = false;
};

/// Diffusion and upwind flow on cells. The row scales do not change the other random numbers.
SparseRows random_system(const Grid& grid, const Hardships& hardships, unsigned seed);
/// In one to three dimensions, and sometimes thin.
Grid random_shape(unsigned seed);
Hardships random_hardships(unsigned seed);

/// With its unknowns in a random order.
SparseRows shuffled(const SparseRows& a, unsigned seed, std::vector<int>* old_numbers = nullptr);
std::vector<double> product(const SparseRows& a, const std::vector<double>& x);
/// Through the same door as a file's matrix. Without a grid, one is looked for.
Problem problem_of(const SparseRows& a, const std::optional<Grid>& grid = {});

}  // namespace modegrid::testing
