#include "modegrid/runs/slowest_mode.hpp"
#include "support.hpp"

#include <utility>
#include <vector>

namespace modegrid::testing {

TEST_CASE("the slowest mode is parted from its near neighbours") {
  std::vector<double> error = random_vector(200, 3);
  error[0] = 1;
  const auto cycle = [](solver::View u) {
    for (std::size_t i = 0; i < u.size(); ++i) u[i] *= 0.5 - 0.004 * static_cast<double>(i);
  };
  for (int k = 0; k < 30; ++k) cycle(error);
  REQUIRE(analysis::isolate_slowest_mode(cycle, 0.48, error));
  CHECK(std::abs(error[0]) / solver::norm(error) > 0.99);
}

TEST_CASE("a complex pair is left to plain cycles") {
  std::vector<double> error{1, 0};
  const auto turn = [](solver::View u) {
    std::tie(u[0], u[1]) = std::pair(0.4 * u[0] - 0.3 * u[1], 0.3 * u[0] + 0.4 * u[1]);
  };
  CHECK_FALSE(analysis::isolate_slowest_mode(turn, 0.5, error));
  CHECK(error == std::vector<double>{1, 0});
}

}  // namespace modegrid::testing
