#include "modegrid/solver/levels/aggregate_steps.hpp"

#include <algorithm>
#include <cmath>

#include "modegrid/base/parallel.hpp"

namespace modegrid::solver {

void AggregateSteps::advance(const Step& step) {
  const SliceStep job{finest_.u(),     finest_.work(), direction_.data(),
                      product_.data(), change_.data(), finest_.f(),
                      step.alpha,      step.beta,      step.alpha / (step.gain * finest_.unit())};
  parallel_ranges(finest_.grid().order().slices(), Index{2} * kSliceRows,
                  [&](Index first, Index last) { step_slices(first, last, job); });
  has_change_ = true;
}

Products AggregateSteps::next(const std::optional<Step>& pending, bool has_direction, View /*x*/) {
  if (pending) advance(*pending);
  cycle_();
  Products sum = finest_.grid().multiply(finest_.u(), finest_.work(), finest_.f(), product_.data());
  if (!std::isfinite(sum[kZw] + sum[kWw] + sum[kQq])) {
    finest_.clear_vectors();
    std::ranges::fill(direction_, 0);
    std::ranges::fill(product_, 0);
  }
  if (!has_direction) sum[kZq] = sum[kRq] = sum[kWq] = sum[kQq] = 0;
  return sum;
}

FusedSteps::Squares AggregateSteps::renew(const std::optional<Step>& pending, ConstView b, View x,
                                          double gain, bool goes_on) {
  if (pending) advance(*pending);
  const Array<int>& node_at = finest_.grid().order().node_at;
  parallel_ranges(std::exchange(has_change_, false) ? std::ssize(node_at) : 0, 1,
                  [&](Index first, Index last) {
                    for (Index place = first; place < last; ++place) {
                      if (node_at[place] >= 0)
                        x[node_at[place]] += std::exchange(change_[place], 0);
                    }
                  });
  if (!x.empty()) system_.residual(x, b, scratch_);
  const ConstView r = x.empty() ? b : scratch_;
  finest_.load(r, gain);
  if (goes_on || !system_.has_uneven_rows) return {dot(r, r)};
  return {dot(r, r), std::pow(system_.scaled_norms(r).two, 2),
          std::pow(system_.scaled_norms(b).two, 2)};
}

}  // namespace modegrid::solver
