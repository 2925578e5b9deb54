#include "modegrid/solver/levels/packed_level.hpp"

#include <algorithm>
#include <deque>
#include <utility>

#include "modegrid/base/parallel.hpp"
#include "modegrid/solver/fused/wavefront.hpp"
#include "modegrid/solver/levels/plain_level.hpp"

namespace modegrid::solver {

namespace {

/// It holds A / unit and f * gain, and so u * gain * unit.
class PackedLevel final : public PlainLevel {
 public:
  PackedLevel(const std::shared_ptr<LevelOperators>& operators, const Method& method, int depth,
              const ExplicitLevel& parts)
      : PlainLevel(operators, method, depth),
        fine_(parts.fine),
        coarse_(parts.coarse),
        unit_(parts.unit) {}

  bool pack(const ExplicitLevel& parts) {
    a_ = added(parts.matrix, fine_, fine_, 1 / unit_);
    if (a_ == nullptr || !add_steps(parts.pre, pre_)) return false;
    if (!parts.post) post_ = pre_;
    if (parts.post && !add_steps(*parts.post, post_)) return false;
    for (const PackedRows& matrix : matrices_) {
      const auto [width, wraps] = matrix.bandwidth(fine_.length());
      plane_length_ = std::max(plane_length_, width + kSlice);
      wraps_ = wraps_ || wraps;
    }
    restriction_ = added(parts.restriction, coarse_, fine_, parts.restriction_scale);
    interpolation_ = added(parts.interpolation, fine_, coarse_, 1);
    return restriction_ != nullptr && interpolation_ != nullptr;
  }

  void descend(const Visit& visit, bool from_zero) override {
    const double size = norm(visit.f);
    gain_ = size > 0 ? 1 / size : 1;
    fine_.pack(visit.f, gain_, f_.data());
    if (from_zero) {
      std::fill_n(u_.data(), fine_.length(), 0.0F);
    } else {
      fine_.pack(visit.u, gain_ * unit_, u_.data());
    }
    smooth_and_restrict({}, visit, from_zero);
  }

  void turn(const Visit& visit) override { smooth_and_restrict(correction(visit), visit, false); }

  void ascend(const Visit& visit) override {
    run(correction(visit), fine_.length());
    fine_.unpack(u_.data(), 1 / (gain_ * unit_), visit.u);
  }

  LevelInfo info() const override {
    LevelInfo result = PlainLevel::info();
    result.storage = "packed";
    result.is_single = true;
    result.bytes += Index{sizeof(float)} * (3 * fine_.length() + 2 * coarse_.length());
    for (const PackedRows& matrix : matrices_) result.bytes += matrix.bytes();
    return result;
  }

 private:
  /// u += W r, where r is needed on some slices only.
  struct Step {
    const PackedRows* w;
    const std::vector<Slice>* residuals;
  };
  struct Pass {
    std::span<const Slice> slices;
    SliceProduct product;
  };
  using Passes = std::vector<Pass>;

  const PackedRows* added(const LineSource& source, const Packing& rows, const Packing& columns,
                          double scale) {
    auto packed = PackedRows::of(source, rows, columns, scale);
    return packed ? &matrices_.emplace_back(std::move(*packed)) : nullptr;
  }

  bool add_steps(const std::vector<LineSource>& sources, std::vector<Step>& steps) {
    for (const LineSource& source : sources) {
      const PackedRows* w = added(source, fine_, fine_, unit_);
      if (w == nullptr) return false;
      steps.push_back({w, &selections_.emplace_back(a_->slices_read_by(*w, fine_.length()))});
    }
    return true;
  }

  Pass residual(const std::vector<Slice>& slices) const {
    return {slices, a_->product(u_.data(), f_.data(), -1, r_.data())};
  }

  void add_sweeps(const std::vector<Step>& steps, int sweeps, bool from_zero,
                  Passes& passes) const {
    for (int sweep = 0; sweep < sweeps; ++sweep) {
      for (const auto& [w, residuals] : steps) {
        if (!from_zero) passes.push_back(residual(*residuals));
        const float* r = std::exchange(from_zero, false) ? f_.data() : r_.data();
        passes.push_back({w->slices(), w->product(r, u_.data(), 1, u_.data())});
      }
    }
  }

  Passes correction(const Visit& visit) const {
    coarse_.pack(visit.coarse_u, gain_ * unit_, coarse_u_.data());
    Passes passes{
        {interpolation_->slices(),
         interpolation_->product(coarse_u_.data(), u_.data(), rule().correction_scale, u_.data())}};
    add_sweeps(post_, rule().post, false, passes);
    return passes;
  }

  void smooth_and_restrict(Passes passes, const Visit& visit, bool from_zero) const {
    add_sweeps(pre_, rule().pre, from_zero, passes);
    passes.push_back(residual(a_->slices()));
    run(passes, fine_.length());
    run({{restriction_->slices(),
          restriction_->product(r_.data(), nullptr, rule().residual_scale, coarse_f_.data())}},
        coarse_.length());
    coarse_.unpack(coarse_f_.data(), 1 / gain_, visit.coarse_f);
  }

  /// On the wavefront, whose planes are parts of the vector that only their neighbours reach.
  void run(const Passes& passes, Index length) const {
    const Index planes = std::max<Index>(1, length / plane_length_);
    // A longer front would leave no room for the threads' slabs.
    const Index most_stages = std::max<Index>(1, planes / (2 * thread_count() + 1));
    std::vector<Stage> stages;
    for (const Pass& pass : passes) {
      stages.push_back(
          {stages.empty() ? 0 : 1, [&pass, length, planes](const Tile& tile) {
             const auto border = [&](Index plane) {
               return std::ranges::lower_bound(pass.slices, length * plane / planes, {},
                                               &Slice::row);
             };
             multiply_slices({border(tile.plane), border(tile.plane + 1)}, pass.product);
           }});
      if (std::ssize(stages) < most_stages && &pass != &passes.back()) continue;
      run_wavefront({1, static_cast<int>(planes), false, wraps_, length / planes, 0}, stages);
      stages.clear();
    }
  }

  Packing fine_;
  Packing coarse_;
  double unit_;
  double gain_ = 1;
  PackedVector u_{fine_};
  PackedVector f_{fine_};
  PackedVector r_{fine_};
  PackedVector coarse_u_{coarse_};
  PackedVector coarse_f_{coarse_};
  std::deque<PackedRows> matrices_;
  std::deque<std::vector<Slice>> selections_;
  const PackedRows* a_ = nullptr;
  const PackedRows* restriction_ = nullptr;
  const PackedRows* interpolation_ = nullptr;
  std::vector<Step> pre_;
  std::vector<Step> post_;
  Index plane_length_ = 4096;
  bool wraps_ = false;
};

}  // namespace

std::unique_ptr<Level> packed_level(const std::shared_ptr<LevelOperators>& operators,
                                    const Method& method, int depth) {
  std::optional<ExplicitLevel> parts = operators->as_explicit();
  // Short lines would be mostly padding.
  if (!parts || parts->fine.length() > 3 * operators->length() + (depth == 0 ? 100'000 : 0))
    return nullptr;
  parts->coarse.phases = parts->coarse.points == parts->fine.points ? 2 : 1;
  auto level = std::make_unique<PackedLevel>(operators, method, depth, *parts);
  return level->pack(*parts) ? std::move(level) : nullptr;
}

}  // namespace modegrid::solver
