#include "modegrid/algebra/leaves.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "modegrid/algebra/tree/entries.hpp"
#include "modegrid/algebra/tree/printing.hpp"
#include "modegrid/base/needs_input.hpp"
#include "modegrid/base/text.hpp"
#include "modegrid/cells/levels.hpp"
#include "modegrid/cells/stencils.hpp"
#include "modegrid/method/smoother_catalogue.hpp"
#include "modegrid/problem/definition.hpp"
#include "modegrid/problem/gridded_data.hpp"
#include "modegrid/problem/system.hpp"

namespace modegrid::algebra {
namespace {

Offset checked_step(const Offset& step, int dim) {
  return completed_box(step, dim, 1, 4096, "the step of a stencil");
}

/// A constant leaf as a stencil or system that reads back; for any other, a description.
std::string typed_text(const Node& a) {
  if (a.period != a.domain.step) return fmt::format("<period {}>", box_text(a.period, a.dim));
  std::vector<std::string> rows;
  for (Index row = 0; row < a.range.fields; ++row) {
    Offset extent;
    for (const Lattice::Entry& entry : a.entries->rows[row])
      extent = combine(extent, entry.wraps, [](int p, int q) { return std::max(p, std::abs(q)); });
    const Offset box = extent + extent + kUnitBox;
    std::vector<std::string> tables(a.domain.fields);
    for (int column = 0; column < a.domain.fields; ++column) {
      for_each_point(box, [&](const Offset& p) {
        tables[column] += p[0] > 0 ? ", " : (p[1] > 0 ? "; " : (p[2] > 0 ? " | " : "["));
        tables[column] += number_text(a.entries->at(row, (p - extent) * Offset{1, -1, 1}, column));
      });
      tables[column] += "]";
    }
    rows.push_back(fmt::to_string(fmt::join(tables, ", ")));
  }
  return fmt::format("\"{{{}}}\", dim={}", fmt::join(rows, "; "), a.dim);
}

}  // namespace

int axes_named(const Offset& offset) { return offset[2] != 0 ? 3 : (offset[1] != 0 ? 2 : 1); }

Tree on_lattice(const Operator& x, const std::string& purpose, int dim) {
  const Tree& tree = x.tree();
  if (tree->dim == 0)
    throw Error(fmt::format("{} needs a space, but {} holds no stencil, and so fits any", purpose,
                            excerpt(*tree)));
  return fitted(tree, &Node::domain, std::max(dim, tree->dim),
                {Offset::cube(3, tree->domain.step[0]), tree->domain.fields});
}

std::shared_ptr<const cells::Mesh> coarsened(cells::Mesh mesh, const Offset& factor,
                                             const cells::Layout& layout) {
  for (int axis = 0; axis < 3; ++axis) mesh.spacing[axis] *= factor[axis];
  return std::make_shared<const cells::Mesh>(mesh.with(layout));
}

std::string tuple_text(const Offset& offset, int dim) {
  const std::array all{offset[0], offset[1], offset[2]};
  return fmt::format("({})", fmt::join(all.begin(), all.begin() + dim, ", "));
}

std::string sizes_text(const Offset& box, int dim) {
  return box == Offset::cube(dim, box[0]) ? std::to_string(box[0]) : tuple_text(box, dim);
}

std::string quoted(std::string_view given, const Parameters& parameters) {
  const std::string source = "(" + without_comments(given);
  std::string text = source;
  const std::vector<std::string_view> words = possible_parameters(source);
  for (auto word = words.rbegin(); word != words.rend(); ++word) {
    if (const auto found = parameters.find(*word); found != parameters.end())
      text.replace(word->data() - source.data(), word->size(), fmt::format("({})", found->second));
  }
  return fmt::format("\"{}\"", trim(std::string_view(text).substr(1)));
}

Operator printed_as(const Operator& stencil, const std::string& arguments) {
  const Node& a = *stencil.tree();
  const std::string step =
      a.domain.step == kUnitBox ? "" : "step=" + sizes_text(a.domain.step, a.dim);
  return Operator(written_as(stencil.tree(), {"stencil", arguments, {}, step}));
}

Operator typed_stencil(std::string_view text, const Offset& step, int dim,
                       const std::vector<std::pair<std::string, Formula>>& bindings) {
  const BlockRows blocks = parse_blocks(text);
  const int own_dim = blocks.rows[0].dim();
  dim = std::max({dim, own_dim, axes_named(step)});
  Substitutions values{{"h", 1}};
  for (const auto& [name, value] : bindings) values[name] = substitute(value.expression(), values);
  for (const char* name : {"hx", "hy", "hz", "h0"}) values.try_emplace(name, values.at("h"));
  const std::vector<cells::Tap> taps = cells::taps_of(blocks.rows);
  Lattice entries(std::ssize(blocks.rows), blocks.columns);
  const auto value_of = [](const Expression& formula) {
    const auto parts = parts_of(formula);
    return Complex(evaluate(parts[0], {}), evaluate(parts[1], {}));
  };
  Names mentioned;
  for (const cells::Tap& tap : taps) {
    mentioned.merge(symbols_of(tap.value));
    const Expression value = substitute(tap.value, values);
    if (cells::varies(value)) throw Error("a stencil that varies with x, y or z needs its period");
    entries.rows[tap.row].push_back({tap.offset, tap.column, value_of(value)});
  }
  entries.tidy();
  const Offset box = checked_step(step, dim);
  Space range{box, static_cast<int>(blocks.rows.size())};
  const Space domain{box, blocks.columns};
  if (const double h = value_of(values.at("h")).real(); h != 1 && h > 0 && range == domain)
    range.mesh = std::make_shared<const cells::Mesh>(cells::Mesh{
        .layout = cells::Layout::collocated(dim, range.fields, false), .spacing = {h, h, h}});
  std::string arguments = quoted(text) + (dim > own_dim ? fmt::format(", dim={}", dim) : "");
  for (const std::string& name : mentioned) {
    if (values.contains(name) && !(name == "h" && values.at(name).is(1)))
      arguments += fmt::format(", {}={}", name, number_text(value_of(values.at(name))));
  }
  return printed_as(Operator(leaf(dim, range, domain, box, std::move(entries))), arguments);
}

Operator stencil(std::string_view text, const Offset& step, const Parameters& parameters) {
  return typed_stencil(text, step, 1, {parameters.begin(), parameters.end()});
}

Operator stencil(const Operator& x, const Offset& step) {
  const Tree tree = on_lattice(x, "a step", axes_named(step));
  const Offset box = checked_step(step, tree->dim);
  if (box == kUnitBox) return Operator(tree);
  return Operator(written_as(spread(tree, box),
                             {"stencil", {}, {x.tree()}, "step=" + sizes_text(box, tree->dim)}));
}

Operator stencil(const Problem& problem, const Offset& step) {
  if (problem.system().listed() != nullptr)
    throw Error("a matrix without a grid is no stencil, so a formula cannot hold it");
  cells::Operator a = analysis::cell_system(problem).a;
  const int dim = problem.dim();
  const bool is_matrix = problem.spec().equation.definition().matrix.has_value();
  if (is_matrix && a.mesh.box() != a.mesh.cells)
    throw Error("a matrix can stand in a formula only if it is periodic on every axis");
  if (problem.spec().domain.mask) throw Error("a formula has no walls, and so takes no mask");
  if (!a.period && (is_matrix || analysis::has_arrays(problem.spec()))) a.period = a.mesh.cells;
  const cells::Mesh mesh = a.mesh.repeating(cells::period_of(a, {}, 0));
  if (mesh.size() > kMostUnknowns)
    throw Error(
        fmt::format("the formula is too large at a stencil whose period holds {} unknowns, past "
                    "the limit of {}",
                    mesh.size(), kMostUnknowns));
  const Space space{checked_step(step, dim), mesh.layout.size(),
                    std::make_shared<const cells::Mesh>(mesh)};
  const Tree tree =
      leaf(dim, space, space, space.step * mesh.cells, Lattice(a.rows_on(mesh).value()));
  return printed_as(Operator(tree), typed_text(*tree));
}

}  // namespace modegrid::algebra
