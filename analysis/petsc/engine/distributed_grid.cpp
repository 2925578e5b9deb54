#include "modegrid/petsc/engine/distributed_grid.hpp"

#include "modegrid/base/error.hpp"

namespace modegrid::petsc {
namespace {

MatStencil index_of(const Offset& point) { return {point[2], point[1], point[0], 0}; }

Offset offset_of(const std::array<PetscInt, 3>& values, int last) {
  return {static_cast<int>(values[0]), static_cast<int>(values[1]), static_cast<int>(values[2]),
          last};
}

}  // namespace

DistributedGrid::DistributedGrid(const Grid& grid, const Offset& intervals, int width,
                                 const Offset& factor)
    : dim_(grid.dim), before_(grid.origin) {
  std::array<DMBoundaryType, 3> sides{DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE};
  for (int axis = 0; axis < dim_; ++axis) {
    size_[axis] = intervals[axis] + (grid.periodic[axis] ? 0 : 1);
    after_[axis] = size_[axis] - grid.size[axis] - before_[axis];
    if (grid.periodic[axis]) sides[axis] = DM_BOUNDARY_PERIODIC;
  }
  if (1.0 * size_[0] * size_[1] * size_[2] > PETSC_MAX_INT)
    throw Error(
        "the grid is past the limit of this PETSc's indices; it needs one with 64-bit indices");
  check(DMDACreate(PETSC_COMM_WORLD, dm_.place()));
  check(DMSetDimension(dm_, dim_));
  check(DMDASetSizes(dm_, size_[0], size_[1], size_[2]));
  check(DMDASetBoundaryType(dm_, sides[0], sides[1], sides[2]));
  check(DMDASetDof(dm_, 1));
  check(DMDASetStencilType(dm_, DMDA_STENCIL_BOX));
  check(DMDASetStencilWidth(dm_, width));
  check(DMDASetRefinementFactor(dm_, factor[0], factor[1], factor[2]));
  // Only this makes the factors for refinement those for coarsening too.
  check(DMSetFromOptions(dm_));
  check(DMSetUp(dm_));
  find_part();
}

DistributedGrid DistributedGrid::coarsened() const {
  DistributedGrid coarse;
  coarse.dim_ = dim_;
  coarse.before_ = before_;
  coarse.after_ = after_;
  check(DMCoarsen(dm_, PETSC_COMM_WORLD, coarse.dm_.place()));
  coarse.find_part();
  return coarse;
}

void DistributedGrid::find_part() {
  std::array<PetscInt, 3> all{};
  std::array<PetscInt, 3> first{};
  std::array<PetscInt, 3> size{};
  check(DMDAGetInfo(dm_, nullptr, &all[0], &all[1], &all[2], nullptr, nullptr, nullptr, nullptr,
                    nullptr, nullptr, nullptr, nullptr, nullptr));
  check(DMDAGetCorners(dm_, &first[0], &first[1], &first[2], &size[0], &size[1], &size[2]));
  size_ = offset_of(all, 1);
  owned_ = {offset_of(first, 0), offset_of(size, 1)};
  for (int axis = 0; axis < 3; ++axis) {
    const int start = std::max(owned_.first[axis], before_[axis]);
    const int end = std::min(owned_.first[axis] + owned_.size[axis], size_[axis] - after_[axis]);
    part_.first[axis] = start - before_[axis];
    part_.size[axis] = std::max(0, end - start);
  }
}

Offset DistributedGrid::ranks() const {
  std::array<PetscInt, 3> counts{};
  check(DMDAGetInfo(dm_, nullptr, nullptr, nullptr, nullptr, &counts[0], &counts[1], &counts[2],
                    nullptr, nullptr, nullptr, nullptr, nullptr, nullptr));
  return offset_of(counts, 1);
}

void DistributedGrid::for_each_owned(
    const std::function<void(Index, const Offset&, Index)>& visit) const {
  Grid part;
  part.size = part_.size;
  Index position = 0;
  for_each_point(owned_.size, [&](const Offset& step) {
    const Offset point = owned_.first + step;
    visit(position++, point, part.position(point - before_ - part_.first));
  });
}

Vector DistributedGrid::vector(solver::ConstView values) const {
  Vector v;
  check(DMCreateGlobalVector(dm_, v.place()));
  PetscScalar* array = nullptr;
  check(VecGetArray(v, &array));
  for_each_owned([&](Index own, const Offset&, Index i) { array[own] = i < 0 ? 0 : values[i]; });
  check(VecRestoreArray(v, &array));
  return v;
}

Matrix DistributedGrid::matrix(const StencilField& rows, double scale) const {
  // The DMDA's own matrices would reserve the whole box of neighbours.
  const auto count = static_cast<PetscInt>(volume(owned_.size));
  const int terms = std::max(1, rows.terms());
  Matrix a;
  check(MatCreateAIJ(PETSC_COMM_WORLD, count, count, PETSC_DETERMINE, PETSC_DETERMINE, terms,
                     nullptr, terms, nullptr, a.place()));
  ISLocalToGlobalMapping numbering = nullptr;
  check(DMGetLocalToGlobalMapping(dm_, &numbering));
  check(MatSetLocalToGlobalMapping(a, numbering, numbering));
  std::array<PetscInt, 3> first{};
  std::array<PetscInt, 3> size{};
  check(DMDAGetGhostCorners(dm_, &first[0], &first[1], &first[2], &size[0], &size[1], &size[2]));
  check(MatSetStencil(a, dim_, size.data(), first.data(), 1));

  std::vector<MatStencil> columns;
  std::vector<PetscScalar> values;
  for_each_owned([&](Index, const Offset& point, Index i) {
    const MatStencil row = index_of(point);
    columns.assign(1, row);
    values.assign(1, i < 0 ? 1 : 0);
    for (int t = 0; t < rows.terms() && i >= 0; ++t) {
      const double value = scale * rows.values(i / part_.size[0], t)[i % part_.size[0]];
      if (rows.offsets()[t] == Offset{}) {
        values[0] = value;
      } else if (value != 0) {
        columns.push_back(index_of(point + rows.offsets()[t]));
        values.push_back(value);
      }
    }
    check(MatSetValuesStencil(a, 1, &row, static_cast<PetscInt>(columns.size()), columns.data(),
                              values.data(), ADD_VALUES));
  });
  check(MatAssemblyBegin(a, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(a, MAT_FINAL_ASSEMBLY));
  return a;
}

Share DistributedGrid::share_of(Vec v, bool gathers) const {
  Vector natural;
  check(DMDACreateNaturalVector(dm_, natural.place()));
  check(DMDAGlobalToNaturalBegin(dm_, v, INSERT_VALUES, natural));
  check(DMDAGlobalToNaturalEnd(dm_, v, INSERT_VALUES, natural));
  PetscInt start = 0;
  if (gathers) {
    natural = gathered(natural);
  } else {
    check(VecGetOwnershipRange(natural, &start, nullptr));
  }

  Grid inner;
  inner.size = size_ - before_ - after_;
  const Values<const double> own(natural);
  std::vector<double> kept;
  Index first = 0;
  for (Index k = 0; k < std::ssize(own); ++k) {
    const Index position = inner.position(unflatten(start + k, size_) - before_);
    if (position < 0) continue;
    if (kept.empty()) first = position;
    kept.push_back(own[k]);
  }
  return {solver::copy_of(kept), first};
}

}  // namespace modegrid::petsc
