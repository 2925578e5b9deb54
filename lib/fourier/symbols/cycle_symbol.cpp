#include "modegrid/fourier/symbols/cycle_symbol.hpp"

#include "modegrid/base/error.hpp"
#include "modegrid/fourier/symbols/coarse_stencils.hpp"
#include "modegrid/method/fitting.hpp"
#include "modegrid/method/smoother_properties.hpp"
#include "modegrid/method/transfer_stencils.hpp"

namespace modegrid::fourier {
namespace {

/// On the coarse points, fine harmonic k coincides with coarse harmonic k mod the coarse period.
Block sampling_block(const Offset& fine, const Offset& coarse) {
  Block block(static_cast<int>(volume(coarse)), static_cast<int>(volume(fine)));
  for_each_point(fine, [&](const Offset& k) {
    block.values()[flatten(k % coarse, coarse) * volume(fine) + flatten(k, fine)] = 1;
  });
  return block;
}

}  // namespace

CycleSymbol::CycleSymbol(const Operator& a, const Method& given)
    : method_(fitted_to(checked_dim(a), given)) {
  const Method& method = method_;
  if (method.over_correction || method.cycle == Cycle::adaptive) {
    throw Error(
        "over-correction and the adaptive cycle depend on the error, so they have no Fourier "
        "symbol");
  }
  const int dim = a.stencil.dim();
  const int last = (method.grids == 0 ? 2 : method.grids) - 1;
  if (last == 0 && method.coarsest_sweeps == 0)
    throw Error("a single grid without sweeps is solved exactly, so there is nothing to predict");

  std::vector<Offset> strides{kUnitBox};
  Offset period = a.stencil.period();
  for (int depth = 0; depth <= last; ++depth) {
    const LevelMethod& level = method.level(depth);
    const bool smooths = depth < last || method.coarsest_sweeps > 0;
    period = lcm(period, strides[depth] * (smooths ? lcm(period_of(level.pre_smoother),
                                                         period_of(level.post_smoother))
                                                   : kUnitBox));
    require_manageable(period);
    strides.push_back(strides[depth] * coarsening_in(level, dim));
  }

  std::vector<Operator> operators{a};
  std::vector<TransferStencils> transfers;
  for (int depth = 0; depth < last; ++depth) {
    transfers.push_back(transfer_stencils(operators[depth].stencil, method.level(depth)));
    operators.push_back(coarse_operator(a, operators[depth], transfers[depth], method.level(depth),
                                        strides[depth + 1]));
    period = lcm(period, strides[depth + 1] * operators.back().stencil.period());
  }
  require_manageable(period);

  for (int depth = 0; depth <= last; ++depth) {
    const LevelMethod& rule = method.level(depth);
    const Operator& here = operators[depth];
    Level level;
    level.stride = strides[depth];
    level.period = period / level.stride;
    level.a = Symbol(here.stencil, level.period);
    level.radius = here.stencil.radius();
    if (depth < last || method.coarsest_sweeps > 0) {
      const double scale = depth == 0 ? 1 : here.stencil.at({})[{}] / a.stencil.at({})[{}];
      level.pre = SmootherSymbol(here, rule.pre_smoother, level.period, scale);
      if (rule.post_smoother != rule.pre_smoother)
        level.different_post.emplace(here, rule.post_smoother, level.period, scale);
      level.radius =
          std::max(level.pre.radius(), level.different_post.value_or(level.pre).radius());
    }
    if (depth < last) {
      const auto& [r, p] = transfers[depth];
      level.restriction = Symbol(rule.residual_scale * r, level.period);
      level.prolongation = Symbol(rule.correction_scale * p, level.period);
      level.radius = std::max({level.radius, r.radius(), p.radius()});
      level.sample = sampling_block(level.period, period / strides[depth + 1]);
      level.spread =
          static_cast<double>(level.sample.rows()) / level.sample.columns() * adjoint(level.sample);
    }
    levels_.push_back(std::move(level));
  }
}

Harmonics CycleSymbol::harmonics(std::size_t depth, const Frequency& theta) const {
  const Level& level = levels_[depth];
  return {{theta[0] * level.stride[0], theta[1] * level.stride[1], theta[2] * level.stride[2]},
          level.period,
          level.radius};
}

bool CycleSymbol::skips(const Frequency& theta) const {
  for (std::size_t depth = levels_.size() == 1 ? 0 : 1; depth < levels_.size(); ++depth) {
    if (!levels_[depth].a.invert(levels_[depth].a(harmonics(depth, theta)))) return true;
  }
  return false;
}

std::optional<Block> CycleSymbol::operator()(const Frequency& theta) const {
  // Coarsest first, so that a skipped block never meets a smoother that is singular there.
  thread_local std::vector<Blocks> blocks;
  blocks.resize(levels_.size());
  for (std::size_t depth = levels_.size(); depth-- > 0;) {
    const Level& level = levels_[depth];
    const LevelMethod& rule = method_.level(static_cast<int>(depth));
    const bool last = depth + 1 == levels_.size();
    const Harmonics here = harmonics(depth, theta);
    Blocks& b = blocks[depth];
    b.a = level.a(here);
    if (depth > 0 || last) {
      const auto inverse = level.a.invert(b.a);
      if (!inverse) return std::nullopt;
      b.inverse = *inverse;
    }
    if (last && method_.coarsest_sweeps == 0) continue;
    const Block sweep = level.pre(here, b.a);
    b.pre = power(sweep, rule.pre);
    b.post = power(level.different_post ? (*level.different_post)(here, b.a) : sweep,
                   last ? method_.coarsest_sweeps : rule.post);
    if (last) continue;
    b.restriction = level.sample * level.restriction(here);
    b.prolongation = level.prolongation(here) * level.spread;
  }
  return blocks.size() == 1 ? blocks[0].post : cycle(blocks, 0, method_.cycle);
}

/// E = S^post (I - P (I - E_c) A_c^-1 R A) S^pre, where E_c is that of all the coarse cycles.
Block CycleSymbol::cycle(const std::vector<Blocks>& blocks, std::size_t depth, Cycle kind) const {
  const Blocks& level = blocks[depth];
  const Blocks& coarse = blocks[depth + 1];
  Block correction = coarse.inverse * (level.restriction * level.a * level.pre);
  if (depth + 2 < blocks.size()) {
    Block remaining = correction;
    for (const Cycle next : method_.coarse_cycles(static_cast<int>(depth), kind))
      remaining = cycle(blocks, depth + 1, next) * remaining;
    correction = correction - remaining;
  } else if (method_.coarsest_sweeps > 0) {
    correction = correction - coarse.post * correction;
  }
  return level.post * (level.pre - level.prolongation * correction);
}

std::optional<Block> CycleSymbol::schur_quotient(const Frequency& theta) const {
  const Level& fine = levels_[0];
  const auto fine_inverse = fine.a.invert(fine.a(harmonics(0, theta)));
  if (!fine_inverse) return std::nullopt;
  return inverse(coarse_symbol(theta) * fine.sample * *fine_inverse * fine.spread, kVanishing);
}

void CycleSymbol::warn_of_slow_limit(int n, std::vector<std::string>& warnings) const {
  levels_[0].pre.warn_of_slow_limit(n, warnings);
  if (levels_[0].different_post) levels_[0].different_post->warn_of_slow_limit(n, warnings);
}

}  // namespace modegrid::fourier
