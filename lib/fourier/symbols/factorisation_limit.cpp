#include "modegrid/fourier/symbols/factorisation_limit.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <set>
#include <span>

#include <fmt/core.h>

#include "modegrid/base/error.hpp"
#include "modegrid/method/smoother_properties.hpp"

namespace modegrid::fourier {
namespace {

using State = std::vector<double>;

double distance(const State& a, const State& b) {
  double largest = 0;
  double sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    largest = std::max(largest, std::abs(a[i] - b[i]));
    sum += a[i] - b[i];
  }
  return std::isnan(sum) ? sum : largest;
}

/// Runs `advance` to its fixed point. Returns the steps until the state was within 1e-4 of it.
template <class Advance>
Index iterate_to_limit(State& state, double scale, const char* name, Advance advance) {
  // A singular operator converges like 1/k, and has then come within 1e-5 of its limit.
  const Index most_steps = std::clamp<Index>(20'000'000 / std::ssize(state), 2000, 200'000);
  State replay = state;
  State previous;
  double change = 0;
  for (Index step = 0; step < most_steps; ++step) {
    previous = state;
    advance(state);
    change = distance(state, previous);
    if (!std::isfinite(change))
      throw Breakdown(
          fmt::format("{} meets a zero pivot, or its factors grow without bound", name));
    if (change <= 1e-15 * scale) break;
  }
  if (change > 1e-9 * scale)
    throw Breakdown(
        fmt::format("{} has no limit far from the boundary: its recursion does not settle", name));
  Index steps = 0;
  for (; distance(replay, state) > 1e-4 * scale; ++steps) advance(replay);
  return steps;
}

void require_scalar(const PeriodicStencil& a) {
  if (a.components() > 1)
    throw Breakdown("incomplete factorisations need a scalar operator, not a system");
}

/// The pattern of L and U together, in the order in which the recursion finds them.
std::vector<Offset> pattern_of(const PeriodicStencil& a, const IncompleteLu& rule,
                               const Orientation& turn) {
  std::set<Offset> pattern{Offset{}};
  const auto insert = [&](const Offset& offset) {
    pattern.insert({offset, -offset});
    // Along the fastest axis, the pattern has no gaps.
    for (int dx = 1; offset == Offset{offset[0]} && dx < std::abs(offset[0]); ++dx)
      pattern.insert({Offset{dx}, Offset{-dx}});
  };
  std::ranges::for_each(rule.lower, insert);
  if (rule.lower.empty()) {
    for_each_point(a.period(), [&](const Offset& point) {
      for (const auto& entry : a.at(point)) insert(turn.to_new(entry.first));
    });
  }
  std::vector<Offset> offsets;
  for (const Offset& offset : pattern) offsets.push_back(turn.to_old(offset));
  return offsets;
}

/// The inverse of an endless tridiagonal line whose entries repeat, near its diagonal.
class EndlessInverse {
 public:
  /// `entries` holds those at -1, 0 and 1 for each point of the period.
  explicit EndlessInverse(std::span<const double> entries)
      : d_(entries),
        size_(static_cast<int>(entries.size()) / 3),
        rising_(limit_pivots(1)),
        falling_(limit_pivots(-1)) {}

  /// The inverse decays from its diagonal, on each side by the ratios of that side's elimination.
  double at(int row, int column) const {
    double value = 1 / (rising_[wrap(column)] + falling_[wrap(column)] - d(column, 0));
    for (int x = row; x < column; ++x) value *= -d(x, 1) / rising_[wrap(x)];
    for (int x = row; x > column; --x) value *= -d(x, -1) / falling_[wrap(x)];
    return value;
  }

 private:
  int wrap(int x) const { return floor_mod(x, size_); }
  double d(int x, int dx) const { return d_[3 * wrap(x) + dx + 1]; }

  /// A step p -> d - l u / p is a Moebius map, and so is a whole period. Its stable fixed point is
  /// the dominant eigenvector of the product of the steps' matrices.
  State limit_pivots(int direction) const {
    const auto product = [&](int x) { return d(x, -direction) * d(x - direction, direction); };
    std::array<double, 4> m{1, 0, 0, 1};
    for (int step = 1; step <= size_; ++step) {
      const int x = direction * step;
      m = {d(x, 0) * m[0] - product(x) * m[2], d(x, 0) * m[1] - product(x) * m[3], m[0], m[1]};
      const double scale = std::abs(m[0]) + std::abs(m[3]);
      for (double& entry : m) entry /= scale;
    }
    const double trace = m[0] + m[3];
    const double discriminant = trace * trace - 4 * (m[0] * m[3] - m[1] * m[2]);
    if (!(discriminant > 0))
      throw Breakdown("iblu has no limit: a line block is singular or indefinite");
    State pivots(size_);
    pivots[0] = ((trace + std::copysign(std::sqrt(discriminant), trace)) / 2 - m[3]) / m[2];
    for (int step = 1; step < size_; ++step) {
      const int x = direction * step;
      pivots[wrap(x)] = d(x, 0) - product(x) / pivots[wrap(x - direction)];
    }
    return pivots;
  }

  std::span<const double> d_;
  int size_;
  State rising_;
  State falling_;
};

/// One entry of L D^-1 U - A: its value in A, and the products L(x, p) U(x + p, q) / D(x + p).
struct Fill {
  double original = 0;
  /// The places of L and U in the state, and the point of D.
  std::vector<std::array<Index, 3>> products;

  double eliminated(const State& s, const State& reciprocals) const {
    double value = original;
    for (const auto& [l, u, d] : products) value -= s[l] * s[u] * reciprocals[d];
    return value;
  }
};

}  // namespace

FactorisationLimit factorisation_limit(const PeriodicStencil& a, const IncompleteLu& rule) {
  require_scalar(a);
  const std::vector<Offset> pattern = pattern_of(a, rule, Orientation::of(rule.order));
  const Index width = std::ssize(pattern);
  const Index centre = width / 2;
  const Offset& cell = a.period();
  const auto slot = [&](const Offset& point, Index term) {
    return flatten(point % cell, cell) * width + term;
  };

  std::vector<Fill> kept;
  std::vector<std::vector<Fill>> dropped;
  State state;
  for_each_point(cell, [&](const Offset& point) {
    std::map<Offset, Fill> fills;
    for (const auto& [offset, value] : a.at(point)) fills[offset].original = value;
    for (Index l = 0; l < centre; ++l) {
      for (Index u = centre + 1; u < width; ++u) {
        fills[pattern[l] + pattern[u]].products.push_back(
            {slot(point, l), slot(point + pattern[l], u), slot(point + pattern[l], 0) / width});
      }
    }
    for (const Offset& offset : pattern) {
      kept.push_back(fills[offset]);
      state.push_back(kept.back().original);
      fills.erase(offset);
    }
    dropped.emplace_back();
    for (const auto& entry : fills) {
      if (rule.sigma != 0) dropped.back().push_back(entry.second);
    }
  });

  State reciprocals(dropped.size());
  const Index steps =
      iterate_to_limit(state, a.max_norm(), "the incomplete factorisation", [&](State& s) {
        for (Index point = 0; point < std::ssize(dropped); ++point)
          reciprocals[point] = 1 / s[point * width + centre];
        for (Index point = 0; point < std::ssize(dropped); ++point) {
          for (Index t = point * width; t < (point + 1) * width; ++t) {
            if (t != point * width + centre) s[t] = kept[t].eliminated(s, reciprocals);
          }
          double rest = 0;
          for (const Fill& fill : dropped[point]) rest += std::abs(fill.eliminated(s, reciprocals));
          const Fill& diagonal = kept[point * width + centre];
          s[point * width + centre] = diagonal.eliminated(s, reciprocals) +
                                      rule.sigma * std::copysign(rest, diagonal.original);
          if (dropped.size() > 1) reciprocals[point] = 1 / s[point * width + centre];
        }
      });

  const auto part = [&](Index first, Index last) {
    return PeriodicStencil(a.dim(), cell, [&](const Offset& point) {
      Stencil<double> row(a.dim());
      for (Index t = first; t <= last; ++t) row.add(pattern[t], state[slot(point, t)]);
      return row;
    });
  };
  return {part(0, centre), part(centre, centre), part(centre, width - 1), steps};
}

FactorisationLimit factorisation_limit(const PeriodicStencil& a, const IncompleteBlockLu& rule) {
  require_scalar(a);

  if (a.radius() > 1)
    throw Breakdown(fmt::format(
        "iblu needs a stencil of radius 1, but this one is too wide, with radius {}", a.radius()));
  const Orientation turn = Orientation::of(rule.order);
  const Offset cell =
      combine(turn.to_new(a.period()), {}, [](int size, int) { return std::abs(size); });
  const auto slot = [&](const Offset& point, int dx) {
    return 3 * flatten(point % cell, cell) + dx + 1;
  };
  const auto lines = [&](int dy) {
    State values;
    for_each_point(cell, [&](const Offset& point) {
      for (int dx = -1; dx <= 1; ++dx)
        values.push_back(a.at(turn.to_old(point))[turn.to_old({dx, dy})]);
    });
    return values;
  };
  const State below = lines(-1);
  const State own = lines(0);
  const State above = lines(1);

  State d = own;
  State previous;
  const Index steps = iterate_to_limit(d, a.max_norm(), "iblu", [&](State& s) {
    for (int y = 0; y < cell[1]; ++y) {
      previous.assign(&s[slot({0, y - 1}, -1)], &s[slot({0, y - 1}, -1)] + 3 * cell[0]);
      const EndlessInverse inverse(previous);
      for (int x = 0; x < cell[0]; ++x) {
        for (int k = -1; k <= 1; ++k) {
          double& entry = s[slot({x, y}, k)] = own[slot({x, y}, k)];
          for (int p = -1; p <= 1; ++p) {
            for (int q = -1; q <= 1; ++q) {
              const double ends = below[slot({x, y}, p)] * above[slot({x + k - q, y - 1}, q)];
              if (ends != 0) entry -= ends * inverse.at(x + p, x + k - q);
            }
          }
        }
      }
    }
  });

  const auto as_stencil = [&](const State& values, int dy) {
    return PeriodicStencil(2, a.period(), [&](const Offset& point) {
      Stencil<double> row(2);
      for (int dx = -1; dx <= 1; ++dx)
        row.add(turn.to_old({dx, dy}), values[slot(turn.to_new(point), dx)]);
      return row;
    });
  };
  const PeriodicStencil middle = as_stencil(d, 0);
  return {as_stencil(below, -1) + middle, middle, middle + as_stencil(above, 1), steps};
}

}  // namespace modegrid::fourier
