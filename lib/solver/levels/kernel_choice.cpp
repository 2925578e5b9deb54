#include "modegrid/solver/levels/level.hpp"
#include "modegrid/solver/levels/packed_level.hpp"
#include "modegrid/solver/levels/plain_level.hpp"
#include "modegrid/solver/levels/star_levels.hpp"

namespace modegrid::solver {

Levels levels_for(const Ladder& ladder, const Method& method, Kernels kernels) {
  if (method.over_correction || method.local_smoothing) kernels = Kernels::general;
  // It looks at the coarse residuals.
  if (method.cycle == Cycle::adaptive) kernels = std::min(kernels, Kernels::fastest);
  Levels levels;
  while (true) {
    if (kernels != Kernels::general) add_star_levels(ladder, method, kernels, levels);
    const auto depth = static_cast<int>(levels.size());
    if (depth + 1 == std::ssize(ladder)) break;
    if (auto packed =
            kernels == Kernels::single ? packed_level(ladder[depth], method, depth) : nullptr) {
      levels.push_back(std::move(packed));
      continue;
    }
    auto plain = std::make_unique<PlainLevel>(ladder[depth], method, depth);
    plain->prepare();
    levels.push_back(std::move(plain));
  }
  levels.push_back(
      std::make_unique<LastLevel>(ladder.back(), method, static_cast<int>(levels.size())));
  return levels;
}

}  // namespace modegrid::solver
