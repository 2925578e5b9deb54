#include "modegrid/base/memory.hpp"
#include "support.hpp"

#include <cmath>
#include <string>

namespace modegrid::testing {

TEST_CASE("the least limit of the nested control groups counts") {
  REQUIRE(shell("mkdir -p groups/slurm/job/step groups/memory/batch; cd groups; echo max > "
                "slurm/job/step/memory.max; echo 2000 > slurm/job/memory.max; echo 9000 > "
                "slurm/memory.max; echo 500 > memory/batch/memory.limit_in_bytes")
              .status == 0);
  const auto limit = [](const std::string& memberships) {
    return control_group_limit(scratch_file("memberships", memberships), scratch("groups"));
  };
  CHECK(limit("0::/slurm/job/step\n") == 2000);
  CHECK(limit("5:cpu:/slurm\n4:blkio,memory:/batch/task\n") == 500);
  CHECK(limit("0::/elsewhere\n") == INFINITY);
}

}  // namespace modegrid::testing
