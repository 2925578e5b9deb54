/// Smoothers as sparse matrices, for the packed kernels.
#pragma once

#include <optional>
#include <vector>

#include "modegrid/solver/packed/packed_rows.hpp"
#include "modegrid/solver/shared/site.hpp"

namespace modegrid::solver::shared {

/// The W of each step u += W (f - A u). Nothing if a step has an order, or solves more than small
/// blocks.
template <class T>
std::optional<std::vector<SharedRows<T>>> explicit_steps(
    const std::vector<cells::Operation>& operations, const Site<T>& site);

/// The two parts of a complex number count as two kinds of unknown.
template <class T>
Packing packing_of(const cells::Mesh& mesh) {
  const Offset box = mesh.box();
  return {box[0], Index{box[1]} * box[2], mesh.layout.size() * kPartsOf<T>, true};
}

template <class T>
LineSource lines_of(std::shared_ptr<const SharedRows<T>> matrix, const Packing& rows,
                    const Packing& columns);

}  // namespace modegrid::solver::shared
