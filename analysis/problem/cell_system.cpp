#include "modegrid/problem/cell_system.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include <fmt/format.h>

#include "modegrid/base/memory.hpp"
#include "modegrid/base/needs_input.hpp"
#include "modegrid/cells/point_stencils.hpp"
#include "modegrid/cells/stencils.hpp"
#include "modegrid/problem/system.hpp"

namespace modegrid::analysis {
namespace {

using cells::Wall;

Numbering::Box box_of(const cells::Mesh& mesh, int index, const std::string& name,
                      const std::array<std::vector<double>, 3>& nodes) {
  Numbering::Box box{name, {.dim = mesh.layout.dim, .origin = {}}, {}, index, {{{0}, {0}, {0}}}};
  for (int axis = 0; axis < mesh.layout.dim; ++axis) {
    const int n = mesh.cells[axis];
    if (1.0 * n * static_cast<double>(nodes[axis].size()) > 1e7)
      throw Error("an axis is past the limit of 1e7 nodes");
    const auto is_held = [&](int side) {
      return mesh.walls[axis][side] == Wall::fixed && !mesh.layout.fields[index].is_pressure;
    };
    std::vector<double>& along = box.positions[axis];
    along.clear();
    for (int cell = 0; cell <= n; ++cell) {
      for (const double node : nodes[axis]) {
        const double at = cell + node;
        if (at > 0 && at < n
                ? true
                : (at == 0 ? !is_held(0) : at == n && !is_held(1) && !mesh.wraps(axis)))
          along.push_back(at);
      }
    }
    if (along.empty()) throw Error(fmt::format("the walls hold all of '{}'; use more cells", name));
    box.grid.size[axis] = static_cast<int>(along.size());
    box.grid.periodic[axis] = mesh.wraps(axis);
    box.placement.first[axis] = mesh.origin[axis] + along[0] * mesh.spacing[axis];
    box.placement.spacing[axis] = mesh.spacing[axis] / static_cast<double>(nodes[axis].size());
    for (std::size_t i = 0; i < along.size() && nodes[axis].size() > 1; ++i)
      box.placement.stretched[axis].push_back(mesh.origin[axis] + along[i] * mesh.spacing[axis]);
  }
  return box;
}

/// The field may hold only one period along the periodic axes.
cells::Rows rows_of(const cells::Mesh& mesh, const StencilField& real,
                    const std::optional<StencilField>& imaginary = {}) {
  Offset first;
  for (int axis = 0; axis < mesh.layout.dim; ++axis)
    first[axis] =
        mesh.walls[axis][0] == Wall::fixed && mesh.layout.unknowns[0].at[axis] == 0 ? 1 : 0;
  return {mesh, mesh, [=](const cells::Member& row, std::vector<cells::Link>& links) {
            const Offset size = real.grid().size;
            const Index index = flatten(
                (row.cell - first) % size + Offset::along(kComponentAxis, row.unknown), size);
            const auto add = [&](const StencilField& field, cells::Complex unit) {
              for (int t = 0; t < field.terms(); ++t) {
                const Offset& offset = field.offsets()[t];
                const double value = field.values(index / size[0], t)[index % size[0]];
                if (value != 0)
                  links.push_back(
                      {{row.cell + offset * Offset{1, 1, 1}, row.unknown + offset[kComponentAxis]},
                       unit * value});
              }
            };
            add(real, 1);
            if (imaginary) add(*imaginary, {0, 1});
          }};
}

cells::Operator frozen_matrix(cells::Operator a, const Position& fraction) {
  const cells::Rows rows = a.rows_on(a.mesh).value();
  Offset cell;
  for (int axis = 0; axis < a.mesh.layout.dim; ++axis)
    cell[axis] = std::max(std::min(1, a.mesh.cells[axis] - 1),
                          static_cast<int>(fraction[axis] * a.mesh.cells[axis]));
  std::vector<std::vector<cells::Link>> frozen(a.mesh.layout.size());
  for (int k = 0; k < a.mesh.layout.size(); ++k) rows.add_links({cell, k}, frozen[k]);
  a.period = kUnitBox;
  a.rows_on = [frozen, cell, own = a.mesh](const cells::Mesh& mesh) -> std::optional<cells::Rows> {
    if (mesh.spacing != own.spacing || mesh.layout != own.layout) return std::nullopt;
    return cells::Rows{
        mesh, mesh, [=](const cells::Member& row, std::vector<cells::Link>& links) {
          for (const cells::Link& link : frozen[row.unknown])
            links.push_back({{link.to.cell - cell + row.cell, link.to.unknown}, link.value});
        }};
  };
  return a;
}

cells::Operator operator_of(const Model& model) {
  if (model.anchor_outer || !model.formulas.nonlinear.is(0))
    throw Error("a method on cells needs a linear problem that is anchored at the wall");
  cells::Mesh own{
      cells::Layout::collocated(model.dim(), static_cast<int>(model.formulas.equations.size()),
                                model.cell_centred),
      model.intervals};
  for (int axis = 0; axis < model.dim(); ++axis) {
    own.origin[axis] = model.domain[axis][0];
    own.spacing[axis] = model.spacing(axis);
    for (const int side : {0, 1}) {
      const Side::Kind kind = model.boundary[axis][side].kind;
      own.walls[axis][side] =
          kind == Side::Kind::periodic
              ? Wall::periodic
              : (kind == Side::Kind::dirichlet && !model.keeps_boundary ? Wall::fixed : Wall::free);
    }
  }
  const std::optional<Offset> period = model.formulas.varies() || model.mask
                                           ? model.formulas.period
                                           : model.formulas.period.value_or(kUnitBox);
  const auto rows_on = [model, own, period](const cells::Mesh& mesh) -> std::optional<cells::Rows> {
    Offset stride = kUnitBox;
    Model changed = model;
    for (int axis = 0; axis < model.dim(); ++axis) {
      stride[axis] = static_cast<int>(std::lround(mesh.spacing[axis] / own.spacing[axis]));
      if (std::abs(mesh.spacing[axis] / own.spacing[axis] - stride[axis]) > 1e-9 ||
          mesh.layout != own.layout)
        return std::nullopt;
      if (mesh.wraps(axis)) changed.boundary[axis].fill({Side::Kind::periodic});
    }
    if (stride != kUnitBox && !model.knows_h())
      throw NeedsInput("rediscretisation needs the operator as a function of h",
                       NeedsInput::Input::galerkin);
    Part part{{},
              Discretisation(changed, stride).grid().size * Offset{1, 1, 1} + Offset{0, 0, 0, 1}};
    for (int axis = 0; axis < model.dim() && period && !model.mask; ++axis) {
      if (mesh.wraps(axis))
        part.size[axis] = std::lcm((*period)[axis], stride[axis]) / stride[axis];
    }
    return rows_of(mesh, Discretisation(changed, stride, part).matrix().matrix);
  };
  return {own, rows_on, period, model.parameters};
}

}  // namespace

Numbering::Numbering(const cells::Mesh& of) : mesh(of) {
  for (int index = 0; index < std::ssize(mesh.layout.fields); ++index) {
    const cells::Field& field = mesh.layout.fields[index];
    if (std::ranges::count(field.unknowns, -1) == 0) {
      boxes.push_back(box_of(mesh, index, field.name, field.nodes));
      continue;
    }
    for (const int k : field.unknowns) {
      const Position& at = mesh.layout.unknowns[std::max(k, 0)].at;
      if (k >= 0)
        boxes.push_back(
            box_of(mesh, index, field.name + std::to_string(k + 1), {{{at[0]}, {at[1]}, {at[2]}}}));
    }
  }
  is_one_grid = std::ranges::all_of(
      boxes, [&](const Box& box) { return box.positions == boxes[0].positions; });
  grid = boxes[0].grid;
  grid.size[kComponentAxis] = static_cast<int>(boxes.size());
  if (is_one_grid) return;
  double count = 0;
  for (const Box& box : boxes)
    count += 1.0 * box.grid.size[0] * box.grid.size[1] * box.grid.size[2];
  grid = Grid::dirichlet(static_cast<int>(std::min(count, 2e9)));
}

const std::shared_ptr<const std::vector<Index>>& Numbering::order() const {
  std::call_once(order_->is_known, [&] {
    require_memory(8.0 * static_cast<double>(mesh.size()), "the numbering of the cells");
    std::vector<Index> numbers;
    numbers.reserve(mesh.size());
    for (const Box& box : boxes) {
      const cells::Field& field = mesh.layout.fields[box.field];
      // Along each axis: what a place adds to the number of its cell, and to that of its node.
      std::array<std::vector<std::array<Index, 2>>, 3> parts;
      for (int axis = 0; axis < 3; ++axis) {
        for (const double at : box.positions[axis]) {
          const auto cell = static_cast<int>(at);
          const auto node =
              static_cast<int>(std::ranges::lower_bound(field.nodes[axis], at - cell - 1e-6) -
                               field.nodes[axis].begin());
          parts[axis].push_back({flatten(Offset::along(axis, cell), mesh.box()),
                                 flatten(Offset::along(axis, node), field.extent())});
        }
      }
      for (const auto& z : parts[2]) {
        for (const auto& y : parts[1]) {
          for (const auto& x : parts[0])
            numbers.push_back((x[0] + y[0] + z[0]) * mesh.layout.size() +
                              field.unknowns[x[1] + y[1] + z[1]]);
        }
      }
    }
    order_->numbers = std::make_shared<const std::vector<Index>>(std::move(numbers));
  });
  return order_->numbers;
}

Buffer Numbering::gathered(const CellVector& values, bool is_complex) const {
  Buffer result(std::ssize(*order()) * (is_complex ? 2 : 1));
  double* next = result.data();
  for (const Index i : *order()) {
    *next++ = values[i].real();
    if (is_complex) *next++ = values[i].imag();
  }
  return result;
}

void Numbering::stretch(int axis, const std::function<double(double)>& position) {
  for (Box& box : boxes) {
    box.placement.stretched[axis].clear();
    for (const double at : box.positions[axis])
      box.placement.stretched[axis].push_back(
          position(mesh.origin[axis] + at * mesh.spacing[axis]));
  }
}

CellVector Numbering::scattered(std::span<const double> real, std::span<const double> imaginary,
                                const char* name) const {
  const std::vector<Index>& numbers = *order();
  if (real.size() != numbers.size() || (!imaginary.empty() && imaginary.size() != real.size()))
    throw Error(fmt::format("{} has {} values, but the problem has {} unknowns", name,
                            real.size() != numbers.size() ? real.size() : imaginary.size(),
                            numbers.size()));
  CellVector values(mesh.size());
  for (std::size_t i = 0; i < numbers.size(); ++i)
    values[numbers[i]] = {real[i], imaginary.empty() ? 0 : imaginary[i]};
  return values;
}

LevelMethod CellSystem::with_standard_transfers(LevelMethod level) const {
  level.coarse =
      kind != Kind::elements && knows_h ? CoarseOperator::rediscretize : CoarseOperator::galerkin;
  if (kind == Kind::differences) return level;
  const bool is_marker_and_cell = kind == Kind::staggered && a.mesh.layout.has_pressure();
  level.restriction = Restriction::transpose;
  level.texts.prolongation = is_marker_and_cell ? "bilinear-velocity" : "element";
  if (is_marker_and_cell) level.texts.restriction = "element";
  return level;
}

std::string CellSystem::standard_smoother() const {
  const cells::Layout& layout = a.mesh.layout;
  if (layout.has_pressure()) return "vanka";
  if (layout.fields.size() > 1 && !layout.is_collocated() && layout.highest_degree() == 1)
    return "schwarz";
  return kind == Kind::differences ? "red-black" : "gs";
}

CellSystem cell_system(const StencilField& real, const StencilField* imaginary) {
  const Grid& grid = real.grid();
  cells::Mesh own{cells::Layout::collocated(grid.dim, grid.components(), false)};
  for (int axis = 0; axis < grid.dim; ++axis) {
    own.cells[axis] = grid.size[axis] - (grid.periodic[axis] ? 0 : 1);
    for (const int side : {0, 1}) {
      if (grid.periodic[axis]) continue;
      own.walls[axis][side] =
          grid.size[axis] > 1 && (grid.wall[axis][side] > 1 || grid.wall[axis][side] == 0)
              ? Wall::free
              : Wall::fixed;
      own.cells[axis] += own.walls[axis][side] == Wall::fixed ? 1 : 0;
    }
  }
  const cells::Rows rows =
      rows_of(own, real, imaginary != nullptr ? std::optional(*imaginary) : std::nullopt);
  const cells::Operator a{own,
                          [rows](const cells::Mesh& mesh) {
                            return mesh.spacing == rows.from.spacing &&
                                           mesh.layout == rows.from.layout
                                       ? std::optional(rows)
                                       : std::nullopt;
                          },
                          std::nullopt,
                          {},
                          imaginary != nullptr};
  return {.a = a,
          .numbering = Numbering(own),
          .is_complex = a.is_complex,
          .frozen = [a](const Position& fraction) { return frozen_matrix(a, fraction); }};
}

CellSystem cell_system(const Problem& given) {
  if (const CellSystem* own = given.system().cells();
      own != nullptr && given.system().listed() == nullptr)
    return *own;
  const Problem problem = with_frozen_coefficients(given);
  const Model* model = problem.system().model();
  const auto from_model = [&] {
    const cells::Operator a = operator_of(*model);
    return CellSystem{
        .a = a,
        .numbering = Numbering(a.mesh),
        .knows_h = model->knows_h(),
        .frozen = [a](const Position& fraction) { return frozen_matrix(a, fraction); }};
  };
  CellSystem system =
      model != nullptr ? from_model() : cell_system(problem.matrix().matrix, nullptr);
  system.a.parameters = problem.system().parameters();
  const Numbering& numbering = system.numbering;
  system.rhs = [problem, numbering](const Field& source) {
    return numbering.scattered(problem.system().rhs(source), {}, "the right-hand side");
  };
  system.start = [problem, numbering] {
    return numbering.scattered(problem.system().start(), {}, "the start");
  };
  if (problem.spec().data.exact)
    system.exact = [problem, numbering] {
      return numbering.scattered(problem.system().exact(), {}, "the exact solution");
    };
  return system;
}

solver::Operator stencil_operator(const CellSystem& system) {
  const cells::Operator& a = system.a;
  solver::Operator result(cells::stencil_field(a, a.mesh));
  result.h = a.mesh.sizes({}).at("h");
  result.rediscretize = [a](const Grid& grid,
                            const Offset& stride) -> std::optional<solver::Operator> {
    if (a.mesh.cells % stride != Offset{}) return std::nullopt;
    const cells::Mesh mesh = cells::coarser(a.mesh, stride);
    // A coarse grid restricts residuals onto masked points, and must still not correct them.
    const StencilField field = cells::stencil_field(a, mesh, 1e30);
    if (field.grid().size != grid.size) return std::nullopt;
    solver::Operator coarse(field.on(grid));
    coarse.h = mesh.sizes({}).at("h");
    return coarse;
  };
  return result;
}

fourier::Operator fourier_stencils(const cells::Operator& a, const Offset& stride) {
  fourier::Operator result(cells::periodic_stencil(a, stride));
  result.h = cells::coarser(a.mesh, stride).sizes({}).at("h");
  if (stride == kUnitBox)
    result.rediscretize = [a](const Offset& coarser) { return fourier_stencils(a, coarser); };
  return result;
}

cells::Operator typed_operator(const std::string& text, const cells::Operator& like,
                               const std::string& what) {
  const int size = like.mesh.layout.size();
  const cells::TypedStencil typed(text, like.mesh.layout.dim, size, what);
  typed.require_shape(size, size, "a row and a column for each unknown of a cell");
  return {like.mesh,
          [typed, parameters = like.parameters](const cells::Mesh& mesh) {
            return cells::plain_rows(mesh, mesh, typed.taps, parameters);
          },
          like.period, like.parameters, typed.mentions({"1i"})};
}

}  // namespace modegrid::analysis
