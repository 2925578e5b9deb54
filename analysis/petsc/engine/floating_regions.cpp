#include "modegrid/petsc/engine/floating_regions.hpp"

#include <algorithm>
#include <vector>

#include "modegrid/solver/matrix/pieces.hpp"

namespace modegrid::petsc {

namespace {

using Indices = Owned<IS, ISDestroy>;

constexpr double kAnchored = -1;

Indices indices_of(const std::vector<PetscInt>& values) {
  Indices indices;
  check(ISCreateGeneral(PETSC_COMM_SELF, static_cast<PetscInt>(values.size()), values.data(),
                        PETSC_COPY_VALUES, indices.place()));
  return indices;
}

/// The size of a product with a constant, over the diagonal: 0 but for rounding where it floats.
Vector leaks_of(Mat a, Vec constant, PetscErrorCode (*product)(Mat, Vec, Vec)) {
  Vector leaks = copy_of(constant);
  const Vector diagonal = copy_of(constant);
  check(product(a, constant, leaks));
  check(MatGetDiagonal(a, diagonal));
  check(VecPointwiseDivide(leaks, leaks, diagonal));
  check(VecAbs(leaks));
  return leaks;
}

/// For each unknown, the first of its region, or `kAnchored`. The least label spreads within each
/// rank's pieces at once, and to the next rank in each round.
Vector labels_of(Mat a, Vec free) {
  constexpr double kRounding = 2e-14;
  PetscInt first = 0;
  PetscInt last = 0;
  check(MatGetOwnershipRange(a, &first, &last));
  Vector labels = leaks_of(a, free, MatMult);
  solver::Pieces pieces(last - first);
  std::vector<PetscInt> near_ends;
  std::vector<PetscInt> far_ends;
  {
    const Values<double> own(labels);
    const Values<const double> is_free(free);
    for (PetscInt row = first; row < last; ++row) {
      double& label = own[row - first];
      label = is_free[row - first] == 0 || !(label <= kRounding) ? kAnchored : row;
      PetscInt count = 0;
      const PetscInt* columns = nullptr;
      const PetscScalar* values = nullptr;
      check(MatGetRow(a, row, &count, &columns, &values));
      for (PetscInt k = 0; k < count; ++k) {
        if (values[k] == 0) continue;
        if (columns[k] >= first && columns[k] < last) {
          pieces.join(row - first, columns[k] - first);
        } else {
          near_ends.push_back(row);
          far_ends.push_back(columns[k]);
        }
      }
      check(MatRestoreRow(a, row, &count, &columns, &values));
    }
  }
  Owned<VecScatter, VecScatterDestroy> links;
  const Vector before = copy_of(labels);
  check(
      VecScatterCreate(before, indices_of(far_ends), labels, indices_of(near_ends), links.place()));
  do {
    {
      const Values<double> own(labels);
      for (Index i = 0; i < std::ssize(own); ++i)
        own[pieces.root(i)] = std::min(own[pieces.root(i)], own[i]);
      for (Index i = 0; i < std::ssize(own); ++i) own[i] = own[pieces.root(i)];
    }
    check(VecCopy(labels, before));
    move_values(links, before, labels, MIN_VALUES, SCATTER_FORWARD);
    move_values(links, before, labels, MIN_VALUES, SCATTER_REVERSE);
    check(VecAXPY(before, -1, labels));
  } while (norm_of(before, NORM_INFINITY) > 0);
  return labels;
}

}  // namespace

FloatingRegions::FloatingRegions(Mat a, Vec free) : a_(a) {
  const Vector labels = labels_of(a, free);
  PetscReal highest = kAnchored;
  check(VecMax(labels, nullptr, &highest));
  any_ = highest > kAnchored;
  if (!any_) return;
  PetscInt row = 0;
  check(VecGetOwnershipRange(labels, &row, nullptr));
  std::vector<PetscInt> heads;
  std::vector<PetscInt> members;
  for (const double label : Values<const double>(labels)) {
    if (label != kAnchored) {
      heads.push_back(static_cast<PetscInt>(label));
      members.push_back(row);
    }
    ++row;
  }
  check(VecScatterCreate(labels, indices_of(heads), free, indices_of(members), spread_.place()));
  shares_ = sums_of(free);
  // It leaves the zeros.
  check(VecReciprocal(shares_));
}

Vector FloatingRegions::sums_of(Vec v) const {
  const Vector at_heads = copy_of(v);
  Vector sums = copy_of(v);
  check(VecZeroEntries(at_heads));
  check(VecZeroEntries(sums));
  move_values(spread_, v, at_heads, ADD_VALUES, SCATTER_REVERSE);
  move_values(spread_, at_heads, sums, INSERT_VALUES, SCATTER_FORWARD);
  return sums;
}

bool FloatingRegions::are_symmetric() const {
  return !any_ || norm_of(leaks_of(a_, sums_of(shares_), MatMultTranspose), NORM_INFINITY) <= 1e-10;
}

double FloatingRegions::remove_from(Vec v) const {
  if (!any_) return 0;
  const Vector means = sums_of(v);
  check(VecPointwiseMult(means, means, shares_));
  check(VecAXPY(v, -1, means));
  return norm_of(means);
}

}  // namespace modegrid::petsc
