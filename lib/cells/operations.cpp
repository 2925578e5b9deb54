#include "modegrid/cells/operations.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "modegrid/base/error.hpp"
#include "modegrid/cells/blocks.hpp"
#include "modegrid/cells/stencils.hpp"

namespace modegrid::cells {
namespace {

using Kind = Map::Kind;
using Solve = Correction::Solve;
using Operations = std::vector<Operation>;

const Map::Factor kMatrix{Kind::matrix};

Map only(Map::Factor factor, double scale = 1) { return {{{scale, {std::move(factor)}}}}; }

class Translator {
 public:
  Translator(const Mesh& mesh, const Operator& a) : mesh_(mesh), layout_(mesh.layout), a_(a) {}

  Operations operator()(const Step& step) const {
    if (step.on_cells) return from(*step.on_cells);
    if (const auto* rule = std::get_if<Relaxation>(&step.rule)) {
      Relaxation plain = *rule;
      plain.distributive = false;
      Operations points{{point_blocks(layout_, plain, std::vector(layout_.size(), rule->omega))}};
      if (!rule->distributive) return points;
      return {{Correction{"", {}, only({Kind::adjoint}), mesh_, Solve::relaxed, points}}};
    }
    if (const auto* rule = std::get_if<Damped>(&step.rule))
      return {{Damping{operations_of(rule->steps, mesh_, a_), rule->omega}}};
    if (const auto* rule = std::get_if<Chebyshev>(&step.rule)) return {{*rule}};
    if (layout_.size() == 1 && !a_.is_complex) return {{step}};
    if (std::holds_alternative<Multistage>(step.rule) && layout_.is_collocated() && !a_.is_complex)
      return {{step}};
    if (const auto* rule = std::get_if<Splitting>(&step.rule)) {
      const auto taps = taps_of(Equations(
          layout_.size(), rule->m.map([](double value) { return Expression::number(value); })));
      return splitting(only(given(taps, mesh_, {}), std::pow(stride(), -2)), rule->omega);
    }
    if (const auto* rule = std::get_if<IncompleteLu>(&step.rule)) {
      if (!rule->lower.empty() && layout_.fields.size() > 1)
        throw Error("ilu5, ilu7 and ilu9 do not join fields; use ilu");
      return {{Factorisation{*rule}}};
    }
    throw Error(
        "iblu and multistage smoothers need real coefficients and one kind of point, and iblu a "
        "scalar operator");
  }

 private:
  double stride() const { return mesh_.sizes({}).at("h") / a_.mesh.sizes({}).at("h"); }

  Map::Factor given(const std::vector<Tap>& taps, const Mesh& to,
                    const Parameters& parameters) const {
    return {Kind::given, plain_rows(mesh_, to, taps, parameters)};
  }

  std::vector<double> on_fields(bool pressure, double weight) const {
    std::vector<double> weights(layout_.size());
    for (int k = 0; k < layout_.size(); ++k)
      weights[k] = layout_.field_of(k).is_pressure == pressure ? weight : 0;
    return weights;
  }

  Map::Factor selection(bool pressure) const {
    std::vector<Tap> taps;
    for (int k = 0; k < layout_.size(); ++k) {
      if (layout_.field_of(k).is_pressure == pressure) taps.push_back({k, k, {}, 1});
    }
    return given(taps, mesh_, {});
  }

  Operations from(const CellRule& rule) const {
    if (rule.kind == "patch" || rule.kind == "vanka" || rule.kind == "schwarz") {
      Operations colours;
      for (Blocks& blocks : patch_blocks(layout_, rule)) colours.push_back({std::move(blocks)});
      return colours;
    }
    if (rule.kind == "hiptmair") return hiptmair(rule);
    if (rule.kind == "correction") return correction(rule);
    if (rule.kind == "splitting")
      return splitting(in_units(rule, "m", 1), rule.numbers.at("omega"));
    if (rule.kind != "approximate-inverse") return saddle_point(rule);
    Map b = in_units(rule, "b", -1);
    b.sum[0].scale *= rule.numbers.at("omega");
    return {{Correction{"", {}, b, mesh_, Solve::skipped, {}}}};
  }

  Parameters parameters_of(const CellRule& rule) const {
    Parameters parameters = a_.parameters;
    for (const auto& [name, value] : rule.numbers) {
      if (name.starts_with('$')) parameters[name.substr(1)] = value;
    }
    return parameters;
  }

  TypedStencil typed(const CellRule& rule, const std::string& name) const {
    return {rule.texts.at(name), layout_.dim, layout_.size(),
            fmt::format("argument '{}' of {}", name, rule.kind)};
  }

  /// A stencil without h goes with the operator as it is printed. `power` is 1 for the operator's
  /// units, and -1 for their inverse.
  Map in_units(const CellRule& rule, const std::string& name, int power) const {
    const TypedStencil stencil = typed(rule, name);
    stencil.require_shape(layout_.size(), layout_.size(),
                          "a row and a column for each unknown of a cell");
    const double unit = rule.numbers.at("unit");
    const double order = unit == 1 ? 2 : -std::log(unit) / std::log(a_.mesh.sizes({}).at("h"));
    return only(given(stencil.taps, mesh_, parameters_of(rule)),
                stencil.mentions({"h", "hx", "hy", "hz"})
                    ? 1
                    : std::pow(unit / std::pow(stride(), order), power));
  }

  Operations splitting(const Map& m, double omega) const {
    return {
        {Damping{{{Correction{"the splitting's M", {}, {}, mesh_, Solve::exact, {}, m}}}, omega}}};
  }

  Operations saddle_point(const CellRule& rule) const {
    if (!layout_.has_pressure())
      throw Error(rule.kind + " needs a pressure, a field named p, and the operator has none");
    const double weight = 1 / rule.numbers.at("alpha");
    Relaxation points;
    for (int axis = layout_.dim - 1; axis >= 0 && rule.kind == "distributive-gs"; --axis)
      points.order.push_back({axis});
    const auto relaxing = [&](bool pressure, double omega) {
      return Operation{point_blocks(layout_, points, on_fields(pressure, omega))};
    };
    const Map::Factor u = selection(false);
    const Map::Factor p = selection(true);
    Correction second{"the pressure's Schur complement", only(p), {}, mesh_, Solve::relaxed, {}};
    if (rule.kind == "uzawa") {
      second.c = only(p, -rule.numbers.at("sigma"));
      second.solve = Solve::skipped;
    } else if (rule.kind == "braess-sarazin") {
      second.c = {{{1, {p}}, {-weight, {u, {Kind::inverse_diagonal}, kMatrix, p}}}};
      if (rule.numbers.contains("inner")) second.inner = {relaxing(true, rule.numbers.at("inner"))};
      if (second.inner.empty()) second.solve = Solve::exact;
    } else {
      second.c = {{{1, {u, kMatrix, p}}, {-1, {p, kMatrix, u, kMatrix, p}}}};
      second.inner = {relaxing(true, weight)};
    }
    return {{Damping{{relaxing(false, weight), {second}}, rule.numbers.at("omega")}}};
  }

  Operations hiptmair(const CellRule& rule) const {
    const Mesh vertices = mesh_.with(Layout::collocated(layout_.dim, 1, false));
    std::vector<Tap> gradient;
    for (int k = 0; k < layout_.size(); ++k) {
      const Position& at = layout_.unknowns[k].at;
      const auto axis = static_cast<int>(std::ranges::find(at, 0.5) - at.begin());
      if (layout_.size() != layout_.dim || axis >= layout_.dim ||
          std::count(at.begin(), at.begin() + layout_.dim, 0.0) != layout_.dim - 1)
        throw Error(fmt::format(
            "hiptmair needs one field on the edges along each axis, and '{}' is not one of those",
            layout_.field_of(k).name));
      const Expression weight = Expression::number(mesh_.spacing[0] / mesh_.spacing[axis]);
      gradient.insert(gradient.end(), {{k, 0, {}, -weight}, {k, 0, Offset::along(axis), weight}});
    }
    const Relaxation points{.colour = {}, .order = rule.order};
    const Map::Factor c = given(gradient, vertices, {});
    return {
        {point_blocks(layout_, points, on_fields(false, rule.numbers.at("omega")))},
        {Correction{"",
                    only({Kind::transposed, c.rows}),
                    only(c),
                    vertices,
                    Solve::relaxed,
                    {{point_blocks(vertices.layout, points, {rule.numbers.at("omega_nodes")})}}}}};
  }

  /// Each unknown of a correction lies amid those that it touches, so that walls hold it as they
  /// hold these. `shifts` gets the cell in which that is, seen from the one that the stencil
  /// counts.
  Layout places_of(const TypedStencil& map, bool is_c, std::vector<Offset>& shifts) const {
    std::vector<Layout::Named> named;
    std::vector<bool> is_pressure(shifts.size(), true);
    for (int k = 0; k < std::ssize(shifts); ++k) {
      Position sum{};
      double count = 0;
      for (const Tap& tap : map.taps) {
        const auto [own, touched] =
            is_c ? std::pair(tap.column, tap.row) : std::pair(tap.row, tap.column);
        if (own != k || touched >= layout_.size()) continue;
        ++count;
        is_pressure[k] = is_pressure[k] && layout_.field_of(touched).is_pressure;
        for (int axis = 0; axis < layout_.dim; ++axis)
          sum[axis] += layout_.unknowns[touched].at[axis] + (is_c ? -1 : 1) * tap.offset[axis];
      }
      for (int axis = 0; axis < layout_.dim && count > 0; ++axis) {
        const double at = std::round(sum[axis] / count * 0x1p30) / 0x1p30;
        shifts[k][axis] = static_cast<int>(std::floor(at));
        sum[axis] = at - shifts[k][axis];
      }
      named.emplace_back(fmt::format("y{}", k + 1), sum);
    }
    Layout places(layout_.dim, named);
    for (std::size_t k = 0; k < shifts.size(); ++k) places.fields[k].is_pressure = is_pressure[k];
    return places;
  }

  Operations correction(const CellRule& rule) const {
    const auto is_word = [&](const char* name) {
      return rule.texts.at(name) == "transpose" || rule.texts.at(name) == "adjoint";
    };
    const int size = !is_word("c") ? typed(rule, "c").columns
                                   : (!is_word("g") ? typed(rule, "g").rows : layout_.size());
    std::vector<Offset> shifts(size);
    const Mesh space =
        size == layout_.size()
            ? mesh_
            : mesh_.with(places_of(typed(rule, is_word("c") ? "g" : "c"), !is_word("c"), shifts));
    std::map<std::string, Map::Factor> factors;
    for (const char* name : {"c", "g"}) {
      if (rule.texts.at(name) == "adjoint") factors.insert({name, {Kind::adjoint}});
      if (is_word(name)) continue;
      const bool is_c = name[0] == 'c';
      TypedStencil stencil = typed(rule, name);
      stencil.require_shape(is_c ? layout_.size() : size, is_c ? size : layout_.size(),
                            "so that G A C is square");
      for (Tap& tap : stencil.taps)
        tap.offset = tap.offset + (is_c ? shifts[tap.column] : -shifts[tap.row]);
      factors.insert({name,
                      {Kind::given, plain_rows(is_c ? mesh_ : space, is_c ? space : mesh_,
                                               stencil.taps, parameters_of(rule))}});
    }
    const Map::Factor known = factors.begin()->second;
    for (const char* name : {"c", "g"})
      factors.insert({name, known.rows ? Map::Factor{Kind::transposed, known.rows} : kMatrix});
    if (space.layout != layout_ && !(factors.at("c").rows && factors.at("g").rows))
      throw Error("in a correction, adjoint goes only with a square partner");
    return {{Damping{
        {{Correction{"the correction's G A C", only(factors.at("g")), only(factors.at("c")), space,
                     rule.inner.empty() ? Solve::exact : Solve::relaxed,
                     operations_of(rule.inner, space, a_)}}},
        rule.numbers.at("omega")}}};
  }

  const Mesh& mesh_;
  const Layout& layout_;
  const Operator& a_;
};

}  // namespace

std::vector<Operation> operations_of(const std::vector<Step>& steps, const Mesh& mesh,
                                     const Operator& a) {
  Operations operations;
  for (const Step& step : steps)
    std::ranges::move(Translator(mesh, a)(step), std::back_inserter(operations));
  return operations;
}

Offset period_in_cells(const std::vector<Operation>& operations) {
  Offset period = kUnitBox;
  for (const Operation& operation : operations) {
    if (const auto* blocks = std::get_if<Blocks>(&operation.what))
      period = lcm(lcm(period, blocks->stride),
                   lcm(blocks->rule.period(), blocks->nodes_per_cell) / blocks->nodes_per_cell);
    if (const auto* correction = std::get_if<Correction>(&operation.what))
      period = lcm(period, period_in_cells(correction->inner));
    if (const auto* damping = std::get_if<Damping>(&operation.what))
      period = lcm(period, period_in_cells(damping->inner));
  }
  period[kComponentAxis] = 1;
  return period;
}

}  // namespace modegrid::cells
