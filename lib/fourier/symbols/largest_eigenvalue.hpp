/// The spectral radius of a large matrix, from its products with vectors.
#pragma once

#include <functional>
#include <optional>
#include <span>

#include "modegrid/fourier/symbols/block.hpp"

namespace modegrid::fourier {

/// From this size on, products with vectors find the largest values quicker than whole
/// decompositions.
inline constexpr int kLargeBlock = 100;

/// Replaces a vector by its image.
using InPlaceMap = std::function<void(std::span<Complex>)>;

/// The spectral radius, and the square of the spectral norm. Nothing if the iteration does not
/// converge. Each may return early with a smaller value, once it is sure to end below `bound`.
std::optional<double> iterated_radius(const Block& given, double bound);
std::optional<double> iterated_squared_norm(const Block& a, double bound);
std::optional<double> iterated_radius(int size, const InPlaceMap& map, double bound);

/// The largest or the least modulus of a real map of size about 1, to three digits or more. The
/// least is found only on the rim of the spectrum.
std::optional<double> extreme_modulus(Index size, const std::function<void(std::span<double>)>& map,
                                      bool largest);

}  // namespace modegrid::fourier
