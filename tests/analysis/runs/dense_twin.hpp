/// A cycle as a dense matrix, straight from the definitions in the manual. It takes the problem's
/// matrix and the `Method`, and nothing of how modegrid lowers a method, which the prediction and
/// the run have in common. All is 2D, between Dirichlet walls, with Galerkin coarse operators.
#pragma once

#include <Eigen/Dense>
#include <array>
#include <cmath>
#include <vector>

#include "modegrid/expression/read_stencil.hpp"
#include "modegrid/method/method.hpp"

namespace modegrid::testing::twin {

using Matrix = Eigen::MatrixXd;
using Place = std::array<double, 2>;

struct Field {
  /// 0 is one unknown in the middle of a cell.
  std::array<int, 2> degrees;
  bool is_pressure = false;
};

struct Unknown {
  int field;
  /// In cells.
  Place at;
};

struct Space {
  /// Field by field, x fastest.
  std::vector<Unknown> unknowns() const {
    std::vector<Unknown> all;
    for (int k = 0; k < std::ssize(fields); ++k) {
      for (const double y : places(fields[k], 1)) {
        for (const double x : places(fields[k], 0)) all.push_back({k, {x, y}});
      }
    }
    return all;
  }

  std::vector<double> places(const Field& field, int axis) const {
    const int degree = field.degrees[axis];
    const int held = field.is_pressure ? 0 : 1;
    std::vector<double> along;
    for (int i = 0; degree == 0 && i < cells; ++i) along.push_back(i + 0.5);
    for (int i = held; degree > 0 && i <= degree * cells - held; ++i)
      along.push_back(1.0 * i / degree);
    return along;
  }

  int cells;
  std::vector<Field> fields;
};

/// The element's basis function of the node at `node`, for a degree up to 2.
inline double basis(int degree, double node, double x) {
  const double d = std::abs(x - node);
  if (degree == 0) return d < 0.5 ? 1 : 0;
  if (degree == 1) return std::max(0.0, 1 - d);
  if (node != std::floor(node)) return d < 0.5 ? 1 - 4 * d * d : 0;
  return d < 1 ? (1 - d) * (1 - 2 * d) : 0;
}

/// From the coarse space to the fine one. `word` is that of the options; empty means linear.
inline Matrix interpolation(const std::string& word, const Space& fine, const Space& coarse) {
  const auto rows = fine.unknowns();
  const auto columns = coarse.unknowns();
  const bool is_typed = word.find('[') != std::string::npos;
  const Stencil<double> typed = is_typed ? read_stencil(word).at({}) : Stencil<double>(2);
  Matrix p = Matrix::Zero(std::ssize(rows), std::ssize(columns));
  for (int i = 0; i < p.rows(); ++i) {
    for (int j = 0; j < p.cols(); ++j) {
      if (rows[i].field != columns[j].field) continue;
      const Field& field = coarse.fields[columns[j].field];
      const auto along = [&](int axis) {
        const double x = rows[i].at[axis] * coarse.cells / fine.cells;
        const double node = columns[j].at[axis];
        if (word == "element" || field.is_pressure) return basis(field.degrees[axis], node, x);
        return basis(1, node, x) - basis(1, -node, x) - basis(1, 2 * coarse.cells - node, x);
      };
      const auto step = [&](int axis) {
        return static_cast<int>(rows[i].at[axis] - 2 * columns[j].at[axis]);
      };
      p(i, j) = is_typed ? typed[{step(0), step(1)}] : along(0) * along(1);
    }
  }
  return p;
}

/// The M^-1 of u += M^-1 (f - A u), for points on one colour, with M = D / omega + L.
inline Matrix inverse_of(const Relaxation& rule, const Matrix& a, const Space& space) {
  const auto unknowns = space.unknowns();
  const int degree = space.fields[0].degrees[0];
  const auto node = [&](int i) {
    return Offset{static_cast<int>(unknowns[i].at[0] * degree),
                  static_cast<int>(unknowns[i].at[1] * degree)};
  };
  const auto rank = [&](int i) {
    std::vector<int> keys;
    for (const OrderKey& key : rule.order) keys.push_back(key.sign * node(i)[key.axis]);
    return keys;
  };
  std::vector<int> active;
  for (int i = 0; i < a.rows(); ++i) {
    if (rule.colour.contains(node(i))) active.push_back(i);
  }
  Matrix m = Matrix::Zero(a.rows(), a.cols());
  for (const int i : active) {
    for (const int j : active) {
      if (a(i, j) != 0)
        m(i, j) = node(i) == node(j) ? a(i, j) / rule.omega : (rank(j) < rank(i) ? a(i, j) : 0);
    }
  }
  Matrix inverse = Matrix::Zero(a.rows(), a.cols());
  inverse(active, active) = Matrix(m(active, active)).inverse().eval();
  return inverse;
}

/// The same for the patches of one colour.
inline Matrix inverse_of(const CellRule& rule, int colour, const Matrix& a, const Space& space) {
  const auto unknowns = space.unknowns();
  const double at = rule.numbers.at("at");
  Matrix sum = Matrix::Zero(a.rows(), a.cols());
  Eigen::VectorXd holders = Eigen::VectorXd::Zero(a.rows());
  for_each_point(Offset::cube(2, space.cells + (at == 0 ? 1 : 0)), [&](const Offset& cell) {
    std::vector<int> patch;
    for (int i = 0; i < a.rows(); ++i) {
      if (std::max(std::abs(unknowns[i].at[0] - cell[0] - at),
                   std::abs(unknowns[i].at[1] - cell[1] - at)) <= rule.numbers.at("radius"))
        patch.push_back(i);
    }
    holders(patch).array() += 1;
    if ((cell[0] + cell[1]) % static_cast<int>(rule.numbers.at("colors")) == colour)
      sum(patch, patch) += Matrix(a(patch, patch)).inverse().eval();
  });
  if (rule.numbers.at("unity") != 0) sum = holders.cwiseInverse().asDiagonal() * sum;
  return rule.numbers.at("omega") * sum;
}

/// B of u = B f, after one cycle from zero.
inline Matrix cycle(const Method& method, Cycle kind, int depth, const Matrix& a,
                    const Space& space) {
  if (depth + 1 == method.grids) return a.completeOrthogonalDecomposition().pseudoInverse();
  const LevelMethod& level = method.level(depth);
  const auto then = [](const Matrix& first, const Matrix& second, const Matrix& matrix) -> Matrix {
    return first + second - second * (matrix * first);
  };
  Matrix b = Matrix::Zero(a.rows(), a.cols());
  const auto smooth = [&](const Smoother& smoother, int sweeps) {
    for (int k = 0; k < sweeps * std::ssize(smoother.steps); ++k) {
      const Step& step = smoother.steps[k % smoother.steps.size()];
      if (!step.on_cells) b = then(b, inverse_of(std::get<Relaxation>(step.rule), a, space), a);
      for (int colour = 0; step.on_cells && colour < step.on_cells->numbers.at("colors"); ++colour)
        b = then(b, inverse_of(*step.on_cells, colour, a, space), a);
    }
  };
  Space coarse = space;
  if (level.texts.coarsening == "q1" && space.fields[0].degrees[0] > 1) {
    coarse.fields[0].degrees = {1, 1};
  } else {
    coarse.cells /= 2;
  }
  const Matrix p = interpolation(level.texts.prolongation, space, coarse);
  const Matrix r = level.restriction == Restriction::transpose && level.texts.restriction.empty()
                       ? p.transpose()
                       : interpolation(level.texts.restriction, space, coarse).transpose().eval();
  const Matrix coarse_a = r * a * p;
  Matrix below = cycle(method, kind, depth + 1, coarse_a, coarse);
  if (kind != Cycle::v)
    below =
        then(below, cycle(method, kind == Cycle::f ? Cycle::v : kind, depth + 1, coarse_a, coarse),
             coarse_a);
  smooth(level.pre_smoother, level.pre);
  b = then(b, level.correction_scale * level.residual_scale * p * below * r, a);
  smooth(level.post_smoother, level.post);
  return b;
}

}  // namespace modegrid::testing::twin
