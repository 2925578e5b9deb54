/// What the readers of the options' files share.
#pragma once

#include "modegrid/base/needs_input.hpp"
#include "modegrid/base/text.hpp"
#include "modegrid/base/utf8.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/io/table_columns.hpp"
#include "modegrid/options/file_options.hpp"
#include "modegrid/options/problem_options.hpp"

namespace modegrid::analysis {

inline std::vector<std::string> in_rank(const io::ColumnNames& names) {
  std::vector<std::string> ranked;
  for (const auto& group : names) ranked.insert(ranked.end(), group.begin(), group.end());
  return ranked;
}

/// Calls `use` on the array in a file, whose name goes before any error.
template <class Use>
auto with_array(const std::string& path, const io::ColumnNames& names, Use use,
                const std::string& raw_type = {}) {
  io::StoredArray array = io::read_array(path, in_rank(names), raw_type);
  return naming_place(path, [&] { return use(std::move(array)); });
}

inline void add_remarks(const std::string& path, const Remarks& found, Remarks& all) {
  for (const std::string& remark : found) all.push_back(as_valid_utf8(path + ": " += remark));
}

inline GridArray as_grid_array(const std::vector<Index>& shape, std::vector<double> values) {
  if (values.size() > 2'000'000'000) throw Error("the array is past the limit of 2e9 values");
  return {{shape.begin(), shape.end()}, std::move(values)};
}

/// Of sizes such as "30x20".
inline int axes_in(const std::string& sizes) {
  return std::min(3, static_cast<int>(split_outside_brackets(sizes, "xX,").size()));
}

inline Grid grid_of(const Offset& size, int dim) {
  return Grid::dirichlet(size[0], dim > 1 ? size[1] : 0, dim > 2 ? size[2] : 0);
}

}  // namespace modegrid::analysis
