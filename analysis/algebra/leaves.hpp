/// What the functions that make leaves share.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "modegrid/algebra/algebra.hpp"
#include "modegrid/algebra/tree/node.hpp"

namespace modegrid::algebra {

/// A typed stencil, whose parameters may be complex. It has at least `dim` axes.
Operator typed_stencil(std::string_view text, const Offset& step, int dim,
                       const std::vector<std::pair<std::string, Formula>>& bindings);
/// The same leaf, which then prints as stencil(`arguments`, step=...).
Operator printed_as(const Operator& stencil, const std::string& arguments);

/// The last axis whose entry is not 0, counted from 1.
int axes_named(const Offset& offset);
/// With 0 beyond `dim`, as the public functions take sizes.
inline Offset only_axes(const Offset& box, int dim) {
  return box * (Offset::cube(dim, 2) - kUnitBox);
}
/// The tree on at least `dim` axes. Throws, naming `purpose`, if it has no lattice.
Tree on_lattice(const Operator& x, const std::string& purpose, int dim = 1);
std::shared_ptr<const cells::Mesh> coarsened(cells::Mesh mesh, const Offset& factor,
                                             const cells::Layout& layout);

/// "(1, 0)"
std::string tuple_text(const Offset& offset, int dim);
/// One number if all are equal, and else a tuple.
std::string sizes_text(const Offset& box, int dim);
/// In quotes, on one line, and with the values in place of the parameters.
std::string quoted(std::string_view text, const Parameters& parameters = {});

}  // namespace modegrid::algebra
