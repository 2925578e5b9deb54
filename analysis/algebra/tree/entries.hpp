/// The couplings of a formula that holds no inverse.
#pragma once

#include "modegrid/algebra/tree/node.hpp"

namespace modegrid::algebra {

/// On `period`, which the node's own divides. Throws, naming `purpose`, if it holds an inverse.
Lattice entries_of(const Node& a, const Offset& period, const std::string& purpose);

/// Each entry acts on so many neighbouring fields alike: the Kronecker product with an identity.
Lattice on_copies(const Lattice& a, int copies);

/// Cell by cell. Throws `Breakdown` if one is singular.
Lattice local_inverse(const Node& a);

}  // namespace modegrid::algebra
