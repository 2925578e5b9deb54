#pragma once

namespace modegrid {

/// How the derivatives of a PDE become differences. `central7` differs from `central` in its
/// seven-point mixed derivative; `ilin` is exponentially fitted; `compact4` is of fourth order.
/// `q1` to `q8` are Galerkin elements of that degree.
enum class Scheme { central, central7, upwind, ilin, compact4, q1, q2, q3, q4, q5, q6, q7, q8 };

}  // namespace modegrid
