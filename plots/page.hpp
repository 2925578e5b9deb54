#pragma once

#include "modegrid/output/page.hpp"

namespace modegrid::plots {

/// One HTML file that needs no other, written whole or not at all.
void write_page(const analysis::Page& page, const std::string& path);

}  // namespace modegrid::plots
