#include "modegrid/options/matrix_solver.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "modegrid/automatic/choice.hpp"
#include "modegrid/base/text.hpp"
#include "modegrid/method/fitting.hpp"
#include "modegrid/options/file_options.hpp"
#include "modegrid/options/method_options.hpp"
#include "modegrid/options/option_catalogue.hpp"
#include "modegrid/runs/problem_source.hpp"
#include "modegrid/solver/setups/succession.hpp"

namespace modegrid::analysis {

namespace {

std::vector<std::string> shell_words(std::string_view text) {
  std::vector<std::string> words;
  char quote = 0;
  bool is_between = true;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    if (quote == 0 && std::string_view(" \t\r\n").find(c) != std::string_view::npos) {
      is_between = true;
      continue;
    }
    if (std::exchange(is_between, false)) words.emplace_back();
    if (quote == 0 ? c == '\'' || c == '"' : c == quote) {
      quote = quote == 0 ? c : '\0';
    } else {
      words.back() += c == '\\' && quote == 0 && i + 1 < text.size() ? text[++i] : c;
    }
  }
  if (quote != 0) throw Error(fmt::format("the method's options have an unclosed {}", quote));
  return words;
}

/// No solve follows in which a method could give way to the next, so the choice is made here.
class PreconditionerSource final : public ProblemSource {
 public:
  using ProblemSource::ProblemSource;

  solver::Choice choose() override {
    solver::Choice choice = ProblemSource::choose();
    const Plan first = choice.candidates.at(0);
    const bool is_on_faces = first.method.value().level(0).coarse == CoarseOperator::faces;
    if (grid().components() > 1 || (is_on_faces && !converges_fast(first)))
      std::stable_partition(choice.candidates.begin(), choice.candidates.end(),
                            [](const Plan& plan) { return has_aggregates(plan.method.value()); });
    for (Plan& plan : choice.candidates) {
      plan.mixed_precision = false;
      if (plan.method == Method::aggregated())
        plan.method = automatic::linear_aggregates(plan.krylov == solver::Krylov::cg, false);
    }
    return choice;
  }

 private:
  /// In double precision, faces must need half the iterations of aggregates to beat them.
  bool converges_fast(const Plan& plan) {
    const Buffer b(grid().unknowns());
    const Buffer x(grid().unknowns());
    solver::fill_random(b, 1);
    try {
      return set_up(plan)
          ->solve(b, x,
                  {.tolerance = 1e-3,
                   .max_iterations = 4,
                   .krylov = plan.krylov.value(),
                   .mixed_precision = true,
                   .starts_from_zero = true,
                   .allowed_incompatibility = 1})
          .converged();
    } catch (const Breakdown&) {
      return false;
    }
  }
};

std::unique_ptr<solver::Source> source_for(const Problem& problem, const Plan& plan,
                                           MatrixSolver::Use use) {
  if (use == MatrixSolver::Use::solver) return std::make_unique<ProblemSource>(problem, plan);
  return std::make_unique<PreconditionerSource>(problem, plan);
}

LinearSolver solver_for(const Problem& problem, const Plan& plan, MatrixSolver::Use use) {
  return {source_for(problem, plan, use), plan};
}

}  // namespace

Options parse_method_text(std::string_view text, const std::string& also) {
  require_within_limits(text);
  const std::vector<OptionSpec> known = select_options("Method Iteration " + also);
  std::vector<std::string> names;
  names.reserve(known.size());
  for (const OptionSpec& spec : known) names.push_back("--" + spec.name);
  std::vector<std::string> words = shell_words(text);
  if (!words.empty() && !words[0].starts_with('-')) {
    const bool is_option =
        std::ranges::count(names, "--" + words[0].substr(0, words[0].find('='))) > 0;
    words[0].insert(0, is_option ? "--" : "--method=");
  }
  Options options;
  for (auto word = words.begin(); word != words.end(); ++word) {
    const std::size_t equals = word->find('=');
    const OptionSpec& spec = known[index_of_word("option", word->substr(0, equals), names)];
    if (spec.value.empty() && equals != std::string::npos)
      throw Error(fmt::format("--{} takes no value", spec.name));
    if (spec.value.empty() || equals != std::string::npos) {
      options.add(spec.name, spec.value.empty() ? "" : word->substr(equals + 1));
    } else if (++word != words.end()) {
      options.add(spec.name, *word);
    } else {
      throw Error(fmt::format("--{} needs a value", spec.name));
    }
  }
  return expand_method(options);
}

MatrixSolver::MatrixSolver(const Equation& matrix, const Options& method, Use use)
    : MatrixSolver(assemble({matrix}), method, use) {}

MatrixSolver::MatrixSolver(const Problem& problem, const Options& method, Use use)
    : use_(use),
      layout_(layout_of(problem)),
      core_(solver_for(problem, read_plan(method, problem), use)),
      most_iterations_(method.integer("max-iterations", 0, 1, 100'000'000)) {}

void MatrixSolver::in_grid_order(
    std::span<const double> in, std::span<double> out,
    const std::function<void(std::span<const double>, std::span<double>)>& work) {
  if (!layout_.interleaved || layout_.grid.components() == 1) return work(in, out);
  const Buffer own_in(core_.size());
  const Buffer own_out(core_.size());
  for (Index i = 0; i < core_.size(); ++i) {
    own_in[i] = in[layout_.stored_index(i)];
    own_out[i] = out[layout_.stored_index(i)];
  }
  work(own_in, own_out);
  for (Index i = 0; i < core_.size(); ++i) out[layout_.stored_index(i)] = own_out[i];
}

solver::Result MatrixSolver::solve(std::span<const double> b, std::span<double> x,
                                   double tolerance) {
  const solver::Options options{.tolerance = tolerance,
                                .max_iterations = most_iterations_ > 0
                                                      ? most_iterations_
                                                      : core_.succession().usual_iteration_limit()};
  solver::Result result;
  in_grid_order(b, x, [&](auto f, auto u) { result = core_.solve(f, u, options); });
  return result;
}

void MatrixSolver::apply(std::span<const double> r, std::span<double> z) {
  in_grid_order(r, z, [&](auto in, auto out) { core_.apply(in, out); });
}

void MatrixSolver::update(const Equation& matrix) {
  const Problem problem = assemble({matrix});
  const Plan plan = core_.succession().given();
  // Entries that become zero may make another grid fit the same pattern.
  if (problem.grid().size == layout_.grid.size) {
    core_.succession().update(source_for(problem, plan, use_));
  } else {
    core_ = solver_for(problem, plan, use_);
  }
  layout_ = layout_of(problem);
}

}  // namespace modegrid::analysis
