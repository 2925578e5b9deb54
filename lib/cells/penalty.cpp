#include "modegrid/cells/penalty.hpp"

#include <string>

namespace modegrid::cells {
namespace {

/// The integrand on one side of a cell, with the outward normal n, is a sum of fluxes times the
/// test function, and of weights times the jump u - u'.
struct SideTerms {
  SideTerms(const std::vector<Term>& terms, int wall) {
    const int axis = wall / 2;
    const Expression inward = 1 - wall % 2 * 2;
    const Expression h = Expression::symbol(std::string("h") + "xyz"[axis]);
    for (const Term& term : terms) {
      const int slope = term.trial.value().axis;
      const Expression c = term.coefficient;
      if (term.test.axis == axis) fluxes.push_back({{}, term.trial, inward * c, wall});
      if (slope != axis) continue;
      if (term.test.axis < 0) {
        inflows.push_back(
            {{}, Factor{}, Expression::call("max", {inward * parts_of(c)[0], 0}), wall});
        continue;
      }
      slopes.push_back({term.test, Factor{}, inward * c, wall});
      if (term.test.axis == axis)
        penalties.push_back({{}, Factor{}, Expression::symbol(kPenalty) * c / h, wall});
    }
  }

  std::vector<Term> with_jump() const {
    std::vector<Term> all = slopes;
    all.insert(all.end(), penalties.begin(), penalties.end());
    all.insert(all.end(), inflows.begin(), inflows.end());
    return all;
  }

  /// -n c du v
  std::vector<Term> fluxes;
  /// -n c dv, sigma c v and max(-n b, 0) v, each times the jump.
  std::vector<Term> slopes;
  std::vector<Term> penalties;
  std::vector<Term> inflows;
};

bool is_discontinuous(const Mesh& mesh) {
  return mesh.layout.fields[0].family == Family::discontinuous;
}

}  // namespace

std::vector<Term> penalty_terms(const Mesh& mesh, const std::vector<Term>& terms) {
  std::vector<Term> all;
  const auto between_cells = [&](const std::vector<Term>& some, double weight, bool trial_is_across,
                                 bool coefficient_is_across) {
    for (const Term& term : some)
      all.push_back({term.test, term.trial, Expression::number(weight) * term.coefficient,
                     term.wall, true, trial_is_across, coefficient_is_across});
  };
  for (int wall = 0; wall < 2 * mesh.layout.dim && is_discontinuous(mesh); ++wall) {
    const SideTerms side(terms, wall);
    for (const bool across : {false, true}) {
      const double sign = across ? -1 : 1;
      between_cells(side.fluxes, 0.5, across, across);
      between_cells(side.slopes, sign / 2, across, false);
      between_cells(side.penalties, sign / 2, across, false);
      between_cells(side.penalties, sign / 2, across, true);
      between_cells(side.inflows, sign, across, false);
    }
    if (mesh.walls[wall / 2][wall % 2] != Wall::fixed) continue;
    all.insert(all.end(), side.fluxes.begin(), side.fluxes.end());
    for (const Term& term : side.with_jump()) all.push_back(term);
  }
  return all;
}

std::vector<Term> penalty_loads(const Mesh& mesh, const std::vector<Term>& terms,
                                const Conditions& conditions) {
  std::vector<Term> all;
  for (int wall = 0; wall < 2 * mesh.layout.dim && is_discontinuous(mesh); ++wall) {
    if (mesh.walls[wall / 2][wall % 2] != Wall::fixed) continue;
    for (const Term& term : SideTerms(terms, wall).with_jump())
      all.push_back(
          {term.test, {}, term.coefficient * conditions[wall / 2][wall % 2].g.at(0), wall});
  }
  return all;
}

}  // namespace modegrid::cells
