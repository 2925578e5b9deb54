#include "modegrid/options/request_options.hpp"

#include <string>
#include <vector>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "modegrid/base/text.hpp"
#include "modegrid/options/method_options.hpp"
#include "modegrid/options/option_catalogue.hpp"
#include "modegrid/problem/system.hpp"

namespace modegrid::analysis {

Frequencies read_frequencies(const Options& options) {
  return {options.number("shift", 0), options.has("sup"),
          static_cast<fourier::Edge>(index_of_choice("edge", options.text("edge", "rough")))};
}

SmoothingRequest read_smoothing_request(const Options& options, const Problem& problem,
                                        const Method& method) {
  return {options.integer("sweeps", 1, 1, 1000, problem.system().parameters()),
          method.level(0).coarsening, read_frequencies(options), method.level(0).texts.coarsening};
}

SolveRequest read_solve_request(const Options& options, const Problem& problem) {
  SolveRequest request{.plan = read_plan(options, problem),
                       .tolerance = options.number("tol", 1e-8),
                       .stop = static_cast<solver::StopRule>(
                           index_of_choice("stop", options.text("stop", "residual")))};
  if (!(request.tolerance > 0)) throw Error("--tol must be positive");
  if (options.has("max-iterations"))
    request.max_iterations = options.integer("max-iterations", 0, 1, 100'000'000);
  if (options.has("defect-correction"))
    request.defect_corrections = options.integer("defect-correction", 0, 0, 1000);
  return request;
}

std::vector<Search::Bounds> read_bounds(const Options& options) {
  std::vector<Search::Bounds> all;
  for (const std::string& text : options.all("vary")) {
    const auto [name, range] = split_assignment(text, "vary");
    const auto ends = split_outside_brackets(range, ":");
    if (ends.size() != 2)
      throw Error(fmt::format("--vary {}: expected LO:HI, not '{}'", name, range));
    all.push_back(
        {name, evaluate_text(ends[0], {}, "--vary"), evaluate_text(ends[1], {}, "--vary")});
    if (!(all.back().low < all.back().high))
      throw Error(fmt::format("--vary {}: LO must be below HI", name));
  }
  if (all.empty()) throw Error("name at least one parameter with --vary NAME=LO:HI");
  return all;
}

Engine* read_engine(const Options& options) {
  if (index_of_choice("engine", options.text("engine", "native")) == 0) return nullptr;
  if (petsc_engine() == nullptr)
    throw Error(
        "this modegrid was built without PETSc. In a checkout, `./run --with-petsc` installs and "
        "enables it; with CMake, set MODEGRID_PETSC=ON; or install the package modegrid-petsc");
  return petsc_engine();
}

std::string with_cure(const NeedsInput& error) {
  const std::string message = error.what();
  switch (error.input) {
    case NeedsInput::Input::parameter:
      return fmt::format("{}; give it a value with --set {}=VALUE", message, error.name);
    case NeedsInput::Input::grid:
      return message + "; state the grid with --grid NXxNY[xNZ]";
    case NeedsInput::Input::position:
      return message +
             ": freeze them with --set x=... --set y=..., state their --period, or let `smoothing` "
             "or `check` map them";
    case NeedsInput::Input::start:
      return message + "; choose others with --start";
    case NeedsInput::Input::ordering:
      return message + "; state it with --ordering blocked or interleaved";
    case NeedsInput::Input::raw_type:
      return message +
             "; for raw coefficients state --dtype and --n, and save other values with numpy.save";
    case NeedsInput::Input::galerkin:
      return message + "; use --coarse galerkin";
  }
  return message;
}

std::string with_cure(const Inexpressible& error) {
  const Options nearest = to_options(error.nearest);
  std::vector<std::string> lacking;
  for (const auto& [name, values] : to_options(error.asked)) {
    if (nearest.all(name) != values) lacking.push_back(as_arguments({{name, values[0]}}));
  }
  return fmt::format("PETSc cannot express {}; the nearest method that it can is: {}",
                     fmt::join(lacking, ", "), to_string(error.nearest));
}

}  // namespace modegrid::analysis
