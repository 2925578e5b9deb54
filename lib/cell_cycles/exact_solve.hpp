#pragma once

#include <optional>
#include <string>
#include <vector>

#include "modegrid/cell_cycles/shared_rows.hpp"
#include "modegrid/solver/matrix/direct_solver.hpp"

namespace modegrid::cell_cycles {

/// The fields whose constants the matrix maps to zero, each as the list of its unknowns. With
/// `from_left`, those of its transpose.
template <class T>
std::vector<std::vector<int>> floating_fields(const SharedRows<T>& a, const cells::Mesh& mesh,
                                              bool from_left = false);

/// A sparse factorisation. Empty rows give 0, and one unknown of each floating field is tied down.
template <class T>
class ExactSolve {
 public:
  ExactSolve(const SharedRows<T>& a, const cells::Mesh& mesh, const std::string& what);

  void operator()(const T* f, T* u) const;

 private:
  Index size_;
  std::vector<int> active_;
  std::vector<double> scales_;
  std::optional<solver::DirectSolver> factors_;
};

}  // namespace modegrid::cell_cycles
