#include "modegrid/algebra/grids/run.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "modegrid/algebra/tree/printing.hpp"
#include "modegrid/base/error.hpp"
#include "modegrid/solver/matrix/exact_solve.hpp"
#include "modegrid/solver/shared/shared_rows.hpp"

namespace modegrid::algebra {
namespace {

using Kind = Node::Kind;

/// How many leaves one application meets, where each use of a shared part counts.
double applications(const Node& node, std::map<const Node*, double>& known) {
  constexpr double kMost = 20'000;
  if (const auto found = known.find(&node); found != known.end()) return found->second;
  double count = node.parts.empty() ? 1 : 0;
  for (const Tree& part : node.parts) count += applications(*part, known);
  if (node.kind == Kind::power) count *= node.exponent;
  if (count > kMost)
    throw Error(fmt::format(
        "the formula is too large to run at {}: it applies {:.3g} stencils, past the limit of {}",
        excerpt(node), count, kMost));
  return known[&node] = count;
}

/// A node or its adjoint.
struct Turned {
  Turned part(std::size_t k) const {
    const bool swaps = is_adjoint && node->kind == Kind::product;
    return {node->parts[swaps ? 1 - k : k].get(), is_adjoint != (node->kind == Kind::adjoint)};
  }
  const Space& range() const { return is_adjoint ? node->domain : node->range; }
  const Space& domain() const { return is_adjoint ? node->range : node->domain; }
  bool operator<(const Turned& other) const {
    return std::pair(node, is_adjoint) < std::pair(other.node, other.is_adjoint);
  }

  const Node* node;
  bool is_adjoint;
};

template <class T>
class Run {
 public:
  using Vector = std::vector<T>;

  Run(const Offset& n, Complex twist) : n_(n), twist_(twist) {}

  Vector apply(const Turned& a, const Vector& x) {
    return walk<Vector>(a, x, [&](const Turned& inverse, const Vector& b) {
      auto found = inverses_.find(inverse);
      if (found == inverses_.end()) found = inverses_.emplace(inverse, factorised(inverse)).first;
      Vector all = b;
      all.resize(found->second.second);
      const solver::View parts(reinterpret_cast<double*>(all.data()),
                               all.size() * solver::kPartsOf<T>);
      found->second.first(parts, parts);
      all.resize(b.size());
      return all;
    });
  }

 private:
  using Matrix = solver::shared::SharedRows<T>;
  /// A sum of matrices times unknown vectors, each known by its place in a larger system.
  using Form = std::map<Index, Matrix>;

  /// Applies the tree to a vector, or to a form. Only inverses differ between the two.
  template <class Value, class Solve>
  Value walk(const Turned& a, const Value& x, const Solve& solve) {
    const auto through = [&](std::size_t k, const Value& y) { return walk(a.part(k), y, solve); };
    switch (a.node->kind) {
      case Kind::entries:
        return times(matrix_of(a), x);
      case Kind::sum:
      case Kind::difference:
        return plus(through(0, x), a.node->kind == Kind::sum ? 1 : -1, through(1, x));
      case Kind::product:
        return through(0, through(1, x));
      case Kind::adjoint:
        return through(0, x);
      case Kind::inverse:
        return solve(a, x);
      default:
        break;
    }
    Value y = x;
    for (int k = 0; k < a.node->exponent; ++k) y = through(0, y);
    for (std::size_t k = 0; k < a.node->corners.size(); ++k) {
      const auto [row, column] = a.node->corners[k];
      const Value own = through(
          k, times(picking(a.domain(), a.is_adjoint ? row : column, a.part(k).domain(), false), x));
      const Value placed =
          times(picking(a.range(), a.is_adjoint ? column : row, a.part(k).range(), true), own);
      y = k == 0 ? placed : plus(std::move(y), 1, placed);
    }
    return y;
  }

  static Vector times(const Matrix& a, const Vector& x) {
    Vector y(a.rows());
    a.apply(x.data(), nullptr, 1, y.data());
    return y;
  }
  static Vector plus(Vector x, double sign, const Vector& y) {
    for (std::size_t i = 0; i < x.size(); ++i) x[i] += sign * y[i];
    return x;
  }
  static Form times(const Matrix& a, Form x) {
    for (auto& term : x) term.second = a.times(term.second);
    return x;
  }
  static Form plus(Form x, double sign, const Form& y) {
    for (const auto& [place, matrix] : y) {
      const auto [known, is_new] = x.try_emplace(place, matrix.scaled(sign));
      if (!is_new) known->second = known->second.plus(matrix.scaled(sign));
    }
    return x;
  }

  /// The matrix that takes the fields of `part` out of `whole`, or that puts them back.
  const Matrix& picking(const Space& whole, int first, const Space& part, bool back) {
    const Index size = part.size_on(n_);
    const auto [known, is_new] =
        pickings_.try_emplace({size, whole.fields, first, part.fields, back});
    if (!is_new) return known->second;
    Matrix picks(size, whole.size_on(n_));
    for (Index i = 0; i < size; ++i) {
      typename Matrix::Entries one{{i / part.fields * whole.fields + first + i % part.fields, 1}};
      picks.set(i, one);
    }
    return known->second = back ? picks.transposed(false) : picks;
  }

  const Matrix& matrix_of(const Turned& a) {
    if (const auto found = matrices_.find(a); found != matrices_.end()) return found->second;
    if (a.is_adjoint) return matrices_[a] = matrix_of({a.node, false}).transposed(true);
    const Node& node = *a.node;
    const Offset own_rows = node.period / node.range.step;
    const Offset own_columns = node.period / node.domain.step;
    const Offset columns = n_ / node.domain.step;
    Matrix matrix(node.range.size_on(n_), node.domain.size_on(n_));
    typename Matrix::Entries entries;
    for (Index row = 0; row < matrix.rows(); ++row) {
      const Offset cell = unflatten(row / node.range.fields, n_ / node.range.step);
      entries.clear();
      for (const auto& [wraps, column, value] :
           node.entries->rows[flatten(cell % own_rows, own_rows) * node.range.fields +
                              row % node.range.fields]) {
        const Offset target = (cell / own_rows + wraps) * own_columns +
                              unflatten(column / node.domain.fields, own_columns);
        const Offset turns = target / columns;
        Complex factor = 1;
        for (int k = turns[0] + turns[1] + turns[2]; k != 0; k += k > 0 ? -1 : 1)
          factor *= k > 0 ? twist_ : std::conj(twist_);
        entries.emplace_back(
            flatten(target % columns, columns) * node.domain.fields + column % node.domain.fields,
            solver::shared::narrowed<T>(factor * value));
      }
      matrix.set(row, entries);
    }
    return matrices_[a] = std::move(matrix);
  }

  /// The result of each inverse inside the operator becomes a further unknown, so that one sparse
  /// system holds it all. Returns its factors and its size.
  std::pair<solver::ExactSolve, Index> factorised(const Turned& inverse) {
    constexpr double kMostFill = 1e9;
    Index size = 0;
    std::vector<solver::Entry> entries;
    std::function<Form(const Turned&, const Form&)> add_equations = [&](const Turned& a,
                                                                        const Form& b) {
      const Index first = std::exchange(size, size + a.domain().size_on(n_));
      const Form unknown{{first, picking(a.domain(), 0, a.domain(), false)}};
      for (const auto& [place, matrix] : plus(walk(a.part(0), unknown, add_equations), -1, b))
        solver::shared::add_entries(matrix, first, place, entries);
      // Nested dissection leaves dense blocks as wide as the grid's cross-sections.
      const double section = 2.0 * static_cast<double>(size) / reach(n_);
      if (section * section * 30 > kMostFill ||
          static_cast<double>(entries.size()) * 20 > kMostFill)
        throw Error(
            fmt::format("the formula is too large to run at {}: its factors would have "
                        "over {:g} entries; use a smaller n",
                        excerpt(*inverse.node), kMostFill));
      return unknown;
    };
    add_equations(inverse, {});
    return {solver::ExactSolve(size * solver::kPartsOf<T>, std::move(entries), {},
                               excerpt(*inverse.node->parts[0]) + " on the grid",
                               solver::ExactSolve::IfSingular::refuse),
            size};
  }

  Offset n_;
  Complex twist_;
  std::map<Turned, Matrix> matrices_;
  std::map<std::tuple<Index, int, int, int, bool>, Matrix> pickings_;
  std::map<Turned, std::pair<solver::ExactSolve, Index>> inverses_;
};

template <class T>
GridMap map_of(const Tree& tree, const Offset& n, Complex twist) {
  return {tree->domain.size_on(n) * solver::kPartsOf<T>,
          [tree, run = std::make_shared<Run<T>>(n, twist)](std::span<double> parts) {
            T* const values = reinterpret_cast<T*>(parts.data());
            const std::vector<T> x(values, values + parts.size() / solver::kPartsOf<T>);
            std::ranges::copy(run->apply({tree.get(), false}, x), values);
          }};
}

}  // namespace

GridMap on_grid(const Tree& tree, const Offset& n, double shift) {
  constexpr double kMostGridUnknowns = 2e6;
  std::map<const Node*, double> known;
  applications(*tree, known);
  if (const double unknowns = tree->density * n[0] * n[1] * n[2]; unknowns > kMostGridUnknowns)
    throw Error(
        fmt::format("the formula is too large to run: its grid has {:.3g} unknowns, past "
                    "the limit of {:g}; use a smaller n",
                    unknowns, kMostGridUnknowns));
  const double turns = shift - std::floor(shift);
  const Complex twist = turns == 0.5 ? -1 : std::polar(1.0, 2 * std::numbers::pi * turns);
  return tree->is_real && twist.imag() == 0 ? map_of<double>(tree, n, twist)
                                            : map_of<Complex>(tree, n, twist);
}

}  // namespace modegrid::algebra
