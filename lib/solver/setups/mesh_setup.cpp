#include "modegrid/solver/setups/mesh_setup.hpp"

#include <algorithm>
#include <utility>

#include <fmt/format.h>

#include "modegrid/solver/cycles/mesh_cycles.hpp"
#include "modegrid/solver/cycles/refinement.hpp"

namespace modegrid::solver {

namespace {

class MeshSetup final : public Setup {
 public:
  MeshSetup(const cells::Operator& a, std::shared_ptr<const std::vector<Index>> order,
            const Plan& plan)
      : cycles_(MeshCycles::make(a, a.mesh, plan.method.value(), {}, plan.complex_shift)),
        order_(std::move(order)),
        outer_parts_(a.is_complex ? 2 : 1),
        inner_parts_(cycles_->traits().is_complex ? 2 : 1) {}

  Cycles& cycles() override { return *cycles_; }

  Result solve(ConstView b, View x, Options options) override {
    const Grid list = Grid::dirichlet(static_cast<int>(order_->size()) * outer_parts_);
    const double size = require_finite(b, list, "the right-hand side");
    require_finite(x, list, "the start vector");
    const Buffer u = options.starts_from_zero ? Buffer(cycles_->length()) : on_mesh(x);
    const Buffer f = on_mesh(b);
    cycles_->mask(u);
    cycles_->eliminate_known_values(f);
    // Identity rows may be scaled to dominate b, and must not make the rest look converged.
    const double reference = std::min(size, norm(f));
    const MeshCycles::Removed removed = cycles_->make_compatible(f);
    const bool is_incompatible = removed.norm > options.tolerance / 2 * reference;
    // A net inflow is small beside the momentum rows, which scale with 1/h^2, but not beside its
    // own.
    if (is_incompatible && options.allowed_incompatibility < 1 &&
        removed.share_of_region > options.allowed_incompatibility)
      throw Error(fmt::format(
          "the matrix is singular, as a field can take any constant, and the right-hand side is "
          "incompatible: {:.3g} of that field's rows, in the 2-norm, lies outside the range; in a "
          "closed box, sources and inflow must balance",
          removed.share_of_region));
    Result result = iterate_until_right(*cycles_, f, norm(f), u, options, reference);
    result.incompatibility = is_incompatible ? removed.norm / reference : 0;
    from_mesh(u, b, x);
    return result;
  }

  void apply(ConstView r, View z, bool may_be_single) override {
    const Buffer f = on_mesh(r);
    const Buffer u(cycles_->length());
    cycles_->mask(f);
    cycles_->hierarchy(may_be_single).cycle(u, f, true);
    from_mesh(u, r, z);
  }

  void remove_null_space(View x) override {
    const Buffer u = on_mesh(x);
    cycles_->centre(u);
    gather(u, x);
  }

 private:
  Buffer on_mesh(ConstView v) const {
    Buffer result(cycles_->length());
    const double* next = v.data();
    for (const Index i : *order_) {
      for (int part = 0; part < outer_parts_; ++part) result[inner_parts_ * i + part] = *next++;
    }
    return result;
  }

  /// What a complex cycle adds to the solution of a real problem is only error.
  void from_mesh(View u, ConstView b, View v) const {
    if (cycles_->has_known_values()) cycles_->set_known_values(on_mesh(b), u);
    gather(u, v);
  }

  void gather(ConstView u, View v) const {
    double* next = v.data();
    for (const Index i : *order_) {
      for (int part = 0; part < outer_parts_; ++part) *next++ = u[inner_parts_ * i + part];
    }
  }

  std::unique_ptr<MeshCycles> cycles_;
  std::shared_ptr<const std::vector<Index>> order_;
  int outer_parts_;
  int inner_parts_;
};

}  // namespace

std::unique_ptr<Setup> mesh_setup(const cells::Operator& a,
                                  std::shared_ptr<const std::vector<Index>> order,
                                  const Plan& plan) {
  return std::make_unique<MeshSetup>(a, std::move(order), plan);
}

}  // namespace modegrid::solver
