#pragma once

#include <functional>
#include <mutex>
#include <optional>
#include <string_view>
#include <variant>

#include "modegrid/problem/cell_system.hpp"
#include "modegrid/problem/discretisation.hpp"
#include "modegrid/problem/listed_matrix.hpp"
#include "modegrid/problem/problem.hpp"

namespace modegrid::analysis {

/// What lies behind a `Problem`: the linear system of its formulas, or its matrix.
class System {
 public:
  /// With a `part`, the matrix and the vectors hold only its rows; see `Discretisation`.
  System(ProblemSpec spec, const std::optional<Part>& part);

  const ProblemSpec& spec() const { return spec_; }
  const Grid& grid() const;
  /// Null unless this is a matrix that is no stencil field as it stands.
  const ListedMatrix* listed() const;
  Placement placement() const;
  /// Needs formulas.
  const Offset& intervals() const {
    return cells_ ? cells_->a.mesh.cells : discretisation_.value().model().intervals;
  }

  /// Null unless the problem has elements, staggered fields or complex numbers.
  const CellSystem* cells() const { return cells_ ? &*cells_ : nullptr; }

  /// Both are null for a matrix, and for a problem on cells.
  const Model* model() const { return discretisation_ ? &discretisation_->model() : nullptr; }
  const Discretisation* discretisation() const {
    return discretisation_ ? &*discretisation_ : nullptr;
  }
  const Parameters& parameters() const {
    if (cells_) return cells_->a.parameters;
    return discretisation_ ? model()->parameters : matrix_parameters_;
  }

  /// Whether its vectors take two doubles for each entry.
  bool is_complex() const { return cells_ && cells_->is_complex; }
  /// Whether the operator is a real stencil on the points of one grid, however it was stated.
  bool has_stencils() const;
  /// The method as it runs on those stencils. Nothing if it needs a mesh.
  std::optional<Method> on_stencils(const Method& method) const;

  /// Throws at once for a grid on which no run could fit in memory.
  void require_room() const;

  /// Needs stencils.
  const solver::Operator& matrix() const;
  /// These split off the dissipation, if the method freezes it. The first needs formulas.
  Model model_for(const Method& method) const;
  solver::Operator matrix_for(const Method& method) const;
  fourier::Operator fourier_operator(const Method& method) const;

  bool is_nonlinear() const { return discretisation_ && !model()->formulas.nonlinear.is(0); }
  /// Whether this is a matrix, or has coefficients that are neither frozen nor periodic.
  bool varies() const;
  /// `uniform` says that all axes are coarsened alike.
  bool suits_rediscretisation(bool uniform) const;
  /// What smoothers with this text are read with.
  SmootherContext smoother_context(std::string_view text) const;

  bool has_formula_data() const {
    return spec_.data.exact || !spec_.data.exact_by_field.empty() ||
           std::holds_alternative<Formula>(source());
  }
  /// The stated right-hand side, or its default.
  const Field& source() const;
  Buffer rhs() const { return rhs(source()); }
  /// With another source, and the same boundary values.
  Buffer rhs(const Field& source) const;
  Buffer start() const;
  /// Needs `Data::exact`.
  Buffer exact() const;
  /// The share of the right-hand side of a singular problem that may be put down to discretisation.
  double allowed_incompatibility(const Field& source) const;

 private:
  Buffer sample(const Field& field, unsigned seed, const char* name) const;

  ProblemSpec spec_;
  std::optional<Discretisation> discretisation_;
  std::optional<CellSystem> cells_;
  Parameters matrix_parameters_;
  mutable std::mutex assembling_;
  mutable std::optional<solver::Operator> matrix_;
};

/// Throws for a parameter that has two values, or that neither the problem nor `used` mentions.
void require_parameters_used(const ProblemSpec& spec, Names used = {});

/// As `assemble`, but parameters may be there for a method's sake.
Problem problem_from(ProblemSpec spec, const std::optional<Part>& part = {});

/// The problem after `change` has been applied to its description.
Problem changed(const Problem& problem, const std::function<void(ProblemSpec&)>& change);

/// The problem whose coefficients are everywhere what they are at the x, y and z of its parameters.
Problem with_frozen_coefficients(const Problem& problem);

/// Fills in the transfers and the coarse operator that suit the problem, and the level's choice of
/// coarsening and of operator-dependent interpolation.
LevelMethod with_standard_transfers(const Problem& problem, LevelMethod level);

}  // namespace modegrid::analysis
