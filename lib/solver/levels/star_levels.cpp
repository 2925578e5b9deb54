#include "modegrid/solver/levels/star_levels.hpp"

#include <cmath>
#include <utility>

#include "modegrid/solver/levels/plain_level.hpp"

namespace modegrid::solver {

namespace {

/// What a run of such levels has in common.
struct StarSpace {
  FusedScratch scratch;
  /// One block for all grids, so that the small ones share its huge pages.
  Floats vectors;
  double unit = 1;
};

class StarLevel : public PlainLevel {
 public:
  StarLevel(const std::shared_ptr<LevelOperators>& operators, const Method& method, int depth,
            std::shared_ptr<StarSpace> space)
      : PlainLevel(operators, method, depth), space_(std::move(space)) {}

  void descend(const Visit& visit, bool from_zero) override {
    if (visit.observe != nullptr) return PlainLevel::descend(visit, from_zero);
    pass(visit, false, true, from_zero);
  }
  void ascend(const Visit& visit) override {
    if (visit.observe != nullptr) return PlainLevel::ascend(visit);
    pass(visit, true, false, false);
  }
  void turn(const Visit& visit) override { pass(visit, true, true, false); }
  const double* descent_residual() const override { return &residual_; }

  LevelInfo info() const override {
    LevelInfo result = PlainLevel::info();
    result.storage = "star";
    return result;
  }

 protected:
  virtual void pass(const Visit& v, bool ascends, bool descends, bool from_zero) {
    run<double, double>({v.u.data(), v.f.data(), from_zero}, ascends ? v.coarse_u.data() : nullptr,
                        descends ? v.coarse_f.data() : nullptr);
  }

  template <class Data, class Work>
  void run(FusedPass<Data, Work> what, const Work* coarse_u, Work* coarse_f) {
    what.coarse_u = coarse_u;
    what.coarse_f = coarse_f;
    residual_ = operators()->as_star()->run(what, space_->scratch);
  }

  std::shared_ptr<StarSpace> space_;
  double residual_ = 0;
};

class SingleStarLevel final : public StarLevel {
 public:
  using Pair = std::array<float*, 2>;

  /// u and f of this grid, which the first level lacks, and of the next.
  struct Links {
    Pair own;
    Pair coarse;
    bool is_last;
  };

  SingleStarLevel(const std::shared_ptr<LevelOperators>& operators, const Method& method, int depth,
                  std::shared_ptr<StarSpace> space, const Links& links)
      : StarLevel(operators, method, depth, std::move(space)), links_(links) {}

  LevelInfo info() const override {
    LevelInfo result = StarLevel::info();
    result.is_single = true;
    return result;
  }

 private:
  void pass(const Visit& v, bool ascends, bool descends, bool from_zero) override {
    const auto [coarse_u, coarse_f] = links_.coarse;
    const Index coarse_length = links_.is_last ? std::ssize(v.coarse_u) : 0;
    if (ascends) narrow_strided(coarse_length, v.coarse_u.data(), 1, 1, coarse_u);
    if (links_.own[0] != nullptr) {
      run<float, float>({.u = links_.own[0],
                         .f = links_.own[1],
                         .starts_from_zero = from_zero,
                         .unit = space_->unit},
                        ascends ? coarse_u : nullptr, descends ? coarse_f : nullptr);
    } else {
      correct(v, ascends ? coarse_u : nullptr, descends ? coarse_f : nullptr, from_zero);
    }
    if (descends) widen_strided(coarse_length, coarse_f, space_->unit, v.coarse_f.data(), 1);
  }

  void correct(const Visit& v, const float* coarse_u, float* coarse_f, bool from_zero) {
    const auto with_gain_for = [&](double size) {
      const double before = gain_;
      if (size > 0) gain_ = space_->unit / size;
      run<double, float>({.u = v.u.data(),
                          .f = v.f.data(),
                          .starts_from_zero = from_zero,
                          .correction_scale = gain_ / before,
                          .unit = space_->unit,
                          .gain = gain_},
                         coarse_u, coarse_f);
    };
    if (coarse_u != nullptr) return with_gain_for(residual_);
    if (!from_zero) return with_gain_for(operators()->as_star()->residual_norm(v.u, v.f));
    // Single precision has a wide range, so a few values mostly tell the size of f well enough.
    double largest = 0;
    for (std::size_t i = 0; i < v.f.size(); i += v.f.size() / 64 + 1)
      largest = std::max(largest, std::abs(v.f[i]));
    if (largest > 0) with_gain_for(largest);
    if (largest == 0 || !std::isfinite(residual_)) with_gain_for(norm(v.f));
  }

  Links links_;
  double gain_ = 1;
};

}  // namespace

void add_star_levels(const Ladder& ladder, const Method& method, Kernels kernels, Levels& levels) {
  const auto first = static_cast<int>(levels.size());
  int end = first;
  while (ladder[end]->as_star() != nullptr) ++end;
  if (end == first) return;
  const auto space = std::make_shared<StarSpace>();
  if (kernels != Kernels::single || !ladder[first]->as_star()->can_correct()) {
    for (int depth = first; depth < end; ++depth)
      levels.push_back(std::make_unique<StarLevel>(ladder[depth], method, depth, space));
    return;
  }
  const auto padded = [&](int depth) { return (ladder[depth]->length() + 15) / 16 * 16; };
  Index total = 0;
  for (int depth = first + 1; depth <= end; ++depth) total += 2 * padded(depth);
  space->vectors = Floats(total);
  space->unit = std::abs(ladder[first]->as_star()->centre());
  float* next = space->vectors.data();
  SingleStarLevel::Links links{};
  for (int depth = first; depth < end; next += 2 * padded(++depth)) {
    links = {links.coarse, {next, next + padded(depth + 1)}, depth + 1 == end};
    levels.push_back(std::make_unique<SingleStarLevel>(ladder[depth], method, depth, space, links));
  }
}

}  // namespace modegrid::solver
