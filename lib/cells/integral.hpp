#pragma once

#include <array>
#include <map>
#include <utility>
#include <vector>

#include "modegrid/cells/elements.hpp"

namespace modegrid::cells {

/// How many functions of a field live in an element, along each axis.
Offset functions_of(const Field& field, int dim);

/// One term on the quadrature points of an element. Functions are numbered with x fastest.
class Integral {
 public:
  Integral(const Mesh& mesh, const Term& term, const Parameters& parameters);

  const Term& term() const { return term_; }
  bool covers(const Offset& cell) const;
  /// The step to the neighbour beyond the term's side.
  Offset across() const { return Offset::along(term_.wall / 2, term_.wall % 2 * 2 - 1); }

  /// Against each trial function of the element, for the test function of one node.
  std::vector<Complex> row(const Offset& cell, Offset node);
  const std::vector<Complex>& load(const Offset& cell);

 private:
  /// By axis, node and point. Functions that are no tensor products all lie on the first axis.
  using Table = std::array<std::vector<std::vector<double>>, 3>;

  Table tabulated(const Factor& factor, bool is_across) const;
  /// The coefficient times the weights. The rows of a cell meet the same few elements, which are
  /// kept.
  const std::vector<Complex>& weighted(Offset cell);

  Mesh mesh_;
  Term term_;
  Sampler coefficient_;
  bool varies_;
  bool has_simplices_;
  Offset extent_ = kUnitBox;
  std::vector<std::pair<Position, double>> points_;
  Table test_;
  Table trial_;
  std::map<Offset, std::vector<Complex>> recent_;
  std::vector<Complex> load_;
};

}  // namespace modegrid::cells
