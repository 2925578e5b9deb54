#include "modegrid/base/parallel.hpp"

#include <omp.h>

#include <atomic>
#include <exception>

namespace modegrid {

int thread_count() { return omp_in_parallel() != 0 ? 1 : omp_get_max_threads(); }
void set_thread_count(int threads) { omp_set_num_threads(threads); }
int processor_count() { return omp_get_num_procs(); }

void parallel_for(Index count, const std::function<void(Index, int)>& body) {
  const int threads = thread_count();
  if (threads == 1 || count < 2) {
    for (Index i = 0; i < count; ++i) body(i, 0);
    return;
  }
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

void parallel_ranges(Index count, Index cost, const std::function<void(Index, Index)>& body) {
  constexpr Index kWorthAThread = 30'000;
  const Index parts = std::min({Index{thread_count()}, count, count * cost / kWorthAThread});
  if (parts < 2) {
    body(0, count);
    return;
  }
#pragma omp parallel for schedule(static)
  for (Index part = 0; part < parts; ++part) body(count * part / parts, count * (part + 1) / parts);
}

}  // namespace modegrid
