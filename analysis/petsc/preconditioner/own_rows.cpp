#include "modegrid/petsc/preconditioner/own_rows.hpp"

#include <algorithm>
#include <cmath>

#include "modegrid/solver/nodal/nodal_matrix.hpp"

namespace modegrid::petsc {

namespace {

bool is_of_type(Mat a, const char* type) {
  PetscBool is = PETSC_FALSE;
  check(PetscObjectBaseTypeCompare(as_object(a), type, &is));
  return is == PETSC_TRUE;
}

std::vector<std::vector<double>> vectors_of(MatNullSpace space, Index size) {
  PetscBool has_constant = PETSC_FALSE;
  PetscInt count = 0;
  const Vec* given = nullptr;
  if (space != nullptr) check(MatNullSpaceGetVecs(space, &has_constant, &count, &given));
  std::vector<std::vector<double>> vectors;
  if (has_constant == PETSC_TRUE) vectors.emplace_back(size, 1);
  for (const Vec vector : std::span(given, count)) {
    const Values<const double> values(vector);
    vectors.emplace_back(values.begin(), values.end());
  }
  return vectors;
}

}  // namespace

CompressedRows::CompressedRows(Mat a) : a_(a) {
  PetscBool done = PETSC_FALSE;
  check(MatGetRowIJ(a, 0, PETSC_FALSE, PETSC_FALSE, &rows_, &starts_, &columns_, &done));
  check(MatSeqAIJGetArrayRead(a, &values_));
}

CompressedRows::~CompressedRows() {
  PetscBool done = PETSC_FALSE;
  MatSeqAIJRestoreArrayRead(a_, &values_);
  MatRestoreRowIJ(a_, 0, PETSC_FALSE, PETSC_FALSE, &rows_, &starts_, &columns_, &done);
}

SparseEntries CompressedRows::entries() const {
  return {rows_, [this](Index first, Index last, const VisitEntry& visit) {
            for (Index row = first; row < last; ++row) {
              for (Index k = starts_[row]; k < starts_[row + 1]; ++k)
                visit(row, columns_[k], values_[k]);
            }
          }};
}

bool CompressedRows::is_finite() const {
  return std::all_of(values_, values_ + starts_[rows_], [](double v) { return std::isfinite(v); });
}

SparseRows CompressedRows::copy(std::vector<int>* numbers) const {
  SparseRows rows;
  if (numbers == nullptr) rows.starts.reserve(rows_ + 1);
  // A matrix from a DMDA may store far more zeros than entries.
  const auto count = starts_[rows_] - std::count(values_, values_ + starts_[rows_], 0.0);
  rows.columns.reserve(count);
  rows.values.reserve(count);
  for (int row = 0; row < rows_; ++row) {
    for (Index k = starts_[row]; k < starts_[row + 1]; ++k) {
      if (values_[k] == 0) continue;
      rows.columns.push_back(static_cast<int>(columns_[k]));
      rows.values.push_back(values_[k]);
    }
    if (numbers != nullptr && rows.starts.back() == std::ssize(rows.columns)) continue;
    if (numbers != nullptr) numbers->push_back(row);
    rows.starts.push_back(std::ssize(rows.columns));
  }
  return rows;
}

OwnRows::OwnRows(Mat a) {
  if (is_of_type(a, MATSHELL) || is_of_type(a, MATMFFD))
    throw Error("modegrid needs the entries of the matrix; give it an assembled one to work from");
  PetscBool is_square = PETSC_FALSE;
  check(MatHasCongruentLayouts(a, &is_square));
  if (is_square == PETSC_FALSE)
    throw Error("modegrid needs a square matrix whose rows and columns are shared out alike");
  if (!is_of_type(a, MATSEQAIJ) && !is_of_type(a, MATMPIAIJ)) {
    check(MatConvert(a, MATAIJ, MAT_INITIAL_MATRIX, converted_.place()));
    a = converted_;
  }
  within_ = a;
  if (is_of_type(a, MATMPIAIJ)) check(MatMPIAIJGetSeqAIJ(a, &within_, &outward_, &ghosts_));
}

solver::Border OwnRows::border(solver::Ranks& ranks) const {
  PetscInt size = 0;
  PetscInt ghosts = 0;
  check(MatGetSize(outward_, &size, &ghosts));
  solver::Border border{&ranks, size, {ghosts_, ghosts_ + ghosts}};
  border.couplings = CompressedRows(outward_).copy(&border.rows);
  return border;
}

Sites sites_of(Mat a, const Coordinates& coordinates, solver::Ranks& ranks) {
  PetscInt size = 0;
  PetscInt block = 1;
  check(MatGetLocalSize(a, &size, nullptr));
  check(MatGetBlockSize(a, &block));
  if (block < 2 || block > solver::kLargestBlock) return {};
  const Index nodes = size / block;
  const auto kinds = static_cast<int>(block);
  for (const auto space_of : {MatGetNearNullSpace, MatGetNullSpace}) {
    MatNullSpace space = nullptr;
    check(space_of(a, &space));
    auto modes = vectors_of(space, size);
    if (std::ssize(modes) < kinds) continue;
    Sites sites = Sites::listed(nodes, kinds, true);
    sites.modes = std::make_shared<const std::vector<std::vector<double>>>(std::move(modes));
    return sites;
  }
  if (ranks.any(coordinates.dim != kinds || std::ssize(coordinates.values) != nodes * kinds) ||
      kinds > 3)
    return Sites::listed(nodes, kinds, true);
  const auto points = std::make_shared<Sites::Points>(nodes);
  for (Index node = 0; node < nodes; ++node)
    std::copy_n(&coordinates.values[node * kinds], kinds, (*points)[node].begin());
  return Sites::listed(nodes, kinds, true, points, kinds);
}

}  // namespace modegrid::petsc
