#include <string>
#include <utility>
#include <vector>

#include "modegrid/expression/stencil_text.hpp"
#include "modegrid/method/smoother_catalogue.hpp"

namespace modegrid {
namespace {

using Arguments = SmootherArguments;
using Steps = std::vector<Step>;

/// Arguments whose value is "auto" or "none" are left out.
CellRule with_numbers(const Arguments& a, const std::string& kind,
                      std::initializer_list<const char*> names) {
  CellRule rule;
  rule.kind = kind;
  for (const char* name : names) {
    if (a.text(name) != "auto" && a.text(name) != "none") rule.numbers[name] = a.number(name);
  }
  return rule;
}

Steps as_steps(CellRule rule) { return {{Damped{}, std::move(rule)}}; }

void read_order(const Arguments& a, CellRule& rule) {
  if (a.text("order") == "auto") return;
  rule.texts["order"] = "given";
  if (a.text("order") != "none") rule.order = a.order("order");
}

/// The values of its parameters go with it, so that smoothers that differ in them are unequal.
void read_stencil(const Arguments& a, const std::string& name, CellRule& rule) {
  rule.texts[name] = a.text(name);
  for (const auto& row : parse_blocks(a.text(name)).rows) {
    for (const std::string& symbol : symbols_of(row)) {
      const auto found = a.context().parameters.find(symbol);
      const bool is_mesh_size = symbol == "h" || symbol == "hx" || symbol == "hy" || symbol == "hz";
      if (found != a.context().parameters.end() && !is_mesh_size)
        rule.numbers["$" + symbol] = found->second;
    }
  }
}

/// A stencil, or sizes such as 4x2.
void read_shape(const Arguments& a, CellRule& rule) {
  if ((a.text("radius") != "auto" && a.text("radius") != "0.5") || a.text("radius_p") != "auto" ||
      a.text("at") == "vertex")
    a.reject("shape", "it takes the place of at and radius");
  if (a.text("shape").find_first_of("[{") != std::string::npos)
    return read_stencil(a, "shape", rule);
  const Offset size = a.box("shape");
  for (int axis = 0; axis < a.dim(); ++axis)
    rule.numbers[std::string("size_") + "xyz"[axis]] = size[axis];
}

auto patch(const char* kind) {
  return [kind](const Arguments& a) {
    CellRule rule = with_numbers(a, kind, {"radius", "radius_p", "omega", "omega_p", "lump"});
    for (const auto& [name, value] : rule.numbers) {
      if (name.starts_with("radius") && !(value >= 0 && value <= 8))
        a.reject(name, "expected a length from 0 to 8 cells");
      if (name == "lump" && value == 0) a.reject(name, "a lumped diagonal of zero is singular");
    }
    if (a.text("at") != "auto") rule.numbers["at"] = 0.5 * a.choice("at", {"vertex", "cell"});
    if (a.text("weights") != "auto") rule.numbers["unity"] = a.choice("weights", {"none", "unity"});
    if (a.text("colors") != "auto") {
      const int colours = a.integer("colors", 1, 8);
      if (colours > 3 && colours != 1 << a.dim())
        a.reject("colors",
                 "expected 1, 2, 3, or one for each parity of the indices: 4 in 2D, and 8 in 3D");
      rule.numbers["colors"] = colours;
    }
    read_order(a, rule);
    if (a.text("shape") != "auto") read_shape(a, rule);
    const Offset stride = a.box("stride");
    for (int axis = 0; axis < a.dim() && stride != kUnitBox; ++axis)
      rule.numbers[std::string("stride_") + "xyz"[axis]] = stride[axis];
    return as_steps(rule);
  };
}

auto saddle_point(const char* kind, const char* further = "omega") {
  return [=](const Arguments& a) {
    if (a.number("alpha") == 0) a.reject("alpha", "it divides, so it must not be zero");
    return as_steps(with_numbers(a, kind, {"alpha", "omega", further}));
  };
}

Steps hiptmair(const Arguments& a) {
  CellRule rule = with_numbers(a, "hiptmair", {"omega", "omega_nodes"});
  read_order(a, rule);
  return as_steps(rule);
}

Steps correction(const Arguments& a) {
  CellRule rule = with_numbers(a, "correction", {"omega"});
  for (const char* name : {"c", "g"}) {
    if (a.text(name) == "transpose" || a.text(name) == "adjoint") {
      rule.texts[name] = a.text(name);
    } else {
      read_stencil(a, name, rule);
    }
  }
  if (a.text("c") == "transpose" && a.text("g") == "transpose")
    a.reject("g", "c and g cannot each be the transpose of the other");
  if (a.text("smoother") != "exact") rule.inner = a.expand("$smoother");
  return as_steps(rule);
}

}  // namespace

Steps step_with_stencil(const Arguments& a, const std::string& kind, const std::string& name) {
  CellRule rule = with_numbers(a, kind, {"omega"});
  read_stencil(a, name, rule);
  rule.numbers["unit"] = a.context().splitting_unit;
  return as_steps(rule);
}

const std::vector<SmootherEntry>& cell_smoother_catalogue() {
  static const std::string open =
      "omega=auto, at=auto, radius=auto, radius_p=auto, omega_p=auto, weights=auto, lump=none, "
      "colors=auto, order=auto, shape=auto, stride=1";
  static const std::vector<SmootherEntry> catalogue{
      {"patch",
       "at=cell, radius=0.5, radius_p=auto, omega=1, omega_p=auto, weights=none, lump=none, "
       "colors=1, order=none, shape=auto, stride=1",
       "Solves for all unknowns within the radius of each cell centre or vertex, or in a shape of "
       "cells, at every stride-th cell: at once, by colours, or in order",
       1, 3, patch("patch")},
      {"vanka", open, "patch, with defaults that suit a saddle-point operator", 1, 3,
       patch("vanka")},
      {"schwarz", open, "patch, with defaults that suit the operator's elements", 1, 3,
       patch("schwarz")},
      {"braess-sarazin", "alpha=1.25, omega=1, inner=none",
       "Solves with alpha times the velocities' diagonal; inner weights one Jacobi step in place "
       "of the exact pressure solve",
       1, 3, saddle_point("braess-sarazin", "inner")},
      {"uzawa", "alpha=1.25, omega=1, sigma=0.25",
       "Jacobi on the velocities, then a step of length sigma in the pressure", 1, 3,
       saddle_point("uzawa", "sigma")},
      {"distributive-jacobi", "alpha=1.25, omega=1",
       "Jacobi on the velocities, then on the pressure's Laplacian, distributed", 1, 3,
       saddle_point("distributive-jacobi")},
      {"distributive-gs", "alpha=1, omega=1", "The same by Gauss-Seidel", 1, 3,
       saddle_point("distributive-gs")},
      {"hiptmair", "omega=0.4, omega_nodes=0.8, order=none",
       "Relaxes the edges, then the gradients of the vertices", 2, 3, hiptmair},
      {"approximate-inverse", "b, omega=1", "u += omega B r, for your own stencil or system B", 1,
       3, [](const Arguments& a) { return step_with_stencil(a, "approximate-inverse", "b"); }},
      {"correction", "c=1, g=transpose, smoother=jacobi, omega=1",
       "u += omega C y, where the smoother, or an exact solve, gives y from G A C y = G r; adjoint "
       "stands for that of A",
       1, 3, correction}};
  return catalogue;
}

}  // namespace modegrid
