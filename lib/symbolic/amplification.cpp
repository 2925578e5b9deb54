#include "modegrid/symbolic/amplification.hpp"

#include <map>
#include <numbers>
#include <string>
#include <string_view>
#include <vector>

#include "modegrid/base/text.hpp"
#include "modegrid/method/fitting.hpp"
#include "modegrid/method/smoother_catalogue.hpp"

namespace modegrid::symbolic {

namespace {

using GiNaC::ex;

/// Steps hold numbers, so a smoother is read with a number for each symbol, and each argument's
/// value is traced back to its formula.
class TracedSmoother {
 public:
  TracedSmoother(std::string_view text, const Substitutions& values, int dim, double first_number)
      : values_(values) {
    for (const std::string_view name : possible_parameters(text)) {
      const Expression value = substitute(Expression::symbol(std::string(name)), values);
      for (const std::string& free : symbols_of(value))
        numbers_.emplace(
            free, first_number + std::numbers::pi / 300 * static_cast<double>(numbers_.size()));
      if (name != "pi") numbers_.emplace(name, evaluate(value, numbers_));
    }
    steps_ = parse_smoother(text, {dim, numbers_}).steps;
    if (needs_cells(Smoother{"", steps_}))
      throw Breakdown("a smoother on cells has no closed form");
    trace_arguments(text);
  }

  ex amplification(const ExactStencil& a) const { return amplification(a, steps_); }

 private:
  void trace(const Expression& formula) {
    if (!symbols_of(formula).empty())
      formulas_[evaluate(formula, numbers_)] = to_exact(substitute(formula, values_));
  }

  void trace_arguments(std::string_view list) {
    for (const std::string_view item : split_outside_brackets(list, ",")) {
      const std::string_view value = split_outside_brackets(item, "=").back();
      const std::size_t open = value.find_first_of("([");
      if (open != std::string_view::npos && (value.back() == ')' || value.back() == ']'))
        trace_arguments(value.substr(open + 1, value.size() - open - 2));
      try {
        if (value.find('[') != std::string_view::npos) {
          for (const auto& entry : parse_stencil(value)) trace(entry.second);
        } else {
          for (const std::string_view word : split_outside_brackets(value, " "))
            trace_if_formula(word);
          trace(parse_expression(value));
        }
      } catch (const Error&) {
        // It is a smoother, a list or an order, not a number.
      }
    }
  }

  void trace_if_formula(std::string_view text) {
    if (numbers_.contains(text)) trace(parse_expression(text));
  }

  ex exact(double value) const {
    if (formulas_.contains(value)) return formulas_.at(value);
    return formulas_.contains(-value) ? -formulas_.at(-value) : to_exact(value);
  }

  ex of_relaxation(const ExactStencil& a, const Relaxation& relaxation) const {
    if (relaxation.period() != kUnitBox)
      throw Breakdown(
          "its colours or blocks couple several frequencies, so its symbol is a matrix");
    const ExactStencil relaxed = relaxation.distributive ? a * adjoint(a) : a;
    ExactStencil m(a.dim());
    for (const auto& [offset, entry] : relaxed) {
      const auto coupling = relaxation.coupling({}, offset);
      if (coupling != Relaxation::Coupling::explicit_value)
        m.add(offset,
              entry.value /
                  (coupling == Relaxation::Coupling::same_block ? exact(relaxation.omega) : 1));
    }
    if (m.empty()) throw Breakdown("the smoother divides by a zero diagonal entry");
    const ex above = symbol_of(m - relaxed);
    const ex below = symbol_of(m);
    return GiNaC::is_a<GiNaC::add>(below) ? above / below : (above / below).expand();
  }

  ex amplification(const ExactStencil& a, const std::vector<Step>& steps) const {
    ex product = 1;
    for (const Step& step : steps) {
      const auto* splitting = std::get_if<Splitting>(&step.rule);
      const auto* multistage = std::get_if<Multistage>(&step.rule);
      if (const auto* relaxation = std::get_if<Relaxation>(&step.rule)) {
        product *= of_relaxation(a, *relaxation);
      } else if (splitting != nullptr && !splitting->m.empty()) {
        product *=
            1 - exact(splitting->omega) * symbol_of(a) /
                    symbol_of(splitting->m.map([&](double value) { return Exact(exact(value)); }));
      } else if (const auto* damped = std::get_if<Damped>(&step.rule)) {
        product *=
            1 - exact(damped->omega) + exact(damped->omega) * amplification(a, damped->steps);
      } else if (multistage != nullptr && multistage->freeze == 0) {
        const ex z = exact(multistage->cfl) *
                     to_exact(substitute(Expression::symbol("h"), values_)) * symbol_of(a);
        ex error = 1;
        for (const double stage : multistage->stages) error = 1 - exact(stage) * z * error;
        product *= 1 - z * error;
      } else {
        throw Breakdown("its coefficients are found numerically; `smoothing` evaluates it");
      }
    }
    return product;
  }

  const Substitutions& values_;
  Parameters numbers_;
  std::map<double, ex> formulas_;
  std::vector<Step> steps_;
};

}  // namespace

ex amplification(const ExactStencil& a, std::string_view smoother, const Substitutions& values) {
  const auto traced_from = [&](double number) {
    return TracedSmoother(smoother, values, a.dim(), number).amplification(a);
  };
  ex formula = traced_from(std::numbers::egamma);
  // A number that was not traced back would differ.
  if (!formula.is_equal(traced_from(std::numbers::ln2)))
    throw Breakdown("it needs values for its parameters");
  return formula;
}

}  // namespace modegrid::symbolic
