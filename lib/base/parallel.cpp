#include "modegrid/base/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <exception>
#include <functional>

#include <omp.h>
#include <pthread.h>

namespace modegrid {

namespace {

/// For the whole process; 0 leaves it to OpenMP. The host's own parallel loops do not see it.
std::atomic<int> chosen_threads = 0;

/// A child has none of its parent's threads, and GNU OpenMP would wait for them for ever.
void prepare_for_forks() {
  [[maybe_unused]] static const int registered =
      pthread_atfork([] { omp_pause_resource_all(omp_pause_soft); }, nullptr, nullptr);
}

}  // namespace

int thread_count() {
  if (omp_in_parallel() != 0) return 1;
  return chosen_threads > 0 ? chosen_threads.load() : omp_get_max_threads();
}

void set_thread_count(int threads) { chosen_threads = std::max(1, threads); }
int processor_count() { return omp_get_num_procs(); }

void parallel_for(Index count, const std::function<void(Index, int)>& body) {
  const int threads = thread_count();
  if (threads == 1 || count < 2) {
    for (Index i = 0; i < count; ++i) body(i, 0);
    return;
  }
  prepare_for_forks();
  std::atomic<Index> first_failure = count;
  std::exception_ptr failure;
#pragma omp parallel for schedule(dynamic) num_threads(threads)
  for (Index i = 0; i < count; ++i) {
    if (i > first_failure) continue;
    try {
      body(i, omp_get_thread_num());
    } catch (...) {
#pragma omp critical
      if (i < first_failure) {
        first_failure = i;
        failure = std::current_exception();
      }
    }
  }
  if (failure) std::rethrow_exception(failure);
}

int threads_for(Index points) {
  // Where other jobs hold the cores, a thread may wait a whole time slice for its partner.
  constexpr Index kWorthAThread = 60'000;
  return static_cast<int>(std::clamp<Index>(points / kWorthAThread, 1, thread_count()));
}

void parallel_ranges(Index count, Index cost, const std::function<void(Index, Index)>& body) {
  const Index parts = std::min<Index>(threads_for(count * cost), count);
  if (parts < 2) {
    body(0, count);
    return;
  }
  prepare_for_forks();
#pragma omp parallel for schedule(static) num_threads(static_cast <int>(parts))
  for (Index part = 0; part < parts; ++part) body(count * part / parts, count * (part + 1) / parts);
}

void side_by_side(Index points, const std::function<void()>& one,
                  const std::function<void()>& other) {
  if (threads_for(points) > 1)
    return parallel_for(2, [&](Index i, int) { (i == 0 ? one : other)(); });
  one();
  other();
}

}  // namespace modegrid
