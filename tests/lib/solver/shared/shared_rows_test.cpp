#include "modegrid/solver/shared/shared_rows.hpp"

#include <random>

#include "modegrid/solver/matrix/exact_solve.hpp"
#include "modegrid/solver/shared/explicit_steps.hpp"
#include "support.hpp"

namespace modegrid::testing {
namespace {

using Rows = solver::shared::SharedRows<double>;

/// Runs of rows that are shifts of each other, with some rows of their own between them.
Rows partly_repeating(int rows, int columns, unsigned seed) {
  std::mt19937 random(seed);
  Rows a(rows, columns);
  Rows::Entries model;
  for (int i = 0; i < rows; ++i) {
    if (i == 0 || random() % 20 == 0) {
      model.clear();
      for (auto count = random() % 6; count > 0; --count) {
        const auto offset = static_cast<int>(random() % 9);
        model.emplace_back(offset, 1 + random() % 7);
      }
    }
    Rows::Entries entries = model;
    for (auto& entry : entries) entry.first = (entry.first + i) % columns;
    a.set(i, entries);
  }
  return a;
}

std::vector<double> product(const Rows& a, const std::vector<double>& x) {
  std::vector<double> y(a.rows());
  a.apply(x.data(), nullptr, 1, y.data());
  return y;
}

}  // namespace

TEST_CASE("shared rows obey the laws of matrices") {
  for (unsigned seed = 0; seed < 20; ++seed) {
    const Rows a = partly_repeating(150, 90, seed);
    const Rows b = partly_repeating(90, 70, seed + 100);
    const std::vector<double> x = random_vector(70, seed);
    const std::vector<double> y = random_vector(90, seed + 1);
    std::vector<double> by_entries(90);
    for (int i = 0; i < 90 * 70; ++i) by_entries[i / 70] += b.at(i / 70, i % 70) * x[i % 70];
    CHECK(relative_gap(product(b, x), by_entries) < 1e-14);
    CHECK(relative_gap(product(a.times(b), x), product(a, by_entries)) < 1e-13);
    CHECK(solver::dot(product(b.transposed(false), y), x) ==
          near(solver::dot(y, by_entries), 1e-10));
    CHECK(solver::norm(product(b.plus(b.scaled(-1)), x)) == 0);
    CHECK(a.one_row_of_each_kind().size() < 75);
  }
}

TEST_CASE("a packed matrix multiplies as its source does") {
  for (unsigned seed = 0; seed < 10; ++seed) {
    const solver::Packing rows{37, 4, 2, true, 2};
    const solver::Packing columns{19, 5, 3, true, 1 + static_cast<int>(seed % 2)};
    const auto a = std::make_shared<const Rows>(partly_repeating(37 * 8, 19 * 15, seed));
    const auto packed =
        solver::PackedRows::of(solver::shared::lines_of(a, rows, columns), rows, columns, 0.5);
    REQUIRE(packed.has_value());
    const std::vector<double> x = random_vector(a->columns(), seed);
    const solver::PackedVector in(columns);
    const solver::PackedVector out(rows);
    columns.pack(x, 4, in.data());
    solver::multiply_slices(packed.value().slices(),
                            packed.value().product(in.data(), nullptr, 1, out.data()));
    std::vector<double> y(a->rows());
    rows.unpack(out.data(), 0.5, y);
    CHECK(relative_gap(y, product(*a, x)) < 1e-6);
  }
}

TEST_CASE("the exact solve does not depend on the units of rows and columns") {
  const std::vector<solver::Entry> saddle{{0, 0, 2},  {0, 2, 1}, {1, 1, 3},
                                          {1, 2, -1}, {2, 0, 1}, {2, 1, -1}};
  for (const double unit : {1.0, 1e-20, 1e20}) {
    std::vector<solver::Entry> entries = saddle;
    for (solver::Entry& entry : entries)
      entry.value *= (entry.row == 2 ? unit : 1) / (entry.column == 0 ? unit : 1);
    std::vector<double> x{5, 3, -unit};
    solver::ExactSolve(3, entries, {}, "it", solver::ExactSolve::IfSingular::refuse)(x, x);
    CHECK(relative_gap(std::vector{x[0] / unit, x[1], x[2]}, std::vector{1.0, 2.0, 3.0}) < 1e-14);
  }
  CHECK_ERROR(solver::ExactSolve(2, {{0, 0, 1}, {0, 1, 2}, {1, 0, 2}, {1, 1, 4}}, {}, "it",
                                 solver::ExactSolve::IfSingular::refuse),
              "it is singular");
}

}  // namespace modegrid::testing
