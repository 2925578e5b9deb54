#include "modegrid/options/method_options.hpp"

#include <string>
#include <string_view>

#include <fmt/core.h>

#include "modegrid/base/needs_input.hpp"
#include "modegrid/base/text.hpp"
#include "modegrid/cells/interpolation.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/options/file_options.hpp"
#include "modegrid/options/option_catalogue.hpp"
#include "modegrid/options/problem_options.hpp"
#include "modegrid/options/toml_files.hpp"
#include "modegrid/solver/plan_words.hpp"

namespace modegrid::analysis {
namespace {

const Options kSchurTransfers{{"coarse", "schur"},
                              {"cycle", "W"},
                              {"smoother", "fine-lines"},
                              {"pre", "3"},
                              {"post", "3"},
                              {"restrict", "injection"},
                              {"prolong", "injection"},
                              {"correction-scale", "0.7"}};

/// Of a value such as "y; y; full", the part for one level; the last part serves all deeper ones.
std::string at_level(const Options& options, const std::string& name, std::size_t depth,
                     const std::string& fallback = {}) {
  const std::string text = options.text(name, fallback);
  const auto parts = split_outside_brackets(text, ";");
  return std::string(parts[std::min(depth, parts.size() - 1)]);
}

bool is_stencil(std::string_view value) {
  return value.starts_with('@') || value.find_first_of("[{\n") != std::string_view::npos;
}

/// The first `count` of the option's words are those of the enumeration.
template <class Kind>
void read_kind(const std::string& option, const std::string& value, std::size_t count, Kind& kind,
               std::string& text) {
  const std::size_t index = is_stencil(value) ? count : index_of_choice(option, value);
  if (index < count) kind = static_cast<Kind>(index);
  if (index >= count) text = stencil_text(value);
}

/// What a problem on cells, and red-black coarsening, take in place of the usual defaults.
Options cell_defaults(const Options& options, const Problem& problem) {
  Options defaults;
  if (options.text("coarsening").starts_with("red-black")) defaults = {{"coarse", "galerkin"}};
  const CellSystem* system = problem.system().cells();
  if (system != nullptr) {
    Options standard = to_options({standard_method(problem, system->standard_smoother())})
                           .without("coarsening")
                           .without("cycle")
                           .without("pre")
                           .without("post");
    if (system->kind == CellSystem::Kind::differences)
      standard = standard.without("prolong").without("restrict");
    defaults = defaults.over(options.has("prolong") ? standard.without("restrict") : standard);
  }
  const std::string prolong = options.text("prolong");
  const bool is_own = is_stencil(prolong) ||
                      std::ranges::any_of(cells::kInterpolationWords, [&](const std::string& word) {
                        return prolong.starts_with(word);
                      });
  return is_own || (system != nullptr && options.has("prolong"))
             ? defaults.over({{"restrict", "transpose"}})
             : defaults;
}

LevelMethod read_level(const Options& options, std::size_t depth, const SmootherContext& context) {
  const auto text = [&](const std::string& name, const std::string& fallback = {}) {
    return at_level(options, name, depth, fallback);
  };
  const auto count = [&](const std::string& name) {
    return whole_number(text(name, "0"), 0, 1000, "--" + name, context.parameters);
  };
  LevelMethod level;
  level.pre_smoother = parse_smoother(with_stencil_files(text("smoother")), context);
  level.post_smoother = options.has("post-smoother")
                            ? parse_smoother(with_stencil_files(text("post-smoother")), context)
                            : level.pre_smoother;
  level.pre = count("pre");
  level.post = count("post");
  level.visits = whole_number(text("visits", "0"), 0, 10, "--visits");
  if (const std::string word = text("coarsening"); word == "red-black" || word.starts_with('q')) {
    level.texts.coarsening = word;
  } else {
    level.coarsening = read_coarsening(word, context.dim);
  }
  read_kind("restrict", text("restrict"), solver::kRestrictionWords.size(), level.restriction,
            level.texts.restriction);
  read_kind("prolong", text("prolong"), solver::kProlongationWords.size(), level.prolongation,
            level.texts.prolongation);
  read_kind("coarse", text("coarse"), solver::kCoarseWords.size(), level.coarse,
            level.texts.coarse);
  level.residual_scale =
      evaluate_text(text("residual-scale", "1"), context.parameters, "--residual-scale");
  level.correction_scale =
      evaluate_text(text("correction-scale", "1"), context.parameters, "--correction-scale");
  return level;
}

}  // namespace

Offset read_coarsening(std::string_view text, int dim) {
  if (text == "full") return LevelMethod{}.coarsening;
  if (!text.empty() && text[0] >= '0' && text[0] <= '9')
    return read_box(std::string(text), dim, 1, 8, "--coarsening");
  Offset factor = kUnitBox;
  for (const char axis : text) {
    if (axis < 'x' || axis > 'z')
      throw Error(unknown_name(
          "coarsening", text,
          {"full", "x", "y", "z", "xy", "xz", "yz", "3", "4", "q1", "q2", "red-black"}));
    if (axis - 'x' >= dim)
      throw Error(fmt::format("--coarsening: a {}D operator has no {} axis", dim, axis));
    factor[axis - 'x'] = 2;
  }
  return factor;
}

Options expand_method(const Options& options, const Options& defaults) {
  const std::string name = options.text("method", "auto");
  if (name.starts_with('@')) {
    const std::string text = io::read_text(name.substr(1));
    return options.without("method")
        .over(naming_place(name.substr(1), [&] { return parse_method_file(text); }))
        .over(defaults);
  }
  const Options rest = options.without("method").over(defaults);
  index_of_word("method", name, {"auto", "mgd1", "schur"});
  if (name == "schur") return rest.over({{"coarsest", "3"}}).over(kSchurTransfers);
  if (name == "mgd1") {
    return rest
        .over({{"smoother", "ilu7"},
               {"cycle", "sawtooth"},
               {"coarse", "galerkin"},
               {"restrict", "seven-point"},
               {"prolong", "seven-point"}})
        .over(rest.has("levels") ? Options{}
                                 : Options{{"coarsest", "3"}, {"coarsest-sweeps", "1"}});
  }
  if (options.has("method") && describes_method(options.without("method")))
    throw Error("--method auto chooses the cycle itself; leave it out to describe your own");
  return rest;
}

bool describes_method(const Options& options) {
  return options.has("over-correction") || options.has("local-smoothing") ||
         std::ranges::any_of(select_options("Method"),
                             [&](const OptionSpec& spec) { return options.has(spec.name); });
}

Options with_method_defaults(const Options& options, const Problem& problem) {
  Options full = options.text("coarse") == "schur" ? options.over(kSchurTransfers) : options;
  if (io::lower_case(full.text("cycle")) == "sawtooth") full = full.over({{"pre", "0"}});
  if (full.text("coarse") == "aggregates") return full.over(to_options({Method::aggregated()}));
  full = full.over(cell_defaults(full, problem));
  if (full.text("coarse") == "faces") full = full.over({{"prolong", "cell-constant"}});
  const std::string prolong = full.text(
      "prolong", problem.spec().domain.centering == Centering::cell ? "cell-linear" : "linear");
  const std::string partner =
      prolong == "operator" || prolong.starts_with("cell") ? prolong : "full-weighting";
  const std::string coarsening = full.text("coarsening", "full");
  const bool uniform = coarsening.find_first_of("xyz") == std::string::npos;
  const bool rediscretize =
      prolong != "operator" && problem.system().suits_rediscretisation(uniform);
  if (full.text("levels") == "1") full = full.over({{"coarsest-sweeps", "1"}});
  return full.over({{"smoother", "red-black"},
                    {"pre", "1"},
                    {"post", "1"},
                    {"cycle", "V"},
                    {"coarse", rediscretize ? "rediscretize" : "galerkin"},
                    {"restrict", partner},
                    {"prolong", prolong},
                    {"coarsening", coarsening}});
}

Method read_method(const Options& given, const Problem& problem) {
  constexpr std::size_t kMostGrids = 64;
  const Options options = with_method_defaults(given, problem);
  const SmootherContext context = problem.system().smoother_context(
      with_stencil_files(options.text("smoother") + options.text("post-smoother")));
  std::size_t described = 1;
  for (const auto& [name, values] : options.only("Method"))
    described = std::max(described, split_outside_brackets(values[0], ";").size());
  if (described > kMostGrids)
    throw Error(fmt::format("the method is past the limit of {} levels", kMostGrids));
  Method method;
  method.levels.clear();
  for (std::size_t depth = 0; depth < described; ++depth)
    method.levels.push_back(read_level(options, depth, context));

  const std::string cycle = options.text("cycle");
  const std::size_t kind = index_of_choice(
      "cycle", cycle == "v" ? "V" : (cycle == "w" ? "W" : (cycle == "f" ? "F" : cycle)));
  method.cycle = cycle == "sawtooth" ? Cycle::v : static_cast<Cycle>(kind);
  if (cycle == "sawtooth" && method.levels[0].pre != 0)
    throw Error("the sawtooth cycle has no pre-smoothing; use --cycle V with --pre");
  method.grids = options.integer("levels", 0, 1, kMostGrids, context.parameters);
  method.coarsest_size = options.integer("coarsest", 0, 1, 1'000'000'000);
  method.coarsest_sweeps = options.integer("coarsest-sweeps", 0, 0, 100'000);
  method.over_correction = options.has("over-correction");
  if (options.has("local-smoothing")) {
    const std::string point = options.text("local-smoothing");
    const auto fractions = split_outside_brackets(point, ",");
    if (std::ssize(fractions) != context.dim)
      throw Error(fmt::format("--local-smoothing needs {} coordinates", context.dim));
    method.local_smoothing.emplace();
    for (int axis = 0; axis < context.dim; ++axis) {
      const double at = method.local_smoothing->at[axis] =
          evaluate_text(fractions[axis], {}, "--local-smoothing");
      if (at < 0 || at > 1)
        throw Error("--local-smoothing takes fractions of the sides, from 0 to 1");
    }
  }
  return method;
}

Plan read_plan(const Options& options, const Problem& problem) {
  Plan plan{.full_multigrid = options.has("fmg"),
            .minimal_residual = options.has("mrs"),
            .mixed_precision = options.has("mixed-precision"),
            .complex_shift = options.number("complex-shift", 0)};
  if (describes_method(options)) plan.method = read_method(options, problem);
  if (options.has("krylov"))
    plan.krylov = static_cast<solver::Krylov>(index_of_choice("krylov", options.text("krylov")));
  return plan;
}

Options to_options(const Plan& plan) {
  Options options;
  for (const auto& [key, value] : solver::keys_of(plan)) options.add(key, value);
  return options;
}

}  // namespace modegrid::analysis
