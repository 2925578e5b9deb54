#include "modegrid/fourier/lattices/cycle.hpp"

#include <cmath>
#include <optional>
#include <utility>

#include "modegrid/base/error.hpp"
#include "modegrid/cells/levels.hpp"
#include "modegrid/fourier/lattices/inverses.hpp"

namespace modegrid::lattices {

CycleSymbol::CycleSymbol(const cells::Operator& a, const cells::Mesh& mesh, Method method)
    : method_(std::move(method)), is_real_(!a.is_complex && !cells::is_complex(method_)) {
  if (method_.cycle == Cycle::adaptive || method_.over_correction)
    throw Error("an adaptive cycle and over-correction are not linear, so they have no symbol");
  levels_.push_back({Lattice(a.rows_on(mesh).value())});
  const auto centre = [](const Lattice& m) {
    return std::abs(m.at(m.columns / 2, {}, m.columns / 2));
  };
  cells::Mesh here = mesh;
  for (int depth = 0;; ++depth) {
    Level& level = levels_.back();
    const LevelMethod& rule = method_.level(depth);
    const bool is_last = depth + 1 == method_.grids;
    if (is_last && method_.coarsest_sweeps == 0) break;
    const auto sweep = [&](const Smoother& smoother) {
      return sweep_symbol(cells::operations_of(smoother.steps, here, a), here, level.a,
                          centre(level.a) / centre(levels_[0].a));
    };
    level.post = sweep(rule.post_smoother);
    if (rule.pre_smoother != rule.post_smoother) level.pre = sweep(rule.pre_smoother);
    if (is_last) break;
    const auto next = cells::transition(a, here, method_, depth);
    if (!next)
      throw Breakdown("the cells between the walls allow only " + std::to_string(depth + 1) +
                      " grid(s)");
    const Lattice p(next->prolongation);
    const Lattice r = Lattice(next->restriction).transposed(false).scaled(next->restriction_scale);
    level.prolongation = p.scaled(rule.correction_scale);
    level.restriction = r.scaled(rule.residual_scale);
    levels_.push_back({next->matrix ? Lattice(*next->matrix) : r * level.a * p});
    here = next->coarse;
  }
  units_ = Eigen::VectorXd::Map(units_of(levels_[0].a).columns.data(), mesh.size());
  last_units_ = units_of(levels_.back().a);
}

Eigen::VectorXd CycleSymbol::active() const {
  Eigen::VectorXd result(levels_[0].a.columns);
  for (Index i = 0; i < result.size(); ++i) result[i] = levels_[0].a.rows[i].empty() ? 0 : 1;
  return result;
}

std::optional<CycleSymbol::At> CycleSymbol::at(const Phases& phi) const try {
  for (std::size_t depth = levels_.size() == 1 ? 0 : 1; depth < levels_.size(); ++depth) {
    if (phi == Phases{} && levels_[depth].post && !inverse_at(levels_[depth].a, phi))
      return std::nullopt;
  }
  At result;
  result.method_ = &method_;
  const auto inverse = levels_.back().post
                           ? LinearMap()
                           : inverse_of(Symbol(levels_.back().a, phi).dense(), last_units_);
  if (!inverse) return std::nullopt;
  for (const Level& level : levels_) {
    At::Level& parts = result.levels_.emplace_back(At::Level{Symbol(level.a, phi)});
    if (level.post) parts.pre = parts.post = level.post(phi);
    if (level.pre) parts.pre = level.pre(phi);
    if (&level == &levels_.back()) break;
    parts.restriction.emplace(level.restriction, phi);
    parts.prolongation.emplace(level.prolongation, phi);
  }
  result.levels_.back().solve = *inverse;
  return result;
} catch (const Breakdown&) {
  // Between walls, a pressure's Schur complement keeps the constants in its null space.
  if (phi != Phases{}) throw;
  return std::nullopt;
}

Vectors CycleSymbol::At::cycle(int depth, Cycle kind, Vectors u, const Vectors* f) const {
  const Level& level = levels_[depth];
  const auto residual = [&]() -> Vectors {
    return f != nullptr ? Vectors(*f - level.a * u) : Vectors(-(level.a * u));
  };
  const auto smooth = [&](const LinearMap& sweep, int sweeps) {
    for (int i = 0; i < sweeps; ++i) u += sweep(residual());
  };
  if (level.solve) return f != nullptr ? level.solve(*f) : Vectors(0.0 * u);
  if (!level.restriction) {
    smooth(level.post, method_->coarsest_sweeps);
    return u;
  }
  smooth(level.pre, method_->level(depth).pre);
  const Vectors coarse_f = *level.restriction * residual();
  Vectors coarse_u = Vectors::Zero(coarse_f.rows(), coarse_f.cols());
  for (const Cycle next : method_->coarse_cycles(depth, kind)) {
    coarse_u = cycle(depth + 1, next, coarse_u, &coarse_f);
    if (!levels_[depth + 1].restriction) break;
  }
  u += level.prolongation.value() * coarse_u;
  smooth(level.post, method_->level(depth).post);
  return u;
}

}  // namespace modegrid::lattices
