#include "modegrid/base/error.hpp"
#include "modegrid/solver/smoothers/sweep.hpp"

#include <fmt/format.h>
#include <Eigen/LU>

#include <memory>
#include <vector>

namespace modegrid::solver {

namespace {

bool is_in_line(const Offset& offset) { return offset[1] == 0 && offset[2] == 0; }

/// The inverse of each point's diagonal block. Term c of a row belongs to the residual of component
/// c.
StencilField inverse_blocks(const StencilField& a) {
  const Grid& grid = a.grid();
  const int kinds = grid.components();
  const Index lines = grid.rows() / kinds;
  std::vector<Offset> columns(kinds);
  for (int c = 0; c < kinds; ++c) columns[c] = Offset::along(kComponentAxis, c);
  const auto key = [&](Index row) {
    std::vector<Index> ids{row / lines};
    for (int c = 0; c < kinds; ++c) ids.push_back(a.row_id(c * lines + row % lines));
    return ids;
  };
  const auto fill = [&](Index row, View values) {
    Eigen::MatrixXd block(kinds, kinds);
    Eigen::VectorXd inverse_row(kinds);
    Eigen::PartialPivLU<Eigen::MatrixXd> lu(kinds);
    for (int x = 0; x < grid.size[0]; ++x) {
      for (int i = 0; i < kinds; ++i) {
        for (int j = 0; j < kinds; ++j) {
          const int term = a.term_of(Offset::along(kComponentAxis, j - i));
          block(j, i) = term < 0 ? 0 : a.values(i * lines + row % lines, term)[x];
        }
      }
      inverse_row = lu.compute(block).solve(Eigen::VectorXd::Unit(kinds, row / lines));
      if (!inverse_row.allFinite())
        throw Breakdown(fmt::format("the smoother's diagonal block at point {} is singular",
                                    grid.name_of(grid.row_start(row % lines) + Offset{x})));
      for (int c = 0; c < kinds; ++c) values[c * grid.size[0] + x] = inverse_row[c];
    }
  };
  return {grid, columns, fill, key};
}

class CollectiveSweep : public Sweep {
 public:
  CollectiveSweep(const StencilField& a, const Relaxation& rule)
      : across_(a, [](const Offset& o) { return !is_in_line(o); }),
        inverse_(inverse_blocks(a)),
        omega_(rule.omega),
        kinds_(a.grid().components()),
        lines_(a.grid().rows() / kinds_) {
    for (const OrderKey& key : rule.order) sign_[key.axis] = key.sign;
  }

  void relax(View u, ConstView f, View work) override {
    const Offset& size = across_.grid().size;
    for (int z = 0; z < size[2]; ++z) {
      for (int y = 0; y < size[1]; ++y)
        relax_line(in_order(1, y) + Index{size[1]} * in_order(2, z), u, f, work);
    }
  }

 private:
  struct Term {
    int component;
    int dx;
    const double* values;
    const double* unknowns;
  };

  int in_order(int axis, int step) const {
    return sign_[axis] > 0 ? step : across_.grid().size[axis] - 1 - step;
  }

  void relax_line(Index line, View u, ConstView f, View work) {
    const StencilField& a = across_.field();
    const int nx = a.grid().size[0];
    const bool periodic = a.grid().periodic[0];
    terms_.clear();
    inverses_.clear();
    for (int c = 0; c < kinds_; ++c) {
      const Index row = c * lines_ + line;
      across_.on_row(row, u, &f[row * nx], -1, &work[c * nx]);
      inverses_.push_back(inverse_.values(row, 0));
      for (int t = 0; t < a.terms(); ++t) {
        const Offset& o = a.offsets()[t];
        const int other = c + o[kComponentAxis];
        if (is_in_line(o) && other >= 0 && other < kinds_)
          terms_.push_back({c, o[0], a.values(row, t), &u[(other * lines_ + line) * nx]});
      }
    }
    for (int step = 0; step < nx; ++step) {
      const int x = in_order(0, step);
      for (const Term& term : terms_) {
        const int j = x + term.dx;
        const bool inside = j >= 0 && j < nx;
        if (inside || periodic)
          work[term.component * nx + x] -=
              term.values[x] * term.unknowns[inside ? j : floor_mod(j, nx)];
      }
      for (int c = 0; c < kinds_; ++c) {
        double change = 0;
        for (int k = 0; k < kinds_; ++k) change += inverses_[c][k * nx + x] * work[k * nx + x];
        u[(c * lines_ + line) * nx + x] += omega_ * change;
      }
    }
  }

  RowOperator across_;
  StencilField inverse_;
  double omega_;
  int kinds_;
  Index lines_;
  Offset sign_ = kUnitBox;
  std::vector<Term> terms_;
  std::vector<const double*> inverses_;
};

}  // namespace

SweepPointer make_collective_sweep(const StencilField& a, const Relaxation& rule) {
  const Grid& grid = a.grid();
  bool applies = grid.components() > 1 && rule.block == Relaxation{}.block &&
                 rule.colour == Colour{} && std::ssize(rule.order) == grid.dim;
  for (int k = 0; k < grid.dim && applies; ++k) {
    // On a very short ring a point would be its own neighbour.
    applies = rule.order[k].axis == grid.dim - 1 - k && !rule.order[k].parity &&
              !(grid.periodic[k] && grid.size[k] <= a.radius());
  }
  return applies ? std::make_unique<CollectiveSweep>(a, rule) : nullptr;
}

}  // namespace modegrid::solver
