/// A method for an operator on a mesh. A vector has an entry for each number of the mesh.
#pragma once

#include <memory>

#include "modegrid/cells/mesh.hpp"
#include "modegrid/solver/cycles/cycles.hpp"

namespace modegrid::solver {

class MeshCycles : public Cycles {
 public:
  /// What centring took from a vector: its 2-norm, and the largest share of one region's.
  struct Removed {
    double norm = 0;
    double share_of_region = 0;
  };

  /// With a `complex_shift`, the cycle is that of the operator with this times its negative row
  /// sums as an imaginary diagonal.
  static std::unique_ptr<MeshCycles> make(const cells::Operator& a, const cells::Mesh& mesh,
                                          const Method& method, const Fidelity& fidelity = {},
                                          double complex_shift = 0);

  virtual Index length() const = 0;
  virtual bool has_known_values() const = 0;
  /// Gives the unknowns of identity rows their values.
  virtual void set_known_values(ConstView b, View x) const = 0;
  /// Turns a right-hand side into that for the other unknowns.
  virtual void eliminate_known_values(View b) const = 0;
  /// As `centre_residual`.
  virtual Removed make_compatible(View f) const = 0;

 protected:
  using Cycles::Cycles;
};

}  // namespace modegrid::solver
