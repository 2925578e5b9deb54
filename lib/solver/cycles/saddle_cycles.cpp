#include "modegrid/solver/cycles/saddle_cycles.hpp"

#include <algorithm>
#include <cmath>

#include "modegrid/solver/cycles/aggregate_cycles.hpp"
#include "modegrid/solver/nodal/nodal_equations.hpp"
#include "modegrid/solver/saddle/staggered_sites.hpp"

namespace modegrid::solver {

namespace {

NullSpace constants_on(const Regions& regions) {
  NullSpace space{std::vector<NullSpace::Piece>(regions.count())};
  regions.for_each(
      [&](Index i, int region) { space.pieces[region].unknowns.push_back(static_cast<int>(i)); });
  for (NullSpace::Piece& piece : space.pieces)
    piece.vectors.emplace_back(piece.unknowns.size(),
                               1 / std::sqrt(static_cast<double>(piece.unknowns.size())));
  return space;
}

/// The given sites of the velocities, with their kinds counted anew.
std::optional<Sites> velocity_sites(const Sites& sites, const std::vector<int>& velocities) {
  if (sites.kinds < 2) return std::nullopt;
  std::vector<int> numbers(sites.kinds);
  for (const int i : velocities) numbers[sites.of(i).kind] = 1;
  Sites result = sites;
  result.modes = nullptr;
  result.kinds = 0;
  for (int& number : numbers) number = number == 0 ? -1 : result.kinds++;
  result.of = [of = sites.of, &velocities, numbers](Index row) {
    Site site = of(velocities[row]);
    site.kind = numbers[site.kind];
    return site;
  };
  return result.kinds > 1 && result.kinds <= kLargestBlock ? std::optional(result) : std::nullopt;
}

/// Without the couplings between different kinds, which leaves a Laplacian for each.
SparseRows within_kinds(const SparseRows& k, const Sites& sites) {
  std::vector<int> kinds(k.size());
  for (Index i = 0; i < k.size(); ++i) kinds[i] = sites.of(i).kind;
  std::vector<Coupling> row;
  return collected(k.size(), [&](Index i) {
    row.clear();
    k.for_each(i, [&](int j, double value) {
      if (kinds[i] == kinds[j]) row.push_back({j, value});
    });
    return std::span<const Coupling>(row);
  });
}

}  // namespace

class SaddleCycles::Blocks final : public Level {
 public:
  explicit Blocks(const SaddleCycles& owner)
      : owner_(owner), in_(std::ssize(parts_.velocities)), out_(std::ssize(parts_.velocities)) {}

  void descend(const Visit& visit, bool from_zero) override {
    if (!from_zero) throw Error("a cycle on aggregates starts from zero");
    // A negative matrix has negative cycles.
    const double sign =
        std::copysign(1.0, owner_.velocities_.equations->findings().typical_diagonal);
    clear(visit.u);
    for (const int i : parts_.pressures) visit.u[i] = visit.f[i] / owner_.weights_[i];
    add_cycle(owner_.velocities_, parts_.velocities, sign, visit);
    if (owner_.darcy_.cycles) add_cycle(owner_.darcy_, parts_.pressures, sign, visit);
  }
  void ascend(const Visit& /*visit*/) override {}

  Index length() const override { return std::ssize(owner_.weights_); }
  LevelOperators* operators() const override { return nullptr; }
  LevelInfo info() const override {
    return {.unknowns = std::ssize(parts_.velocities) + std::ssize(parts_.pressures),
            .storage = "saddle",
            .smoother = "velocities, then pressures",
            .bytes = 12 * (std::ssize(parts_.k->values) + 2 * std::ssize(parts_.g.values))};
  }
  std::vector<LevelInfo> inner_levels() const override {
    std::vector<LevelInfo> all = owner_.velocities_.hierarchy->info();
    if (owner_.darcy_.cycles)
      std::ranges::copy(owner_.darcy_.hierarchy->info(), std::back_inserter(all));
    return all;
  }

 private:
  void add_cycle(const Part& part, const std::vector<int>& rows, double factor,
                 const Visit& visit) {
    const View f = in_.first(rows.size());
    const View u = out_.first(rows.size());
    std::ranges::transform(rows, f.begin(), [&](int i) { return visit.f[i]; });
    part.hierarchy->apply(f, u);
    for (const Index i : part.equations->fixed) u[i] = part.equations->known_value(f[i], i);
    for (std::size_t k = 0; k < rows.size(); ++k) visit.u[rows[k]] += factor * u[k];
  }

  const SaddleCycles& owner_;
  const SaddleParts& parts_ = owner_.parts_;
  Buffer in_;
  Buffer out_;
};

SaddleCycles::SaddleCycles(const ReducedEquations& system, const Method& method, const Sites& sites)
    : SystemCycles(system, method), parts_(system), weights_(system.grid().unknowns()) {
  const std::vector<double> schur = parts_.schur_diagonal();
  for (std::size_t p = 0; p < schur.size(); ++p) {
    if (schur[p] == 0)
      throw Breakdown("an unknown without a diagonal entry meets none that has one");
    // The two estimates of the inverse are added, and each alone is enough where they meet.
    weights_[parts_.pressures[p]] = 2 * std::abs(schur[p]);
  }
  for (const int i : parts_.velocities) weights_[i] = diagonal_size(i);
  null_space_ = parts_.enclosed_pressures();
  set_up_velocities(sites);
}

SaddleCycles::Part SaddleCycles::scalar_part(std::shared_ptr<const SparseRows> a) const {
  Part part{std::make_unique<SparseEquations>(std::move(a), false), nullptr};
  part.cycles = std::make_unique<AggregateCycles>(*part.equations, method());
  part.hierarchy = &part.cycles->hierarchy(!part.equations->has_islands);
  return part;
}

void SaddleCycles::set_up_velocities(const Sites& sites) {
  const SparseRows& k = *parts_.k;
  bool is_laplacian = true;
  for (Index i = 0; i < k.size() && is_laplacian; ++i) {
    const double diagonal = k.at(i, i);
    k.for_each(i, [&](int j, double value) {
      is_laplacian = is_laplacian && (j == i || value * diagonal < 0);
    });
  }
  std::optional<Sites> own = is_laplacian ? std::nullopt : staggered_sites(parts_);
  if (!own && !is_laplacian) own = velocity_sites(sites, parts_.velocities);
  if (!own) {
    velocities_ = scalar_part(parts_.k);
    add_free_flows(constants_on(velocities_.equations->regions));
  } else {
    velocities_.equations = std::make_unique<NodalEquations>(
        Grid::dirichlet(static_cast<int>(k.size())), rows_of(k), std::vector<Index>{}, *own);
    auto cycles = std::make_unique<NodalCycles>(*velocities_.equations, method(), *own);
    add_free_flows(cycles->null_space());
    velocities_.hierarchy = &cycles->in_double();
    velocities_.cycles = std::move(cycles);
  }
  if (!velocities_.cycles->traits().is_singular) set_up_darcy(own);
}

/// Those without a divergence are free in the whole system too.
void SaddleCycles::add_free_flows(NullSpace flows) {
  std::vector<double> divergence(flows.empty() ? 0 : parts_.pressures.size());
  for (NullSpace::Piece& piece : flows.pieces) {
    std::erase_if(piece.vectors, [&](const std::vector<double>& flow) {
      double size = 0;
      double largest = 0;
      for (std::size_t k = 0; k < flow.size(); ++k) {
        parts_.g.for_each(piece.unknowns[k], [&](int p, double value) {
          divergence[p] += value * flow[k];
          size = std::max(size, std::abs(value * flow[k]));
        });
      }
      for (const int i : piece.unknowns)
        parts_.g.for_each(i, [&](int p, double) {
          largest = std::max(largest, std::abs(std::exchange(divergence[p], 0)));
        });
      return largest > 1e-10 * size;
    });
    for (int& i : piece.unknowns) i = parts_.velocities[i];
    if (!piece.vectors.empty()) null_space_.pieces.push_back(std::move(piece));
  }
}

// If K w = v for positive v and w, and K is an M-matrix, then K^-1 is at most diag(w / v).
void SaddleCycles::set_up_darcy(const std::optional<Sites>& sites) {
  const SparseRows& k = *parts_.k;
  const Part apart =
      sites ? scalar_part(std::make_shared<SparseRows>(within_kinds(k, *sites))) : Part{};
  const Part& laplacian = sites ? apart : velocities_;
  if (laplacian.cycles->traits().is_singular) return;
  const Buffer force(k.size());
  const Buffer mobility(k.size());
  for (Index i = 0; i < k.size(); ++i)
    parts_.g.for_each(i,
                      [&](int, double value) { force[i] = std::max(force[i], std::abs(value)); });
  laplacian.hierarchy->cycle(mobility, force, true);
  for (Index i = 0; i < k.size(); ++i) {
    const double diagonal = k.at(i, i);
    mobility[i] = force[i] > 0 ? std::max(1.0, diagonal * mobility[i] / force[i]) / diagonal : 0;
  }
  darcy_ = scalar_part(std::make_shared<SparseRows>(parts_.darcy_matrix(mobility)));
}

Levels SaddleCycles::levels(Kernels kernels) {
  Levels one;
  if (kernels != Kernels::single) one.push_back(std::make_unique<Blocks>(*this));
  return one;
}

void SaddleCycles::centre_residual(View r) const {
  null_space_.remove_from(r, [&](Index i) { return weights_[i]; });
}

}  // namespace modegrid::solver
