#pragma once

#include "modegrid/algebra/algebra.hpp"
#include "modegrid/fourier/symbols/sweep_symbol.hpp"

namespace modegrid::algebra {

/// A formula as a smoother: on the harmonics of a frequency of its own lattice.
fourier::SweepSymbol sweep_of(const Operator& s);

}  // namespace modegrid::algebra
