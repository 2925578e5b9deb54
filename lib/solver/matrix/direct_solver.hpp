#pragma once

#include <memory>

#include "modegrid/solver/kernels/vectors.hpp"
#include "modegrid/stencil/stencil_field.hpp"

namespace modegrid::solver {

struct Entry {
  int row;
  int column;
  double value;
  // NOLINTNEXTLINE(modernize-use-nullptr): it takes the 0 of the generated comparison for a pointer
  friend auto operator<=>(const Entry&, const Entry&) = default;
};

/// LU factors of a sparse matrix: banded where the band is narrow, and general otherwise.
class DirectSolver {
 public:
  /// Throws `Breakdown` if the matrix is singular; `what` names it.
  DirectSolver(int size, const std::vector<Entry>& entries, const std::string& what);
  void solve_in_place(View x) const;

 private:
  struct General;
  bool factor_band(const std::vector<Entry>& entries);
  double& band(int row, int column) {
    return band_[row * Index{2 * half_width_ + 1} + half_width_ + column - row];
  }

  int size_;
  int half_width_ = 0;
  std::vector<double> band_;
  std::shared_ptr<const General> general_;
};

std::vector<Entry> entries_of(const StencilField& a);

}  // namespace modegrid::solver
