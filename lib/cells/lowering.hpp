/// Which engines can take a method, judged by what it does and not by how it was typed.
#pragma once

#include <optional>

#include "modegrid/cells/layout.hpp"
#include "modegrid/method/method.hpp"

namespace modegrid::cells {

/// Whether only the engines for meshes can take it as it stands, with so many unknowns a point.
bool needs_mesh(const Method& method, int components);

/// Whether it has transfers or coarse operators that only the engines for stencils can form.
bool needs_stencils(const Method& method);

/// The method on a mesh whose unknowns lie at one point of each cell, as the engines for stencils
/// take it: typed and element transfers give way to the named ones of equal weights. Nothing if a
/// part has no such form.
std::optional<Method> on_points(Method method, const Layout& layout, const Parameters& parameters);

}  // namespace modegrid::cells
