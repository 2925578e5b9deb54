#include <cmath>
#include <fstream>
#include <string>

#include <fmt/format.h>

#include "modegrid/io/files.hpp"
#include "support.hpp"

namespace modegrid::testing {

namespace {

/// The allowed gap between a computed cell and its independent recomputation.
using Tolerance = std::function<double(const std::string& run, double expected)>;

/// The manual lists each cell that differs from print, with the value that is computed.
void require_listed_if_it_differs(const io::Row& row) {
  static const std::string manual = io::read_text(MODEGRID_SOURCE_DIR "/docs/published.md");
  const auto cell = [&](const char* key) { return io::to_text(*row.find(key)); };
  const double computed = row.number("computed").value_or(0);
  // Smaller values are rounding.
  if (cell("status") != "differs" || computed < 1e-11) return;
  const std::string listed = fmt::format(" | {:.5g} |\n", computed);
  CHECK_MESSAGE(mentions(manual, listed), listed);
}

void compare(const std::string& study, const Tolerance& tolerance) {
  const analysis::Outcome outcome = run("reproduce " + study);
  std::ifstream expected(MODEGRID_SOURCE_DIR "/tests/data/" + study + "-recomputed.csv");
  std::string line;
  std::getline(expected, line);
  for (std::size_t i = 0; i < outcome.table.rows.size(); ++i) {
    REQUIRE(std::getline(expected, line));
    const std::string value = line.substr(line.find(',') + 1);
    const auto computed = outcome.table.rows[i].number("computed");
    const std::string command = text(outcome, "run", i);
    INFO(command);
    REQUIRE(line.substr(0, line.find(',')) == text(outcome, "table", i));
    require_listed_if_it_differs(outcome.table.rows[i]);
    // The classical iterations have a test of their own.
    if (value.empty()) continue;
    if (!computed) {
      CHECK(text(outcome, "computed", i) == value);
      continue;
    }
    const double target = std::stod(value);
    const std::string quantity = text(outcome, "quantity", i);
    // Errors this small are rounding.
    if (quantity == "max_error" && target < 1e-11) continue;
    CHECK(std::abs(*computed - target) <=
          (quantity == "iterations" ? std::max(1.0, 0.02 * target) : tolerance(command, target)));
  }
  CHECK_FALSE(std::getline(expected, line));
}

}  // namespace

TEST_CASE("the smoothing tables") {
  compare("smoothing", [](const std::string&, double expected) { return 1e-4 * expected + 1e-12; });
  CHECK(
      mentions(run("reproduce smoothing").table.summary, "345 agree, 13 are close and 44 differ"));
  CHECK(run("reproduce smoothing --table 4.8.3").table.rows.size() == 60);
}

TEST_CASE("the factors of high-order elements agree with print, except for other nodes") {
  for (const io::Row& row : run("reproduce elements").table.rows) {
    const bool has_other_nodes = io::to_text(*row.find("published")).starts_with("0.60824");
    CHECK((io::to_text(*row.find("status")) == "differs") == has_other_nodes);
    require_listed_if_it_differs(row);
  }
}

TEST_CASE("the solver tables") {
  compare("mgd1", [](const std::string&, double expected) { return 0.15 * expected + 1e-11; });
  for (const char* study : {"schur", "zhang", "thesis"})
    compare(study, [](const std::string&, double expected) { return 0.05 * expected; });
  compare("cavity", [](const std::string&, double) { return 5e-6; });
}

TEST_CASE("the classical iterations of the thesis need the counts that theory gives") {
  const auto rows = run("reproduce thesis --table classical").table.rows;
  REQUIRE(rows.size() == 12);
  // For each of three grids: Jacobi, Gauss-Seidel, optimal SOR and multigrid.
  const auto count = [&](int grid, int method) {
    return rows[4 * grid + method].number("computed").value();
  };
  for (int grid = 0; grid < 3; ++grid) CHECK(count(grid, 0) == near(2 * count(grid, 1), 0.05));
  for (int grid = 1; grid < 3; ++grid) {
    CHECK(count(grid, 0) == near(4 * count(grid - 1, 0), 0.1));
    CHECK(count(grid, 2) == near(2 * count(grid - 1, 2), 0.1));
    CHECK(std::abs(count(grid, 3) - count(grid - 1, 3)) <= 1);
  }
}

TEST_CASE("a user's study file runs, and its mistakes are named") {
  const std::string head =
      "version = 1\ncommand = 'smoothing'\noperator = 'poisson'\n[[table]]\nname = 'mine'\n";
  CHECK(text(run("reproduce " +
                 scratch_file(
                     "good.toml",
                     head + "cells = [{ smoother = 'gs', quantity = 'rho', published = '0.50' }]")),
             "status") == "agrees");
  CHECK(mentions(
      error_of("reproduce " +
               scratch_file("bad.toml", head + "cells = [{ smoter = 'gs', quantity = 'rho' }]")),
      "line 6: unknown key 'smoter'"));
}

}  // namespace modegrid::testing
