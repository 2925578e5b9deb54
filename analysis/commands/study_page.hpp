#pragma once

#include "modegrid/options/toml_files.hpp"
#include "modegrid/output/page.hpp"

namespace modegrid::analysis {

/// `results` has a row for each cell of the studies, in order.
Page study_page(const std::vector<Study>& studies, const io::Table& results,
                const std::string& command);

}  // namespace modegrid::analysis
