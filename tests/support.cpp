#include "support.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <iomanip>
#include <regex>
#include <sstream>
#include <string>
#include <vector>

#include <sys/wait.h>
#include <unistd.h>

#include "modegrid/base/error.hpp"
#include "modegrid/base/text.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/options/method_options.hpp"
#include "modegrid/options/problem_options.hpp"
#include "modegrid/solver/kernels/vectors.hpp"

namespace modegrid::testing {

namespace {

/// The decimal fractions in a text, as written.
std::vector<std::string> fractions_in(const std::string& text) {
  static const std::regex fraction(R"(\b\d+\.\d+(e-?\d+)?\b(?!\.\d))");
  return {std::sregex_token_iterator(text.begin(), text.end(), fraction), {}};
}

bool rounds_to(const std::string& value, const std::string& shown) {
  const std::size_t exponent = std::min(shown.find('e'), shown.size());
  const double decimals = static_cast<double>(exponent - shown.find('.') - 1) -
                          (exponent < shown.size() ? std::stod(shown.substr(exponent + 1)) : 0);
  return std::abs(std::stod(value) - std::stod(shown)) <= 0.5001 * std::pow(10, -decimals);
}

void compare_numbers(const std::string& prose, const std::string& printed) {
  const std::vector<std::string> known = fractions_in(printed);
  for (std::size_t start = 0, end = 0; start < prose.size(); start = end + 2) {
    end = std::min(prose.find("\n\n", start), prose.size());
    const std::string paragraph = prose.substr(start, end - start);
    if (mentions(paragraph, "<!-- from ")) continue;
    for (const std::string& shown : fractions_in(paragraph)) {
      CHECK_MESSAGE(std::ranges::any_of(
                        known, [&](const std::string& value) { return rounds_to(value, shown); }),
                    "no command prints ", shown, " of: ", paragraph);
    }
  }
}

}  // namespace

Problem named(const std::string& name, const Offset& intervals, const Bindings& parameters,
              int dim) {
  return assemble({Equation::named(name, intervals[2] > 1 ? 3 : dim), {intervals}, {}, parameters});
}

Problem typed(const std::string& stencil, const Offset& intervals, const Bindings& parameters) {
  return assemble({Equation::stencil(stencil), {intervals}, {}, parameters});
}

std::array<std::array<Side, 2>, 3> all_sides(const Side& side) {
  return {{{side, side}, {side, side}, {side, side}}};
}

Method method_for(const Problem& problem, const Changes& changes) {
  Method method = standard_method(problem, changes.smoother);
  method.cycle = changes.cycle;
  method.grids = changes.grids;
  LevelMethod& level = method.levels[0];
  level.pre = changes.pre;
  level.post = changes.post;
  level.prolongation = changes.prolongation.value_or(level.prolongation);
  if (level.prolongation == Prolongation::operator_dependent) {
    level.restriction = Restriction::operator_dependent;
    level.coarse = CoarseOperator::galerkin;
  }
  level.restriction = changes.restriction.value_or(level.restriction);
  level.coarse = changes.coarse.value_or(level.coarse);
  level.coarsening = changes.coarsening;
  level.residual_scale = changes.residual_scale;
  level.correction_scale = changes.correction_scale;
  return method;
}

Method schur_method(const Problem& problem) {
  return method_for(problem, {.smoother = "fine-lines",
                              .pre = 3,
                              .post = 3,
                              .cycle = Cycle::w,
                              .coarse = CoarseOperator::schur,
                              .restriction = Restriction::injection,
                              .prolongation = Prolongation::injection,
                              .correction_scale = 0.7});
}

namespace {

std::pair<std::string, analysis::Options> command_of(const std::string& line) {
  std::istringstream in(line);
  std::vector<std::string> words;
  for (std::string word; in >> std::quoted(word, '\'');) words.push_back(word);
  analysis::Options options;
  for (std::size_t i = 1; i < words.size(); ++i) {
    if (!words[i].starts_with("--")) {
      options.add("subject", words[i]);
      continue;
    }
    const std::string name = words[i].substr(2);
    options.add(name, i + 1 == words.size() || words[i + 1].starts_with("--") ? "" : words[++i]);
  }
  return {words[0], options};
}

}  // namespace

analysis::Outcome run(const std::string& line) {
  const auto [name, options] = command_of(line);
  return analysis::run(name, options);
}

std::pair<Problem, Plan> stated(const std::string& options) {
  const analysis::Options given = analysis::expand_method(command_of("solve " + options).second);
  const Problem problem = analysis::read_problem(given);
  return {problem, analysis::read_plan(given, problem)};
}

double number(const std::string& line, const std::string& key) {
  return run(line).table.rows.at(0).number(key).value();
}

std::string text(const analysis::Outcome& outcome, const std::string& key, std::size_t row) {
  const io::Value* value = outcome.table.rows.at(row).find(key);
  return value == nullptr ? "no such key" : io::to_text(*value);
}

std::string error_of(const std::function<void()>& work) {
  try {
    work();
  } catch (const Error& error) {
    return error.what();
  }
  return "no error";
}

std::string scratch(const std::string& name) {
  struct Folder {
    std::filesystem::path path =
        std::filesystem::temp_directory_path() / ("modegrid-tests-" + std::to_string(getpid()));
    Folder() { std::filesystem::create_directories(path); }
    ~Folder() { std::filesystem::remove_all(path); }
  };
  static const Folder folder;
  return folder.path / name;
}

std::string scratch_file(const std::string& name, const std::string& content) {
  std::ofstream(scratch(name), std::ios::binary) << content;
  return scratch(name);
}

Run shell(const std::string& command) {
  const std::string line =
      "cd " + shell_word(scratch("")) + " && (" + command + ") > out 2> errors < /dev/null";
  const int status = std::system(line.c_str());
  return {WEXITSTATUS(status), io::read_text(scratch("out")), io::read_text(scratch("errors"))};
}

Run program(const std::string& arguments, const std::string& before) {
  return shell(before + " " + shell_word(MODEGRID_PROGRAM) + " " + arguments);
}

int run_commands_of(const std::string& page, const std::string& prelude) {
  const std::string text = io::read_text(page);
  const std::string opening = "```sh\n";
  int count = 0;
  for (std::size_t start = 0, end = 0; start < text.size(); start = end + 1) {
    end = std::min(text.find("\n## ", start), text.size());
    std::string section = text.substr(start, end - start);
    std::string printed;
    for (std::size_t at = 0; (at = section.find(opening)) != std::string::npos; ++count) {
      const std::size_t length = section.find("```", at + opening.size()) - at;
      const std::string block = section.substr(at + opening.size(), length - opening.size());
      const Run result = shell("set -e; ln -sf " + shell_word(MODEGRID_PROGRAM) + " run\n" +
                               prelude + "\n" + block);
      CHECK_MESSAGE(result.status == 0, block, result.errors);
      printed += block + result.out;
      section.erase(at, length + 3);
    }
    if (!printed.empty()) compare_numbers(section, printed);
  }
  return count;
}

std::vector<double> random_vector(Index size, unsigned seed) {
  std::vector<double> values(size);
  solver::fill_random(values, seed);
  return values;
}

Stencil<double> random_stencil(int dim, unsigned seed, double dominance) {
  const Offset box = Offset::cube(dim, 3);
  const std::vector<double> values = random_vector(volume(box), seed);
  Stencil<double> stencil(dim);
  for_each_point(box, [&](const Offset& point) {
    const Offset offset = point - box / Offset{2, 2, 2, 2};
    const double weight =
        (1.2 + values[flatten(point, box)]) /
        std::pow(3, offset[0] * offset[0] + offset[1] * offset[1] + offset[2] * offset[2]);
    if (offset == Offset{}) return;
    stencil.add(offset, -weight);
    stencil.add({}, dominance * weight);
  });
  return stencil;
}

StencilField random_field(const Grid& grid, unsigned seed) {
  std::vector<Offset> offsets;
  std::vector<std::vector<double>> arrays;
  for (const auto& [offset, value] : random_stencil(grid.dim, seed, 1.5)) {
    offsets.push_back(offset);
    for (double& entry : arrays.emplace_back(random_vector(grid.unknowns(), ++seed)))
      entry = value * (1 + 0.2 * entry);
  }
  return StencilField::from_arrays(grid, offsets, {arrays.begin(), arrays.end()});
}

double relative_gap(std::span<const double> a, std::span<const double> b) {
  std::vector<double> gap(a.begin(), a.end());
  solver::add(-1, b, gap);
  return solver::max_norm(gap) / solver::max_norm(b);
}

}  // namespace modegrid::testing
