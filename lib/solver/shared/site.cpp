#include "modegrid/solver/shared/site.hpp"
#include "modegrid/method/chebyshev.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "modegrid/base/error.hpp"

namespace modegrid::solver::shared {

template <class T>
std::optional<SharedRows<T>> Site<T>::evaluated(const cells::Map& map) const {
  using Kind = cells::Map::Kind;
  const auto matrix_of = [&](const cells::Map::Factor& factor) {
    if (const auto& rows = factor.rows)
      return factor.kind == Kind::given ? SharedRows<T>(*rows, twist)
                                        : SharedRows<T>(*rows, std::conj(twist)).transposed(false);
    if (factor.kind == Kind::matrix) return *a;
    return factor.kind == Kind::adjoint ? a->transposed(true) : a->inverse_diagonal();
  };
  std::optional<SharedRows<T>> sum;
  for (const auto& [scale, factors] : map.sum) {
    SharedRows<T> product = matrix_of(factors.at(0)).scaled(scale);
    for (const auto& factor : std::span(factors).subspan(1))
      product = product.times(matrix_of(factor));
    sum = sum ? sum->plus(product) : product;
  }
  if (sum && has_holes && sum->rows() == a->rows()) sum->drop(a->empty_rows(), {});
  return sum;
}

template <class T>
Site<T> Site<T>::aside(const cells::Correction& step, const std::optional<SharedRows<T>>& g,
                       const std::optional<SharedRows<T>>& c) const {
  SharedRows<T> m = evaluated(step.m).value_or(*a);
  if (g) m = g->times(m);
  if (c) m = m.times(*c);
  return {step.space,   std::make_shared<SharedRows<T>>(std::move(m)),
          twist,        is_seamless,
          centre_ratio, has_holes};
}

template <class T>
std::vector<double> Site<T>::jacobi_weights(const Chebyshev& rule) const {
  double bound = 0;
  for (const Index i : a->one_row_of_each_kind()) {
    const T diagonal = a->at(i, i);
    if (diagonal == T{}) throw Breakdown("chebyshev meets a zero diagonal entry");
    double sum = 0;
    a->for_each(i, [&](int, T value) { sum += std::abs(value / diagonal); });
    bound = std::max(bound, sum);
  }
  return chebyshev_weights(rule, bound, mesh.layout.dim);
}

/// A complex number is a block of 2 x 2 real ones here.
template <class T>
ExactSolve Site<T>::exact_solve(const std::string& what) const {
  constexpr int kParts = kPartsOf<T>;
  std::vector<Entry> entries;
  add_entries(*a, 0, 0, entries);
  std::vector<int> ties;
  for (const std::vector<int>& region : floating_regions(*a, mesh.layout, has_holes)) {
    for (int part = 0; part < kParts; ++part)
      ties.push_back(kParts * region[region.size() / 2] + part);
  }
  return {kParts * a->rows(), std::move(entries), ties, what,
          has_holes ? ExactSolve::IfSingular::shift : ExactSolve::IfSingular::refuse};
}

template <class T>
std::vector<std::vector<int>> floating_regions(const SharedRows<T>& a, const cells::Layout& layout,
                                               bool has_holes) {
  std::vector<std::vector<int>> floating;
  const int count = layout.size();
  const auto field_of = [&](Index i) { return layout.unknowns[static_cast<int>(i) % count].field; };
  const std::vector<Index> kinds = a.one_row_of_each_kind(count);
  for (int field = 0; field < std::ssize(layout.fields); ++field) {
    const auto is_own = [&](int i) { return field_of(i) == field; };
    // The largest entry of the field in each field's equations.
    std::vector<double> block_sizes(layout.fields.size());
    for (const Index row : kinds) {
      a.for_each(row, [&, &largest = block_sizes[field_of(row)]](int column, T value) {
        if (is_own(column)) largest = std::max(largest, std::abs(value));
      });
    }
    // The first column of the field in a row, if a constant leaves a residual there.
    const auto leak_in = [&](Index row) {
      T sum = 0;
      double size = 0;
      int first = -1;
      a.for_each(row, [&](int column, T value) {
        if (!is_own(column)) return;
        sum += value;
        size += std::abs(value);
        if (first < 0) first = column;
      });
      // Entries that are only what rounding left of a zero need not cancel.
      return std::abs(sum) > std::max(1e-11 * size, 1e-14 * block_sizes[field_of(row)]) ? first
                                                                                        : -1;
    };
    if (!has_holes && std::ranges::any_of(kinds, [&](Index row) { return leak_in(row) >= 0; }))
      continue;

    // Unknowns that meet in an equation belong together. Each points to an earlier one.
    std::vector<int> parent(has_holes ? a.rows() : 0);
    std::iota(parent.begin(), parent.end(), 0);
    const auto root = [&](int i) {
      while (has_holes && parent[i] != i) i = parent[i] = parent[parent[i]];
      return has_holes ? i : 0;
    };
    for (int row = 0; row < std::ssize(parent); ++row) {
      int first = -1;
      a.for_each(row, [&](int column, T) {
        if (!is_own(column)) return;
        if (first < 0) first = column;
        const auto [low, high] = std::minmax({root(first), root(column)});
        parent[high] = low;
      });
    }
    std::vector<bool> leaks(parent.size() + 1);
    for (int row = 0; row < std::ssize(parent); ++row) {
      if (const int column = leak_in(row); column >= 0) leaks[root(column)] = true;
    }
    std::map<int, std::vector<int>> regions;
    for (int i = 0; i < a.rows(); ++i) {
      if (a.row(i).pattern != 0 && is_own(i) && !leaks[root(i)]) regions[root(i)].push_back(i);
    }
    for (auto& entry : regions) floating.push_back(std::move(entry.second));
  }
  return floating;
}

template <class T>
SharedRows<T> masked_matrix(const cells::Operator& a, const cells::Rows& rows, Complex twist) {
  SharedRows<T> matrix(rows, twist);
  if (!a.mask) return matrix;
  const std::vector<bool> masked = a.mask(rows.from);
  typename SharedRows<T>::Entries entries;
  for (Index i = 0; i < matrix.rows(); ++i) {
    if (!masked[i]) continue;
    entries.assign(1, {i, T{1}});
    matrix.set(i, entries);
  }
  return matrix;
}

template <class T>
std::vector<bool> fixed_unknowns(const SharedRows<T>& a) {
  std::vector<bool> fixed(a.rows());
  for (Index i = 0; i < a.rows(); ++i) fixed[i] = a.length(i) == 1 && a.at(i, i) != T{};
  return fixed;
}

template struct Site<double>;
template struct Site<Complex>;
template std::vector<std::vector<int>> floating_regions(const SharedRows<double>&,
                                                        const cells::Layout&, bool);
template std::vector<std::vector<int>> floating_regions(const SharedRows<Complex>&,
                                                        const cells::Layout&, bool);
template SharedRows<double> masked_matrix(const cells::Operator&, const cells::Rows&, Complex);
template SharedRows<Complex> masked_matrix(const cells::Operator&, const cells::Rows&, Complex);
template std::vector<bool> fixed_unknowns(const SharedRows<double>&);
template std::vector<bool> fixed_unknowns(const SharedRows<Complex>&);

}  // namespace modegrid::solver::shared
