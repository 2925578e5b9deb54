#pragma once

namespace modegrid {

/// How the derivatives of a PDE become differences. `central7` differs from `central` in its
/// seven-point mixed derivative; `ilin` is exponentially fitted; `compact4` is of fourth order.
enum class Scheme { central, central7, upwind, ilin, compact4 };

}  // namespace modegrid
