/// The tuned path: red-black smoothing, residual and transfers in one pass over memory.
#pragma once

#include <optional>

#include "modegrid/base/memory.hpp"
#include "modegrid/method/method.hpp"
#include "modegrid/solver/fused/fused_pass.hpp"
#include "modegrid/solver/transfers/coarsening.hpp"

namespace modegrid::solver {

/// Each thread's scratch space, which all the levels of a hierarchy share.
using FusedScratch = std::vector<Buffer>;

template <class Data, class Work>
FusedPass<Data, Work> descent(Data* u, const Data* f, bool from_zero, Work* coarse_f) {
  return {.u = u, .f = f, .starts_from_zero = from_zero, .coarse_f = coarse_f};
}

/// With `coarse_f`, the descent of the next cycle follows in the same pass.
template <class Data, class Work>
FusedPass<Data, Work> ascent(Data* u, const Data* f, Work* coarse_u, Work* coarse_f = nullptr) {
  return {.u = u, .f = f, .coarse_u = coarse_u, .coarse_f = coarse_f};
}

class FusedLevel {
 public:
  /// Nothing unless the operator, the grids and the method are all of the kind that is fused.
  static std::optional<FusedLevel> match(const StencilField& a, const Coarsening& grids,
                                         const LevelMethod& level);

  /// With `coarse_u`, adds the correction and post-smooths. Then, with `coarse_f`, pre-smooths and
  /// restricts the residual, whose 2-norm it returns. The method's weights are filled in here.
  template <class Data, class Work>
  double run(FusedPass<Data, Work> pass, FusedScratch& scratch) const;

  double centre() const { return shape_.centre; }
  /// Whether passes on the equation for the correction, and `residual_norm`, apply.
  bool can_correct() const {
    return shape_.end_centre == std::array<double, 3>{} && pre_.size() + post_.size() > 0;
  }
  double residual_norm(ConstView u, ConstView f) const;

 private:
  FusedShape shape_;
  std::vector<ColourSweep> pre_;
  std::vector<ColourSweep> post_;
  double residual_scale_ = 1;
  double correction_scale_ = 1;
};

}  // namespace modegrid::solver
