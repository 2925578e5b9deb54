#pragma once

#include "modegrid/problem/discretisation.hpp"

namespace modegrid::analysis {

/// The linear system that a request names, from formulas or from a file.
class Problem {
 public:
  /// With a `part`, the matrix and the vectors hold only its rows; see `Discretisation`.
  explicit Problem(const Options& options, const Parameters& varied = {},
                   const std::optional<Part>& part = {});

  const solver::Operator& matrix() const { return *matrix_; }
  const Grid& grid() const {
    return discretisation_ ? discretisation_->grid() : matrix_->matrix.grid();
  }
  io::Placement placement() const {
    return discretisation_ ? discretisation_->placement() : io::Placement{};
  }
  /// Both are null for a matrix file.
  const Model* model() const { return model_ ? &*model_ : nullptr; }
  const Discretisation* discretisation() const {
    return discretisation_ ? &*discretisation_ : nullptr;
  }
  bool is_nonlinear() const { return model_ && !model_->formulas.nonlinear.is(0); }

  bool has_formula_data() const {
    return options_.has("exact") || is_formula("rhs") || rhs_text() == "0";
  }
  Buffer rhs() const;
  /// The share of the right-hand side of a singular problem that may be put down to discretisation.
  double allowed_incompatibility() const;
  /// The values of an option such as `--start`: a formula, a file or `random`; zero if not given.
  Buffer values(const std::string& option) const;
  /// Reads the method that the options describe, and fills in its defaults.
  Method method(Options& options) const;
  io::Row settings() const;

 private:
  bool is_formula(const std::string& option) const;
  std::string rhs_text() const;

  Options options_;
  std::optional<Model> model_;
  std::optional<Discretisation> discretisation_;
  std::optional<solver::Operator> matrix_;
};

}  // namespace modegrid::analysis
