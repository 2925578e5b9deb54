#pragma once

#include "modegrid/analysis/page.hpp"
#include "modegrid/analysis/toml_files.hpp"

namespace modegrid::analysis {

/// `results` has a row for each cell of the studies, in order.
Page study_page(const std::vector<Study>& studies, const io::Table& results,
                const std::string& command);

}  // namespace modegrid::analysis
