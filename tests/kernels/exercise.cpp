// Runs each family of kernels. Without an argument, on small and odd grids with every instruction
// set, which suits the sanitizers. With a family's name, on one larger grid, for `count` to count.
#include <algorithm>
#include <iostream>
#include <map>
#include <string>

#include "modegrid/base/parallel.hpp"
#include "modegrid/cells/forms.hpp"
#include "modegrid/solver/cycles/mesh_cycles.hpp"
#include "modegrid/solver/kernels/instruction_set.hpp"
#include "modegrid/solver/kernels/vectors.hpp"
#include "modegrid/solver/setups/setup.hpp"

namespace modegrid {
namespace {

struct Family {
  std::string storage;
  std::string smoother;
  int dim;
  /// The stencil's entries lie at most so many steps along the axes from the centre.
  int steps;
  bool is_single;
};

const std::map<std::string, Family> kFamilies{{"star-2d", {"star", "red-black", 2, 1, true}},
                                              {"star-3d", {"star", "red-black", 3, 1, false}},
                                              {"faces-2d", {"faces", "zebra(axis=y)", 2, 1, true}},
                                              {"faces-3d", {"faces", "red-black", 3, 1, true}},
                                              {"packed-2d", {"packed", "four-colour", 2, 2, true}},
                                              {"packed-3d", {"packed", "jacobi", 3, 3, true}},
                                              {"aggregates", {"aggregates", "gs", 3, 1, true}},
                                              {"aggregates-9", {"aggregates", "gs", 2, 2, false}},
                                              {"blocks-2d", {"blocks", "gs", 2, 2, false}},
                                              {"blocks-3d", {"blocks", "gs", 3, 3, false}},
                                              {"iblu", {"stencils", "iblu", 2, 2, false}},
                                              {"jacobi-3d", {"stencils", "jacobi", 3, 3, false}},
                                              {"stokes", {"shared rows", "vanka", 2, 0, false}},
                                              {"stokes-packed", {"packed", "vanka", 2, 0, true}}};

StencilField laplacian(const Family& family, int n) {
  Stencil<double> stencil(family.dim);
  for_each_point(Offset::cube(family.dim, 3), [&](const Offset& p) {
    const Offset o = p - Offset::cube(family.dim, 2) + kUnitBox;
    if (std::abs(o[0]) + std::abs(o[1]) + std::abs(o[2]) > family.steps) return;
    stencil.add(o, -1);
    stencil.add({}, 1);
  });
  return {Grid::dirichlet(n, n, family.dim == 3 ? n : 0), stencil};
}

/// A Laplacian for each axis, each of which pushes the others a little.
StencilField coupled_laplacians(const Family& family, int n) {
  const Stencil<double> scalar = laplacian(family, 3).at(Offset::cube(family.dim, 2) - kUnitBox);
  Grid grid = laplacian(family, n).grid();
  grid.size[kComponentAxis] = family.dim;
  return {grid, {family.dim, {1, 1, 1, family.dim}, [&](const Offset& own) {
                   Stencil<double> stencil(family.dim);
                   for (int other = 0; other < family.dim; ++other) {
                     const Offset across =
                         Offset::along(kComponentAxis, other - own[kComponentAxis]);
                     for (const auto& [offset, value] : scalar)
                       stencil.add(offset + across, across == Offset{} ? value : value / 4);
                   }
                   return stencil;
                 }}};
}

cells::Operator stokes(int n) {
  const cells::Form form = cells::form_named("stokes-mac", 2).value();
  cells::Mesh mesh{form.layout, Offset::cube(2, n)};
  for (const int axis : {0, 1}) mesh.walls[axis].fill(cells::Wall::fixed);
  return {mesh, [taps = cells::staggered_taps(form.layout, form.terms)](const cells::Mesh& other) {
            return cells::difference_rows(other, taps, {}, {});
          }};
}

Method method_of(const Family& family) {
  if (family.storage == "aggregates" || family.storage == "blocks") return Method::aggregated();
  Method method = Method::with(parse_smoother(family.smoother, {.dim = family.dim}));
  LevelMethod& level = method.levels[0];
  if (family.storage == "star") level.coarse = CoarseOperator::rescale;
  if (family.storage == "faces") {
    level.coarse = CoarseOperator::faces;
    level.restriction = Restriction::cell_constant;
    level.prolongation = Prolongation::cell_constant;
  }
  if (family.steps == 0) {
    level.coarse = CoarseOperator::rediscretize;
    level.texts = {.restriction = "element", .prolongation = "bilinear-velocity"};
  }
  return method;
}

[[gnu::noinline]] void counted_cycle(solver::Hierarchy& hierarchy, solver::View u, solver::View f) {
  hierarchy.cycle(u, f, true);
}

/// Returns the length of a vector.
Index exercise(const Family& family, solver::Cycles& cycles) {
  solver::Hierarchy& hierarchy = cycles.hierarchy(family.is_single);
  if (hierarchy.info()[0].storage != family.storage)
    throw Error("the kernels are those for " + hierarchy.info()[0].storage + ", not " +
                family.storage);
  const Index length = std::ssize(hierarchy.work());
  const Buffer u(length);
  const Buffer f(length);
  const Buffer r(length);
  solver::fill_random(u, 1);
  cycles.multiply(u, f);
  counted_cycle(hierarchy, u, f);
  cycles.residual(u, f, r);
  if (!(solver::norm(r) < 0.7 * solver::norm(f)))
    throw Error(family.smoother + " does not converge");
  return length;
}

Index exercise(const Family& family, int n) {
  if (family.steps == 0) {
    const cells::Operator a = stokes(n);
    return exercise(family, *solver::MeshCycles::make(a, a.mesh, method_of(family)));
  }
  const StencilField a =
      family.storage == "blocks" ? coupled_laplacians(family, n / 2) : laplacian(family, n);
  return exercise(family, solver::grid_setup(a, method_of(family))->cycles());
}

}  // namespace
}  // namespace modegrid

int main(int argc, char** argv) try {
  using namespace modegrid;
  if (argc > 1) {
    set_thread_count(1);
    const Family& family = kFamilies.at(argv[1]);
    std::cout << exercise(family, family.dim == 2 ? 255 : 63) << '\n';
    return 0;
  }
  for (int set = 0; set <= static_cast<int>(solver::best_instruction_set()); ++set) {
    solver::instruction_set() = static_cast<solver::InstructionSet>(set);
    for (const auto& [name, family] : kFamilies) {
      for (const int n : {15, 18}) exercise(family, family.dim == 2 ? n + 16 : n);
    }
  }
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
