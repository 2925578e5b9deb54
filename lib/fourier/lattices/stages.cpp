#include "modegrid/fourier/lattices/stages.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "modegrid/base/error.hpp"
#include "modegrid/fourier/lattices/factors.hpp"
#include "modegrid/fourier/lattices/inverses.hpp"
#include "modegrid/method/chebyshev.hpp"

namespace modegrid::lattices {
namespace {

using cells::Blocks;

Stage multiplying(Lattice a) {
  return {Stage::Kind::multiply, std::make_shared<Lattice>(std::move(a))};
}

Stage solving(Lattice m, const cells::Mesh& mesh, const std::string& what,
              const std::vector<Offset>& owners = {}) {
  return {Stage::Kind::solve, std::make_shared<Lattice>(std::move(m)), {}, 1, what, mesh, owners};
}

Stage chained(std::vector<Stage> parts) { return {Stage::Kind::chain, {}, std::move(parts)}; }

class Builder {
 public:
  Builder(const cells::Mesh& mesh, const Lattice& a)
      : mesh_(mesh), a_(std::make_shared<Lattice>(a)) {}

  Stage in_turn(std::vector<Stage> parts, double omega = 1) const {
    if (parts.size() == 1 && omega == 1) return std::move(parts[0]);
    return {Stage::Kind::in_turn, a_, std::move(parts), omega};
  }

  std::vector<Stage> each(const std::vector<cells::Operation>& operations) const {
    std::vector<Stage> parts(operations.size());
    std::ranges::transform(operations, parts.begin(), [&](const cells::Operation& operation) {
      return std::visit(*this, operation.what);
    });
    return parts;
  }

  Stage operator()(const cells::Damping& damping) const {
    return in_turn(each(damping.inner), damping.omega);
  }

  Stage operator()(const Chebyshev& rule) const {
    const Lattice inverse = a_->inverse_diagonal();
    double bound = 0;
    for (std::size_t row = 0; row < a_->rows.size(); ++row) {
      if (inverse.rows[row].empty() != a_->rows[row].empty())
        throw Breakdown("chebyshev meets a zero diagonal entry");
      double sum = 0;
      for (const Lattice::Entry& entry : a_->rows[row])
        sum += std::abs(entry.value * inverse.rows[row][0].value);
      bound = std::max(bound, sum);
    }
    std::vector<Stage> steps;
    for (const double weight : chebyshev_weights(rule, bound, mesh_.layout.dim))
      steps.push_back(multiplying(inverse.scaled(weight)));
    return in_turn(steps);
  }

  Stage operator()(const cells::Correction& step) const {
    std::vector<Stage> parts;
    const auto g = evaluated(step.g);
    const auto c = evaluated(step.c);
    if (g) parts.push_back(multiplying(*g));
    if (step.solve != cells::Correction::Solve::skipped) {
      Lattice m = evaluated(step.m).value_or(*a_);
      if (g) m = *g * m;
      if (c) m = m * *c;
      const Builder inner(step.space, m);
      parts.push_back(step.solve == cells::Correction::Solve::exact
                          ? solving(m, step.space, step.name)
                          : inner.in_turn(inner.each(step.inner)));
    }
    if (c) parts.push_back(multiplying(*c));
    return chained(parts);
  }

  Stage operator()(const cells::Factorisation& rule) const {
    return solving(incomplete_product(rule, mesh_, *a_), mesh_, "the incomplete factorisation");
  }

  Stage operator()(const Blocks& blocks) const {
    std::vector<Blocks::Instance> instances;
    std::vector<Offset> owners;
    Lattice g(0, mesh_.size());
    blocks.for_each(mesh_, [&](const Blocks::Instance& block) {
      instances.push_back(block);
      owners.insert(owners.end(), block.places.size(),
                    block.node / blocks.nodes_per_cell * Offset{1, 1, 1});
      for (const auto& place : block.places)
        g.rows.push_back({{place.wraps, static_cast<int>(place.index), 1}});
    });
    const std::vector<double> weights = blocks.weights_on(mesh_);
    Lattice weighted = g.transposed(false);
    for (std::size_t row = 0; row < weights.size(); ++row) {
      for (Lattice::Entry& entry : weighted.rows[row]) entry.value = weights[row];
    }
    // With y = W z, the system (D / W + L) y = G r becomes (D + L W) z = G r.
    Lattice m = blocks.rule.order.empty() && !blocks.joins()
                    ? Lattice(std::ssize(g.rows), std::ssize(g.rows))
                    : between(blocks, instances, weighted);
    const bool is_diagonal = std::ranges::all_of(m.rows, &Lattice::Row::empty);
    int first = 0;
    for (const Blocks::Instance& block : instances) {
      const Vectors local = within(blocks, block, is_diagonal);
      for (int i = 0; i < local.rows(); ++i) {
        for (int j = 0; j < local.cols(); ++j)
          m.rows[first + i].push_back({{}, first + j, local(i, j)});
      }
      first += static_cast<int>(local.rows());
    }
    m.tidy();
    if (!is_diagonal && first > 4096)
      throw Error("the ordered blocks of one period hold " + std::to_string(first) +
                  " unknowns, past the limit of 4096");
    return chained({multiplying(g),
                    is_diagonal ? multiplying(m) : solving(m, mesh_, "the smoother's M", owners),
                    multiplying(weighted)});
  }

  Stage operator()(const Step& step) const {
    if (mesh_.box() != mesh_.cells) throw Breakdown("a strip of cells cannot take this smoother");
    return {.kind = Stage::Kind::on_points, .matrix = a_, .mesh = mesh_, .step = step};
  }

 private:
  std::optional<Lattice> evaluated(const cells::Map& map) const {
    using Kind = cells::Map::Kind;
    std::optional<Lattice> sum;
    for (const auto& [scale, factors] : map.sum) {
      std::optional<Lattice> product;
      for (const auto& [kind, rows] : factors) {
        Lattice factor = rows ? Lattice(*rows) : *a_;
        if (kind == Kind::adjoint || kind == Kind::transposed)
          factor = factor.transposed(kind == Kind::adjoint);
        if (kind == Kind::inverse_diagonal) factor = factor.inverse_diagonal();
        product = product ? *product * factor : factor.scaled(scale);
      }
      sum = sum ? *sum + product.value() : product;
    }
    return sum;
  }

  Vectors within(const Blocks& blocks, const Blocks::Instance& block, bool inverted) const {
    const Index size = std::ssize(block.places);
    Vectors local(size, size);
    for (Index i = 0; i < size; ++i) {
      for (Index j = 0; j < size; ++j) {
        local(i, j) = blocks.lumping(mesh_.layout, block, i, j) *
                      a_->at(block.places[i].index, block.places[j].wraps - block.places[i].wraps,
                             block.places[j].index);
      }
    }
    // An unknown without an equation takes no part.
    for (Index i = 0; i < size; ++i) {
      if (a_->rows[block.places[i].index].empty()) local(i, i) = 1;
    }
    if (!inverted && blocks.joins()) return local;
    const auto inverse = inverse_of(local);
    if (!inverse) throw Breakdown(blocks.singular(block));
    return inverted ? (*inverse)(Vectors::Identity(size, size)) : local;
  }

  /// What M keeps of the couplings between different blocks. `holders` lists, for each unknown, its
  /// places in the blocks.
  Lattice between(const Blocks& blocks, const std::vector<Blocks::Instance>& instances,
                  const Lattice& holders) const {
    std::vector<Offset> nodes;
    for (const Blocks::Instance& block : instances)
      nodes.insert(nodes.end(), block.places.size(), block.node);
    Lattice m(std::ssize(nodes), std::ssize(nodes));
    auto row = m.rows.begin();
    for (const Blocks::Instance& block : instances) {
      for (const auto& place : block.places) {
        for (const Lattice::Entry& entry : a_->rows[place.index]) {
          for (const Lattice::Entry& holder : holders.rows[entry.column]) {
            const Offset wraps = place.wraps + entry.wraps + holder.wraps;
            const Offset step =
                nodes[holder.column] + wraps * mesh_.cells * blocks.nodes_per_cell - block.node;
            const auto coupling = blocks.rule.coupling(block.node, step);
            if (step == Offset{} || coupling == Relaxation::Coupling::explicit_value) continue;
            row->push_back({wraps, holder.column,
                            coupling == Relaxation::Coupling::earlier ? entry.value * holder.value
                                                                      : entry.value});
          }
        }
        ++row;
      }
    }
    return m;
  }

  const cells::Mesh& mesh_;
  std::shared_ptr<const Lattice> a_;
};

}  // namespace

Stage stages_of(const std::vector<cells::Operation>& operations, const cells::Mesh& mesh,
                const Lattice& a) {
  const Builder builder(mesh, a);
  return builder.in_turn(builder.each(operations));
}

}  // namespace modegrid::lattices
