// Usage: modegrid-benchmark-hypre CASE N PEER. Each rank owns a slab of the grid.
#include <array>
#include <bit>
#include <functional>
#include <numeric>
#include <optional>
#include <string>
#include <vector>

#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>
#include <HYPRE_struct_ls.h>
#include <mpi.h>

#include "cases.hpp"
#include "modegrid/base/parallel.hpp"
#include "modegrid/solver/matrix/row_operator.hpp"

namespace modegrid::benchmark {

namespace {

using Corner = std::array<HYPRE_Int, 3>;
using Outer = HypreSettings::Outer;
using Storage = HypreSettings::Storage;

constexpr double kTolerance = 1e-8;
constexpr int kMostIterations = 300;

/// This rank's part. hypre keeps the even indices when it coarsens, so the walls must lie at 0 and
/// n.
struct Slab {
  Slab(const Grid& g, int rank, int ranks) : high{g.size[0], g.size[1], g.size[2]} {
    const int outer = g.dim - 1;
    low[outer] = g.size[outer] * rank / ranks + 1;
    high[outer] = g.size[outer] * (rank + 1) / ranks;
    begin = static_cast<HYPRE_Int>(flatten({0, low[1] - 1, low[2] - 1}, g.size));
    end = static_cast<HYPRE_Int>(flatten({high[0], high[1] - 1, high[2] - 1}, g.size));
  }

  Corner low{1, 1, 1};
  Corner high;
  HYPRE_Int begin;
  HYPRE_Int end;
};

/// A system in one of hypre's interfaces.
struct Peer {
  /// Sets up and solves, and returns the iterations.
  std::function<int()> solve;
  /// Writes this rank's part of the solution.
  std::function<void(double*)> read;
};

int solve_structured(HYPRE_StructMatrix a, HYPRE_StructVector b, HYPRE_StructVector x,
                     const HypreSettings& settings) {
  const bool smg = settings.solver == HypreSettings::Solver::smg;
  const auto cycle = smg ? HYPRE_StructSMGSolve : HYPRE_StructPFMGSolve;
  const auto set_up = smg ? HYPRE_StructSMGSetup : HYPRE_StructPFMGSetup;
  HYPRE_StructSolver inner = nullptr;
  HYPRE_StructSolver outer = nullptr;
  HYPRE_Int iterations = 0;
  if (smg) {
    HYPRE_StructSMGCreate(MPI_COMM_WORLD, &inner);
    HYPRE_StructSMGSetZeroGuess(inner);
    HYPRE_StructSMGSetMaxIter(inner, 1);
    HYPRE_StructSMGSetTol(inner, 0);
  } else {
    HYPRE_StructPFMGCreate(MPI_COMM_WORLD, &inner);
    HYPRE_StructPFMGSetRelaxType(inner, settings.relax_type);
    if (settings.jacobi_weight > 0) HYPRE_StructPFMGSetJacobiWeight(inner, settings.jacobi_weight);
    HYPRE_StructPFMGSetSkipRelax(inner, settings.skip ? 1 : 0);
    HYPRE_StructPFMGSetNumPreRelax(inner, settings.pre);
    HYPRE_StructPFMGSetNumPostRelax(inner, settings.post);
    HYPRE_StructPFMGSetZeroGuess(inner);
    HYPRE_StructPFMGSetMaxIter(inner, settings.outer == Outer::none ? kMostIterations : 1);
    HYPRE_StructPFMGSetTol(inner, settings.outer == Outer::none ? kTolerance : 0);
  }
  if (settings.outer == Outer::none) {
    set_up(inner, a, b, x);
    cycle(inner, a, b, x);
    HYPRE_StructPFMGGetNumIterations(inner, &iterations);
  } else if (settings.outer == Outer::pcg) {
    HYPRE_StructPCGCreate(MPI_COMM_WORLD, &outer);
    HYPRE_StructPCGSetTol(outer, kTolerance);
    HYPRE_StructPCGSetMaxIter(outer, kMostIterations);
    HYPRE_StructPCGSetTwoNorm(outer, 1);
    HYPRE_StructPCGSetPrecond(outer, cycle, set_up, inner);
    HYPRE_StructPCGSetup(outer, a, b, x);
    HYPRE_StructPCGSolve(outer, a, b, x);
    HYPRE_StructPCGGetNumIterations(outer, &iterations);
  } else {
    HYPRE_StructBiCGSTABCreate(MPI_COMM_WORLD, &outer);
    HYPRE_StructBiCGSTABSetTol(outer, kTolerance);
    HYPRE_StructBiCGSTABSetMaxIter(outer, kMostIterations);
    HYPRE_StructBiCGSTABSetPrecond(outer, cycle, set_up, inner);
    HYPRE_StructBiCGSTABSetup(outer, a, b, x);
    HYPRE_StructBiCGSTABSolve(outer, a, b, x);
    HYPRE_StructBiCGSTABGetNumIterations(outer, &iterations);
  }
  return iterations;
}

Peer structured(const LinearSystem& system, const HypreSettings& settings, Slab s) {
  const StencilField& field = system.matrix;
  const Grid& g = field.grid();
  HYPRE_StructGrid grid = nullptr;
  HYPRE_StructGridCreate(MPI_COMM_WORLD, g.dim, &grid);
  HYPRE_StructGridSetExtents(grid, s.low.data(), s.high.data());
  Corner period{};
  for (int axis = 0; axis < g.dim; ++axis) period[axis] = g.periodic[axis] ? g.size[axis] : 0;
  HYPRE_StructGridSetPeriodic(grid, period.data());
  HYPRE_StructGridAssemble(grid);

  // The offsets are sorted, so symmetric storage takes those up to the centre.
  const Storage storage = settings.storage;
  std::vector<HYPRE_Int> terms(storage == Storage::symmetric ? field.term_of({}) + 1
                                                             : field.terms());
  std::iota(terms.begin(), terms.end(), 0);
  const auto count = static_cast<HYPRE_Int>(terms.size());
  HYPRE_StructStencil stencil = nullptr;
  HYPRE_StructStencilCreate(g.dim, count, &stencil);
  for (const int t : terms)
    HYPRE_StructStencilSetElement(
        stencil, t,
        Corner{field.offsets()[t][0], field.offsets()[t][1], field.offsets()[t][2]}.data());

  HYPRE_StructMatrix a = nullptr;
  HYPRE_StructMatrixCreate(MPI_COMM_WORLD, grid, stencil, &a);
  HYPRE_StructMatrixSetSymmetric(a, storage == Storage::symmetric ? 1 : 0);
  if (storage == Storage::constant) HYPRE_StructMatrixSetConstantEntries(a, count, terms.data());
  HYPRE_StructMatrixInitialize(a);
  std::vector<double> values;
  if (storage == Storage::constant) {
    for (const int t : terms)
      values.push_back(field.at(g.size / Offset{2, 2, 2, 2})[field.offsets()[t]]);
    HYPRE_StructMatrixSetConstantValues(a, count, terms.data(), values.data());
  }
  for (Index row = s.begin / g.size[0]; row < s.end / g.size[0] && storage != Storage::constant;
       ++row) {
    const Offset start = g.row_start(row) + kUnitBox;
    for (int t = 0; t < count; ++t) {
      values.assign(field.values(row, t), field.values(row, t) + g.size[0]);
      HYPRE_StructMatrixSetBoxValues(a, Corner{1, start[1], start[2]}.data(),
                                     Corner{s.high[0], start[1], start[2]}.data(), 1, &t,
                                     values.data());
    }
  }
  HYPRE_StructMatrixAssemble(a);

  HYPRE_StructVector b = nullptr;
  HYPRE_StructVector x = nullptr;
  for (HYPRE_StructVector* vector : {&b, &x}) {
    HYPRE_StructVectorCreate(MPI_COMM_WORLD, grid, vector);
    HYPRE_StructVectorInitialize(*vector);
    if (vector == &b)
      HYPRE_StructVectorSetBoxValues(b, s.low.data(), s.high.data(), &system.rhs[s.begin]);
    HYPRE_StructVectorAssemble(*vector);
  }
  return {[=] { return solve_structured(a, b, x, settings); },
          [=](double* out) mutable {
            HYPRE_StructVectorGetBoxValues(x, s.low.data(), s.high.data(), out);
          }};
}

int solve_algebraic(HYPRE_ParCSRMatrix a, HYPRE_ParVector b, HYPRE_ParVector x,
                    const HypreSettings& settings) {
  HYPRE_Solver amg = nullptr;
  HYPRE_Solver outer = nullptr;
  HYPRE_Int iterations = 0;
  HYPRE_BoomerAMGCreate(&amg);
  HYPRE_BoomerAMGSetMaxIter(amg, 1);
  HYPRE_BoomerAMGSetTol(amg, 0);
  HYPRE_BoomerAMGSetStrongThreshold(amg, settings.strong_threshold);
  HYPRE_BoomerAMGSetAggNumLevels(amg, settings.aggressive_levels);
  if (settings.outer == Outer::pcg) {
    HYPRE_ParCSRPCGCreate(MPI_COMM_WORLD, &outer);
    HYPRE_ParCSRPCGSetTol(outer, kTolerance);
    HYPRE_ParCSRPCGSetMaxIter(outer, kMostIterations);
    HYPRE_ParCSRPCGSetTwoNorm(outer, 1);
    HYPRE_ParCSRPCGSetPrecond(outer, HYPRE_BoomerAMGSolve, HYPRE_BoomerAMGSetup, amg);
    HYPRE_ParCSRPCGSetup(outer, a, b, x);
    HYPRE_ParCSRPCGSolve(outer, a, b, x);
    HYPRE_ParCSRPCGGetNumIterations(outer, &iterations);
  } else {
    HYPRE_ParCSRBiCGSTABCreate(MPI_COMM_WORLD, &outer);
    HYPRE_ParCSRBiCGSTABSetTol(outer, kTolerance);
    HYPRE_ParCSRBiCGSTABSetMaxIter(outer, kMostIterations);
    HYPRE_ParCSRBiCGSTABSetPrecond(outer, HYPRE_BoomerAMGSolve, HYPRE_BoomerAMGSetup, amg);
    HYPRE_ParCSRBiCGSTABSetup(outer, a, b, x);
    HYPRE_ParCSRBiCGSTABSolve(outer, a, b, x);
    HYPRE_ParCSRBiCGSTABGetNumIterations(outer, &iterations);
  }
  return iterations;
}

Peer algebraic(const LinearSystem& system, const HypreSettings& settings, const Slab& s) {
  const StencilField& field = system.matrix;
  const Grid& g = field.grid();
  std::vector<HYPRE_BigInt> rows(s.end - s.begin);
  std::iota(rows.begin(), rows.end(), s.begin);
  HYPRE_IJMatrix matrix = nullptr;
  HYPRE_IJMatrixCreate(MPI_COMM_WORLD, s.begin, s.end - 1, s.begin, s.end - 1, &matrix);
  HYPRE_IJMatrixSetObjectType(matrix, HYPRE_PARCSR);
  HYPRE_IJMatrixSetRowSizes(matrix, std::vector<HYPRE_Int>(rows.size(), field.terms()).data());
  HYPRE_IJMatrixInitialize(matrix);
  std::vector<HYPRE_BigInt> columns(field.terms());
  std::vector<double> values(field.terms());
  for (const HYPRE_BigInt row : rows) {
    HYPRE_Int count = 0;
    const Offset point = unflatten(row, g.size);
    for (int t = 0; t < field.terms(); ++t) {
      values[count] = field.values(row / g.size[0], t)[point[0]];
      columns[count] = static_cast<HYPRE_BigInt>(g.position(point + field.offsets()[t]));
      if (values[count] != 0) ++count;
    }
    HYPRE_IJMatrixSetValues(matrix, 1, &count, &row, columns.data(), values.data());
  }
  HYPRE_IJMatrixAssemble(matrix);

  std::array<HYPRE_IJVector, 2> vectors{};
  std::array<void*, 3> objects{};
  for (const int i : {0, 1}) {
    HYPRE_IJVectorCreate(MPI_COMM_WORLD, s.begin, s.end - 1, &vectors[i]);
    HYPRE_IJVectorSetObjectType(vectors[i], HYPRE_PARCSR);
    HYPRE_IJVectorInitialize(vectors[i]);
    if (i == 0)
      HYPRE_IJVectorSetValues(vectors[i], s.end - s.begin, rows.data(), &system.rhs[s.begin]);
    HYPRE_IJVectorAssemble(vectors[i]);
    HYPRE_IJVectorGetObject(vectors[i], &objects[i]);
  }
  HYPRE_IJMatrixGetObject(matrix, &objects[2]);
  return {
      [=] {
        return solve_algebraic(static_cast<HYPRE_ParCSRMatrix>(objects[2]),
                               static_cast<HYPRE_ParVector>(objects[0]),
                               static_cast<HYPRE_ParVector>(objects[1]), settings);
      },
      [=](double* out) { HYPRE_IJVectorGetValues(vectors[1], s.end - s.begin, rows.data(), out); }};
}

void run(const std::string& name, int n, HypreSettings settings) {
  int rank = 0;
  int ranks = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  set_thread_count(1);

  // PFMG's constant coefficients are wrong at the wall of a grid that does not halve evenly. Alone
  // it then diverges.
  if (settings.outer == Outer::none && n > 0 && !std::has_single_bit(static_cast<unsigned>(n)))
    settings.storage = Storage::symmetric;
  std::optional<LinearSystem> system = system_named(name, n);
  const Slab slab(system->matrix.grid(), rank, ranks);
  const Peer peer = settings.solver == HypreSettings::Solver::boomer_amg
                        ? algebraic(*system, settings, slab)
                        : structured(*system, settings, slab);
  // Our copy must not count as hypre's memory.
  system.reset();

  Timing timing;
  MPI_Barrier(MPI_COMM_WORLD);
  timing.seconds = seconds_for([&] { timing.iterations = peer.solve(); });
  timing.mebibytes = ranks * peak_mebibytes();

  const auto [a, b] = system_named(name, n);
  const Buffer x(std::ssize(b));
  const Buffer r(std::ssize(b));
  peer.read(&x[slab.begin]);
  MPI_Allreduce(MPI_IN_PLACE, x.data(), static_cast<int>(x.size()), MPI_DOUBLE, MPI_SUM,
                MPI_COMM_WORLD);
  solver::RowOperator(a).residual(x, b, r);
  timing.residual = solver::norm(r) / solver::norm(b);
  if (rank == 0) timing.print();
}

}  // namespace

}  // namespace modegrid::benchmark

int main(int argc, char** argv) {
  using namespace modegrid::benchmark;
  if (argc != 4) return 2;
  MPI_Init(&argc, &argv);
  HYPRE_Init();
  run(argv[1], std::stoi(argv[2]), case_named(argv[1]).peers().at(std::stoul(argv[3])));
  HYPRE_Finalize();
  MPI_Finalize();
}
