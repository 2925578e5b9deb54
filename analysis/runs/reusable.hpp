#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "modegrid/runs/runs.hpp"

namespace modegrid::analysis {

/// Solves a problem's matrix for many right-hand sides, by either solver. Vectors are in the order
/// of the problem's grid; a complex entry takes two doubles.
class ReusableSolver {
 public:
  static std::unique_ptr<ReusableSolver> make(const Problem& problem, const Plan& plan);

  ReusableSolver() = default;
  ReusableSolver(const ReusableSolver&) = delete;
  ReusableSolver& operator=(const ReusableSolver&) = delete;
  virtual ~ReusableSolver() = default;

  virtual bool is_complex() const = 0;
  /// With the open parts filled in.
  virtual Plan plan() const = 0;
  /// What the coefficients showed, and each change of method.
  virtual std::vector<std::string> notes() const = 0;

  /// The plan fills in the iteration.
  virtual solver::Result solve(std::span<const double> b, std::span<double> x,
                               solver::Options options) = 0;
  /// One cycle from zero. If the method was left open, it is symmetric wherever the matrix is
  /// symmetric and definite.
  virtual void precondition(std::span<const double> r, std::span<double> z) = 0;
  /// Returns false if the new coefficients need a new solver.
  virtual bool update(const Problem& problem) = 0;
};

}  // namespace modegrid::analysis
