#include "modegrid/base/text.hpp"
#include "modegrid/io/files.hpp"
#include "support.hpp"

namespace modegrid::testing {

TEST_CASE("the reference values hold to six digits, and a run confirms each") {
  const std::string folder = MODEGRID_SOURCE_DIR "/apps/examples/formulas/";
  const std::string table = io::read_text(folder + "values.csv");
  const auto lines = split_outside_brackets(trim(table), "\n");
  CHECK(lines.size() == 13);
  for (const std::string_view line : std::span(lines).subspan(1)) {
    const auto views = split_outside_brackets(line, ",");
    const std::vector<std::string> cells(views.begin(), views.end());
    const std::string& key = cells[3];
    std::string formula = std::string(trim(io::read_text(folder + cells[0] + ".txt")));
    analysis::Options options{{"formula", formula}, {"n", cells[2]}};
    if (!cells[1].empty()) options.add("set", cells[1]);
    const double value = std::stod(cells[4]);
    INFO(line);
    CHECK(analysis::run("predict", options).table.rows[0].number(key) == near(value, 5e-7));

    if (key == "field_min") formula.insert(formula.rfind('\n') + 1, "X = ") += "\n(X + X.H) / 2";
    const analysis::Outcome run = analysis::run("check", options.with("formula", formula));
    const std::string measured = key == "rho" ? "periodic" : (key.ends_with("min") ? "least" : key);
    CHECK(run.table.rows[0].number("measured_" + measured) == near(value, 1e-3));
    CHECK(text(run, "verdict").starts_with("agree"));
  }
}

}  // namespace modegrid::testing
