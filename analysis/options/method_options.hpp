/// From options to a method.
#pragma once

#include "modegrid/problem/model.hpp"

namespace modegrid::analysis {

/// Replaces `--method mgd1`, `schur` or `@FILE` by the options that it stands for.
Options expand_method(const Options& options);

/// Whether the options describe a cycle, so that none needs choosing.
bool describes_method(const Options& options);

/// The options that belong in a method file.
Options method_part(const Options& options);

/// The options with every default of the method written out. `model` is null for a matrix.
Options with_method_defaults(const Options& options, const Model* model);

SmootherContext smoother_context(const Options& options, const Model* model, int dim);
Offset read_coarsening(std::string_view text, int dim);
/// Reads options that have been through `with_method_defaults`.
Method read_method(const Options& options, const SmootherContext& context);

/// The method options, other than the smoother, as the output states them.
io::Row method_settings(const Options& options);

}  // namespace modegrid::analysis
