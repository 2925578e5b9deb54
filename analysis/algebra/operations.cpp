#include <algorithm>
#include <string>
#include <vector>

#include <fmt/format.h>

#include "modegrid/algebra/algebra.hpp"
#include "modegrid/algebra/leaves.hpp"
#include "modegrid/algebra/tree/entries.hpp"
#include "modegrid/algebra/tree/printing.hpp"
#include "modegrid/problem/definition.hpp"

namespace modegrid::algebra {
namespace {

std::string points_text(const std::vector<Offset>& points, int dim) {
  const Offset size = points.back() - points.front() + kUnitBox;
  bool is_box = points.size() > 2 && size == Offset::cube(dim, size[0]) &&
                points[0] == Offset::cube(dim, points[0][0] + 1) - kUnitBox &&
                volume(size) == std::ssize(points);
  for (Index k = 0; is_box && k < std::ssize(points); ++k)
    is_box = points[k] == points[0] + unflatten(k, size);
  if (is_box) return fmt::format("box({}, {})", points.front()[0], points.back()[0]);
  std::vector<std::string> texts;
  texts.reserve(points.size());
  for (const Offset& point : points) texts.push_back(tuple_text(point, dim));
  return fmt::format("[{}]", fmt::join(texts, ", "));
}

}  // namespace

Operator::Operator(Complex number) : tree_(number_node(number)) {}
Operator Operator::H() const { return Operator(adjoint(tree_)); }

Operator operator+(const Operator& a, const Operator& b) {
  return Operator(sum(a.tree(), b.tree()));
}
Operator operator-(const Operator& a, const Operator& b) {
  return Operator(difference(a.tree(), b.tree()));
}
Operator operator*(const Operator& a, const Operator& b) {
  return Operator(product(a.tree(), b.tree()));
}
Operator operator/(const Operator& a, const Operator& b) { return a * inv(b); }
Operator operator-(const Operator& a) { return -1 * a; }
Operator pow(const Operator& a, int exponent) { return Operator(power(a.tree(), exponent)); }
Operator inv(const Operator& a) { return Operator(inverse(a.tree())); }

std::string to_string(const Operator& x) { return text_of(*x.tree()); }
std::string to_latex(const Operator& x) { return latex_of(*x.tree()); }

Operator select(const Operator& x, const std::vector<Offset>& points, const Offset& every,
                const std::vector<int>& fields) {
  constexpr int kFarthest = 4096;
  if (points.empty()) throw Error("select needs at least one point");
  int dim = axes_named(every);
  for (const Offset& point : points) {
    if (std::min({point[0], point[1], point[2]}) < -kFarthest ||
        std::max({point[0], point[1], point[2]}) > kFarthest)
      throw Error(fmt::format("a point of select is past the limit of {} cells", kFarthest));
    dim = std::max(dim, axes_named(point));
  }
  const Tree tree = on_lattice(x, "select", dim);
  dim = tree->dim;
  const Space& domain = tree->domain;
  std::vector<int> chosen = fields;
  for (int k = 0; fields.empty() && k < domain.fields; ++k) chosen.push_back(k);
  for (const int field : chosen) {
    if (field < 0 || field >= domain.fields)
      throw Error(fmt::format("select: there is no field {}, since {} takes {}, counted from 0",
                              field, excerpt(*tree), describe(domain, dim)));
  }
  if (points.size() * chosen.size() > kMostUnknowns)
    throw Error(fmt::format("the formula is too large at select: {} fields, past the limit of {}",
                            points.size() * chosen.size(), kMostUnknowns));
  const Offset box = completed_box(every, dim, 1, kMostUnknowns, "'every' of select");
  Space range{domain.step * box, static_cast<int>(points.size() * chosen.size())};
  if (range.fields == domain.fields && points.size() == 1 && fields.empty() && domain.mesh)
    range.mesh = coarsened(*domain.mesh, box, domain.mesh->layout);
  if (domain.fields * volume(box) > kMostUnknowns)
    throw Error(fmt::format(
        "the formula is too large at select: every {} cells hold {} unknowns, past the limit of {}",
        box_text(box, dim), domain.fields * volume(box), kMostUnknowns));
  Lattice entries(0, domain.fields * volume(box));
  for (const Offset& point : points) {
    for (const int field : chosen)
      entries.rows.push_back(
          {{point / box, static_cast<int>(flatten(point % box, box)) * domain.fields + field, 1}});
  }
  std::vector<std::string> arguments;
  if (points != std::vector{Offset{}}) arguments.push_back(points_text(points, dim));
  if (box != kUnitBox) arguments.push_back("every=" + sizes_text(box, dim));
  if (!fields.empty()) arguments.push_back(fmt::format("fields=[{}]", fmt::join(fields, ", ")));
  return Operator(
      written_as(leaf(dim, range, domain, range.step, std::move(entries)),
                 {"select", {}, {x.tree()}, fmt::to_string(fmt::join(arguments, ", "))}));
}

Operator part(const Operator& x, Part kind) {
  if (kind < Part::diagonal || kind > Part::lower) throw Error("there is no such part");
  const Node& a = *x.tree();
  if (kind == Part::diagonal) require_square(a, "a diagonal part");
  if (a.range.step != a.domain.step)
    throw Error(fmt::format("a part needs one lattice on both sides, but {} maps {} to {}",
                            excerpt(a), describe(a.domain, a.dim), describe(a.range, a.dim)));
  const Offset cells = a.period / a.domain.step;
  Lattice entries = entries_of(a, a.period, "a part");
  for (int row = 0; row < std::ssize(entries.rows); ++row) {
    std::erase_if(entries.rows[row], [&](const Lattice::Entry& entry) {
      const Offset offset = entry.wraps * cells + unflatten(entry.column / a.domain.fields, cells) -
                            unflatten(row / a.range.fields, cells);
      if (kind == Part::lower) return offset > Offset{};
      return offset != Offset{} || (kind == Part::diagonal && entry.column != row);
    });
  }
  const std::array kNames{"\"diagonal\"", "\"cell\"", "\"lower\""};
  return Operator(written_as(leaf(a.dim, a.range, a.domain, a.period, std::move(entries)),
                             {"part", {}, {x.tree()}, kNames[static_cast<int>(kind)]}));
}

Operator block(const std::vector<std::vector<Operator>>& rows) {
  std::vector<std::vector<Tree>> trees;
  for (const auto& row : rows) {
    trees.emplace_back();
    for (const Operator& entry : row) trees.back().push_back(entry.tree());
  }
  return Operator(block_of(std::move(trees)));
}

Operator kron(const std::vector<std::vector<Complex>>& t, const Operator& x) {
  if (t.empty() || t[0].empty()) throw Error("kron needs a matrix with entries");
  const Node& a = *x.tree();
  const std::size_t most =
      std::max(t.size(), t[0].size()) * std::max(a.range.fields, a.domain.fields);
  if (most > kMostUnknowns)
    throw Error(
        fmt::format("the formula is too large at kron(..., {}): {} fields, past the limit "
                    "of {}",
                    excerpt(a), most, kMostUnknowns));
  Lattice small(std::ssize(t), std::ssize(t[0]));
  std::vector<std::string> rows;
  for (std::size_t i = 0; i < t.size(); ++i) {
    if (t[i].size() != t[0].size())
      throw Error(fmt::format("row {} of kron's matrix has {} entries, but row 1 has {}", i + 1,
                              t[i].size(), t[0].size()));
    std::vector<std::string> texts;
    for (int j = 0; j < small.columns; ++j) {
      if (t[i][j] != 0.0) small.rows[i].push_back({{}, j, t[i][j]});
      texts.push_back(number_text(t[i][j]));
    }
    rows.push_back(fmt::format("[{}]", fmt::join(texts, ", ")));
  }
  const Tree copies = block_diagonal(x.tree(), small.columns);
  const Tree mixing = leaf(a.dim, {a.range.step, a.range.fields * static_cast<int>(t.size())},
                           copies->range, a.range.step, on_copies(small, a.range.fields));
  return Operator(written_as(product(mixing, copies),
                             {"kron", fmt::format("[{}]", fmt::join(rows, ", ")), {x.tree()}}));
}

}  // namespace modegrid::algebra
