#include "modegrid/solver/shared/explicit_steps.hpp"

#include <algorithm>
#include <utility>

#include "modegrid/solver/shared/block_inverses.hpp"

namespace modegrid::solver::shared {

namespace {

template <class T>
struct Explicit {
  using Matrix = SharedRows<T>;
  using Steps = std::optional<std::vector<Matrix>>;

  Steps operator()(const cells::Blocks& blocks) const {
    constexpr std::size_t kLargestBlock = 64;
    const auto is_large = [](const cells::Block& block) {
      return block.members.size() * kPartsOf<T> > kLargestBlock;
    };
    if (blocks.joins() || !blocks.rule.order.empty() ||
        std::ranges::any_of(blocks.in_cell, is_large))
      return std::nullopt;
    return only(BlockInverses<T>(blocks, site).sum(site.a->rows()));
  }

  Steps operator()(const Chebyshev& rule) const {
    const Matrix inverse = site.a->inverse_diagonal();
    std::vector<Matrix> steps;
    for (const double weight : site.jacobi_weights(rule)) steps.push_back(inverse.scaled(weight));
    return steps;
  }

  Steps operator()(const cells::Damping& damping) const {
    if (damping.omega == 1) return explicit_steps(damping.inner, site);
    const std::optional<Matrix> w = in_one_step(damping.inner, site);
    return w ? only(w->scaled(damping.omega)) : std::nullopt;
  }

  Steps operator()(const cells::Correction& step) const {
    if (step.solve == cells::Correction::Solve::exact) return std::nullopt;
    const std::optional<Matrix> g = site.evaluated(step.g);
    const std::optional<Matrix> c = site.evaluated(step.c);
    std::optional<Matrix> w = g;
    if (step.solve == cells::Correction::Solve::relaxed) {
      const std::optional<Matrix> inner = in_one_step(step.inner, site.aside(step, g, c));
      if (!inner) return std::nullopt;
      w = g ? inner->times(*g) : inner;
    }
    if (c) w = w ? c->times(*w) : c;
    return w ? only(std::move(*w)) : std::nullopt;
  }

  Steps operator()(const cells::Factorisation& /*rule*/) const { return std::nullopt; }
  Steps operator()(const Step& /*step*/) const { return std::nullopt; }

  static Steps only(Matrix w) {
    std::vector<Matrix> steps;
    steps.push_back(std::move(w));
    return steps;
  }

  /// Two steps make W1 + W2 - W2 A W1. More would make the rows too long.
  static std::optional<Matrix> in_one_step(const std::vector<cells::Operation>& operations,
                                           const Site<T>& where) {
    const Steps steps = explicit_steps(operations, where);
    if (!steps || steps->empty() || steps->size() > 2) return std::nullopt;
    const std::vector<Matrix>& w = *steps;
    if (w.size() == 1) return w[0];
    return w[0].plus(w[1]).plus(w[1].times(where.a->times(w[0])).scaled(-1));
  }

  const Site<T>& site;
};

}  // namespace

template <class T>
std::optional<std::vector<SharedRows<T>>> explicit_steps(
    const std::vector<cells::Operation>& operations, const Site<T>& site) {
  std::vector<SharedRows<T>> all;
  for (const cells::Operation& operation : operations) {
    auto steps = std::visit(Explicit<T>{site}, operation.what);
    if (!steps) return std::nullopt;
    std::ranges::move(*steps, std::back_inserter(all));
  }
  return all;
}

template <class T>
LineSource lines_of(std::shared_ptr<const SharedRows<T>> matrix, const Packing& rows,
                    const Packing& columns) {
  constexpr int kParts = kPartsOf<T>;
  const int row_kinds = rows.kinds / kParts;
  const int column_kinds = columns.kinds / kParts;
  const int row_length = rows.points * row_kinds;
  const int column_length = columns.points * column_kinds;
  const auto identify = [=](Index line, std::vector<Index>& key) {
    Index anchor = -1;
    for (Index i = line * row_length; i < (line + 1) * row_length; ++i) {
      const auto [base, pattern] = matrix->row(i);
      if (anchor < 0 && pattern != 0) anchor = base / column_length;
      key.push_back(pattern == 0 ? 0 : paired(base - anchor * column_length, pattern));
    }
    return std::max<Index>(anchor, 0);
  };
  const auto list = [=](Index line, std::vector<LineEntry>& entries) {
    for (int i = 0; i < row_length; ++i) {
      const int x = i / row_kinds;
      const int kind = kParts * (i % row_kinds);
      matrix->for_each(line * row_length + i, [&](int column, T value) {
        const int other_line = column / column_length;
        const int other_x = column % column_length / column_kinds;
        const int other = kParts * (column % column_kinds);
        entries.push_back({x, kind, other_line, other_x, other, std::real(value)});
        if (kParts == 2)
          entries.insert(entries.end(),
                         {{x, kind + 1, other_line, other_x, other + 1, std::real(value)},
                          {x, kind, other_line, other_x, other + 1, -std::imag(value)},
                          {x, kind + 1, other_line, other_x, other, std::imag(value)}});
      });
    }
  };
  return {identify, list};
}

template std::optional<std::vector<SharedRows<double>>> explicit_steps(
    const std::vector<cells::Operation>&, const Site<double>&);
template std::optional<std::vector<SharedRows<Complex>>> explicit_steps(
    const std::vector<cells::Operation>&, const Site<Complex>&);
template LineSource lines_of(std::shared_ptr<const SharedRows<double>>, const Packing&,
                             const Packing&);
template LineSource lines_of(std::shared_ptr<const SharedRows<Complex>>, const Packing&,
                             const Packing&);

}  // namespace modegrid::solver::shared
