#include "modegrid/petsc/engine/aggregated.hpp"

#include <algorithm>

#include "modegrid/automatic/choice.hpp"
#include "modegrid/base/memory.hpp"
#include "modegrid/problem/definition.hpp"
#include "modegrid/problem/matrix_rows.hpp"
#include "modegrid/runs/engine.hpp"
#include "modegrid/solver/nodal/nodal_matrix.hpp"

namespace modegrid::petsc {

using solver::Coupling;
using solver::Krylov;

Aggregated::Aggregated(const Problem& whole, Plan given) : whole_(whole), plan_(std::move(given)) {
  if (whole.system().is_complex() || plan_.complex_shift != 0 || whole.system().is_nonlinear())
    throw Error("PETSc is used for real linear problems; this one needs the native engine");
  if (plan_.full_multigrid || plan_.minimal_residual || plan_.krylov == Krylov::minres)
    throw Error("PETSc cannot express full multigrid, minimal residual smoothing or minres");
  if (whole.grid().unknowns() > std::min<Index>(PETSC_MAX_INT, 2'000'000'000))
    throw Error("on PETSc, aggregates are past their limit of 2e9 unknowns");
  if (std::exchange(plan_.mixed_precision, false))
    warnings_.emplace_back("mixed precision has no effect on PETSc");
  SparseRows rows;
  together([&] { rows = analysis::splits_into_layers(whole) ? layer_rows() : node_rows(); });
  assemble(rows);
}

SparseRows Aggregated::layer_rows() {
  const Grid& grid = whole_.grid();
  const int axis = grid.dim - 1;
  const auto [first, last] = analysis::share_of(grid.size[axis], PetscGlobalRank, rank_count());
  analysis::Part part{Offset::along(axis, static_cast<int>(first)), grid.size};
  part.size[axis] = static_cast<int>(last - first);
  first_ = flatten(part.first, grid.size);
  count_ = volume(part.size);
  SparseRows rows;
  if (count_ == 0) return rows;
  require_memory(400 * static_cast<double>(count_), "each rank's part of the problem");
  const StencilField& field = layers_.emplace(whole_.spec(), part).matrix().matrix;
  rows.columns.reserve(count_ * field.terms());
  rows.values.reserve(count_ * field.terms());
  std::vector<Coupling> row;
  for (Index line = 0; line < field.grid().rows(); ++line) {
    Offset point = part.first + field.grid().row_start(line);
    for (int x = 0; x < part.size[0]; ++x, ++point[0]) {
      row.clear();
      for (int t = 0; t < field.terms(); ++t) {
        const double value = field.values(line, t)[x];
        const Index column = value == 0 ? -1 : grid.position(point + field.offsets()[t]);
        if (column >= 0) row.push_back({static_cast<int>(column), value});
      }
      solver::append_row(row, rows);
    }
  }
  return rows;
}

SparseRows Aggregated::node_rows() {
  const analysis::System& system = whole_.system();
  const Index size = whole_.grid().unknowns();
  for (const GridArray& array : whole_.spec().equation.definition().cells) {
    if (std::ssize(array.values()) < volume(size_of(array)))
      throw Error("this problem does not split into layers, and needs the native engine");
  }
  sites_ = analysis::sites_of(whole_);
  if (sites_.nodes * sites_.kinds != size || sites_.kinds > solver::kLargestBlock) sites_ = {};
  std::vector<int> places(sites_.kinds > 1 ? size : 0);
  rows_.resize(places.size());
  for (int row = 0; row < std::ssize(places); ++row) {
    const Site site = sites_.of(row);
    rows_[places[row] = static_cast<int>(site.node * sites_.kinds + site.kind)] = row;
  }
  const auto [first, last] = analysis::share_of(size / sites_.kinds, PetscGlobalRank, rank_count());
  first_ = first * sites_.kinds;
  count_ = (last - first) * sites_.kinds;

  std::shared_ptr<const SparseRows> listed;
  solver::RowReader read;
  if (whole_.spec().equation.definition().is_on_voxels()) {
    read = analysis::MeshRows(whole_).rows;
  } else if (system.listed() == nullptr && system.has_stencils()) {
    read = solver::rows_of(whole_.matrix().matrix);
  } else {
    read = solver::rows_of(*(listed = analysis::matrix_rows(whole_)));
  }
  SparseRows rows;
  std::vector<Coupling> row;
  for (Index place = first_; place < first_ + count_; ++place) {
    row.clear();
    for (const auto [column, value] : read(row_at(place)))
      row.push_back({places.empty() ? column : places[column], value});
    solver::append_row(row, rows);
  }
  return rows;
}

void Aggregated::assemble(const SparseRows& rows) {
  const auto count = static_cast<PetscInt>(count_);
  std::vector<PetscInt> within(count + 1, 1);
  std::vector<PetscInt> beyond(count + 1);
  for (Index i = 0; i < count; ++i) {
    rows.for_each(i, [&](int column, double) {
      const bool is_own = column >= first_ && column < first_ + count;
      if (column != first_ + i) ++(is_own ? within : beyond)[i];
    });
  }
  check(MatCreateAIJ(PETSC_COMM_WORLD, count, count, PETSC_DETERMINE, PETSC_DETERMINE, 0,
                     within.data(), 0, beyond.data(), a_.place()));
  check(MatSetBlockSize(a_, sites_.kinds));
  check(MatCreateVecs(a_, free_.place(), inactive_.place()));
  std::vector<PetscInt> columns;
  {
    const Values<double> is_free(free_);
    const Values<double> is_inactive(inactive_);
    for (Index i = 0; i < count; ++i) {
      const auto row = static_cast<PetscInt>(first_ + i);
      columns.assign(rows.columns.begin() + rows.starts[i],
                     rows.columns.begin() + rows.starts[i + 1]);
      is_free[i] = within[i] + beyond[i] > 1 ? 1 : 0;
      is_inactive[i] = columns.empty() ? 1 : 0;
      check(MatSetValues(a_, 1, &row, static_cast<PetscInt>(columns.size()), columns.data(),
                         rows.values.data() + rows.starts[i], ADD_VALUES));
      check(MatSetValue(a_, row, row, is_inactive[i], ADD_VALUES));
    }
  }
  check(MatAssemblyBegin(a_, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(a_, MAT_FINAL_ASSEMBLY));
}

/// Among the free unknowns, row by row: a few large rows must not hide the others.
bool Aggregated::is_symmetric() const {
  const Vector probe = copy_of(free_);
  const Vector gap = copy_of(free_);
  const Vector other = copy_of(free_);
  check(VecSetRandom(probe, nullptr));
  check(VecPointwiseMult(probe, probe, free_));
  check(MatMult(a_, probe, gap));
  check(MatMultTranspose(a_, probe, other));
  check(VecAXPY(gap, -1, other));
  check(MatGetDiagonal(a_, other));
  check(VecPointwiseDivide(gap, gap, other));
  check(VecPointwiseMult(gap, gap, free_));
  return norm_of(gap, NORM_INFINITY) <= 1e-10;
}

void Aggregated::set_up() {
  const bool symmetric = is_symmetric();
  if (!plan_.method) {
    plan_.method = automatic::linear_aggregates(symmetric, sites_.kinds > 1);
    plan_.krylov = plan_.krylov.value_or(symmetric ? Krylov::cg : Krylov::gmres);
  }
  // PETSc's Krylov methods need a linear cycle.
  if (plan_.method.value().cycle == Cycle::k) plan_.method->cycle = Cycle::w;
  const Krylov krylov = plan_.krylov.value_or(Krylov::none);
  analysis::PetscOptions options{{"ksp_type", std::array{"richardson", "cg", "bcgs", "cgs", "gmres",
                                                         "gcr"}[static_cast<std::size_t>(krylov)]},
                                 {"ksp_norm_type", "unpreconditioned"},
                                 {"pc_type", "modegrid"},
                                 {"pc_modegrid_method", to_string({plan_.method}).substr(2)}};
  if (krylov > Krylov::cg) options.emplace_back("ksp_pc_side", "right");
  create_solver(options);

  PC cycle = nullptr;
  check(KSPGetPC(solver(), &cycle));
  if (sites_.kinds > 1 && sites_.dim == sites_.kinds) {
    std::vector<double> coordinates;
    for (Index place = first_; place < first_ + count_; ++place)
      coordinates.push_back(sites_.of(row_at(place)).at[place % sites_.kinds]);
    check(PCSetCoordinates(cycle, sites_.dim, static_cast<PetscInt>(count_ / sites_.kinds),
                           coordinates.data()));
  }
  check(PCSetErrorIfFailure(cycle, PETSC_TRUE));
  check(PCSetUp(cycle));
  check(KSPSetUp(solver()));
}

Vector Aggregated::vector(const std::function<Buffer(const analysis::System&)>& sample) const {
  Vector v = copy_of(free_);
  together([&] {
    if (count_ == 0) return;
    const Buffer values = sample(layers_ ? *layers_ : whole_.system());
    const Values<double> own(v);
    for (Index i = 0; i < count_; ++i) own[i] = values[layers_ ? i : row_at(first_ + i)];
  });
  return v;
}

Share Aggregated::share_of(Vec v, bool gathers) const {
  if (!gathers && rows_.empty()) return {solver::copy_of(Values<const double>(v)), first_};
  const Vector whole = gathered(v);
  const Values<const double> values(whole);
  Share share{Buffer(std::ssize(values))};
  for (Index place = 0; place < std::ssize(values); ++place)
    share.values[row_at(place)] = values[place];
  return share;
}

}  // namespace modegrid::petsc
