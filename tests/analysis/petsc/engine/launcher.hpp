#pragma once

#include <fmt/core.h>
#include <unistd.h>

#include <string>

namespace modegrid::testing {

/// The ranks stay on this machine, and talk through shared memory.
inline std::string launcher() {
  return fmt::format(
      "timeout 120 mpirun {} --oversubscribe --mca pml ob1 --mca btl self,vader --mca "
      "oob_tcp_if_include lo",
      geteuid() == 0 ? "--allow-run-as-root" : "");
}
inline std::string mpirun(int ranks) { return launcher() + " -n " + std::to_string(ranks); }

}  // namespace modegrid::testing
