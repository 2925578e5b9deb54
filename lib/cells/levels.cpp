#include "modegrid/cells/levels.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "modegrid/base/needs_input.hpp"
#include "modegrid/base/text.hpp"
#include "modegrid/cells/interpolation.hpp"
#include "modegrid/cells/operations.hpp"
#include "modegrid/method/smoother_properties.hpp"
#include "modegrid/method/transfer_stencils.hpp"

namespace modegrid::cells {
namespace {

bool is_typed(const std::string& text) {
  return !text.empty() && std::ranges::count(kInterpolationWords, text) == 0;
}

bool is_red_black(const Layout& layout) {
  return layout.size() == 2 * std::ssize(layout.fields) &&
         layout.unknowns[1].at == Position{0.5, 0.5, 0.5} && layout.unknowns[1].field == 0 &&
         layout.dim == 2;
}

Coarsening red_black(const Layout& fine) {
  const bool is_square = fine.is_collocated() && fine.unknowns[0].at[0] == 0;
  if (fine.dim != 2 || !(is_square || is_red_black(fine)))
    throw Error("red-black coarsening needs a 2D operator with its unknowns at the vertices");
  std::vector<Layout::Named> named;
  for (const Field& field : fine.fields) {
    named.push_back({field.name, {}});
    if (is_square) named.push_back({field.name, {0.5, 0.5}});
  }
  return {is_square ? Offset::cube(2, 2) : kUnitBox, {2, named}};
}

Layout lowered(const Layout& fine, int most) {
  if (fine.fields[0].family == Family::simplex)
    return Layout::of_family(fine.dim, Family::simplex, most);
  std::vector<std::pair<std::string, Offset>> degrees;
  for (const Field& field : fine.fields)
    degrees.emplace_back(field.name,
                         Offset{std::min(most, field.degree(0)), std::min(most, field.degree(1)),
                                std::min(most, field.degree(2))});
  return Layout::of_degrees(fine.dim, degrees);
}

/// Each coarse unknown is of the kind to which its column gives the largest weight.
Layout layout_for(const TypedStencil& prolongation, const Layout& fine, const Offset& factor) {
  std::vector<Layout::Named> named(prolongation.columns);
  std::vector<double> largest(named.size(), -1);
  for (const Tap& tap : prolongation.taps) {
    const double size = symbols_of(tap.value).empty() ? std::abs(evaluate(tap.value, {})) : 0;
    if (tap.row >= fine.size() || size <= largest[tap.column]) continue;
    largest[tap.column] = size;
    named[tap.column].first = fine.field_of(tap.row).name;
    for (int axis = 0; axis < 3; ++axis)
      named[tap.column].second[axis] =
          (floor_mod(tap.offset[axis], factor[axis]) + fine.unknowns[tap.row].at[axis]) /
          factor[axis];
  }
  for (std::size_t k = 0; k < named.size(); ++k) {
    if (largest[k] < 0)
      throw Error(fmt::format(
          "the shape of the interpolation does not fit: its column {} reaches no fine unknown",
          k + 1));
    if (std::ranges::count(std::span(named).first(k), named[k]) > 0)
      named[k].first += std::to_string(k + 1);
  }
  return {fine.dim, named};
}

std::vector<Tap> on_each_unknown(const Stencil<double>& weights, const Mesh& fine,
                                 const Mesh& coarse, const char* name) {
  if (!fine.layout.is_collocated() || fine.layout != coarse.layout)
    throw Error(
        fmt::format("the shape of the transfer '{}' does not fit: it needs one kind of point on "
                    "both grids; use element or bilinear",
                    name));
  return taps_of(
      Equations(fine.layout.size(), weights.map([](double w) { return Expression::number(w); })));
}

class Builder {
 public:
  Builder(const Operator& a, const Mesh& fine, const Mesh& coarse, const LevelMethod& level,
          const Offset& factor)
      : a_(a),
        fine_(fine),
        coarse_(coarse),
        level_(level),
        factor_(factor),
        dim_(fine.layout.dim) {}

  Transition build() const {
    const std::optional<Rows> coarse_matrix = matrix();
    Rows prolongation = interpolation(level_.texts.prolongation, level_.prolongation);
    const std::string& text = level_.texts.restriction;
    const auto transposed = text.empty() ? transposed_interpolation(level_) : std::nullopt;
    if (is_typed(text)) {
      TypedStencil typed(text, dim_, fine_.layout.size(), "the restriction");
      typed.require_shape(coarse_.layout.size(), fine_.layout.size(),
                          "a row for each coarse unknown of a cell and a column for each fine one");
      for (Tap& tap : typed.taps) std::swap(tap.row, tap.column);
      return {coarse_, prolongation, from_taps(typed.taps), 1, coarse_matrix};
    }
    if (text.empty() && !transposed)
      return {coarse_, prolongation,
              from_taps(on_each_unknown(averaging_weights(level_.restriction, dim_, factor_), fine_,
                                        coarse_, "injection or half-weighting")),
              1, coarse_matrix};
    const bool is_own = text.empty() && level_.restriction == Restriction::transpose;
    const double volumes =
        level_.texts.coarsening == "red-black"
            ? 2
            : static_cast<double>(volume(fine_.cells)) / static_cast<double>(volume(coarse_.cells));
    return {coarse_, prolongation,
            is_own ? prolongation : interpolation(text, transposed.value_or(Prolongation::linear)),
            1 / volumes, coarse_matrix};
  }

 private:
  Rows from_taps(const std::vector<Tap>& taps) const {
    return stencil_interpolation(fine_, coarse_, taps, a_.parameters);
  }

  Rows interpolation(const std::string& text, Prolongation kind) const {
    if (is_typed(text)) {
      const TypedStencil typed(text, dim_, fine_.layout.size(), "the interpolation");
      typed.require_shape(fine_.layout.size(), coarse_.layout.size(),
                          "a row for each fine unknown of a cell and a column for each coarse one");
      return from_taps(typed.taps);
    }
    const bool is_default = text.empty() && kind == Prolongation::linear;
    if (level_.texts.coarsening == "red-black" && (is_default || text == "quincunx"))
      return quincunx_interpolation(fine_, coarse_);
    if (level_.texts.coarsening == "red-black" || text == "quincunx")
      throw Error(
          "the shape of the transfer does not fit: quincunx and red-black coarsening go only with "
          "each other");
    if (text == "hexagon" || (text.empty() && kind == Prolongation::seven_point)) {
      if (factor_ != Offset::cube(2, 2) || dim_ != 2)
        throw Error(
            "the shape of the transfer does not fit: hexagon and seven-point need a 2D operator "
            "and coarsening by 2");
      Stencil<double> weights(2);
      for (const auto& [offset, weight] :
           interpolation_weights(Prolongation::seven_point, 2, factor_))
        weights.add(text.empty() ? offset : offset * Offset{-1, 1}, weight);
      return from_taps(
          on_each_unknown(weights, fine_, coarse_, text.empty() ? "seven-point" : "hexagon"));
    }
    if (!text.empty())
      return basis_interpolation(fine_, coarse_, text != "element", text == "bilinear");
    if (is_default || kind == Prolongation::cell_linear)
      return basis_interpolation(fine_, coarse_, true, true);
    if (kind == Prolongation::operator_dependent)
      throw Error(
          "operator-dependent transfers need a real stencil on points, and a smoother for points");
    return from_taps(on_each_unknown(interpolation_weights(kind, dim_, factor_), fine_, coarse_,
                                     "cubic, cell-constant or injection"));
  }

  std::optional<Rows> matrix() const {
    const int size = coarse_.layout.size();
    if (!level_.texts.coarse.empty()) {
      const TypedStencil typed(level_.texts.coarse, dim_, size, "the coarse operator");
      typed.require_shape(size, size, "a row and a column for each coarse unknown of a cell");
      return difference_rows(coarse_, typed.taps, {}, a_.parameters);
    }
    if (level_.coarse == CoarseOperator::galerkin) return std::nullopt;
    if (level_.coarse != CoarseOperator::rediscretize)
      throw NeedsInput("on cells, a coarse operator is rediscretised, typed or Galerkin's",
                       NeedsInput::Input::galerkin);
    if (level_.texts.coarsening != "red-black" || !is_red_black(coarse_.layout))
      return a_.rows_on(coarse_);
    return rotated_laplacian();
  }

  /// The five-point stencil turned by 45 degrees, on steps that are sqrt(2) times as long.
  Rows rotated_laplacian() const {
    std::vector<Link> links;
    const auto rows = a_.rows_on(fine_.repeating(kUnitBox));
    if (rows && a_.period == kUnitBox && fine_.layout.size() == 1) rows->add_links({}, links);
    Stencil<Complex> star(2);
    Complex sum = 0;
    for (const Link& link : links) {
      star.add(link.to.cell, link.value);
      sum += link.value;
    }
    const Complex side = star[{1, 0}];
    if (star.size() != 5 || std::abs(star[{-1, 0}] - side) + std::abs(star[{0, 1}] - side) +
                                    std::abs(star[{0, -1}] - side) >
                                1e-12 * std::abs(side))
      throw NeedsInput(
          "only the five-point Laplacian, with a shift or without, can be rediscretised on a "
          "red-black grid",
          NeedsInput::Input::galerkin);
    const auto formula = [](Complex z) {
      return Expression::number(z.real()) +
             Expression::number(z.imag()) * Expression::symbol(std::string(kImaginaryUnit));
    };
    std::vector<Tap> taps;
    for (const int row : {0, 1}) {
      taps.push_back({row, row, {}, formula(sum - 2.0 * side)});
      for_each_point(Offset::cube(2, 2), [&](const Offset& corner) {
        taps.push_back({row, 1 - row, row == 0 ? -corner : corner, formula(side / 2.0)});
      });
    }
    return difference_rows(coarse_, taps, {}, {});
  }

  const Operator& a_;
  const Mesh& fine_;
  const Mesh& coarse_;
  const LevelMethod& level_;
  Offset factor_;
  int dim_;
};

bool needs_nesting(const LevelMethod& level) {
  const auto is_basis = [](const std::string& text, std::optional<Prolongation> kind) {
    return text.empty() ? kind == Prolongation::linear || kind == Prolongation::cell_linear
                        : text == "element" || text.starts_with("bilinear");
  };
  return level.texts.coarsening == "red-black" ||
         !is_basis(level.texts.prolongation, level.prolongation) ||
         !is_basis(level.texts.restriction, transposed_interpolation(level));
}

}  // namespace

Coarsening coarsening_of(const LevelMethod& level, const Layout& fine, bool is_finest) {
  const std::string& word = level.texts.coarsening;
  if (word == "red-black") return red_black(fine);
  if (!word.empty()) {
    if (word.size() != 2 || word[0] != 'q' || word[1] < '1' || word[1] > '7')
      throw Error(unknown_name("coarsening", word, {"red-black", "q1", "q2", "q4"}));
    if (fine.highest_degree() > word[1] - '0' || fine.fields[0].family == Family::discontinuous)
      return {kUnitBox, lowered(fine, word[1] - '0')};
    if (is_finest)
      throw Error(fmt::format("coarsening to {} needs Lagrange elements of a higher degree", word));
  }
  const Offset factor = coarsening_in(level, fine.dim);
  if (is_typed(level.texts.prolongation)) {
    const TypedStencil typed(level.texts.prolongation, fine.dim, fine.size(), "the interpolation");
    typed.require_shape(fine.size(), typed.columns, "a row for each fine unknown of a cell");
    if (typed.columns != fine.size()) return {factor, layout_for(typed, fine, factor)};
  }
  if (factor == kUnitBox)
    throw Error(fmt::format("the coarsening names no axis of this {}D operator", fine.dim));
  return {factor, fine};
}

std::optional<Transition> transition(const Operator& a, const Mesh& fine, const Method& method,
                                     int depth) {
  const LevelMethod& level = method.level(depth);
  const Coarsening step = coarsening_of(level, fine.layout, depth == 0);
  Mesh coarse = fine.with(step.layout);
  for (int axis = 0; axis < fine.layout.dim; ++axis) {
    const int cells = (fine.cells[axis] + step.factor[axis] - 1) / step.factor[axis];
    const bool is_too_few = cells < (fine.wraps(axis) ? 1 : 2) && step.factor[axis] > 1;
    if (needs_nesting(level) && (is_too_few || cells * step.factor[axis] != fine.cells[axis]))
      return std::nullopt;
    if (is_too_few) continue;
    coarse.cells[axis] = cells;
    coarse.spacing[axis] *= 1.0 * fine.cells[axis] / cells;
  }
  if (coarse.cells == fine.cells && coarse.layout == fine.layout) return std::nullopt;
  return Builder(a, fine, coarse, level, step.factor).build();
}

Offset period_of(const Operator& a, const Method& method, int grids) {
  if (!a.period)
    throw NeedsInput("the coefficients vary over the grid, and are neither frozen nor periodic",
                     NeedsInput::Input::position);
  Offset period = *a.period;
  Offset stride = kUnitBox;
  Layout layout = a.mesh.layout;
  const auto require_repeating = [&](const std::string& text) {
    if (*a.period == kUnitBox && text.find_first_of("[{") != std::string::npos &&
        TypedStencil(text, layout.dim, 1, "a stencil").mentions({"x", "y", "z"}))
      throw NeedsInput(
          "a stencil of the method varies over the grid, and the problem states no period",
          NeedsInput::Input::position);
  };
  for (int depth = 0; depth < grids; ++depth) {
    const LevelMethod& level = method.level(depth);
    const bool is_last = depth + 1 == grids;
    if (is_last && method.coarsest_sweeps == 0 && grids > 1) break;
    for (const Smoother* smoother : {&level.pre_smoother, &level.post_smoother}) {
      period = lcm(
          period, stride * period_in_cells(operations_of(smoother->steps, a.mesh.with(layout), a)));
      for (const Step& step : smoother->steps) {
        for (const auto& text : step.on_cells.value_or(CellRule{}).texts)
          require_repeating(text.second);
      }
    }
    if (is_last) break;
    for (const std::string* text :
         {&level.texts.prolongation, &level.texts.restriction, &level.texts.coarse})
      require_repeating(*text);
    Coarsening step = coarsening_of(level, layout, depth == 0);
    stride = stride * step.factor;
    layout = std::move(step.layout);
    period = lcm(period, stride);
    if (volume(period) > 1'000'000)
      throw Error("the method's period is past the limit of a million cells; use fewer grids");
  }
  return period;
}

bool is_complex(const Method& method) {
  bool found = false;
  const auto look_at = [&](const std::string& text) {
    found = found || (is_typed(text) && text != "given" && text != "transpose" &&
                      text != "adjoint" && TypedStencil(text, 3, 1, "a stencil").mentions({"1i"}));
  };
  const std::function<void(const Step&)> visit = [&](const Step& step) {
    if (!step.on_cells) return;
    for (const auto& entry : step.on_cells->texts) look_at(entry.second);
    for_each_step(step.on_cells->inner, visit);
  };
  for (const LevelMethod& level : method.levels) {
    for (const std::string* text :
         {&level.texts.prolongation, &level.texts.restriction, &level.texts.coarse})
      look_at(*text);
    for_each_step(level.pre_smoother.steps, visit);
    for_each_step(level.post_smoother.steps, visit);
  }
  return found;
}

}  // namespace modegrid::cells
