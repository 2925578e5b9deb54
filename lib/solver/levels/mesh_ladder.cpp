#include "modegrid/solver/levels/mesh_ladder.hpp"

#include <algorithm>
#include <utility>

#include <fmt/format.h>

#include "modegrid/base/error.hpp"
#include "modegrid/cells/levels.hpp"
#include "modegrid/solver/shared/explicit_steps.hpp"
#include "modegrid/solver/shared/sweeps.hpp"

namespace modegrid::solver {

namespace {

using shared::SharedRows;
using shared::Site;

template <class T>
class MeshSweep final : public Sweep {
 public:
  explicit MeshSweep(shared::Sweep<T> sweep) : sweep_(std::move(sweep)) {}

  void relax(View u, ConstView f, View /*work*/) override {
    sweep_(numbers_of<T>(u), numbers_of<T>(f), false);
  }
  void relax_from_zero(View u, ConstView f, View /*work*/) override {
    clear(u);
    sweep_(numbers_of<T>(u), numbers_of<T>(f), true);
  }

 private:
  shared::Sweep<T> sweep_;
};

template <class T>
double centre_on(const SharedRows<T>& a, const cells::Mesh& mesh) {
  const Index i = flatten(mesh.cells / Offset{2, 2, 2, 2}, mesh.box()) * mesh.layout.size();
  return std::abs(a.at(i, i));
}

bool ends_on(const cells::Mesh& mesh, const Method& method, int depth) {
  constexpr Index kSolvedDirectly = 400;
  if (method.grids > 0) return depth + 1 == method.grids;
  if (method.coarsest_size > 0) return reach(mesh.cells) <= method.coarsest_size && depth > 0;
  return depth > 0 && mesh.size() <= kSolvedDirectly;
}

template <class T>
class MeshOperators final : public LevelOperators {
 public:
  using Matrix = SharedRows<T>;

  MeshOperators(cells::Mesh mesh, std::shared_ptr<const Matrix> a, const Site<T>& finest)
      : mesh_(std::move(mesh)), site_{mesh_, std::move(a),    finest.twist, finest.is_seamless,
                                      1,     finest.has_holes} {
    const double ratio = centre_on(*site_.a, mesh_) / centre_on(*finest.a, finest.mesh);
    // The middle may lie in a hole.
    if (std::isnormal(ratio)) site_.centre_ratio = ratio;
  }

  const cells::Mesh& mesh() const { return mesh_; }

  void set_smoothers(const cells::Operator& a, const LevelMethod& rule) {
    operations_[1] = cells::operations_of(rule.post_smoother.steps, mesh_, a);
    differ_ = rule.pre_smoother != rule.post_smoother;
    if (differ_) operations_[0] = cells::operations_of(rule.pre_smoother.steps, mesh_, a);
  }

  /// Returns the coarse matrix.
  Matrix set_transfers(const cells::Operator& a, const cells::Transition& next, bool is_own) {
    Matrix up(next.prolongation, site_.twist);
    Matrix down(next.restriction, std::conj(site_.twist));
    if (site_.has_holes) {
      up.drop(site_.a->empty_rows(), {});
      down.drop(site_.a->empty_rows(), {});
    }
    down = down.transposed(false);
    Matrix coarse = next.matrix && is_own
                        ? shared::masked_matrix<T>(a, *next.matrix, site_.twist)
                        : down.times(site_.a->times(up)).scaled(next.restriction_scale);
    if (next.matrix && is_own && site_.has_holes) {
      const std::vector<bool> fixed = shared::fixed_unknowns(coarse);
      coarse.drop(fixed, fixed);
      down.drop(coarse.empty_rows(), {});
    }
    prolongation_ = std::make_shared<Matrix>(std::move(up));
    restriction_ = std::make_shared<Matrix>(std::move(down));
    restriction_scale_ = next.restriction_scale;
    coarse_ = shared::packing_of<T>(next.coarse);
    return coarse;
  }

  Index length() const override { return site_.a->rows() * kPartsOf<T>; }

  LevelInfo info() const override {
    LevelInfo result{.storage = "shared rows", .bytes = site_.a->bytes()};
    for (Index i = 0; i < site_.a->rows(); ++i) result.unknowns += site_.a->length(i) > 0 ? 1 : 0;
    if (prolongation_) result.bytes += prolongation_->bytes() + restriction_->bytes();
    return result;
  }

  void multiply(ConstView u, View out) const override {
    site_.a->apply(numbers_of<T>(u), nullptr, 1, numbers_of<T>(out));
  }
  void residual(ConstView u, ConstView f, View r) const override {
    site_.a->apply(numbers_of<T>(u), numbers_of<T>(f), -1, numbers_of<T>(r));
  }

  Sweep& smoother(Side side) override {
    const int which = side == Side::pre && differ_ ? 0 : 1;
    if (!sweeps_[which])
      sweeps_[which] =
          std::make_unique<MeshSweep<T>>(shared::make_sweep(operations_[which], site_));
    return *sweeps_[which];
  }

  /// Gauss-Seidel on the unknowns of the cells around the point.
  void smooth_locally(const LocalSmoothing& local, View u, ConstView f) const override {
    Offset corner;
    for (int axis = 0; axis < mesh_.layout.dim; ++axis)
      corner[axis] =
          static_cast<int>(std::lround(local.at[axis] * mesh_.cells[axis])) - local.radius;
    Offset box = Offset::cube(mesh_.layout.dim, 2 * local.radius + 1);
    box[kComponentAxis] = mesh_.layout.size();
    T* const x = numbers_of<T>(u);
    for (int sweep = 0; sweep < local.sweeps; ++sweep) {
      for_each_point(box, [&](const Offset& step) {
        const auto place = mesh_.locate({corner + step * Offset{1, 1, 1}, step[kComponentAxis]});
        const Index i = place ? place->index : 0;
        if (const T diagonal = site_.a->at(i, i); place && diagonal != T{})
          x[i] += (numbers_of<T>(f)[i] - site_.a->times(i, x)) / diagonal;
      });
    }
  }

  std::function<void(ConstView, View)> exact_solve() const override {
    return site_.exact_solve("the operator on the last grid");
  }

  void restrict_to(double scale, ConstView fine, View coarse) override {
    restriction_->apply(numbers_of<T>(fine), nullptr, scale * restriction_scale_,
                        numbers_of<T>(coarse));
  }
  void interpolate(double scale, ConstView coarse, View fine) override {
    prolongation_->apply(numbers_of<T>(coarse), numbers_of<T>(fine), scale, numbers_of<T>(fine));
  }

  std::optional<ExplicitLevel> as_explicit() override {
    const Packing fine = shared::packing_of<T>(mesh_);
    std::array<std::vector<LineSource>, 2> steps;
    for (int which = differ_ ? 0 : 1; which < 2; ++which) {
      auto matrices = shared::explicit_steps(operations_[which], site_);
      if (!matrices) return std::nullopt;
      for (Matrix& w : *matrices)
        steps[which].push_back(
            shared::lines_of<T>(std::make_shared<Matrix>(std::move(w)), fine, fine));
    }
    return ExplicitLevel{fine,
                         coarse_,
                         site_.a->largest_entry(),
                         shared::lines_of(site_.a, fine, fine),
                         shared::lines_of(restriction_, coarse_, fine),
                         restriction_scale_,
                         shared::lines_of(prolongation_, fine, coarse_),
                         steps[differ_ ? 0 : 1],
                         differ_ ? std::optional(steps[1]) : std::nullopt};
  }

 private:
  cells::Mesh mesh_;
  Site<T> site_;
  /// For pre-smoothing, if that differs, and for post-smoothing.
  std::array<std::vector<cells::Operation>, 2> operations_;
  std::array<SweepPointer, 2> sweeps_;
  bool differ_ = false;
  std::shared_ptr<const Matrix> prolongation_;
  std::shared_ptr<const Matrix> restriction_;
  double restriction_scale_ = 1;
  Packing coarse_{};
};

}  // namespace

template <class T>
Ladder mesh_ladder(const cells::Operator& a, const Site<T>& finest, bool is_own,
                   const Method& method) {
  Ladder ladder;
  auto level = std::make_shared<MeshOperators<T>>(finest.mesh, finest.a, finest);
  for (int depth = 0;; ++depth) {
    ladder.push_back(level);
    const auto next = ends_on(level->mesh(), method, depth)
                          ? std::nullopt
                          : cells::transition(a, level->mesh(), method, depth);
    if (!next && depth + 1 < method.grids)
      throw Error(fmt::format("the cells allow only {} grid(s) with this method, not {}", depth + 1,
                              method.grids));
    if (next || method.coarsest_sweeps > 0) level->set_smoothers(a, method.level(depth));
    if (!next) return ladder;
    level = std::make_shared<MeshOperators<T>>(
        next->coarse, std::make_shared<SharedRows<T>>(level->set_transfers(a, *next, is_own)),
        finest);
  }
}

template Ladder mesh_ladder(const cells::Operator&, const Site<double>&, bool, const Method&);
template Ladder mesh_ladder(const cells::Operator&, const Site<Complex>&, bool, const Method&);

}  // namespace modegrid::solver
