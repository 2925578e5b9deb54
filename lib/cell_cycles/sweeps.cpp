#include "modegrid/cell_cycles/sweeps.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "modegrid/base/error.hpp"
#include "modegrid/cell_cycles/exact_solve.hpp"
#include "modegrid/solver/smoothers/sweep.hpp"

namespace modegrid::cell_cycles {
namespace {

template <class T>
class Builder {
 public:
  using Matrix = SharedRows<T>;

  explicit Builder(const Site<T>& site) : site_(site), a_(*site.a), mesh_(site.mesh) {}

  Sweep<T> operator()(const cells::Damping& damping) const {
    Sweep<T> inner = make_sweep(damping.inner, site_);
    if (damping.omega == 1) return inner;
    return [inner, omega = damping.omega, before = std::vector<T>(a_.rows())](
               T* u, const T* f, bool from_zero) mutable {
      std::copy_n(u, before.size(), before.begin());
      inner(u, f, from_zero);
      for (std::size_t i = 0; i < before.size(); ++i) u[i] = before[i] + omega * (u[i] - before[i]);
    };
  }

  Sweep<T> operator()(const Chebyshev& rule) const {
    std::vector<T> inverse(a_.rows());
    double bound = 0;
    for (Index i = 0; i < a_.rows(); ++i) {
      if (a_.row(i).pattern == 0) continue;
      if (a_.at(i, i) == T{}) throw Breakdown("chebyshev meets a zero diagonal entry");
      inverse[i] = T{1} / a_.at(i, i);
      double sum = 0;
      if (rule.upper == 0)
        a_.for_each(i, [&](int, T value) { sum += std::abs(value * inverse[i]); });
      bound = std::max(bound, sum);
    }
    return [a = site_.a, inverse, weights = cells::jacobi_weights(rule, bound, mesh_.layout.dim),
            r = inverse](T* u, const T* f, bool from_zero) mutable {
      for (const double weight : weights) {
        if (!from_zero) a->apply(u, f, -1, r.data());
        const T* residual = std::exchange(from_zero, false) ? f : r.data();
        for (std::size_t i = 0; i < r.size(); ++i) u[i] += weight * inverse[i] * residual[i];
      }
    };
  }

  Sweep<T> operator()(const cells::Correction& step) const {
    const std::optional<Matrix> g = evaluated(step.g);
    const std::optional<Matrix> c = evaluated(step.c);
    if (step.solve == cells::Correction::Solve::skipped) return correcting(g, c, {});
    Matrix m = evaluated(step.m).value_or(a_);
    if (g) m = g->times(m);
    if (c) m = m.times(*c);
    if (step.solve == cells::Correction::Solve::exact)
      return correcting(g, c, solving(m, step.space, step.name));
    return correcting(
        g, c,
        make_sweep(step.inner, Site<T>{step.space, std::make_shared<Matrix>(std::move(m)),
                                       site_.twist, site_.is_seamless, site_.centre_ratio}));
  }

  /// Lines, planes and orders that leave ties go through the matrix M.
  Sweep<T> operator()(const cells::Blocks& blocks) const {
    const Order& order = blocks.rule.order;
    const auto ordered_axes = std::ranges::count_if(
        order, [](const OrderKey& key) { return key.axis != kComponentAxis && !key.parity; });
    if (!blocks.joins() && !blocks.rule.axial &&
        (order.empty() || ordered_axes == mesh_.layout.dim))
      return make_block_sweep(blocks, site_);
    std::vector<std::optional<Offset>> nodes(a_.rows());
    blocks.for_each(mesh_, [&](const cells::Blocks::Instance& block) {
      for (const auto& place : block.places) nodes[place.index] = block.node;
    });
    const std::vector<double> weights = blocks.weights_on(mesh_);
    Matrix m(a_.rows(), a_.rows());
    typename Matrix::Entries entries;
    for (Index i = 0; i < a_.rows(); ++i) {
      entries.clear();
      a_.for_each(i, [&](int column, T value) {
        if (!nodes[i] || !nodes[column]) return;
        const auto coupling = blocks.rule.coupling(
            *nodes[i], node_step(*nodes[i], *nodes[column], mesh_, blocks, site_.is_seamless));
        if (coupling != Relaxation::Coupling::explicit_value)
          entries.emplace_back(
              column, coupling == Relaxation::Coupling::earlier ? value : value / weights[column]);
      });
      m.set(i, entries);
    }
    return correcting({}, {}, solving(m, mesh_, "the smoother's M"));
  }

  Sweep<T> operator()(const cells::Factorisation& rule) const {
    return correcting({}, {}, make_factored_solve(rule, site_));
  }

  Sweep<T> operator()(const Step& step) const {
    if constexpr (std::is_same_v<T, double>) {
      return on_points(step);
    } else {
      throw Breakdown(
          "incomplete factorisations and multistage smoothers run on real numbers only");
    }
  }

 private:
  static Sweep<T> solving(const Matrix& m, const cells::Mesh& mesh, const std::string& what) {
    return [solve = ExactSolve<T>(m, mesh, what)](T* u, const T* f, bool) { solve(f, u); };
  }

  /// u += C inner(G r), where each part that is missing is the identity.
  Sweep<T> correcting(const std::optional<Matrix>& g, const std::optional<Matrix>& c,
                      const Sweep<T>& inner) const {
    const std::vector<T> aside(g ? g->rows() : a_.rows());
    return [a = site_.a, g, c, inner, r = std::vector<T>(a_.rows()), source = aside, y = aside](
               T* u, const T* f, bool) mutable {
      a->apply(u, f, -1, r.data());
      if (g) g->apply(r.data(), nullptr, 1, source.data());
      const T* change = g ? source.data() : r.data();
      if (inner) {
        std::ranges::fill(y, T{});
        inner(y.data(), std::exchange(change, y.data()), true);
      }
      if (c) return c->apply(change, u, 1, u);
      for (std::size_t i = 0; i < r.size(); ++i) u[i] += change[i];
    };
  }

  std::optional<Matrix> evaluated(const cells::Map& map) const {
    using Kind = cells::Map::Kind;
    std::optional<Matrix> sum;
    for (const auto& [scale, factors] : map.sum) {
      std::optional<Matrix> product;
      for (const auto& [kind, rows] : factors) {
        const Matrix factor =
            rows ? (kind == Kind::given ? Matrix(*rows, site_.twist)
                                        : Matrix(*rows, std::conj(site_.twist)).transposed(false))
                 : (kind == Kind::matrix
                        ? a_
                        : (kind == Kind::adjoint ? a_.transposed(true) : a_.inverse_diagonal()));
        product = product ? product->times(factor) : factor.scaled(scale);
      }
      sum = sum ? sum->plus(product.value()) : product;
    }
    return sum;
  }

  /// Runs a sweep of the solver for points, on the box of the active cells.
  Sweep<T> on_points(const Step& step) const {
    const int count = mesh_.layout.size();
    Grid grid{.dim = mesh_.layout.dim, .origin = {}};
    std::vector<Index> active;
    mesh_.for_each([&](const cells::Member&, Index index) { active.push_back(index); });
    grid.origin = mesh_.member(active.at(0)).cell;
    grid.size = mesh_.member(active.back()).cell - grid.origin + Offset{1, 1, 1, count};
    for (int axis = 0; axis < grid.dim; ++axis) grid.periodic[axis] = mesh_.wraps(axis);
    const auto point_of = [&](Index index) {
      return mesh_.member(index).cell - grid.origin +
             Offset::along(kComponentAxis, static_cast<int>(index % count));
    };
    std::map<Offset, std::vector<double>> terms;
    std::vector<Index> sources(active.size());
    for (const Index index : active) {
      const Offset point = point_of(index);
      sources[grid.position(point)] = index;
      a_.for_each(index, [&](int column, T value) {
        Offset offset = point_of(column) - point;
        for (int axis = 0; axis < grid.dim; ++axis) {
          if (grid.periodic[axis] && 2 * std::abs(offset[axis]) > grid.size[axis])
            offset[axis] += offset[axis] > 0 ? -grid.size[axis] : grid.size[axis];
        }
        terms.try_emplace(offset, active.size()).first->second[grid.position(point)] =
            std::real(value);
      });
    }
    std::vector<Offset> offsets;
    std::vector<std::span<const double>> arrays;
    for (const auto& [offset, values] : terms) {
      offsets.push_back(offset);
      arrays.emplace_back(values);
    }
    solver::Operator plain(StencilField::from_arrays(grid, offsets, arrays));
    plain.h = mesh_.sizes({}).at("h");
    const std::shared_ptr sweep =
        solver::make_sweep(plain, {step}, site_.centre_ratio,
                           site_.is_seamless ? solver::Seam::closed : solver::Seam::kept);
    const std::vector<double> vector(active.size());
    return [sweep, sources, own_u = vector, own_f = vector, work = vector](T* u, const T* f,
                                                                           bool) mutable {
      for (std::size_t k = 0; k < sources.size(); ++k)
        std::tie(own_u[k], own_f[k]) =
            std::pair(std::real(u[sources[k]]), std::real(f[sources[k]]));
      sweep->relax(own_u, own_f, work);
      for (std::size_t k = 0; k < sources.size(); ++k) u[sources[k]] = own_u[k];
    };
  }

  const Site<T>& site_;
  const Matrix& a_;
  const cells::Mesh& mesh_;
};

}  // namespace

template <class T>
Sweep<T> make_sweep(const std::vector<cells::Operation>& operations, const Site<T>& site) {
  std::vector<Sweep<T>> steps(operations.size());
  std::ranges::transform(operations, steps.begin(), [&](const cells::Operation& operation) {
    return std::visit(Builder<T>(site), operation.what);
  });
  return [steps = std::make_shared<std::vector<Sweep<T>>>(std::move(steps))](T* u, const T* f,
                                                                             bool from_zero) {
    for (const Sweep<T>& step : *steps) step(u, f, std::exchange(from_zero, false));
  };
}

template Sweep<double> make_sweep(const std::vector<cells::Operation>&, const Site<double>&);
template Sweep<Complex> make_sweep(const std::vector<cells::Operation>&, const Site<Complex>&);

}  // namespace modegrid::cell_cycles
