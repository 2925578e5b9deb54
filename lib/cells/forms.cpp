#include "modegrid/cells/forms.hpp"

#include <algorithm>
#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "modegrid/base/error.hpp"

namespace modegrid::cells {
namespace {

std::string axis_name(int axis) { return {"xyz"[axis]}; }

std::string symbol_of(std::string field, int axis) {
  return axis < 0 ? field : field + "_" + axis_name(axis);
}

}  // namespace

const std::vector<FormEntry>& form_catalogue() {
  static const std::array<std::string, 2> stokes{
      "u_x*U_x + u_y*U_y + v_x*V_x + v_y*V_y - p*(U_x + V_y) - P*(u_x + v_y)",
      "u_x*U_x + u_y*U_y + u_z*U_z + v_x*V_x + v_y*V_y + v_z*V_z + w_x*W_x + w_y*W_y + w_z*W_z - "
      "p*(U_x + V_y + W_z) - P*(u_x + v_y + w_z)"};
  static const std::vector<FormEntry> catalogue{
      {"stokes-mac",
       "The Stokes equations on the staggered marker-and-cell grid",
       {1, 0, 0},
       stokes,
       true},
      {"stokes-q2q1", "The Stokes equations by Taylor-Hood elements", {2, 2, 1}, stokes},
      {"elasticity-q1",
       "Linear elasticity with Poisson's ratio nu, by bilinear elements",
       {1, 1, -1},
       {"2*(u_x*U_x + v_y*V_y) + (u_y + v_x)*(U_y + V_x) + 2*nu/(1 - 2*nu)*(u_x + v_y)*(U_x + V_y)",
        "2*(u_x*U_x + v_y*V_y + w_z*W_z) + (u_y + v_x)*(U_y + V_x) + (u_z + w_x)*(U_z + W_x) + "
        "(v_z + w_y)*(V_z + W_y) + 2*nu/(1 - 2*nu)*(u_x + v_y + w_z)*(U_x + V_y + W_z)"},
       false,
       {{"nu", 0.3}}},
      {"curl-curl",
       "curl curl u + kappa u by edge elements, with lengths in fine cells",
       {0, 1, -1},
       {"(v_x - u_y)*(V_x - U_y) + kappa/h0^2*(u*U + v*V)",
        "(v_x - u_y)*(V_x - U_y) + (w_y - v_z)*(W_y - V_z) + (u_z - w_x)*(U_z - W_x) + "
        "kappa/h0^2*(u*U + v*V + w*W)"},
       false,
       {{"kappa", 0.01}}}};
  return catalogue;
}

namespace {

Form form_of(const FormEntry& entry, int dim) {
  if (dim == 1) throw Error(fmt::format("the operator {} does not exist in 1D", entry.name));
  dim = std::max(dim, 2);
  const auto [along, across, pressure] = entry.degrees;
  std::vector<std::pair<std::string, Offset>> fields(dim);
  for (int axis = 0; axis < dim; ++axis)
    fields[axis] = {{"uvw"[axis]}, Offset::cube(3, across) + Offset::along(axis, along - across)};
  if (pressure >= 0) fields.emplace_back("p", Offset::cube(3, pressure));
  Form form{Layout::of_degrees(dim, fields), {}, entry.by_differences, entry.defaults};
  const Expression integrand = parse_expression(entry.text[dim - 2]);
  const int count = static_cast<int>(fields.size());
  for_each_point({count, dim + 1, count, dim + 1}, [&](const Offset& p) {
    const std::string test{static_cast<char>(std::toupper(fields[p[0]].first[0]))};
    const Expression coefficient = derivative(derivative(integrand, symbol_of(test, p[1] - 1)),
                                              symbol_of(fields[p[2]].first, p[3] - 1));
    if (!coefficient.is(0))
      form.terms.push_back({{p[0], p[1] - 1}, Factor{p[2], p[3] - 1}, coefficient});
  });
  return form;
}

/// Twice the product of the strains.
const std::array<std::string, 2> kStrains{
    "2*(u_x*U_x + v_y*V_y) + (u_y + v_x)*(U_y + V_x)",
    "2*(u_x*U_x + v_y*V_y + w_z*W_z) + (u_y + v_x)*(U_y + V_x) + (u_z + w_x)*(U_z + W_x) + "
    "(v_z + w_y)*(V_z + W_y)"};

}  // namespace

std::optional<Form> form_named(std::string_view name, int dim) {
  const auto entry = std::ranges::find(form_catalogue(), name, &FormEntry::name);
  return entry == form_catalogue().end() ? std::nullopt : std::optional(form_of(*entry, dim));
}

Form elastic_form(int dim) {
  return form_of(
      {"elasticity",
       "",
       {1, 1, -1},
       {"(" + kStrains[0] + ")/(2 + 2*nu) + nu/(1 - nu^2)*(u_x + v_y)*(U_x + V_y)",
        "(" + kStrains[1] + " + 2*nu/(1 - 2*nu)*(u_x + v_y + w_z)*(U_x + V_y + W_z))/(2 + 2*nu)"},
       false,
       {{"nu", 0.3}}},
      dim);
}

Form viscous_form(int dim) {
  return form_of({"stokes",
                  "",
                  {1, 0, 0},
                  {kStrains[0] + " - p*(U_x + V_y) - P*(u_x + v_y)",
                   kStrains[1] + " - p*(U_x + V_y + W_z) - P*(u_x + v_y + w_z)"},
                  true},
                 dim);
}

std::vector<Term> weak_terms(const Expression& pde, int dim) {
  std::vector<Term> terms;
  const auto add = [&](int test, int trial, const Expression& coefficient) {
    if (!coefficient.is(0)) terms.push_back({{0, test}, Factor{0, trial}, coefficient});
  };
  for (const std::string& name : symbols_of(pde)) {
    if (name != "u" && !name.starts_with("u_")) continue;
    const std::string axes = name.substr(std::min<std::size_t>(2, name.size()));
    const Expression c = derivative(pde, name);
    if (axes.size() > 2)
      throw Error(fmt::format("elements need a PDE of second order, and this one has {}", name));
    if (axes.size() < 2) {
      add(-1, axes.empty() ? -1 : axes[0] - 'x', c);
      continue;
    }
    // c u_ij = (c u_j)_i - c_i u_j, with a mixed derivative shared between its two orders.
    const bool is_mixed = axes[0] != axes[1];
    for (int turn = 0; turn < (is_mixed ? 2 : 1); ++turn) {
      const int i = axes[turn] - 'x';
      const int j = axes[1 - turn] - 'x';
      const Expression share = is_mixed ? c / 2 : c;
      add(i, j, -share);
      if (i < dim) add(-1, j, -derivative(share, axis_name(i)));
    }
  }
  return terms;
}

std::vector<Term> diffusion_terms(const std::vector<Expression>& a) {
  std::vector<Term> terms;
  for (int axis = 0; axis < std::ssize(a); ++axis)
    terms.push_back({{0, axis}, Factor{0, axis}, a[axis]});
  return terms;
}

Expression apply_factor(const Factor& factor, const std::vector<Expression>& fields) {
  return factor.axis < 0 ? fields[factor.field]
                         : derivative(fields[factor.field], axis_name(factor.axis));
}

std::vector<Expression> apply_terms(const std::vector<Term>& terms,
                                    const std::vector<Expression>& fields) {
  std::vector<Expression> result(fields.size());
  for (const Term& term : terms) {
    const Expression flux = term.coefficient * apply_factor(term.trial.value(), fields);
    result[term.test.field] =
        result[term.test.field] +
        (term.test.axis < 0 ? flux : -derivative(flux, axis_name(term.test.axis)));
  }
  return result;
}

}  // namespace modegrid::cells
