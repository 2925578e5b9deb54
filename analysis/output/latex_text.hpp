#pragma once

#include <string>
#include <string_view>

namespace modegrid::io {

/// Users' text as text that pdflatex sets without any package. A character that it lacks is given
/// by its code.
std::string latex_text(std::string_view text);

}  // namespace modegrid::io
