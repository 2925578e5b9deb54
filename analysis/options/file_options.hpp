/// The options that name files of numbers.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "modegrid/algebra/algebra.hpp"
#include "modegrid/io/grid_arrays.hpp"
#include "modegrid/options/options.hpp"
#include "modegrid/problem/listed_matrix.hpp"
#include "modegrid/problem/problem.hpp"

namespace modegrid::analysis {

/// Each is read where its option, such as `--diffusion` or `--nodes x=`, has the value `kHeld`.
struct Held {
  std::optional<Equation> equation = {};
  std::optional<GridArray> mask = {};
  std::array<std::vector<double>, 3> nodes = {};
  std::function<algebra::Operator(const Parameters&)> formula = {};
  std::function<algebra::Operator(const Parameters&)> inner = {};
  /// For a rank that takes only some layers of the last axis: the first, and one past the last.
  std::function<std::array<Index, 2>(Index layers)> own_layers = {};
};
/// How files were read, where that was in doubt.
using Remarks = std::vector<std::string>;

inline constexpr std::string_view kHeld = "@array";

/// The held thing, if `value` stands for it.
inline const Held* held_for(const Options& options, std::string_view value) {
  return value == kHeld ? options.held.get() : nullptr;
}

/// The path, if the value of an option is a file's name and no formula.
std::optional<std::string> path_in(std::string_view text);

LayoutHints read_layout_hints(const Options& options);
Equation read_matrix(const Options& options);

/// Whether `--elasticity` or `--stokes` is given, or `--diffusion` and is no formula.
bool has_coefficient_file(const Options& options);
Equation read_coefficient_files(const Options& options);

/// The arrays of one file, or of one for each axis, after `--phases`.
struct Coefficients {
  std::vector<GridArray> arrays;
  std::optional<std::array<std::array<double, 2>, 3>> box = {};
  Remarks remarks = {};
  /// Which way the file's rows or layers were laid.
  Remarks orientations = {};
};
Coefficients read_coefficients(const std::string& text, const Options& options);

/// `phases` is such as "0=0, 1:255=2.5". Each value must have its label.
std::vector<double> with_phases(std::vector<double> labels, const std::string& phases);

/// The text of `--stencil @FILE`.
std::string read_stencil_file(const std::string& path);

/// A typed stencil or "@FILE", as text in which no semicolon stands outside the brackets.
std::string stencil_text(const std::string& value);

/// A file's stencil as text that can stand among the arguments of a call.
std::string stencil_table(const std::string& path);
/// A smoother's text with those in place of each @FILE.
std::string with_stencil_files(std::string text);

std::string read_element_file(const std::string& path);

GridArray read_mask_array(const std::string& path, Remarks& remarks);

std::vector<double> read_node_positions(const std::string& path, int axis, Remarks& remarks);

/// How the problem's files number its unknowns.
SystemLayout layout_of(const Problem& problem);

/// The one or several fields in the file that `--rhs` or `--start` names.
struct FileFields {
  std::vector<io::GridValues> real;
  std::vector<io::GridValues> imaginary;
  Remarks remarks = {};
};
FileFields read_fields(const std::string& option, const std::string& path, const Problem& problem,
                       const Held* held = nullptr);

}  // namespace modegrid::analysis
