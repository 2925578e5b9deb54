#pragma once

#include <array>
#include <optional>
#include <random>
#include <string>
#include <utility>
#include <vector>

#include <doctest/doctest.h>

#include "modegrid/commands/commands.hpp"
#include "modegrid/modegrid.hpp"
#include "modegrid/solver/kernels/vectors.hpp"
#include "modegrid/stencil/stencil_field.hpp"

namespace modegrid::testing {

using Bindings = std::vector<std::pair<std::string, Formula>>;

/// An operator of the catalogue. It is 2D unless `intervals` has three sizes, or `dim` says so.
Problem named(const std::string& name, const Offset& intervals, const Bindings& parameters = {},
              int dim = 0);
Problem typed(const std::string& stencil, const Offset& intervals, const Bindings& parameters = {});
std::array<std::array<Side, 2>, 3> all_sides(const Side& side);
inline const Side kNeumann{Side::Kind::robin};
inline const Side kPeriodic{Side::Kind::periodic};

/// What a test changes in a problem's standard method.
struct Changes {
  std::string smoother = "red-black";
  int pre = 1;
  int post = 1;
  Cycle cycle = Cycle::v;
  int grids = 0;
  std::optional<CoarseOperator> coarse = {};
  std::optional<Restriction> restriction = {};
  std::optional<Prolongation> prolongation = {};
  Offset coarsening{2, 2, 2, 1};
  double residual_scale = 1;
  double correction_scale = 1;
};
Method method_for(const Problem& problem, const Changes& changes = {});
/// Reusken's method.
Method schur_method(const Problem& problem);

/// For the tests of the commands: runs a command line without the program's name. Single quotes
/// group words.
analysis::Outcome run(const std::string& line);
/// The problem and the plan that these options of `solve` state.
std::pair<Problem, Plan> stated(const std::string& options);
/// A value of the first row.
double number(const std::string& line, const std::string& key);
std::string text(const analysis::Outcome& outcome, const std::string& key, std::size_t row = 0);
/// The message of the error that the work throws, or "no error".
std::string error_of(const std::function<void()>& work);
inline std::string error_of(const std::string& line) {
  return error_of([&] { run(line); });
}
#define CHECK_ERROR(expression, part)                                             \
  CHECK_MESSAGE(mentions(error_of([&] { static_cast<void>(expression); }), part), \
                error_of([&] { static_cast<void>(expression); }))
inline bool mentions(const std::string& message, const std::string& part) {
  return message.find(part) != std::string::npos;
}

inline doctest::Approx near(double value, double relative) {
  return doctest::Approx(value).epsilon(relative).scale(0);
}

/// A path in a folder that is removed when the tests end.
std::string scratch(const std::string& name);
std::string scratch_file(const std::string& name, const std::string& content);

struct Run {
  int status;
  std::string out;
  std::string errors;
};
/// Runs a shell command in the scratch folder.
Run shell(const std::string& command);
/// Runs the program there; `before` goes in front of it.
Run program(const std::string& arguments, const std::string& before = {});

/// Runs the `sh` blocks of a page of the manual after `prelude`, and returns their number. Each
/// decimal fraction that a section shows must be, when rounded, one that its commands print, unless
/// its paragraph ends in a comment that says where else it comes from.
int run_commands_of(const std::string& page, const std::string& prelude = {});

/// Nonsymmetric, of radius 1, with a diagonal of `dominance` times the sum of the rest.
Stencil<double> random_stencil(int dim, unsigned seed, double dominance);
/// The same at every point, each with its own coefficients.
StencilField random_field(const Grid& grid, unsigned seed);
std::vector<double> random_vector(Index size, unsigned seed);
double relative_gap(std::span<const double> a, std::span<const double> b);

}  // namespace modegrid::testing
