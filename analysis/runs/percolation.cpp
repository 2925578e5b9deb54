#include "modegrid/runs/percolation.hpp"

#include <climits>
#include <deque>

namespace modegrid::analysis {

namespace {

/// Empties `front`. `enter(from, to, axis, laps)` says whether the flood goes on from there.
template <class Enter>
void flood(const Offset& size, int dim, const IsOpen& is_open, std::deque<Index>& front,
           Enter enter) {
  for (; !front.empty(); front.pop_front()) {
    const Index from = front.front();
    const Offset point = unflatten(from, size);
    Index stride = 1;
    for (int axis = 0; axis < dim; stride *= size[axis++]) {
      if (!is_open(from, axis)) continue;
      for (const int step : {-1, 1}) {
        const int laps = point[axis] + step < 0 || point[axis] + step == size[axis] ? step : 0;
        const Index to = from + stride * (step - laps * size[axis]);
        if (is_open(to, axis) && enter(from, to, axis, laps)) front.push_back(to);
      }
    }
  }
}

}  // namespace

std::vector<bool> joining_faces(const Offset& size, int dim, const IsOpen& is_open, int axis) {
  std::vector<bool> allowed(volume(size), true);
  for (const int face : {0, size[axis] - 1}) {
    std::vector<bool> reached(allowed.size());
    std::deque<Index> front;
    const auto enter = [&](Index, Index to, int, int laps) {
      if (laps != 0 || reached[to] || !allowed[to]) return false;
      reached[to] = true;
      return true;
    };
    for_each_point(size - Offset::along(axis, size[axis] - 1), [&](const Offset& point) {
      const Index i = flatten(point + Offset::along(axis, face), size);
      if (is_open(i, axis) && enter(i, i, axis, 0)) front.push_back(i);
    });
    flood(size, dim, is_open, front, enter);
    allowed = std::move(reached);
  }
  return allowed;
}

bool winds_around(const Offset& size, int dim, const IsOpen& is_open, int axis) {
  constexpr int kUnseen = INT_MIN;
  std::vector<int> period(volume(size), kUnseen);
  bool winds = false;
  std::deque<Index> front;
  for (Index seed = 0; seed < std::ssize(period) && !winds; ++seed) {
    if (period[seed] != kUnseen || !is_open(seed, axis)) continue;
    period[seed] = 0;
    front.push_back(seed);
    flood(size, dim, is_open, front, [&](Index from, Index to, int along, int laps) {
      const int reached = period[from] + (along == axis ? laps : 0);
      const int known = std::exchange(period[to], period[to] == kUnseen ? reached : period[to]);
      winds = winds || (known != kUnseen && known != reached);
      return known == kUnseen && !winds;
    });
  }
  return winds;
}

}  // namespace modegrid::analysis
