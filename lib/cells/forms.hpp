/// Weak forms: from the catalogue, and from a scalar PDE.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "modegrid/cells/elements.hpp"

namespace modegrid::cells {

struct Form {
  Layout layout;
  std::vector<Term> terms;
  /// Whether staggered differences discretise it, and not elements.
  bool by_differences = false;
  Parameters defaults = {};
};

struct FormEntry {
  std::string name;
  std::string description;
  /// The degree of a velocity along its own axis and across it, and that of the pressure or -1.
  std::array<int, 3> degrees;
  /// The integrand in 2D and 3D. Capitals are the test functions.
  std::array<std::string, 2> text;
  bool by_differences = false;
  Parameters defaults = {};
};

const std::vector<FormEntry>& form_catalogue();

/// Nothing if the catalogue has no such name.
std::optional<Form> form_named(std::string_view name, int dim);

/// For Young's modulus 1 and Poisson's ratio nu, by Q1 elements; in 2D, plane stress.
Form elastic_form(int dim);
/// For the viscosity 1, with the full stress, on the marker-and-cell grid.
Form viscous_form(int dim);

/// The terms of a linear PDE in u of at most second order, integrated by parts. Those without u are
/// left out.
std::vector<Term> weak_terms(const Expression& pde, int dim);

/// Those of -div(a grad u), with a coefficient for each axis.
std::vector<Term> diffusion_terms(const std::vector<Expression>& a);

/// The differential operator of the terms, applied to a formula for each field.
std::vector<Expression> apply_terms(const std::vector<Term>& terms,
                                    const std::vector<Expression>& fields);

/// The formula for a field, differentiated as the factor says.
Expression apply_factor(const Factor& factor, const std::vector<Expression>& fields);

}  // namespace modegrid::cells
