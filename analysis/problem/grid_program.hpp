#pragma once

#include "modegrid/expression/row_program.hpp"
#include "modegrid/stencil/grid.hpp"
#include "modegrid/stencil/placement.hpp"

namespace modegrid::analysis {

/// Formulas along the rows of a grid. The fourth input is u. The grid may be a part, from
/// `first` on, of the one that `placement` describes.
class GridProgram : public RowProgram {
 public:
  GridProgram(const std::vector<Expression>& formulas, const Grid& grid, const Placement& placement,
              const Parameters& parameters, const Offset& first = {})
      : RowProgram(formulas, {"x", "y", "z", "u"}, parameters, grid.size[0]),
        grid_(grid),
        placement_(placement),
        first_(first) {
    std::vector<double> x(grid.size[0]);
    for (int i = 0; i < grid.size[0]; ++i) x[i] = placement.coordinate(0, first[0] + i);
    set(0, x);
  }

  void run_on(Index row) {
    for (const int axis : {1, 2})
      set(axis, placement_.coordinate(axis, first_[axis] + grid_.row_start(row)[axis]));
    run();
  }

 private:
  const Grid& grid_;
  const Placement& placement_;
  Offset first_;
};

}  // namespace modegrid::analysis
