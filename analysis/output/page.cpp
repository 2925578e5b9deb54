#include "modegrid/output/page.hpp"

#include "modegrid/base/error.hpp"
#include "modegrid/io/files.hpp"

namespace modegrid::analysis {

void require_page_format(const std::string& path) {
  if (io::extension_of(path) != "html" && io::extension_of(path) != "htm")
    throw Error("the page '" + path + "' must end in .html");
}

}  // namespace modegrid::analysis
