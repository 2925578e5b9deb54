#include "modegrid/fourier/symbols/factorisation_limit.hpp"

#include <fmt/core.h>

#include <cmath>
#include <set>

#include "modegrid/method/smoother_properties.hpp"
#include "modegrid/base/error.hpp"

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
  constexpr Index kMaxSteps = 200'000;
  State replay = state;
  State previous;
  double change = 0;
  for (Index step = 0; step < kMaxSteps; ++step) {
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
  const auto insert = [&](const Offset& offset) { pattern.insert({offset, -offset}); };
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
  if (!a.is_constant_scalar()) throw Breakdown("the analysis of iblu needs constant coefficients");
  if (a.radius() > 1)
    throw Breakdown(fmt::format(
        "iblu needs a stencil of radius 1, but this one is too wide, with radius {}", a.radius()));
  const Orientation turn = Orientation::of(rule.order);
  const auto line = [&](int dy) {
    State values;
    for (int dx = -1; dx <= 1; ++dx) values.push_back(a.at({})[turn.to_old({dx, dy})]);
    return values;
  };
  const State below = line(-1);
  const State own = line(0);
  const State above = line(1);

  State d = own;
  const Index steps = iterate_to_limit(d, a.max_norm(), "iblu", [&](State& s) {
    // The inverse of a tridiagonal Toeplitz matrix decays geometrically on each side.
    const double discriminant = s[1] * s[1] - 4 * s[0] * s[2];
    if (discriminant <= 0)
      throw Breakdown("iblu has no limit: a line block is singular or indefinite");
    const double root = std::copysign(std::sqrt(discriminant), s[1]);
    std::array<double, 7> inverse{};
    inverse[3] = 1 / root;
    for (int k = 1; k <= 3; ++k) {
      inverse[3 - k] = inverse[4 - k] * -2 * s[0] / (s[1] + root);
      inverse[3 + k] = inverse[2 + k] * -2 * s[2] / (s[1] + root);
    }
    for (int k = 0; k < 3; ++k) {
      s[k] = own[k];
      for (int p = 0; p < 3; ++p) {
        for (int q = 0; q < 3; ++q) s[k] -= below[p] * inverse[4 + k - p - q] * above[q];
      }
    }
  });

  const auto as_stencil = [&](const State& values, int dy) {
    Stencil<double> stencil(2);
    for (int dx = -1; dx <= 1; ++dx) stencil.add(turn.to_old({dx, dy}), values[dx + 1]);
    return stencil;
  };
  const Stencil<double> middle = as_stencil(d, 0);
  return {as_stencil(below, -1) + middle, middle, middle + as_stencil(above, 1), steps};
}

}  // namespace modegrid::fourier
