#include "modegrid/solver/packed/packing.hpp"

#include "modegrid/base/parallel.hpp"
#include "modegrid/solver/packed/packed_kernels.hpp"

namespace modegrid::solver {

namespace {

/// Calls `copy(count, first plain value, its stride, first packed value)` for each phase.
template <class Copy>
void for_each_phase(const Packing& p, Copy copy) {
  const Index step = p.is_interleaved ? p.kinds : 1;
  const Index pitch = p.pitch();
  parallel_ranges(p.lines, p.line_length(), [&](Index first, Index last) {
    Index packed = first * p.line_length();
    for (Index line = first; line < last; ++line) {
      for (int kind = 0; kind < p.kinds; ++kind) {
        const Index start =
            line * p.points * step + (p.is_interleaved ? kind : kind * p.lines * p.points);
        for (int phase = 0; phase < p.phases; ++phase, packed += pitch)
          copy((p.points - phase + p.phases - 1) / p.phases, start + phase * step, step * p.phases,
               packed);
      }
    }
  });
}

}  // namespace

void Packing::pack(ConstView plain, double scale, float* packed) const {
  for_each_phase(*this, [&](Index count, Index from, Index stride, Index to) {
    narrow_strided(count, plain.data() + from, stride, scale, packed + to);
  });
}

void Packing::unpack(const float* packed, double scale, View plain) const {
  for_each_phase(*this, [&](Index count, Index to, Index stride, Index from) {
    widen_strided(count, packed + from, scale, plain.data() + to, stride);
  });
}

}  // namespace modegrid::solver
