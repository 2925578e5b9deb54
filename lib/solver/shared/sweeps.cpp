#include "modegrid/solver/shared/sweeps.hpp"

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
#include "modegrid/solver/smoothers/sweep.hpp"

namespace modegrid::solver::shared {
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
    const std::vector<double> weights = site_.jacobi_weights(rule);
    std::vector<T> inverse(a_.rows());
    for (Index i = 0; i < a_.rows(); ++i) inverse[i] = a_.length(i) == 0 ? 0 : T{1} / a_.at(i, i);
    return [a = site_.a, inverse, weights, r = inverse](T* u, const T* f, bool from_zero) mutable {
      for (const double weight : weights) {
        if (!from_zero) a->apply(u, f, -1, r.data());
        const T* residual = std::exchange(from_zero, false) ? f : r.data();
        for (std::size_t i = 0; i < r.size(); ++i) u[i] += weight * inverse[i] * residual[i];
      }
    };
  }

  Sweep<T> operator()(const cells::Correction& step) const {
    const std::optional<Matrix> g = site_.evaluated(step.g);
    const std::optional<Matrix> c = site_.evaluated(step.c);
    if (step.solve == cells::Correction::Solve::skipped) return correcting(g, c, {});
    const Site<T> aside = site_.aside(step, g, c);
    return correcting(g, c,
                      step.solve == cells::Correction::Solve::exact
                          ? solving(aside, step.name)
                          : make_sweep(step.inner, aside));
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
    Site<T> split = site_;
    split.a = std::make_shared<Matrix>(std::move(m));
    return correcting({}, {}, solving(split, "the smoother's M"));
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
  static Sweep<T> solving(const Site<T>& site, const std::string& what) {
    const auto length = static_cast<std::size_t>(kPartsOf<T> * site.a->rows());
    return [solve = site.exact_solve(what), length](T* u, const T* f, bool) {
      solve({reinterpret_cast<const double*>(f), length}, {reinterpret_cast<double*>(u), length});
    };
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
      if (a_.length(index) == 0)
        terms.try_emplace({}, active.size()).first->second[grid.position(point)] = 1;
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

}  // namespace modegrid::solver::shared
