/// Units for the rows and columns of a matrix, in which sizes can be compared.
#pragma once

#include <span>
#include <utility>
#include <vector>

namespace modegrid {

struct Magnitude {
  int row;
  int column;
  double size;
};

/// Powers of two, with which each row and column of |A| that is not empty adds up to about one
/// (Sinkhorn and Knopp, 1967). The scaled matrix hardly depends on the units in which the equations
/// and the unknowns came, so pivots can be chosen and judged in it.
struct Equilibration {
  Equilibration(int size, std::span<const Magnitude> entries);

  Equilibration(std::vector<double> of_rows, std::vector<double> of_columns)
      : rows(std::move(of_rows)), columns(std::move(of_columns)) {}

  std::vector<double> rows;
  std::vector<double> columns;
};

}  // namespace modegrid
