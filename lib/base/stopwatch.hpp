#pragma once

#include <chrono>

namespace modegrid {

using Clock = std::chrono::steady_clock;

inline double seconds_since(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

template <class Work>
double seconds_for(Work work) {
  const auto start = Clock::now();
  work();
  return seconds_since(start);
}

}  // namespace modegrid
