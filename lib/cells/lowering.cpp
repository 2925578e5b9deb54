#include "modegrid/cells/lowering.hpp"

#include <algorithm>
#include <cmath>

#include "modegrid/cells/interpolation.hpp"
#include "modegrid/cells/stencils.hpp"
#include "modegrid/method/fitting.hpp"
#include "modegrid/method/smoother_properties.hpp"
#include "modegrid/method/transfer_stencils.hpp"

namespace modegrid::cells {
namespace {

bool any_step(const Method& method, bool (*holds)(const Step&)) {
  bool found = false;
  for (const LevelMethod& level : method.levels) {
    for (const Smoother* smoother : {&level.pre_smoother, &level.post_smoother})
      for_each_step(smoother->steps, [&](const Step& step) { found = found || holds(step); });
  }
  return found;
}

/// Nothing unless it has constant real weights, which are the same for each unknown of a point.
std::optional<Stencil<double>> weights_of(const std::string& text, const Layout& layout,
                                          const Parameters& parameters, const char* what) {
  if (std::ranges::count(kInterpolationWords, text) > 0) return std::nullopt;
  const TypedStencil typed(text, layout.dim, layout.size(), what);
  if (typed.rows != layout.size() || typed.columns != layout.size() ||
      typed.mentions({"x", "y", "z", "h", "hx", "hy", "hz", "1i"}))
    return std::nullopt;
  std::vector each(layout.size(), Stencil<double>(layout.dim));
  for (const Tap& tap : typed.taps) {
    const double weight = evaluate(tap.value, parameters);
    if (tap.row != tap.column && weight != 0) return std::nullopt;
    each[tap.row].add(tap.offset, weight);
  }
  return std::ranges::count(each, each[0]) == layout.size() ? std::optional(each[0]) : std::nullopt;
}

/// The s of typed = s * named.
std::optional<double> multiple_of(const Stencil<double>& named, const Stencil<double>& typed) {
  const double scale = typed[{}] / named[{}];
  for (const auto& entry : typed + -scale * named) {
    if (!(std::abs(entry.second) <= 1e-14 * std::abs(typed[{}]))) return std::nullopt;
  }
  return std::isnormal(scale) ? std::optional(std::abs(scale - 1) < 1e-14 ? 1 : scale)
                              : std::nullopt;
}

/// Each function names one transfer of the level, and returns the typed one over the named one.
class Namer {
 public:
  Namer(LevelMethod& level, const Layout& layout, const Parameters& parameters)
      : level_(level),
        layout_(layout),
        parameters_(parameters),
        factor_(coarsening_in(level, layout.dim)),
        is_centred_(layout.unknowns[0].at[0] != 0) {
    if (!is_centred_ || level.prolongation != Prolongation::linear) return;
    // On a mesh, linear interpolation goes by the places of the unknowns.
    level.prolongation = Prolongation::cell_linear;
    if (level.restriction == Restriction::full_weighting)
      level.restriction = Restriction::cell_linear;
  }

  std::optional<double> prolongation() {
    const std::string text = std::exchange(level_.texts.prolongation, "");
    if (text.empty()) return 1;
    if (const auto pair = by_word(text)) {
      level_.prolongation = pair->first;
      return 1;
    }
    const auto typed = weights_of(text, layout_, parameters_, "the interpolation");
    for (const Pair& pair : typed ? typeable() : std::vector<Pair>{}) {
      level_.prolongation = pair.first;
      if (const auto scale = multiple_of(weights(pair.first), *typed)) return scale;
    }
    return std::nullopt;
  }

  std::optional<double> restriction(double of_prolongation) {
    const std::string text = std::exchange(level_.texts.restriction, "");
    if (text.empty()) return level_.restriction == Restriction::transpose ? of_prolongation : 1;
    if (const auto pair = by_word(text)) {
      level_.restriction = pair->second;
      return 1;
    }
    const auto typed = weights_of(text, layout_, parameters_, "the restriction");
    for (const Pair& pair : typed ? typeable() : std::vector<Pair>{}) {
      level_.restriction = pair.second;
      const auto scale =
          multiple_of(transposed_interpolation(level_)
                          ? 1 / static_cast<double>(volume(factor_)) * weights(pair.first)
                          : averaging_weights(pair.second, layout_.dim, factor_),
                      *typed);
      if (scale) return scale;
    }
    return std::nullopt;
  }

 private:
  using Pair = std::pair<Prolongation, Restriction>;
  static constexpr Pair kLinear{Prolongation::linear, Restriction::full_weighting};
  static constexpr Pair kConstant{Prolongation::cell_constant, Restriction::cell_constant};

  Stencil<double> weights(Prolongation kind) const {
    return interpolation_weights(kind, layout_.dim, factor_);
  }

  std::optional<Pair> by_word(const std::string& word) const {
    if (word != "element" && !word.starts_with("bilinear")) return std::nullopt;
    if (word == "element" && layout_.fields[0].family != Family::lagrange) return std::nullopt;
    if (!is_centred_) return kLinear;
    return word == "element" ? kConstant
                             : Pair{Prolongation::cell_linear, Restriction::cell_linear};
  }

  /// Wider transfers are mirrored at a wall if they are named, and cut off if they are typed.
  std::vector<Pair> typeable() const {
    if (is_centred_) return {kConstant};
    std::vector<Pair> pairs{kLinear, {Prolongation::injection, Restriction::injection}};
    if (reach(factor_) == 2) pairs.emplace_back(Prolongation::linear, Restriction::half_weighting);
    if (factor_ == Offset::cube(2, 2) && layout_.dim == 2)
      pairs.emplace_back(Prolongation::seven_point, Restriction::seven_point);
    return pairs;
  }

  LevelMethod& level_;
  const Layout& layout_;
  const Parameters& parameters_;
  Offset factor_;
  bool is_centred_;
};

}  // namespace

bool needs_mesh(const Method& method, int components) {
  return needs_cells(method) || (components > 1 && any_step(method, [](const Step& step) {
                                   const auto* rule = std::get_if<IncompleteLu>(&step.rule);
                                   return rule != nullptr && rule->lower.empty();
                                 }));
}

bool needs_stencils(const Method& method) {
  return std::ranges::any_of(method.levels, [](const LevelMethod& level) {
    return (level.prolongation == Prolongation::operator_dependent &&
            level.texts.prolongation.empty()) ||
           (level.restriction == Restriction::operator_dependent &&
            level.texts.restriction.empty()) ||
           (level.coarse != CoarseOperator::galerkin &&
            level.coarse != CoarseOperator::rediscretize && level.texts.coarse.empty());
  });
}

std::optional<Method> on_points(Method method, const Layout& layout, const Parameters& parameters) {
  method = fitted_to(layout.dim, std::move(method), Engines::cells);
  const auto galerkin_levels =
      std::ranges::count(method.levels, CoarseOperator::galerkin, &LevelMethod::coarse);
  // Galerkin's operators undo the transfers' scales, unless a smoother steps in fixed units.
  const bool scales_cancel =
      galerkin_levels == std::ssize(method.levels) && !any_step(method, [](const Step& step) {
        return std::holds_alternative<Multistage>(step.rule) ||
               std::holds_alternative<Splitting>(step.rule);
      });
  for (LevelMethod& level : method.levels) {
    Namer namer(level, layout, parameters);
    const auto up = namer.prolongation();
    const auto down = up ? namer.restriction(*up) : std::nullopt;
    if (!up || !down) return std::nullopt;
    if (scales_cancel) continue;
    if (galerkin_levels > 0 && (*up != 1 || *down != 1)) return std::nullopt;
    level.correction_scale *= *up;
    level.residual_scale *= *down;
  }
  return needs_mesh(method, layout.size()) ? std::nullopt : std::optional(method);
}

}  // namespace modegrid::cells
