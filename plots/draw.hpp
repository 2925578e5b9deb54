#pragma once

#include "modegrid/output/figure.hpp"

namespace modegrid::plots {

/// Throws unless the path ends in png, svg or pdf.
void require_figure_format(const std::string& path);

/// The gnuplot script, data included, that draws the figure on standard output.
std::string script_for(const analysis::Figure& figure, const std::string& format,
                       int font_size = 12);

/// Writes the file whole or not at all.
void draw(const analysis::Figure& figure, const std::string& path);

std::string svg_of(const analysis::Figure& figure);

}  // namespace modegrid::plots
