#pragma once

#include <optional>
#include <vector>

#include "modegrid/cells/forms.hpp"
#include "modegrid/problem/cell_system.hpp"
#include "modegrid/problem/voxels.hpp"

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

  /// The right-hand side whose solution this is.
  CellVector multiplied(const CellVector& u) const;
  /// The masked unknowns, and each pressure that then meets no free velocity.
  std::vector<bool> held_on(const cells::Mesh& other) const;
  /// A term of the stretched mesh as one of the even mesh.
  cells::Term weighted(cells::Term term) const;
  std::vector<cells::Term> weighted(std::vector<cells::Term> all) const;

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
  /// The length of a stretched cell over that of an even one. All formulas here are in the
  /// coordinates of the even mesh.
  std::array<Expression, 3> stretch{1, 1, 1};
  std::optional<Expression> mask = {};
  /// For each field.
  std::vector<Expression> masked_values = {};
  /// The taps of a flow hold its viscosity already; the terms of elements are multiplied by them.
  std::optional<Voxels> voxels = {};
  /// For each wall, whether it holds the normal component at 0.
  std::array<bool, 6> slips = {};
  /// For a flow on voxels, in place of the values of the free sides.
  cells::Conditions tractions = {};

  bool holds_any() const {
    return mask || (voxels && voxels->has_zeros()) || std::ranges::count(slips, true) > 0;
  }

 private:
  std::vector<cells::Term> wall_terms(bool of_load) const;
  /// In a void or a solid, or across a side that slips.
  bool is_at_rest(const cells::Mesh& other, const cells::Member& member) const;
  void add_tractions(const cells::Member& row, double share, cells::Complex& value,
                     std::vector<Sampler>& sides) const;
  void subtract_held_values(CellVector& b) const;
  CellVector with_masked_values(CellVector b) const;
};

}  // namespace modegrid::analysis
