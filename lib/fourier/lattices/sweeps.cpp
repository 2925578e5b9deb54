#include "modegrid/fourier/lattices/sweeps.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "modegrid/base/error.hpp"
#include "modegrid/fourier/lattices/factors.hpp"
#include "modegrid/fourier/lattices/inverses.hpp"
#include "modegrid/fourier/symbols/smoother_symbol.hpp"

namespace modegrid::lattices {
namespace {

using cells::Blocks;

LinearMap multiplying(const Lattice& a, const Phases& phi) {
  return [symbol = std::make_shared<Symbol>(a, phi)](const Vectors& x) { return *symbol * x; };
}

SweepAt multiplying(Lattice a) {
  return [a = std::make_shared<Lattice>(std::move(a))](const Phases& phi) {
    return multiplying(*a, phi);
  };
}

SweepAt solving(const Lattice& m, const cells::Mesh& mesh, const std::string& what,
                const std::vector<Offset>& owners = {}) {
  return [m = std::make_shared<CellwiseInverse>(m, mesh, owners), what](const Phases& phi) {
    auto inverse = m->at(phi);
    if (!inverse) throw Breakdown(what + " is singular at a sampled frequency");
    return *inverse;
  };
}

/// The first acts first.
SweepAt chained(const std::vector<SweepAt>& parts) {
  return [parts](const Phases& phi) -> LinearMap {
    std::vector<LinearMap> maps(parts.size());
    std::ranges::transform(parts, maps.begin(), [&](const SweepAt& part) { return part(phi); });
    return [maps](Vectors x) {
      for (const LinearMap& map : maps) x = map(x);
      return x;
    };
  };
}

class Builder {
 public:
  Builder(const cells::Mesh& mesh, const Lattice& a, double centre_ratio)
      : mesh_(mesh), a_(a), centre_ratio_(centre_ratio) {}

  /// Each part sees the residual that the earlier ones leave.
  SweepAt in_turn(const std::vector<SweepAt>& parts, double omega = 1) const {
    if (parts.size() == 1 && omega == 1) return parts[0];
    return [parts, omega, matrix = multiplying(a_)](const Phases& phi) -> LinearMap {
      std::vector<LinearMap> maps(parts.size());
      std::ranges::transform(parts, maps.begin(), [&](const SweepAt& part) { return part(phi); });
      return [maps, omega, a = matrix(phi)](const Vectors& r) -> Vectors {
        Vectors change = Vectors::Zero(r.rows(), r.cols());
        for (const LinearMap& map : maps)
          change += map(&map == maps.data() ? r : Vectors(r - a(change)));
        return omega * change;
      };
    };
  }

  std::vector<SweepAt> each(const std::vector<cells::Operation>& operations) const {
    std::vector<SweepAt> parts(operations.size());
    std::ranges::transform(operations, parts.begin(), [&](const cells::Operation& operation) {
      return std::visit(*this, operation.what);
    });
    return parts;
  }

  SweepAt operator()(const cells::Damping& damping) const {
    return in_turn(each(damping.inner), damping.omega);
  }

  SweepAt operator()(const Chebyshev& rule) const {
    const Lattice inverse = a_.inverse_diagonal();
    double bound = 0;
    for (std::size_t row = 0; row < a_.rows.size(); ++row) {
      if (inverse.rows[row].empty() != a_.rows[row].empty())
        throw Breakdown("chebyshev meets a zero diagonal entry");
      double sum = 0;
      for (const Lattice::Entry& entry : a_.rows[row])
        sum += std::abs(entry.value * inverse.rows[row][0].value);
      bound = std::max(bound, sum);
    }
    std::vector<SweepAt> steps;
    for (const double weight : cells::jacobi_weights(rule, bound, mesh_.layout.dim))
      steps.push_back(multiplying(inverse.scaled(weight)));
    return in_turn(steps);
  }

  SweepAt operator()(const cells::Correction& step) const {
    std::vector<SweepAt> parts;
    const auto g = evaluated(step.g);
    const auto c = evaluated(step.c);
    if (g) parts.push_back(multiplying(*g));
    if (step.solve != cells::Correction::Solve::skipped) {
      Lattice m = evaluated(step.m).value_or(a_);
      if (g) m = *g * m;
      if (c) m = m * *c;
      const Builder inner(step.space, m, centre_ratio_);
      parts.push_back(step.solve == cells::Correction::Solve::exact
                          ? solving(m, step.space, step.name)
                          : inner.in_turn(inner.each(step.inner)));
    }
    if (c) parts.push_back(multiplying(*c));
    return chained(parts);
  }

  SweepAt operator()(const cells::Factorisation& rule) const {
    return solving(incomplete_product(rule, mesh_, a_), mesh_, "the incomplete factorisation");
  }

  SweepAt operator()(const Blocks& blocks) const {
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

  /// The engine for points knows these in the basis of harmonics, by their error propagation S.
  SweepAt operator()(const Step& step) const {
    const int dim = mesh_.layout.dim;
    const int count = mesh_.layout.size();
    if (mesh_.box() != mesh_.cells) throw Breakdown("a strip of cells cannot take this smoother");
    const Offset period = mesh_.cells * Offset{1, 1, 1, count};
    const auto index_of = [cells = mesh_.cells, count](const Offset& p) {
      return flatten(p * Offset{1, 1, 1}, cells) * count + p[kComponentAxis];
    };
    fourier::Operator plain(PeriodicStencil(dim, period, [&](const Offset& point) {
      Stencil<double> stencil(dim);
      for (const Lattice::Entry& entry : a_.rows[index_of(point)]) {
        const cells::Member target = mesh_.member(entry.column);
        stencil.add(target.cell + entry.wraps * mesh_.cells +
                        Offset::along(kComponentAxis, target.unknown) - point,
                    entry.value.real());
      }
      return stencil;
    }));
    plain.h = mesh_.sizes({}).at("h");
    return [=, solve = solving(a_, mesh_, "the operator"),
            matrix = fourier::Symbol(plain.stencil, period),
            sweep = fourier::SmootherSymbol(plain, {"", {step}}, period, centre_ratio_)](
               const Phases& phi) -> LinearMap {
      const fourier::Frequency theta{phi[0] / period[0], phi[1] / period[1], phi[2] / period[2]};
      const fourier::Harmonics harmonics(theta, period, sweep.radius());
      const fourier::Block change =
          fourier::Block::identity(harmonics.size()) - sweep(harmonics, matrix(harmonics));
      return [map = on_cells(change, period, theta),
              inverse = solve(phi)](const Vectors& r) -> Vectors { return map * inverse(r); };
    };
  }

 private:
  std::optional<Lattice> evaluated(const cells::Map& map) const {
    using Kind = cells::Map::Kind;
    std::optional<Lattice> sum;
    for (const auto& [scale, factors] : map.sum) {
      std::optional<Lattice> product;
      for (const auto& [kind, rows] : factors) {
        Lattice factor = rows ? Lattice(*rows) : a_;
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
                      a_.at(block.places[i].index, block.places[j].wraps - block.places[i].wraps,
                            block.places[j].index);
      }
    }
    // An unknown without an equation takes no part.
    for (Index i = 0; i < size; ++i) {
      if (a_.rows[block.places[i].index].empty()) local(i, i) = 1;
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
        for (const Lattice::Entry& entry : a_.rows[place.index]) {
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
  const Lattice& a_;
  double centre_ratio_;
};

}  // namespace

SweepAt sweep_symbol(const std::vector<cells::Operation>& operations, const cells::Mesh& mesh,
                     const Lattice& a, double centre_ratio) {
  const Builder builder(mesh, a, centre_ratio);
  return builder.in_turn(builder.each(operations));
}

}  // namespace modegrid::lattices
