#include "modegrid/algebra/tree/node.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <utility>

#include <fmt/format.h>

#include "modegrid/algebra/tree/entries.hpp"
#include "modegrid/algebra/tree/printing.hpp"
#include "modegrid/base/error.hpp"

namespace modegrid::algebra {
namespace {

using Kind = Node::Kind;
using Side = Space Node::*;

double cells_in(const Offset& box) { return 1.0 * box[0] * box[1] * box[2]; }

void require_within_limits(const Node& node) {
  constexpr int kLongestPeriod = 1 << 15;
  if (node.depth > kMostDepth)
    throw Error(fmt::format("the formula is too deep at {}: the limit is {} levels", excerpt(node),
                            kMostDepth));
  const double unknowns = node.density * cells_in(node.period);
  if (unknowns > kMostUnknowns + 0.5 || reach(node.period) > kLongestPeriod)
    throw Error(fmt::format(
        "the formula is too large at {}: its period of {} cells holds {:.0f} unknowns, and the "
        "limits are {} cells an axis and {} unknowns",
        excerpt(node), box_text(node.period, node.dim), unknowns, kLongestPeriod, kMostUnknowns));
}

/// Fills in what follows from the parts.
Tree completed(Node node) {
  for (const Space* space : {&node.range, &node.domain})
    node.density = std::max(node.density, space->fields / cells_in(space->step));
  for (const Tree& part : node.parts) {
    node.period = lcm(node.period, part->period);
    node.depth = std::max(node.depth, part->depth + 1);
    node.density = std::max(node.density, part->density);
    node.is_real = node.is_real && part->is_real;
    node.is_local = node.is_local && part->is_local;
    node.has_inverse = node.has_inverse || part->has_inverse;
    require_within_limits(node);
  }
  if (node.range == node.domain)
    node.range.mesh = node.domain.mesh = node.domain.mesh ? node.domain.mesh : node.range.mesh;
  require_within_limits(node);
  return std::make_shared<const Node>(std::move(node));
}

class Fitting {
 public:
  Fitting(int dim, Space like, int copies) : dim_(dim), like_(std::move(like)), copies_(copies) {}

  Tree operator()(const Tree& tree) {
    if (const auto found = done_.find(tree.get()); found != done_.end()) return found->second;
    Node node = *tree;
    for (Tree& part : node.parts) part = (*this)(part);
    for (int axis = node.dim; axis < dim_; ++axis)
      node.period[axis] = node.range.step[axis] = node.domain.step[axis] = like_.step[axis];
    for (Space* space : {&node.range, &node.domain}) {
      space->fields *= copies_;
      space->mesh = *space == like_ ? like_.mesh : nullptr;
    }
    for (auto& corner : node.corners) corner = {corner[0] * copies_, corner[1] * copies_};
    if (node.entries && copies_ > 1)
      node.entries = std::make_shared<Lattice>(on_copies(*node.entries, copies_));
    node.dim = dim_;
    node.density = 0;
    return done_[tree.get()] = completed(std::move(node));
  }

 private:
  int dim_;
  Space like_;
  int copies_;
  std::map<const Node*, Tree> done_;
};

/// Fits the lesser to the other, as far as that can be done.
void meet(Tree& a, Side of_a, Tree& b, Side of_b) {
  const auto rank = [](const Node& node, Side side) {
    return std::pair(node.dim, (node.*side).fields);
  };
  if (rank(*a, of_a) < rank(*b, of_b)) {
    a = fitted(a, of_a, b->dim, (*b).*of_b);
  } else {
    b = fitted(b, of_b, a->dim, (*a).*of_a);
  }
}

std::string mapping(const Node& a) {
  return fmt::format("{} maps {} to {}", excerpt(a), describe(a.domain, a.dim),
                     describe(a.range, a.dim));
}

Tree combined(Kind kind, Tree a, Tree b) {
  meet(a, &Node::range, b, &Node::range);
  if (a->range != b->range || a->domain != b->domain)
    throw Error(fmt::format("the spaces of a {} do not match: {}, but {}",
                            kind == Kind::sum ? "sum" : "difference", mapping(*a), mapping(*b)));
  const auto placed = [&](Side side) { return ((*a).*side).mesh ? (*a).*side : (*b).*side; };
  return completed({kind, a->dim, placed(&Node::range), placed(&Node::domain), {a, b}});
}

bool is_number(const Tree& a) { return a->dim == 0 && a->number && a->domain.fields == 1; }
bool is_zero(const Tree& a) { return is_number(a) && a->number == 0.0; }

/// The spaces of a block's rows and columns, as they become known.
class BlockShape {
 public:
  BlockShape(std::size_t rows, std::size_t columns) : spaces_{Spaces(rows), Spaces(columns)} {}

  /// Returns false if it is too early to tell how many copies an entry without a lattice needs.
  bool take(Tree& entry, std::array<std::size_t, 2> place, int dim, bool may_start) {
    for (const int k : {0, 1}) {
      if (const auto& known = spaces_[k][place[k]]) {
        entry = fitted(entry, kSides[k], dim, *known);
        may_start = true;
      }
    }
    if (!may_start) return false;
    if (entry->dim < dim) entry = fitted(entry, &Node::range, dim, any_space(*entry));
    for (const int k : {0, 1}) {
      auto& known = spaces_[k][place[k]];
      if (!known) known = (*entry).*kSides[k];
      if (*known != (*entry).*kSides[k])
        throw Error(fmt::format(
            "the spaces of a block do not match in row {}, column {}: {}, but its {} has {}",
            place[0] + 1, place[1] + 1, mapping(*entry), kNames[k], describe(*known, dim)));
    }
    return true;
  }

  /// The whole range or domain, and the first field of each row or column.
  std::pair<Space, std::vector<int>> joined(int k, int dim) const {
    Space whole{.fields = 0};
    std::vector<int> starts;
    for (const auto& space : spaces_[k]) {
      if (!space)
        throw Error(fmt::format("{} {} of a block holds only zeros, so it has no space", kNames[k],
                                starts.size() + 1));
      if (starts.empty()) whole.step = space->step;
      if (space->step != whole.step)
        throw Error(fmt::format(
            "the spaces of a block do not match: its {}s lie on the steps {} and {}; select can "
            "bring both to one lattice",
            kNames[k], box_text(whole.step, dim), box_text(space->step, dim)));
      starts.push_back(std::exchange(whole.fields, whole.fields + space->fields));
    }
    return {whole, starts};
  }

 private:
  using Spaces = std::vector<std::optional<Space>>;
  static constexpr std::array<Side, 2> kSides{&Node::range, &Node::domain};
  static constexpr std::array<const char*, 2> kNames{"row", "column"};

  /// A known space of a row if the entry has a lattice or fits it, and else the entry's own size.
  Space any_space(const Node& entry) const {
    for (const auto& space : spaces_[0]) {
      if (space) return {space->step, entry.range.fields};
    }
    return entry.range;
  }

  std::array<Spaces, 2> spaces_;
};

}  // namespace

std::string box_text(const Offset& box, int dim) {
  std::string text = std::to_string(box[0]);
  for (int axis = 1; axis < dim; ++axis) text += "x" + std::to_string(box[axis]);
  return text;
}

std::string describe(const Space& space, int dim) {
  return fmt::format("{} field{} on {}", space.fields, space.fields == 1 ? "" : "s",
                     dim == 0 ? "any lattice" : "step " + box_text(space.step, dim));
}

void require_square(const Node& a, const std::string& purpose) {
  if (a.range != a.domain)
    throw Error(fmt::format("{} needs a map of one space to itself, but {}", purpose, mapping(a)));
}

Tree fitted(const Tree& a, Space Node::*side, int dim, const Space& like) {
  const int own = ((*a).*side).fields;
  const int copies = a->dim == 0 && like.fields % own == 0 ? like.fields / own : 1;
  return a->dim == dim && copies == 1 ? a : Fitting(dim, like, copies)(a);
}

Tree spread(const Tree& a, const Offset& factor) {
  std::map<const Node*, Tree> done;
  const std::function<Tree(const Tree&)> copy = [&](const Tree& tree) {
    if (const auto found = done.find(tree.get()); found != done.end()) return found->second;
    Node node = *tree;
    for (Tree& part : node.parts) part = copy(part);
    for (Offset* box : {&node.period, &node.range.step, &node.domain.step}) *box = *box * factor;
    node.density = 0;
    return done[tree.get()] = completed(std::move(node));
  };
  return copy(a);
}

Tree leaf(int dim, const Space& range, const Space& domain, const Offset& period, Lattice entries) {
  Node node{Kind::entries, dim, range, domain, {}, period};
  node.is_local = range.step == domain.step;
  for (Index row = 0; row < std::ssize(entries.rows); ++row) {
    for (const Lattice::Entry& entry : entries.rows[row]) {
      if (!std::isfinite(entry.value.real() + entry.value.imag()))
        throw Error("a number in the formula is not finite");
      node.is_real = node.is_real && entry.value.imag() == 0;
      node.is_local = node.is_local && entry.wraps == Offset{} &&
                      entry.column / domain.fields == row / range.fields;
    }
  }
  node.entries = std::make_shared<Lattice>(std::move(entries));
  return completed(std::move(node));
}

Tree number_node(Complex value) {
  Lattice one(1, 1);
  if (value != 0.0) one.rows[0] = {{{}, 0, value}};
  Node node = *leaf(0, {}, {}, kUnitBox, std::move(one));
  node.number = value;
  return std::make_shared<const Node>(std::move(node));
}

Tree written_as(const Tree& a, Call call) {
  Node node = *a;
  node.number.reset();
  node.call = std::move(call);
  for (const Tree& operand : node.call.operands)
    node.depth = std::max(node.depth, operand->depth + 1);
  require_within_limits(node);
  return std::make_shared<const Node>(std::move(node));
}

Tree sum(Tree a, Tree b) {
  if (is_number(a) && is_number(b)) return number_node(a->number.value() + b->number.value());
  if (is_zero(a) || is_zero(b)) return is_zero(a) ? b : a;
  return combined(Kind::sum, std::move(a), std::move(b));
}

Tree difference(Tree a, Tree b) {
  if (is_zero(a) || is_zero(b) || (is_number(a) && is_number(b)))
    return sum(a, product(number_node(-1), b));
  return combined(Kind::difference, std::move(a), std::move(b));
}

Tree product(Tree a, Tree b) {
  if (is_number(a) && is_number(b)) return number_node(a->number.value() * b->number.value());
  if (is_number(b)) std::swap(a, b);
  if (is_number(a) && a->number == 1.0) return b;
  meet(a, &Node::domain, b, &Node::range);
  if (a->domain != b->range)
    throw Error(fmt::format("the spaces of a product do not match: {} takes {}, but {} gives {}",
                            excerpt(*a), describe(a->domain, a->dim), excerpt(*b),
                            describe(b->range, b->dim)));
  Node node{Kind::product, a->dim, a->range, b->domain, {a, b}};
  if (!node.range.mesh && node.range == b->range) node.range = b->range;
  if (!node.domain.mesh && node.domain == a->domain) node.domain = a->domain;
  return completed(std::move(node));
}

Tree power(const Tree& a, int exponent) {
  constexpr int kLargestExponent = 1'000'000;
  require_square(*a, "a power");
  if (exponent < -kLargestExponent || exponent > kLargestExponent)
    throw Error(fmt::format("the power of {} is past the limit of a million", excerpt(*a)));
  if (exponent < 0) return power(inverse(a), -exponent);
  if (is_number(a) && a->is_real) return number_node(std::pow(a->number.value().real(), exponent));
  if (exponent == 1) return a;
  Node node{Kind::power, a->dim, a->range, a->domain, {a}};
  node.exponent = exponent;
  return completed(std::move(node));
}

Tree adjoint(const Tree& a) {
  if (is_number(a)) return number_node(std::conj(a->number.value()));
  return completed({Kind::adjoint, a->dim, a->domain, a->range, {a}});
}

Tree inverse(const Tree& a) {
  require_square(*a, "an inverse");
  if (is_zero(a)) throw Breakdown("the formula divides by zero");
  if (is_number(a)) return number_node(1.0 / a->number.value());
  if (a->is_local)
    return written_as(leaf(a->dim, a->domain, a->range, a->period, local_inverse(*a)),
                      {"inv", {}, {a}});
  Node node{Kind::inverse, a->dim, a->domain, a->range, {a}};
  node.has_inverse = true;
  return completed(std::move(node));
}

Tree block_of(std::vector<std::vector<Tree>> rows) {
  if (rows.empty() || rows[0].empty()) throw Error("a block needs at least one entry");
  Node node{Kind::block, 0, {}, {}};
  node.call = {.name = "block", .width = rows[0].size()};
  std::vector<std::array<std::size_t, 2>> places;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (rows[i].size() != rows[0].size())
      throw Error(fmt::format("row {} of a block has {} entries, but row 1 has {}", i + 1,
                              rows[i].size(), rows[0].size()));
    for (std::size_t j = 0; j < rows[i].size(); ++j) {
      node.call.operands.push_back(rows[i][j]);
      node.dim = std::max(node.dim, rows[i][j]->dim);
      if (!is_zero(rows[i][j])) places.push_back({i, j});
    }
  }
  std::ranges::stable_sort(places, std::greater(), [&](const auto& place) {
    const Node& entry = *rows[place[0]][place[1]];
    return std::pair(entry.dim, entry.range.fields);
  });
  BlockShape shape(rows.size(), rows[0].size());
  // Where no entry can be told from its neighbours, the first keeps its own size.
  bool is_stuck = false;
  for (auto open = places; !open.empty();) {
    is_stuck = std::erase_if(open, [&](const auto& place) {
                 Tree& entry = rows[place[0]][place[1]];
                 return shape.take(entry, place, node.dim,
                                   std::exchange(is_stuck, false) || entry->dim > 0);
               }) == 0;
  }
  const auto [range, row_starts] = shape.joined(0, node.dim);
  const auto [domain, column_starts] = shape.joined(1, node.dim);
  std::tie(node.range, node.domain) = std::pair(range, domain);
  for (const auto& [i, j] : places) {
    node.parts.push_back(rows[i][j]);
    node.corners.push_back({row_starts[i], column_starts[j]});
  }
  return completed(std::move(node));
}

Tree block_diagonal(const Tree& a, int copies) {
  Node node{Kind::block,
            a->dim,
            {a->range.step, a->range.fields * copies},
            {a->domain.step, a->domain.fields * copies},
            std::vector(copies, a)};
  for (int k = 0; k < copies; ++k)
    node.corners.push_back({k * a->range.fields, k * a->domain.fields});
  return completed(std::move(node));
}

}  // namespace modegrid::algebra
