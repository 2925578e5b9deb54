#include "modegrid/petsc/petsc_smoothers.hpp"

#include <fmt/core.h>

#include "modegrid/base/error.hpp"
#include "modegrid/method/smoother_properties.hpp"

namespace modegrid::analysis {
namespace {

/// 1 for PETSc's natural order, -1 for its reverse, and 0 for any other.
int direction_of(Order order, int dim) {
  std::erase_if(order, [&](const OrderKey& key) { return key.axis >= dim; });
  if (std::ssize(order) != dim) return 0;
  for (int k = 0; k < dim; ++k) {
    if (order[k].axis != dim - 1 - k || order[k].sign != order[0].sign || order[k].parity) return 0;
  }
  return order[0].sign;
}

const Relaxation* as_uncoloured(const Step& step) {
  const Relaxation* rule = as_point_relaxation(step);
  return rule != nullptr && rule->colour.period == kUnitBox ? rule : nullptr;
}

PetscOptions sor(const char* kind, double omega) {
  return {{"pc_type", "sor"},
          {std::string("pc_sor_local_") + kind, ""},
          {"pc_sor_omega", fmt::format("{}", omega)}};
}

/// The PC that applies M^-1 once. It may put a factor into `scale`.
std::optional<PetscOptions> preconditioner(const std::vector<Step>& steps, int dim, double& scale) {
  if (steps.empty() || steps.size() > 2) return std::nullopt;
  const Relaxation* first = as_uncoloured(steps[0]);
  const int direction = first == nullptr ? 0 : direction_of(first->order, dim);
  if (steps.size() == 2) {
    const Relaxation* back = as_uncoloured(steps[1]);
    if (direction <= 0 || back == nullptr || direction_of(back->order, dim) >= 0 ||
        back->omega != first->omega)
      return std::nullopt;
    return sor("symmetric", first->omega);
  }
  if (direction != 0) return sor(direction > 0 ? "forward" : "backward", first->omega);
  if (first != nullptr && first->order.empty()) {
    scale *= first->omega;
    return PetscOptions{{"pc_type", "jacobi"}};
  }
  const auto* lu = std::get_if<IncompleteLu>(&steps[0].rule);
  if (lu == nullptr || !lu->lower.empty() || lu->sigma != 0 || direction_of(lu->order, dim) <= 0)
    return std::nullopt;
  return PetscOptions{{"pc_type", "bjacobi"}, {"sub_pc_type", "ilu"}};
}

PetscOptions chebyshev(const Chebyshev& rule, int dim, const std::function<double()>& bound) {
  const double upper = rule.upper > 0 ? rule.upper : bound();
  const double lower = rule.lower > 0 ? rule.lower : upper / (2 * dim);
  if (lower >= upper)
    throw Breakdown(fmt::format("chebyshev's lower bound is not below the upper one, {}", upper));
  return {{"ksp_type", "chebyshev"},
          {"ksp_max_it", std::to_string(rule.degree)},
          {"ksp_chebyshev_eigenvalues", fmt::format("{:.12g},{:.12g}", lower, upper)},
          {"pc_type", "jacobi"}};
}

}  // namespace

std::optional<PetscOptions> petsc_smoother(const Smoother& smoother, int sweeps, int dim,
                                           const std::function<double()>& bound) {
  PetscOptions options{{"ksp_type", "richardson"}, {"ksp_max_it", std::to_string(sweeps)}};
  const std::vector<Step>* steps = &smoother.steps;
  double scale = 1;
  while (const auto* damped =
             steps->size() == 1 ? std::get_if<Damped>(&(*steps)[0].rule) : nullptr) {
    scale *= damped->omega;
    steps = &damped->steps;
  }
  const auto* polynomial = steps->size() == 1 ? std::get_if<Chebyshev>(&(*steps)[0].rule) : nullptr;
  if (sweeps == 0) {
    options.emplace_back("pc_type", "none");
  } else if (polynomial != nullptr && polynomial->kind == 1) {
    if (sweeps == 1 && scale == 1) return chebyshev(*polynomial, dim, bound);
    // More iterations would raise the degree, so a repeated polynomial is an inner solver.
    options.insert(options.end(), {{"pc_type", "ksp"}, {"ksp_ksp_norm_type", "none"}});
    for (const auto& [name, value] : chebyshev(*polynomial, dim, bound))
      options.emplace_back("ksp_" + name, value);
  } else if (const auto inner = preconditioner(*steps, dim, scale)) {
    options.insert(options.end(), inner->begin(), inner->end());
  } else {
    return std::nullopt;
  }
  if (scale != 1) options.emplace_back("ksp_richardson_scale", fmt::format("{}", scale));
  return options;
}

std::string nearest_petsc_smoother(const Smoother& smoother, int dim) {
  int degree = 0;
  int ordered_sweeps = 0;
  bool implicit = false;
  bool coloured = false;
  for_each_step(smoother.steps, [&](const Step& step) {
    if (const auto* rule = std::get_if<Chebyshev>(&step.rule)) degree += rule->degree;
    if (const auto* rule = std::get_if<Multistage>(&step.rule))
      degree += static_cast<int>(rule->stages.size()) + 1;
    implicit = implicit || std::holds_alternative<IncompleteLu>(step.rule) ||
               std::holds_alternative<IncompleteBlockLu>(step.rule);
    const auto* rule = std::get_if<Relaxation>(&step.rule);
    if (rule == nullptr) return;
    implicit = implicit || volume(rule->block * Offset{1, 1, 1} + Offset{0, 0, 0, 1}) == 0;
    coloured = coloured || rule->colour.period != kUnitBox;
    ordered_sweeps += rule->order.empty() ? 0 : 1;
  });
  if (implicit) return "ilu";
  if (ordered_sweeps > 1) return "symmetric-gs";
  if (ordered_sweeps == 1 || coloured) return "gs";
  if (degree > 0) return fmt::format("chebyshev(degree={})", std::min(degree, 100));
  return fmt::format("jacobi(omega={}/{})", 2 * dim, 2 * dim + 1);
}

}  // namespace modegrid::analysis
