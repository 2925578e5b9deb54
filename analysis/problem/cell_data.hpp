#pragma once

#include <optional>
#include <vector>

#include "modegrid/cells/forms.hpp"
#include "modegrid/problem/cell_system.hpp"

namespace modegrid::analysis {

/// A problem on cells with nothing left open, and its right-hand sides.
struct CellModel {
  /// With what the walls add to the terms of elements.
  std::optional<cells::Rows> rows_on(const cells::Mesh& other) const;

  /// A formula for each field, at its unknowns.
  CellVector sampled(const std::vector<Expression>& formulas) const;

  /// For a source with a formula for each field, and the walls' values.
  CellVector rhs(const std::vector<Expression>& source) const;
  /// With values for the equations in place of a source.
  CellVector rhs(CellVector values) const;

  CellVector multiplied(const CellVector& u) const;

  CellSystem::Kind kind;
  cells::Mesh mesh;
  Parameters parameters;
  cells::Conditions conditions = {};
  /// Differences have taps; elements have terms or their own matrix. Staggered forms have both taps
  /// and terms.
  std::vector<cells::Tap> taps = {};
  std::vector<cells::Term> terms = {};
  std::optional<cells::Element> element = {};
  /// Whether a free wall prescribes du/dn, and not the flux that the terms imply.
  bool walls_give_slopes = false;
  bool knows_h = true;

 private:
  std::vector<cells::Term> wall_terms(bool of_load) const;
  void subtract_held_values(CellVector& b) const;
};

}  // namespace modegrid::analysis
