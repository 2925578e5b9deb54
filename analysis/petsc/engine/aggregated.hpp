#pragma once

#include <optional>

#include "modegrid/petsc/engine/distributed_solver.hpp"
#include "modegrid/solver/matrix/row_reader.hpp"
#include "modegrid/stencil/sites.hpp"

namespace modegrid::petsc {

/// Any real problem, under our own preconditioner. Each rank takes rows that follow each other.
class Aggregated final : public DistributedSolver {
 public:
  /// `given` has no method, or one on aggregates.
  Aggregated(const Problem& whole, Plan given);

  void set_up() override;
  Plan plan() const override { return plan_; }
  Mat matrix() const override { return a_; }
  Vec free() const override { return free_; }
  Vec inactive() const override { return inactive_; }
  Vector vector(const std::function<Buffer(const analysis::System&)>& sample) const override;
  Share share_of(Vec v, bool gathers) const override;
  std::vector<std::string> warnings() const override { return warnings_; }

 private:
  /// These find this rank's rows, and give them in PETSc's numbers.
  SparseRows layer_rows();
  SparseRows node_rows();
  void assemble(const SparseRows& rows);
  bool is_symmetric() const;
  /// The problem's number of PETSc's row.
  Index row_at(Index place) const { return rows_.empty() ? place : rows_[place]; }

  Problem whole_;
  Plan plan_;
  std::optional<analysis::System> layers_;
  Sites sites_;
  /// Empty unless the unknowns of a node had to be brought together.
  std::vector<int> rows_;
  Index first_ = 0;
  Index count_ = 0;
  Matrix a_;
  Vector free_;
  Vector inactive_;
  std::vector<std::string> warnings_;
};

}  // namespace modegrid::petsc
