#include <numeric>

#include "modegrid/cells/basis.hpp"
#include "modegrid/cells/blocks.hpp"
#include "modegrid/cells/forms.hpp"
#include "modegrid/cells/interpolation.hpp"
#include "modegrid/cells/lowering.hpp"
#include "modegrid/cells/point_stencils.hpp"
#include "support.hpp"

namespace modegrid::testing {
namespace {

using cells::Layout;
using cells::Mesh;
using cells::Wall;

Mesh box_of(const Layout& layout, int n, Wall wall) {
  Mesh mesh{layout, Offset::cube(layout.dim, n)};
  for (int axis = 0; axis < layout.dim; ++axis) mesh.walls[axis].fill(wall);
  return mesh;
}

Layout of_degree(int dim, int degree) {
  return Layout::of_degrees(dim, {{"u", Offset::cube(3, degree)}});
}

cells::Operator q1_laplacian(const Mesh& mesh) {
  return {mesh, [](const Mesh& other) {
            return cells::element_rows(
                other, cells::diffusion_terms(std::vector<Expression>(other.layout.dim, 1)), {});
          }};
}

}  // namespace

TEST_CASE(
    "Gauss's rule of n points integrates degree 2n - 1, and Lagrange's polynomials add up to one") {
  for (int n = 1; n <= 9; ++n) {
    const cells::Quadrature rule = cells::gauss_rule(n);
    double integral = 0;
    for (int q = 0; q < n; ++q) integral += rule.weights[q] * std::pow(rule.points[q], 2 * n - 1);
    CHECK(integral == near(0.5 / n, 1e-13));
    const std::vector<double> nodes = cells::lobatto_nodes(n);
    double sum = 0;
    double slope = 0;
    for (std::size_t i = 0; i < nodes.size(); ++i) {
      sum += cells::lagrange(nodes, i, 0.3);
      slope += nodes[i] * cells::lagrange(nodes, i, 0.3, true);
    }
    CHECK(sum == near(1, 1e-13));
    CHECK(slope == near(1, 1e-12));
  }
  CHECK(cells::lobatto_nodes(3)[1] == near(0.5 - std::sqrt(0.05), 1e-14));
}

TEST_CASE("walls hold velocities and no pressure, and a ring counts its turns") {
  const Layout flow = cells::form_named("stokes-q2q1", 2).value().layout;
  const auto active = [&](Wall wall) {
    int count = 0;
    box_of(flow, 3, wall).for_each([&](const cells::Member&, Index) { ++count; });
    return count;
  };
  CHECK(active(Wall::fixed) == 2 * 25 + 16);
  CHECK(active(Wall::free) == 2 * 49 + 16);
  CHECK(active(Wall::periodic) == 2 * 36 + 9);
  const Mesh ring = box_of(flow, 3, Wall::periodic);
  const Mesh::Place place = ring.locate({{-1, 7}, 2}).value();
  CHECK(place.wraps == Offset{-1, 2});
  CHECK(ring.member(place.index).cell == Offset{2, 1});
}

TEST_CASE("an element's interpolation keeps the polynomials of its degree, nested or not") {
  for (const int degree : {1, 2, 5}) {
    for (const int coarse_cells : {3, 4}) {
      const Mesh fine = box_of(of_degree(2, degree), 6, Wall::free);
      const Mesh coarse = box_of(fine.layout, coarse_cells, Wall::free);
      const auto value = [&](const Mesh& mesh, const cells::Member& member) {
        const Position at = mesh.position(member);
        return std::pow(at[0] / mesh.cells[0], degree) * (1 + at[1] / mesh.cells[1]);
      };
      const cells::Rows rows = cells::basis_interpolation(fine, coarse, false, false);
      double worst = 0;
      fine.for_each([&](const cells::Member& row, Index) {
        std::vector<cells::Link> links;
        rows.add_links(row, links);
        double error = value(fine, row);
        for (const cells::Link& link : links) error -= link.value.real() * value(coarse, link.to);
        worst = std::max(worst, std::abs(error));
      });
      CHECK(worst < 1e-12);
    }
  }
}

TEST_CASE("the patches of all colours hold each unknown with a total weight of one") {
  const Mesh mesh = box_of(of_degree(2, 2), 7, Wall::fixed);
  const CellRule rule = parse_smoother("patch(at=vertex, radius=1, weights=unity, colors=4)")
                            .steps[0]
                            .on_cells.value();
  std::vector<double> total(mesh.size());
  for (const cells::Blocks& colour : cells::patch_blocks(mesh.layout, rule)) {
    const std::vector<double> weights = colour.weights_on(mesh);
    colour.for_each(mesh, [&](const cells::Blocks::Instance& patch) {
      for (const Mesh::Place& place : patch.places) total[place.index] += weights[place.index];
    });
  }
  CHECK(std::ranges::count_if(total, [](double sum) { return std::abs(sum - 1) < 1e-14; }) ==
        13 * 13);
  CHECK(std::accumulate(total.begin(), total.end(), 0.0) == near(13 * 13, 1e-13));
}

TEST_CASE("Q1 elements are a stencil field") {
  Mesh mesh = box_of(of_degree(2, 1), 12, Wall::fixed);
  mesh.walls[0][1] = Wall::free;
  const cells::Operator a = q1_laplacian(mesh);
  REQUIRE(cells::lies_on_points(a));
  const StencilField field = cells::stencil_field(a, mesh);
  CHECK(field.grid().size == Offset{12, 11, 1, 1});
  CHECK(field.distinct_rows() <= 3);
  CHECK(field.at({5, 5})[{}] == near(8.0 / 3, 1e-14));
  CHECK(field.at({5, 5})[{1, -1}] == near(-1.0 / 3, 1e-14));
  CHECK(field.at({11, 5})[{}] == near(4.0 / 3, 1e-14));
  CHECK(cells::periodic_stencil(a, {2, 2, 1, 1}).at({})[{}] == near(2.0 / 3, 1e-14));
  // In 3D the couplings along the axes cancel.
  const Mesh cube = box_of(of_degree(3, 1), 5, Wall::periodic);
  CHECK(cells::stencil_field(q1_laplacian(cube), cube).terms() == 21);
  CHECK_FALSE(cells::lies_on_points(q1_laplacian(box_of(of_degree(2, 2), 4, Wall::fixed))));
}

TEST_CASE("typed transfers become the named ones of equal weights, and no others") {
  const auto lowered = [](const std::string& restriction, const std::string& prolongation,
                          CoarseOperator coarse) {
    Method method = Method::with(parse_smoother("gs"));
    method.levels[0].texts = {.restriction = restriction, .prolongation = prolongation};
    method.levels[0].coarse = coarse;
    return cells::on_points(method, Layout::collocated(2, 1, false), {{"w", 4}});
  };
  const LevelMethod half =
      lowered("[0 1 0; 1 w 1; 0 1 0]/4", "[1 2 1; 2 4 2; 1 2 1]/4", CoarseOperator::rediscretize)
          .value()
          .levels[0];
  CHECK(half.restriction == Restriction::half_weighting);
  CHECK(half.prolongation == Prolongation::linear);
  CHECK(half.residual_scale == near(2, 1e-14));
  CHECK(half.texts == LevelTexts{});
  CHECK(lowered("[0 1 0; 1 w 1; 0 1 0]/4", "", CoarseOperator::galerkin)
            .value()
            .levels[0]
            .residual_scale == 1);
  for (const char* other :
       {"[1 2 1; 2 4.001 2; 1 2 1]/4", "[1 2 1; 2 4 2; 1 2 1]*x", "[1 2 1]/2", "hexagon"})
    CHECK_FALSE(lowered("", other, CoarseOperator::galerkin).has_value());
}

}  // namespace modegrid::testing
