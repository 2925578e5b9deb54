#include "modegrid/base/memory.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <fstream>
#include <new>
#include <span>
#include <string>
#include <vector>

#include <fmt/core.h>
#include <fmt/format.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include "modegrid/base/error.hpp"

namespace modegrid {

constexpr std::size_t kHugePage = std::size_t{2} << 20;
constexpr std::size_t kStaggerStep = 576;
constexpr std::size_t kStaggers = 16;

Index filling_pages(Index count) {
  constexpr Index kPage = kHugePage / sizeof(double);
  constexpr Index kSlack = kStaggers * kStaggerStep / sizeof(double);
  return count < kHugeBuffer ? count : (count + kSlack + kPage - 1) / kPage * kPage - kSlack;
}

std::shared_ptr<double> allocate_zeroed(Index count) {
  constexpr std::size_t kCacheLine = 64;
  const std::size_t bytes = sizeof(double) * count;
  if (count < kHugeBuffer) {
    // Unlike a cleared `new`, calloc leaves fresh pages untouched.
    std::size_t space = bytes + kCacheLine;
    void* memory = std::calloc(space, 1);
    if (memory == nullptr) throw std::bad_alloc();
    void* aligned = memory;
    return {static_cast<double*>(std::align(kCacheLine, bytes, aligned, space)),
            [memory](double*) { std::free(memory); }};
  }
  // Arrays that start at the same place in a page would compete for the same cache sets.
  static std::atomic<std::size_t> allocations{0};
  const std::size_t stagger = allocations++ % kStaggers * kStaggerStep;
  const std::size_t mapped = (bytes + stagger + kHugePage - 1) / kHugePage * kHugePage + kHugePage;
  void* memory = mmap(nullptr, mapped, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
  madvise(memory, mapped, MADV_HUGEPAGE);
#endif
  const std::size_t to_boundary =
      (kHugePage - reinterpret_cast<std::uintptr_t>(memory) % kHugePage) % kHugePage;
  return {static_cast<double*>(memory) + (to_boundary + stagger) / sizeof(double),
          [memory, mapped](double*) { munmap(memory, mapped); }};
}

double control_group_limit(const std::string& memberships, const std::string& mount) {
  double limit = INFINITY;
  std::ifstream in(memberships);
  // A line is "ID:CONTROLLERS:PATH", with no controllers in version 2. Inside a container, only the
  // root of that path may be mounted.
  std::vector<std::string> lines{"0::/", "1:memory:/"};
  for (std::string line; std::getline(in, line);) lines.push_back(line);
  for (const std::string& line : lines) {
    const std::size_t first = line.find(':') + 1;
    const std::size_t second = line.find(':', first);
    if (second == std::string::npos) continue;
    const std::string controllers = line.substr(first, second - first);
    if (!controllers.empty() && ("," + controllers + ",").find(",memory,") == std::string::npos)
      continue;
    for (std::string group = line.substr(second + 1) + "/"; !group.empty(); group.pop_back()) {
      if (group.back() != '/') continue;
      double value = 0;
      std::ifstream file(controllers.empty()
                             ? fmt::format("{}{}memory.max", mount, group)
                             : fmt::format("{}/memory{}memory.limit_in_bytes", mount, group));
      if (file >> value && value > 0) limit = std::min(limit, value);
    }
  }
  return limit;
}

namespace {

std::atomic<double> own_limit{INFINITY};

}  // namespace

void limit_memory(double bytes) { own_limit = bytes; }

double usable_memory() {
  static const double machine = std::min(
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE)),
      control_group_limit("/proc/self/cgroup", "/sys/fs/cgroup"));
  double limit = std::min(machine, own_limit.load());
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    rlimit current{};
    if (getrlimit(resource, &current) == 0)
      limit = std::min(limit, static_cast<double>(current.rlim_cur));
  }
  return limit;
}

void require_memory(double bytes, std::string_view what) {
  constexpr double kGiB = 1 << 30;
  if (bytes > usable_memory()) {
    throw Error(fmt::format(
        "{} needs about {:.3g} GiB, past the memory limit of {:.3g} GiB for this process", what,
        bytes / kGiB, usable_memory() / kGiB));
  }
}

Buffer::Buffer(Index count) {
  if (count < 0) throw Error("a vector cannot have a negative length");
  memory_ = allocate_zeroed(count);
  std::span<double>::operator=({memory_.get(), static_cast<std::size_t>(count)});
}

}  // namespace modegrid
