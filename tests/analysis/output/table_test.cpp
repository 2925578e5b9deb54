#include <sstream>
#include <string>

#include "modegrid/output/table.hpp"
#include "support.hpp"

namespace modegrid::testing {

TEST_CASE("text stays text in every table format") {
  const io::Table table{"t",
                        {},
                        {io::Row()
                             .set("a_b", std::string("=x_1 <$`\"|"))
                             .set("c", -1.5)
                             .set("d", io::Missing{"why"})}};
  const auto written = [&](io::Format format) {
    std::ostringstream out;
    io::write_table(out, table, format);
    return out.str();
  };
  CHECK(written(io::Format::csv) == "a_b,c,d,d_reason\n\"'=x_1 <$`\"\"|\",-1.5,,why\n");
  CHECK(mentions(written(io::Format::latex), R"(=x\_1 \textless{}\$)"));
  CHECK(mentions(written(io::Format::markdown), R"(=x\_1 &lt;\$\`"\|)"));
  CHECK(mentions(written(io::Format::json), "\"d\": null"));
}

}  // namespace modegrid::testing
