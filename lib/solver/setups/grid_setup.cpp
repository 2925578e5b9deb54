#include <cmath>
#include <memory>

#include "modegrid/method/fitting.hpp"
#include "modegrid/solver/cycles/grid_cycles.hpp"
#include "modegrid/solver/cycles/reduced_operator.hpp"
#include "modegrid/solver/setups/aggregate_setup.hpp"
#include "modegrid/solver/setups/reduced_setup.hpp"

namespace modegrid::solver {

namespace {

class GridSetup final : public ReducedSetup {
 public:
  GridSetup(const std::shared_ptr<ReducedSystem>& system, const Operator& a, const Method& method)
      : ReducedSetup(system, std::make_unique<GridCycles>(*system, a, method)),
        system_(*system),
        h_(a.h) {}

  bool may_renew(const Operator& a) override {
    const bool is_as_given = system_.weights.empty() && system_.penalised.empty() &&
                             !system_.drops_couplings && system_.survey.is_m_matrix &&
                             !system_.survey.has_weak_links;
    return is_as_given && cycles().fused_steps() != nullptr && !a.dissipation && a.h == h_ &&
           a.matrix.grid() == system_.given.grid() && a.matrix.offsets() == system_.given.offsets();
  }

  /// What is known of the matrix, such as its regions, carries over to one that is alike.
  bool renew(const Operator& a) override {
    if (!dynamic_cast<GridCycles&>(cycles()).renew(a.matrix)) return false;
    system_.given = system_.matrix = a.matrix;
    // Their sizes have not been compared.
    system_.has_uneven_rows = true;
    system_.survey.size_range = INFINITY;
    return true;
  }

 private:
  ReducedSystem& system_;
  double h_;
};

}  // namespace

std::unique_ptr<Setup> grid_setup(const Operator& a, const Method& method,
                                  std::shared_ptr<ReducedSystem> system) {
  if (!system) system = std::make_shared<ReducedSystem>(reduced_for(a, method));
  if (has_aggregates(method))
    return aggregate_setup(system, method, Sites::on_grid(system->grid()));
  return std::make_unique<GridSetup>(system, a, method);
}

}  // namespace modegrid::solver
