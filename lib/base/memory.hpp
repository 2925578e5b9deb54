#pragma once

#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "modegrid/base/buffer.hpp"

namespace modegrid {

/// The number of values from which a request counts as large.
constexpr Index kHugeBuffer = 1 << 17;

/// Zeroed memory. Large requests get huge pages where the system offers them, and cost nothing
/// until they are touched.
std::shared_ptr<double> allocate_zeroed(Index count);

/// The most values that take no more pages than a large request for `count` does.
Index filling_pages(Index count);

/// The least memory limit of the control groups that a file such as /proc/self/cgroup lists, and of
/// the groups above them.
double control_group_limit(const std::string& memberships, const std::string& mount);

/// The least of physical memory, the process's address-space limit and its control group's limit.
double usable_memory();

/// Lowers it further, where `ulimit` cannot, as under the address sanitizer.
void limit_memory(double bytes);

/// Throws when `bytes` exceeds `usable_memory()`.
void require_memory(double bytes, std::string_view what);

}  // namespace modegrid
