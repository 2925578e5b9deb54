/// What a preconditioner reads from a PETSc matrix.
#pragma once

#include "modegrid/petsc/objects/objects.hpp"
#include "modegrid/solver/ranks/border.hpp"
#include "modegrid/stencil/sites.hpp"

namespace modegrid::petsc {

/// A sequential AIJ matrix, for the length of a scope.
class CompressedRows {
 public:
  explicit CompressedRows(Mat a);
  CompressedRows(const CompressedRows&) = delete;
  CompressedRows& operator=(const CompressedRows&) = delete;
  ~CompressedRows();

  SparseEntries entries() const;
  bool is_finite() const;
  /// With `numbers`, only the rows that have entries, whose numbers go there.
  SparseRows copy(std::vector<int>* numbers = nullptr) const;

 private:
  Mat a_;
  PetscInt rows_ = 0;
  const PetscInt* starts_ = nullptr;
  const PetscInt* columns_ = nullptr;
  const PetscScalar* values_ = nullptr;
};

/// This rank's rows, of a matrix of any assembled type.
class OwnRows {
 public:
  explicit OwnRows(Mat a);

  /// The entries among this rank's unknowns.
  CompressedRows within() const { return CompressedRows(within_); }
  solver::Border border(solver::Ranks& ranks) const;

 private:
  Matrix converted_;
  Mat within_ = nullptr;
  Mat outward_ = nullptr;
  const PetscInt* ghosts_ = nullptr;
};

struct Coordinates {
  int dim = 0;
  std::vector<double> values = {};
};

/// The nodes that the block size gives, with the near null space, or else the null space, or else
/// the coordinates.
Sites sites_of(Mat a, const Coordinates& coordinates, solver::Ranks& ranks);

}  // namespace modegrid::petsc
