#include "modegrid/solver/levels/aggregate_levels.hpp"

#include <cmath>
#include <memory>
#include <tuple>

#include "modegrid/base/parallel.hpp"
#include "modegrid/solver/aggregates/sliced_grid.hpp"
#include "modegrid/solver/matrix/exact_solve.hpp"
#include "modegrid/solver/ranks/halo_grid.hpp"

namespace modegrid::solver {

namespace {

template <class T>
Network<T> network_in(const ReducedEquations& system, double scale) {
  if constexpr (std::is_same_v<T, Complex>) {
    return network_of<T>(*std::get<const SparseRows*>(system.stored()), scale);
  } else {
    const auto stored = system.stored();
    const auto* const* field = std::get_if<const StencilField*>(&stored);
    return field != nullptr ? network_of<T>(**field, scale)
                            : network_of<T>(*std::get<const SparseRows*>(stored), scale);
  }
}

template <class T>
Ranks::SolveInPlace factorised(const Network<T>& a, const std::optional<Border>& border) {
  constexpr int kParts = kPartsOf<Wide<T>>;
  std::vector<Entry> entries;
  const auto add_entry = [&](int i, int j, Wide<T> value) {
    for (int part = 0; part < kParts; ++part) {
      entries.push_back({kParts * i + part, kParts * j + part, std::real(value)});
      if (kParts == 2)
        entries.push_back({2 * i + part, 2 * j + 1 - part, (2 * part - 1) * std::imag(value)});
    }
  };
  for (int i = 0; i < a.size(); ++i) {
    Wide<T> diagonal = a.leak[i];
    for (std::uint32_t k = a.start[i]; k < a.start[i + 1]; ++k) {
      diagonal += a.weight[k];
      add_entry(i, a.column[k], -a.weight[k]);
    }
    add_entry(i, i, diagonal);
  }
  if (border) return border->solver(std::move(entries));
  return [exact = ExactSolve(Index{kParts} * a.size(), entries, 1e-15,
                             "the matrix on the last level")](View v) { exact(v, v); };
}

/// Sweeps with the ghosts held still converge if each diagonal entry outweighs its row of the
/// border (Baker, Falgout, Kolev and Yang, SIAM J. Sci. Comput. 33, 2011). Half the shortfall is
/// enough.
std::vector<double> steadying_shifts(const Network<double>& a, const Border& border) {
  std::vector<double> shifts;
  for (Index k = 0; k < std::ssize(border.rows); ++k) {
    const int i = border.rows[k];
    double shortfall = -a.leak[i];
    for (const double weight : a.weight.subspan(a.start[i], a.degree(i))) shortfall -= weight;
    border.couplings.for_each(k, [&](int, double value) { shortfall += 1.25 * std::abs(value); });
    shifts.push_back(std::max(0.0, shortfall / 2));
  }
  return shifts;
}

/// Puts one level after another together.
template <class T>
class SlicedLevels {
 public:
  SlicedLevels(Network<T> a, std::optional<Border> border, double unit, bool is_symmetric,
               const Method& method)
      : a_(std::move(a)),
        border_(std::move(border)),
        unit_(unit),
        is_symmetric_(is_symmetric),
        method_(method) {
    guide_ = guide_for(a_, [&] { return symmetric_part<Real>(a_); });
    if (!border_) return;
    outward_.resize(a_.size());
    border_->for_each([&](int row, int, double value) { outward_[row] -= value; });
  }

  Levels result() {
    for (Descent descent(method_, 100, border_);;) {
      const Descent::Role role = descent.next(a_.size(), static_cast<double>(a_.links()));
      if (role.is_last) {
        lay_out(Colouring::plain(a_.size()));
        add_level(role).solve_by(factorised(a_, border_));
        return std::move(levels_);
      }
      Aggregates next;
      Network<T> coarse;
      Network<Real> coarse_guide;
      const auto coarsen = [&] {
        coarse = merged(a_, next = aggregates_of(guide_, {}, outward_));
        coarse_guide = guide_for(coarse, [&] { return merged(guide_, next); });
      };
      side_by_side(a_.links(), coarsen, [&] { lay_out(Colouring::of(guide_, depth() > 0)); });
      add_level(role);
      std::tie(a_, guide_, aggregates_) = std::tuple(coarse, coarse_guide, next);
      outward_ = summed(outward_, next);
      static constexpr double kOne = 1;
      if (border_)
        border_ = border_->coarsened(a_.size(), 1, [&](int i) {
          return Interpolant{next.of[i], &kOne};
        });
    }
  }

 private:
  using Real = std::conditional_t<std::is_same_v<T, float>, float, double>;

  int depth() const { return static_cast<int>(levels_.size()); }

  Network<Real> guide_for(const Network<T>& matrix, const auto& otherwise) const {
    if constexpr (std::is_same_v<T, Real>) {
      if (is_symmetric_) return matrix;
    }
    return otherwise();
  }

  void lay_out(Colouring order) {
    Network<T> relaxed = a_;
    if constexpr (std::is_same_v<T, double>) {
      if (border_) {
        shifts_ = steadying_shifts(a_, *border_);
        relaxed.leak = Array<T>(a_.size());
        std::ranges::copy(a_.leak, relaxed.leak.begin());
        for (std::size_t k = 0; k < shifts_.size(); ++k)
          relaxed.leak[border_->rows[k]] += shifts_[k];
      }
    }
    grid_ = std::make_unique<SlicedGrid<T>>(relaxed, std::move(order), border_.has_value());
    if (depth() > 0)
      grid_above_->connect(aggregates_, grid_->order(), scale_on(method_, depth() - 1));
    grid_above_ = grid_.get();
  }

  AggregateLevel<T>& add_level(const Descent::Role& role) {
    std::unique_ptr<const AggregateGrid<T>> grid = std::move(grid_);
    if constexpr (std::is_same_v<T, double>) {
      if (border_ && !role.is_last)
        grid = std::make_unique<HaloGrid>(std::move(grid), *border_, shifts_);
    }
    const LevelMethod& own = method_.level(depth());
    auto level = std::make_unique<AggregateLevel<T>>(
        std::move(grid),
        typename AggregateLevel<T>::Settings{
            own.pre, own.post, method_.cycle == Cycle::k, is_symmetric_, role.may_turn,
            depth() == 0 ? Index{kPartsOf<Wide<T>>} * a_.size() : 0, unit_});
    if (above_ != nullptr) above_->connect(*level, scale_on(method_, depth() - 1));
    above_ = level.get();
    levels_.push_back(std::move(level));
    return *above_;
  }

  Network<T> a_;
  std::optional<Border> border_;
  double unit_;
  bool is_symmetric_;
  const Method& method_;
  Network<Real> guide_;
  std::vector<double> outward_;
  std::vector<double> shifts_;
  /// Of the level above.
  Aggregates aggregates_;
  std::unique_ptr<SlicedGrid<T>> grid_;
  SlicedGrid<T>* grid_above_ = nullptr;
  AggregateLevel<T>* above_ = nullptr;
  Levels levels_;
};

template <class T>
Levels levels_of(const ReducedEquations& system, const Method& method) {
  const double unit = system.findings().typical_diagonal;
  const Network<T> network = network_in<T>(system, 1 / unit);
  // An unknown that was coupled only to fixed ones looks like them, but still has its equation.
  auto fixed = system.fixed.begin();
  for (int i = 0; i < network.size() && !system.fixed.empty(); ++i) {
    if (network.degree(i) > 0 || network.leak[i] != T{}) continue;
    const Index row = Index{kPartsOf<Wide<T>>} * i;
    while (fixed != system.fixed.end() && *fixed < row) ++fixed;
    if (fixed == system.fixed.end() || *fixed != row)
      network.leak[i] = static_cast<T>(system.diagonal(row) / unit);
  }
  return SlicedLevels<T>(network, {}, unit, system.is_symmetric, method).result();
}

}  // namespace

// No aggregate spans two ranks, so the last level grows with their number, as far as it can be
// factorised.
Descent::Descent(const Method& method, int solved_directly, const std::optional<Border>& border)
    : method_(method),
      ranks_(border ? border->ranks : nullptr),
      solved_directly_(solved_directly * std::min(border ? ranks_->count() : 1, 64)) {}

Descent::Role Descent::next(double size, double work) {
  if (ranks_ != nullptr) {
    size = ranks_->sum(size);
    work = ranks_->sum(work);
  }
  const int depth = depth_++;
  if (depth == 0) finest_work_ = work;
  const bool is_small =
      method_.grids > 0
          ? depth + 1 >= method_.grids || size == 0
          : size <= (method_.coarsest_size > 0 ? method_.coarsest_size : solved_directly_);
  // What no longer shrinks, as around a hub, is easy to factorise.
  const bool is_stuck = depth > 0 && size > 0.9 * size_above_;
  size_above_ = size;
  // Each level's share of the work must fall geometrically.
  const bool may_turn = depth > 0 && 2 * visits_ * work <= std::pow(0.8, depth) * finest_work_;
  visits_ *= may_turn ? 2 : 1;
  return {is_small || is_stuck, may_turn};
}

Levels aggregate_levels(const ReducedEquations& system, const Method& method, bool is_single) {
  // Squares of residuals and corrections must fit in single precision too.
  constexpr double kWidestRange = 1e16;
  if (is_single)
    return system.is_complex || system.findings().size_range > kWidestRange
               ? Levels{}
               : levels_of<float>(system, method);
  return system.is_complex ? levels_of<Complex>(system, method) : levels_of<double>(system, method);
}

Levels aggregate_levels(Network<double> own, Border border, double unit, bool is_symmetric,
                        const Method& method) {
  return SlicedLevels<double>(std::move(own), std::move(border), unit, is_symmetric, method)
      .result();
}

}  // namespace modegrid::solver
