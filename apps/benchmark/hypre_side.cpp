// Usage: modegrid-benchmark-hypre CASE N. Each rank owns a slab of the grid.

#include <HYPRE_struct_ls.h>
#include <mpi.h>

#include <bit>

#include "modegrid/base/parallel.hpp"
#include "modegrid/problem/problem.hpp"
#include "problems.hpp"

namespace modegrid::benchmark {
namespace {

using Corner = std::array<HYPRE_Int, 3>;
using Outer = HypreSettings::Outer;
using Storage = HypreSettings::Storage;

struct System {
  HYPRE_StructMatrix a = nullptr;
  HYPRE_StructVector b = nullptr;
  HYPRE_StructVector x = nullptr;
  Corner low{};
  Corner high{};
  Index first_unknown = 0;
};

System assemble(const Problem& problem, Storage storage, int rank, int ranks) {
  const StencilField& field = problem.matrix().matrix;
  const Grid& g = problem.grid();
  const int outer = g.dim - 1;
  // hypre keeps the even indices when it coarsens, so the walls must lie at 0 and n.
  System s{.low = {1, 1, 1}, .high = {g.size[0], g.size[1], g.size[2]}};
  s.low[outer] = g.size[outer] * rank / ranks + 1;
  s.high[outer] = g.size[outer] * (rank + 1) / ranks;
  s.first_unknown = flatten({0, s.low[1] - 1, s.low[2] - 1}, g.size);
  HYPRE_StructGrid grid = nullptr;
  HYPRE_StructGridCreate(MPI_COMM_WORLD, g.dim, &grid);
  HYPRE_StructGridSetExtents(grid, s.low.data(), s.high.data());
  HYPRE_StructGridAssemble(grid);

  // The offsets are sorted, so symmetric storage takes those up to the centre.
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
  HYPRE_StructMatrixCreate(MPI_COMM_WORLD, grid, stencil, &s.a);
  HYPRE_StructMatrixSetSymmetric(s.a, storage == Storage::symmetric ? 1 : 0);
  if (storage == Storage::constant) HYPRE_StructMatrixSetConstantEntries(s.a, count, terms.data());
  HYPRE_StructMatrixInitialize(s.a);
  std::vector<double> values;
  if (storage == Storage::constant) {
    for (const int t : terms)
      values.push_back(field.at(g.size / Offset{2, 2, 2, 2})[field.offsets()[t]]);
    HYPRE_StructMatrixSetConstantValues(s.a, count, terms.data(), values.data());
  }
  for (Index row = 0; row < g.rows() && storage != Storage::constant; ++row) {
    const Offset start = g.row_start(row) + kUnitBox;
    for (int t = 0; t < count && start[outer] >= s.low[outer] && start[outer] <= s.high[outer];
         ++t) {
      values.assign(field.values(row, t), field.values(row, t) + g.size[0]);
      HYPRE_StructMatrixSetBoxValues(s.a, Corner{1, start[1], start[2]}.data(),
                                     Corner{s.high[0], start[1], start[2]}.data(), 1, &t,
                                     values.data());
    }
  }
  HYPRE_StructMatrixAssemble(s.a);
  for (HYPRE_StructVector* vector : {&s.b, &s.x}) {
    HYPRE_StructVectorCreate(MPI_COMM_WORLD, grid, vector);
    HYPRE_StructVectorInitialize(*vector);
    if (vector == &s.b)
      HYPRE_StructVectorSetBoxValues(s.b, s.low.data(), s.high.data(),
                                     &problem.rhs()[s.first_unknown]);
    HYPRE_StructVectorAssemble(*vector);
  }
  return s;
}

int solve(const System& s, const HypreSettings& settings) {
  constexpr double kTolerance = 1e-8;
  HYPRE_StructSolver pfmg = nullptr;
  HYPRE_StructSolver outer = nullptr;
  HYPRE_Int iterations = 0;
  HYPRE_StructPFMGCreate(MPI_COMM_WORLD, &pfmg);
  HYPRE_StructPFMGSetRelaxType(pfmg, settings.relax_type);
  if (settings.relax_type == 1) HYPRE_StructPFMGSetJacobiWeight(pfmg, 0.95);
  HYPRE_StructPFMGSetSkipRelax(pfmg, settings.skip ? 1 : 0);
  HYPRE_StructPFMGSetNumPreRelax(pfmg, settings.pre);
  HYPRE_StructPFMGSetNumPostRelax(pfmg, settings.post);
  HYPRE_StructPFMGSetZeroGuess(pfmg);
  HYPRE_StructPFMGSetMaxIter(pfmg, settings.outer == Outer::none ? 200 : 1);
  HYPRE_StructPFMGSetTol(pfmg, settings.outer == Outer::none ? kTolerance : 0);
  if (settings.outer == Outer::none) {
    HYPRE_StructPFMGSetup(pfmg, s.a, s.b, s.x);
    HYPRE_StructPFMGSolve(pfmg, s.a, s.b, s.x);
    HYPRE_StructPFMGGetNumIterations(pfmg, &iterations);
  } else if (settings.outer == Outer::pcg) {
    HYPRE_StructPCGCreate(MPI_COMM_WORLD, &outer);
    HYPRE_StructPCGSetTol(outer, kTolerance);
    HYPRE_StructPCGSetTwoNorm(outer, 1);
    HYPRE_StructPCGSetPrecond(outer, HYPRE_StructPFMGSolve, HYPRE_StructPFMGSetup, pfmg);
    HYPRE_StructPCGSetup(outer, s.a, s.b, s.x);
    HYPRE_StructPCGSolve(outer, s.a, s.b, s.x);
    HYPRE_StructPCGGetNumIterations(outer, &iterations);
  } else {
    HYPRE_StructBiCGSTABCreate(MPI_COMM_WORLD, &outer);
    HYPRE_StructBiCGSTABSetTol(outer, kTolerance);
    HYPRE_StructBiCGSTABSetMaxIter(outer, 300);
    HYPRE_StructBiCGSTABSetPrecond(outer, HYPRE_StructPFMGSolve, HYPRE_StructPFMGSetup, pfmg);
    HYPRE_StructBiCGSTABSetup(outer, s.a, s.b, s.x);
    HYPRE_StructBiCGSTABSolve(outer, s.a, s.b, s.x);
    HYPRE_StructBiCGSTABGetNumIterations(outer, &iterations);
  }
  return iterations;
}

void run(const Case& chosen, const std::string& n) {
  int rank = 0;
  int ranks = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  set_thread_count(1);
  const analysis::Options options = chosen.options.with("n", n);
  // PFMG's constant coefficients are wrong at the wall of a grid that does not halve evenly. Alone
  // it then diverges, so it gets symmetric storage.
  const bool diverges = chosen.hypre.outer == Outer::none && !std::has_single_bit(std::stoul(n));
  System system =
      assemble(analysis::read_problem(options),
               diverges ? HypreSettings::Storage::symmetric : chosen.hypre.storage, rank, ranks);
  Timing timing;
  MPI_Barrier(MPI_COMM_WORLD);
  timing.seconds = seconds_for([&] { timing.iterations = solve(system, chosen.hypre); });
  timing.mebibytes = ranks * peak_mebibytes();

  const Problem problem = analysis::read_problem(options);
  const Buffer b = problem.rhs();
  const Buffer x(std::ssize(b));
  const Buffer r(std::ssize(b));
  HYPRE_StructVectorGetBoxValues(system.x, system.low.data(), system.high.data(),
                                 &x[system.first_unknown]);
  MPI_Allreduce(MPI_IN_PLACE, x.data(), static_cast<int>(x.size()), MPI_DOUBLE, MPI_SUM,
                MPI_COMM_WORLD);
  solver::RowOperator(problem.matrix().matrix).residual(x, b, r);
  timing.residual = solver::norm(r) / solver::norm(b);
  if (rank == 0) timing.print();
}

}  // namespace
}  // namespace modegrid::benchmark

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  MPI_Init(&argc, &argv);
  HYPRE_Init();
  modegrid::benchmark::run(modegrid::benchmark::case_named(argv[1]), argv[2]);
  HYPRE_Finalize();
  MPI_Finalize();
}
