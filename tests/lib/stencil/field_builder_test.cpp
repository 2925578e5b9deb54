#include "modegrid/stencil/field_builder.hpp"

#include <algorithm>
#include <span>
#include <vector>

#include "modegrid/base/parallel.hpp"
#include "support.hpp"

namespace modegrid::testing {

TEST_CASE("rows filled on all threads give the field that rows filled in order give") {
  const int threads = thread_count();
  set_thread_count(3);
  const Grid grid = Grid::dirichlet(300, 400);
  const std::vector<Offset> offsets{{}, {1}};
  // Keys that tell more rows apart than their contents do must not cost the sharing.
  for (const Index kinds : {1, 7, 400}) {
    const auto fill = [kinds](Index row, std::span<double> block) {
      std::ranges::copy(random_vector(std::ssize(block), static_cast<unsigned>(row % kinds)),
                        block.begin());
    };
    const StencilField expected(grid, offsets, fill);
    for (const StencilField::RowKey& key :
         {StencilField::RowKey(),
          StencilField::RowKey([kinds](Index row) { return std::vector{row % (2 * kinds)}; })}) {
      const auto found = StencilField::Builder::in_parallel(
          grid, offsets, [&] { return fill; }, key);
      CHECK(found.distinct_rows() == kinds);
      for (Index row = 0; row < grid.rows(); ++row) {
        REQUIRE(found.row_id(row) == expected.row_id(row));
        REQUIRE(std::equal(found.values(row, 0), found.values(row, 2), expected.values(row, 0)));
      }
    }
  }
  set_thread_count(threads);
}

}  // namespace modegrid::testing
