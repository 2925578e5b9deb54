#pragma once

#include "comparisons.hpp"

namespace modegrid::benchmark {

/// Methods as formulas beside the same by name, and the time of each reference value.
void measure_formulas(const Settings& settings, io::Table& table);

}  // namespace modegrid::benchmark
