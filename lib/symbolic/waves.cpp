#include "modegrid/symbolic/waves.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <string>
#include <vector>

#include <fmt/format.h>

namespace modegrid::symbolic {

namespace {

using GiNaC::ex;

ex versine(const ex& x) {
  static const unsigned serial = GiNaC::function::register_new({"versine", 1U});
  return GiNaC::function(serial, x);
}

ex cis(const ex& x) {
  static const unsigned serial = GiNaC::function::register_new({"cis", 1U});
  return GiNaC::function(serial, x);
}

struct Wave {
  ex cosine;
  ex sine;
};

Wave operator*(const Wave& a, const Wave& b) {
  return {(a.cosine * b.cosine - a.sine * b.sine).expand(),
          (a.sine * b.cosine + a.cosine * b.sine).expand()};
}

/// The wave of a phase as the product of `along_axis(theta, k)`, for k > 0.
Wave separated(const ex& phase, const std::function<Wave(const ex&, int)>& along_axis) {
  Wave whole{1, 0};
  for (int axis = 0; axis < 3; ++axis) {
    const int k = GiNaC::ex_to<GiNaC::numeric>(phase.coeff(theta(axis))).to_int();
    if (k == 0) continue;
    const Wave wave = along_axis(theta(axis), std::abs(k));
    whole = whole * Wave{wave.cosine, k > 0 ? wave.sine : -wave.sine};
  }
  return whole;
}

Wave multiple_angle(const ex& x, int k) { return {GiNaC::cos(k * x), GiNaC::sin(k * x)}; }

/// By the recurrence of the Chebyshev polynomials.
Wave powers_of_cosine(const ex& x, int k) {
  Wave before{1, 0};
  Wave now = multiple_angle(x, 1);
  for (int i = 1; i < k; ++i)
    before = std::exchange(now, {(2 * GiNaC::cos(x) * now.cosine - before.cosine).expand(),
                                 (2 * GiNaC::cos(x) * now.sine - before.sine).expand()});
  return now;
}

ex with_waves(const ex& e, const std::function<Wave(const ex& phase)>& wave) {
  GiNaC::exmap replacements;
  for (auto part = e.preorder_begin(); part != e.preorder_end(); ++part) {
    const bool is_cosine = GiNaC::is_the_function<GiNaC::cos_SERIAL>(*part);
    if ((is_cosine || GiNaC::is_the_function<GiNaC::sin_SERIAL>(*part)) && is_variable(*part) &&
        !replacements.contains(*part))
      replacements[*part] = is_cosine ? wave(part->op(0)).cosine : wave(part->op(0)).sine;
  }
  return expanded(e.subs(replacements, GiNaC::subs_options::no_pattern));
}

std::size_t count_terms(const ex& e) { return GiNaC::is_a<GiNaC::add>(e) ? e.nops() : 1; }

}  // namespace

ex theta(int axis) { return named_symbol(fmt::format("theta{}", axis + 1)); }

ex imaginary_unit() {
  static const GiNaC::realsymbol unit("i");
  return unit;
}

bool is_variable(const ex& e) {
  if (!GiNaC::is_a<GiNaC::symbol>(e)) return std::any_of(e.begin(), e.end(), is_variable);
  const std::string name = GiNaC::ex_to<GiNaC::symbol>(e).get_name();
  return name == "u" || name.starts_with("u_") || name == "theta1" || name == "theta2" ||
         name == "theta3";
}

ex expanded(const ex& e) {
  return e.expand()
      .subs(GiNaC::pow(imaginary_unit(), 2) == -1, GiNaC::subs_options::algebraic)
      .expand();
}

std::vector<ex> in_other_bases(const ex& e) {
  constexpr std::size_t kMostTerms = 400;
  constexpr std::size_t kMostTermsForPowers = 30;
  if (count_terms(e) > kMostTerms) return {};
  std::vector<ex> forms{
      e, with_waves(e, [](const ex& phase) { return separated(phase, multiple_angle); })};
  if (count_terms(forms[1]) <= kMostTermsForPowers)
    forms.push_back(
        with_waves(e, [](const ex& phase) { return separated(phase, powers_of_cosine); }));
  for (const ex& form : std::vector(forms)) {
    if (count_terms(form) <= kMostTerms)
      forms.push_back(with_waves(form, [](const ex& phase) {
        return Wave{1 - versine(phase), GiNaC::sin(phase)};
      }));
  }
  if (e.has(imaginary_unit()))
    forms.push_back(with_waves(e, [](const ex& phase) {
      return Wave{(cis(phase) + cis(-phase)) / 2,
                  imaginary_unit() * (cis(-phase) - cis(phase)) / 2};
    }));
  forms.erase(forms.begin());
  return forms;
}

ex with_pythagoras(const ex& e) {
  ex best = e;
  for (auto part = e.preorder_begin(); part != e.preorder_end(); ++part) {
    if (!GiNaC::is_a<GiNaC::power>(*part) ||
        !GiNaC::is_the_function<GiNaC::sin_SERIAL>(part->op(0)) || is_variable(*part) ||
        !best.has(*part))
      continue;
    const ex sine = part->op(0);
    const ex other = best.subs(GiNaC::pow(sine, 2) == 1 - GiNaC::pow(GiNaC::cos(sine.op(0)), 2),
                               GiNaC::subs_options::algebraic)
                         .expand();
    if (count_terms(other) < count_terms(best)) best = other;
  }
  return best;
}

}  // namespace modegrid::symbolic
