#pragma once

#include <functional>

#include "modegrid/base/index.hpp"

namespace modegrid {

/// The threads that a parallel loop started here would use: 1 inside another parallel loop.
int thread_count();
/// Holds for every thread of the process.
void set_thread_count(int threads);
int processor_count();

/// Calls `body(i, thread)` for 0 <= i < count, handing out indices as threads become free.
/// Rethrows the exception of the lowest index that threw.
void parallel_for(Index count, const std::function<void(Index, int)>& body);

/// The threads that work on so many points is worth.
int threads_for(Index points);

/// Calls `body(first, last)` on equal parts of [0, count), one for each thread. `cost` is the
/// number of points behind an index; a small total runs on one thread. `body` must not throw.
void parallel_ranges(Index count, Index cost, const std::function<void(Index, Index)>& body);

/// Runs both, on two threads if so many points are worth them.
void side_by_side(Index points, const std::function<void()>& one,
                  const std::function<void()>& other);

}  // namespace modegrid
