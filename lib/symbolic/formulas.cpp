#include <fmt/core.h>

#include "modegrid/base/error.hpp"
#include "modegrid/method/transfer_stencils.hpp"
#include "modegrid/symbolic/exact.hpp"

namespace modegrid::symbolic {
namespace {

using GiNaC::ex;
using ExactStencil = Stencil<Exact>;

ExactStencil exact_stencil(const pde::Operator& a, Substitutions values) {
  if (a.equations.size() > 1) throw Error("symbol works on a scalar stencil, not a system");
  for (const char* size : {"hx", "hy", "hz", "h0"})
    values.emplace(size, values.contains("h") ? values["h"] : Expression::symbol("h"));
  return a.equations[0].map(
      [&](const Expression& entry) { return Exact(to_exact(substitute(entry, values))); });
}

ExactStencil exact_stencil(const Stencil<double>& a) {
  return a.map([](double value) { return Exact(to_exact(value)); });
}

/// In the notation that the program reads, with the denominator outside.
Formula stencil_formula(const ExactStencil& a) {
  Offset radius;
  ex denominator = 1;
  for (const auto& [offset, entry] : a) {
    radius = combine(radius, offset, [](int r, int o) { return std::max(r, std::abs(o)); });
    const ex own = entry.value.denom();
    if (own.info(GiNaC::info_flags::rational_polynomial) && !GiNaC::is_a<GiNaC::add>(own.expand()))
      denominator = GiNaC::lcm(denominator, own);
  }
  for (int axis = 0; axis < a.dim(); ++axis) radius[axis] = std::max(radius[axis], 1);
  std::vector<std::pair<Offset, Formula>> cells;
  bool commas = false;
  for_each_point(radius + radius + kUnitBox, [&](const Offset& p) {
    cells.emplace_back(
        p, to_formula((a[(p - radius) * Offset{1, -1, 1}].value * denominator).expand()));
    commas = commas || cells.back().second.text.find(' ') != std::string::npos;
  });
  Formula result{"[", "\\begin{bmatrix}"};
  for (const auto& [p, cell] : cells) {
    if (p != Offset{}) {
      result.text += p[0] > 0 ? (commas ? ", " : " ") : (p[1] > 0 ? "; " : " | ");
      result.latex += p[0] > 0 ? " & " : (p[1] > 0 ? " \\\\ " : R"( \\ \hline )");
    }
    result = {result.text + cell.text, result.latex + cell.latex};
  }
  result = {result.text + "]", result.latex + "\\end{bmatrix}"};
  if (denominator.is_equal(1)) return result;
  const Formula below = to_formula(denominator);
  return {result.text + "/" +
              (GiNaC::is_a<GiNaC::mul>(denominator) ? "(" + below.text + ")" : below.text),
          "\\frac{1}{" + below.latex + "}" + result.latex};
}

ex symbol_of(const ExactStencil& a) {
  ex sum = a[{}].value;
  std::set<Offset> forward;
  for (const auto& entry : a) forward.insert(std::max(entry.first, -entry.first));
  forward.erase(Offset{});
  const ex i = named_symbol("i", "\\mathrm{i}");
  for (const Offset& offset : forward) {
    ex phase = 0;
    for (int axis = 0; axis < 3; ++axis)
      phase += offset[axis] *
               named_symbol(fmt::format("theta{}", axis + 1), fmt::format("\\theta_{}", axis + 1));
    sum += (a[offset].value + a[-offset].value) * GiNaC::cos(phase) +
           i * (a[offset].value - a[-offset].value) * GiNaC::sin(phase);
  }
  return sum;
}

/// Expands A u in powers of h. The lowest power gives the PDE, and the next one the order.
void find_pde(const ExactStencil& a, StencilFormulas& result) {
  constexpr int kExamined = 6;
  const ex h = named_symbol("h");
  const int highest = std::min(2 * a.radius() + kExamined, a.dim() == 3 ? 8 : 16);
  std::map<int, ex> by_power;
  for_each_point(Offset::cube(a.dim(), highest + 1), [&](const Offset& orders) {
    const int total = orders[0] + orders[1] + orders[2];
    if (total > highest) return;
    ex moment = 0;
    for (const auto& [offset, entry] : a) {
      ex weight = 1;
      for (int axis = 0; axis < 3; ++axis)
        weight *= orders[axis] == 0
                      ? ex(1)
                      : GiNaC::pow(ex(offset[axis]), orders[axis]) / GiNaC::factorial(orders[axis]);
      moment += weight * entry.value;
    }
    moment = (moment * GiNaC::pow(h, total)).expand();
    if (moment.is_zero()) return;
    if (!(moment * GiNaC::pow(h, 64)).expand().is_polynomial(h))
      moment = GiNaC::series_to_poly(moment.series(h == 0, highest)).expand();
    const std::string letters =
        std::string(orders[0], 'x') + std::string(orders[1], 'y') + std::string(orders[2], 'z');
    const ex derivative =
        total == 0 ? named_symbol("u") : named_symbol("u_" + letters, "u_{" + letters + "}");
    for (int power = moment.ldegree(h); power <= moment.degree(h); ++power)
      by_power[power] += moment.coeff(h, power) * derivative;
  });
  std::erase_if(by_power, [](const auto& entry) { return entry.second.expand().is_zero(); });
  result.pde = to_formula(by_power.empty() ? 0 : by_power.begin()->second);
  if (by_power.size() > 1)
    result.order = std::next(by_power.begin())->first - by_power.begin()->first;
}

ex amplification(const ExactStencil& a, const std::vector<Step>& steps) {
  const ex operator_symbol = symbol_of(a);
  ex product = 1;
  for (const Step& step : steps) {
    const auto* relaxation = std::get_if<Relaxation>(&step.rule);
    if (relaxation != nullptr && relaxation->period() == kUnitBox) {
      const ExactStencil relaxed = relaxation->distributive ? a * adjoint(a) : a;
      ExactStencil m(a.dim());
      for (const auto& [offset, entry] : relaxed) {
        const auto coupling = relaxation->coupling({}, offset);
        if (coupling != Relaxation::Coupling::explicit_value)
          m.add(offset, entry.value / (coupling == Relaxation::Coupling::same_block
                                           ? to_exact(relaxation->omega)
                                           : 1));
      }
      if (m.empty()) throw Breakdown("the smoother divides by a zero diagonal entry");
      const Exact unit(m.begin()->second.value.denom());
      product *= symbol_of(unit * (m - relaxed)) / symbol_of(unit * m);
    } else if (const auto* splitting = std::get_if<Splitting>(&step.rule);
               splitting != nullptr && !splitting->m.empty()) {
      product *=
          1 - to_exact(splitting->omega) * operator_symbol / symbol_of(exact_stencil(splitting->m));
    } else if (const auto* damped = std::get_if<Damped>(&step.rule)) {
      product *=
          1 - to_exact(damped->omega) + to_exact(damped->omega) * amplification(a, damped->steps);
    } else if (const auto* multistage = std::get_if<Multistage>(&step.rule);
               multistage != nullptr && multistage->freeze == 0) {
      const ex z = to_exact(multistage->cfl) * named_symbol("h") * operator_symbol;
      ex error = 1;
      for (const double stage : multistage->stages) error = 1 - to_exact(stage) * z * error;
      product *= 1 - z * error;
    } else {
      throw Breakdown(
          relaxation != nullptr
              ? "its colours or blocks couple several frequencies, so its symbol is a matrix"
              : "its coefficients are found numerically; `smoothing` evaluates it");
    }
  }
  return product;
}

}  // namespace

std::vector<StencilFormulas> describe_stencils(const pde::Operator& a, const Substitutions& values,
                                               const Method& method, int coarsenings) {
  std::vector<StencilFormulas> levels;
  ExactStencil stencil = exact_stencil(a, values);
  for (int depth = 0;; ++depth) {
    levels.push_back({stencil_formula(stencil), to_formula(symbol_of(stencil)), {}, {}});
    if (depth == 0) find_pde(stencil, levels.back());
    if (depth == coarsenings) return levels;

    const LevelMethod& level = method.level(depth);
    require_consistent(level, a.dim(), 1);
    const Offset factor = coarsening_in(level, a.dim());
    const auto transposed = transposed_interpolation(level);
    if (level.prolongation == Prolongation::operator_dependent ||
        transposed == Prolongation::operator_dependent) {
      throw Error("operator-dependent transfers have no exact Galerkin stencil; choose fixed ones");
    }
    const ExactStencil r =
        transposed ? Exact(GiNaC::numeric(1, volume(factor))) *
                         exact_stencil(interpolation_weights(*transposed, a.dim(), factor))
                   : exact_stencil(averaging_weights(level.restriction, a.dim(), factor));
    stencil = galerkin(
        r, stencil,
        adjoint(exact_stencil(interpolation_weights(level.prolongation, a.dim(), factor))), factor);
  }
}

Formula amplification_formula(const pde::Operator& a, const Substitutions& values,
                              const Smoother& smoother) {
  return to_formula(amplification(exact_stencil(a, values), smoother.steps));
}

}  // namespace modegrid::symbolic
