#pragma once

#include <memory>

#include "modegrid/solver/aggregates/colouring.hpp"
#include "modegrid/solver/kernels/vectors.hpp"
#include "modegrid/solver/matrix/row_reader.hpp"
#include "modegrid/solver/nodal/nodal_matrix.hpp"
#include "modegrid/stencil/sites.hpp"

namespace modegrid::solver {

/// The places of the unknowns in a vector of nodes; -1 for those that have none.
Colouring nodal_order(const Array<int>& place_of, int nodes, int block);

/// A symmetric system as blocks, with the way from its user's vectors to them.
class NodalOperator {
 public:
  /// It reads only what lies up to the diagonal, and leaves out the `fixed` unknowns, which are
  /// sorted. `typical_diagonal` has the sign of the others' diagonal.
  NodalOperator(Index size, const RowReader& rows, std::span<const Index> fixed, const Sites& sites,
                double typical_diagonal);

  /// Fixed unknowns get 0.
  void multiply(ConstView in, View out) const;
  /// Of the given matrix.
  double diagonal(Index i) const;
  Array<double> new_vector() const { return Array<double>(order.places(), kSliceRows); }

  /// The given matrix over the stored one.
  double unit;
  std::shared_ptr<const NodalMatrix> matrix;
  Colouring order;

 private:
  Array<double> in_;
  Array<double> out_;
};

}  // namespace modegrid::solver
