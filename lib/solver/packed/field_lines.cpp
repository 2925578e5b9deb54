#include "modegrid/solver/packed/field_lines.hpp"

#include <limits>

#include <Eigen/LU>

#include "modegrid/method/smoother_properties.hpp"
#include "modegrid/solver/matrix/row_operator.hpp"

namespace modegrid::solver {

namespace {

constexpr Index kOutside = std::numeric_limits<Index>::min();

Index lines_of(const Grid& grid) { return Index{grid.size[1]} * grid.size[2]; }

/// Calls `visit(kind, term, row of the weights, row of the columns)`, with -1 for a row that lies
/// outside. `rows(own row, offset)` finds the two.
template <class Rows, class Visit>
void for_each_term(const Grid& grid, const StencilField& weights, Index line, Rows rows,
                   Visit visit) {
  for (int kind = 0; kind < grid.components(); ++kind) {
    const Index row = kind * lines_of(grid) + line;
    for (int t = 0; t < weights.terms(); ++t) {
      const auto [own, other] = rows(row, weights.offsets()[t]);
      visit(kind, t, own, other);
    }
  }
}

/// The weights lie on the coarse grid, whichever way they lead.
template <class Rows>
LineSource transfer_lines(const Coarsening& grids, const StencilField& weights, bool is_restriction,
                          Rows rows) {
  const Grid& from = is_restriction ? grids.coarse : grids.fine;
  const Index lines = lines_of(is_restriction ? grids.fine : grids.coarse);
  const auto identify = [=, &from, &weights](Index line, std::vector<Index>& key) {
    Index anchor = -1;
    for_each_term(from, weights, line, rows, [&](int, int, Index own, Index other) {
      if (other < 0) return key.push_back(kOutside);
      if (anchor < 0) anchor = other % lines;
      key.push_back(other - anchor);
      key.push_back(weights.row_id(own));
    });
    return std::max<Index>(anchor, 0);
  };
  const auto list = [=, &from, &grids, &weights](Index line, std::vector<LineEntry>& entries) {
    for_each_term(from, weights, line, rows, [&](int kind, int t, Index own, Index other) {
      if (other < 0) return;
      const double* values = weights.values(own, t);
      const Index other_line = other % lines;
      const auto other_kind = static_cast<int>(other / lines);
      for_each_run(grids.coarse.size[0], grids.factor[0], grids.first[0] + weights.offsets()[t][0],
                   grids.fine.size[0], grids.fine.periodic[0], [&](int first, int last, int shift) {
                     for (int i = first; i < last; ++i) {
                       const int x = grids.factor[0] * i + shift;
                       entries.push_back({is_restriction ? i : x, kind, other_line,
                                          is_restriction ? x : i, other_kind, values[i]});
                     }
                   });
    });
  };
  return {identify, list};
}

}  // namespace

Packing packing_of(const Grid& grid) {
  return {grid.size[0], lines_of(grid), grid.components(), false};
}

LineSource restriction_lines(const Coarsening& grids, const StencilField& weights) {
  return transfer_lines(grids, weights, true, [&grids](Index row, const Offset& offset) {
    return std::pair(row,
                     grids.fine.row_of(grids.fine_point(grids.coarse.row_start(row)) + offset));
  });
}

LineSource interpolation_lines(const Coarsening& grids, const StencilField& weights) {
  return transfer_lines(grids, weights, false, [&grids](Index row, const Offset& offset) {
    const Index source = grids.coarse_row_at(grids.fine.row_start(row) - offset);
    return std::pair(source, source);
  });
}

std::optional<LineSource> relaxation_lines(const StencilField& a, const Step& step) {
  const Relaxation* rule = as_point_relaxation(step);
  const Grid& grid = a.grid();
  const int kinds = grid.components();
  if (rule == nullptr || !rule->order.empty() || rule->colour.period[kComponentAxis] != 1 ||
      rule->block[kComponentAxis] > 1)
    return std::nullopt;
  const auto identify = [=, &a, &grid](Index line, std::vector<Index>& key) {
    key.push_back(flatten(grid.row_start(line) % rule->colour.period, rule->colour.period));
    for (int kind = 0; kind < kinds; ++kind) key.push_back(a.row_id(kind * lines_of(grid) + line));
    return line;
  };
  const auto list = [=, &a, &grid](Index line, std::vector<LineEntry>& entries) {
    Eigen::MatrixXi terms(kinds, kinds);
    for (int i = 0; i < kinds; ++i) {
      for (int j = 0; j < kinds; ++j)
        terms(i, j) = i == j || rule->block[kComponentAxis] == Relaxation::kWhole
                          ? a.term_of(Offset::along(kComponentAxis, j - i))
                          : -1;
    }
    Eigen::MatrixXd block(kinds, kinds);
    Eigen::MatrixXd inverted = Eigen::MatrixXd::Constant(kinds, kinds, NAN);
    Eigen::MatrixXd inverse(kinds, kinds);
    const Offset start = grid.row_start(line) + grid.origin;
    for (int x = 0; x < grid.size[0]; ++x) {
      if (!rule->colour.contains(start + Offset{x})) continue;
      for (int i = 0; i < kinds; ++i) {
        for (int j = 0; j < kinds; ++j)
          block(i, j) = terms(i, j) < 0 ? 0 : a.values(i * lines_of(grid) + line, terms(i, j))[x];
      }
      if (kinds == 1) {
        inverse(0, 0) = 1 / block(0, 0);
      } else if (block != inverted) {
        inverse = (inverted = block).inverse();
      }
      for (int i = 0; i < kinds; ++i) {
        for (int j = 0; j < kinds; ++j)
          entries.push_back({x, i, line, x, j, rule->omega * inverse(i, j)});
      }
    }
  };
  return LineSource{identify, list};
}

}  // namespace modegrid::solver
