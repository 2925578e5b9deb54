#include "modegrid/fourier/lattices/sweeps.hpp"

#include <algorithm>
#include <memory>
#include <string>
#include <vector>

#include "modegrid/base/error.hpp"
#include "modegrid/fourier/lattices/inverses.hpp"
#include "modegrid/fourier/lattices/stages.hpp"
#include "modegrid/fourier/symbols/smoother_symbol.hpp"

namespace modegrid::lattices {
namespace {

SweepAt product_with(const std::shared_ptr<const Lattice>& a) {
  return [a](const Phases& phi) -> LinearMap {
    return [symbol = std::make_shared<Symbol>(*a, phi)](const Vectors& x) { return *symbol * x; };
  };
}

SweepAt solve_with(const Stage& stage, const std::string& what) {
  return [m = std::make_shared<CellwiseInverse>(*stage.matrix, stage.mesh, stage.owners),
          what](const Phases& phi) {
    auto inverse = m->at(phi);
    if (!inverse) throw Breakdown(what + " is singular at a sampled frequency");
    return *inverse;
  };
}

std::vector<LinearMap> each_at(const std::vector<SweepAt>& parts, const Phases& phi) {
  std::vector<LinearMap> maps(parts.size());
  std::ranges::transform(parts, maps.begin(), [&](const SweepAt& part) { return part(phi); });
  return maps;
}

/// The engine for points knows these in the basis of harmonics, by their error propagation S.
SweepAt by_harmonics(const Stage& stage, double centre_ratio) {
  const Offset period = stage.mesh.cells * Offset{1, 1, 1, stage.mesh.layout.size()};
  fourier::Operator plain(stage.matrix->real_stencil(stage.mesh));
  plain.h = stage.mesh.sizes({}).at("h");
  return [=, solve = solve_with(stage, "the operator"),
          matrix = fourier::Symbol(plain.stencil, period),
          sweep = fourier::SmootherSymbol(plain, {"", {stage.step}}, period, centre_ratio)](
             const Phases& phi) -> LinearMap {
    const fourier::Frequency theta{phi[0] / period[0], phi[1] / period[1], phi[2] / period[2]};
    const fourier::Harmonics harmonics(theta, period, sweep.radius());
    const fourier::Block change =
        fourier::Block::identity(harmonics.size()) - sweep(harmonics, matrix(harmonics));
    return [map = on_cells(change, period, theta),
            inverse = solve(phi)](const Vectors& r) -> Vectors { return map * inverse(r); };
  };
}

SweepAt symbol_of(const Stage& stage, double centre_ratio) {
  if (stage.kind == Stage::Kind::multiply) return product_with(stage.matrix);
  if (stage.kind == Stage::Kind::solve) return solve_with(stage, stage.name);
  if (stage.kind == Stage::Kind::on_points) return by_harmonics(stage, centre_ratio);
  std::vector<SweepAt> parts;
  parts.reserve(stage.parts.size());
  for (const Stage& part : stage.parts) parts.push_back(symbol_of(part, centre_ratio));
  if (stage.kind == Stage::Kind::chain) {
    return [parts](const Phases& phi) -> LinearMap {
      return [maps = each_at(parts, phi)](Vectors x) {
        for (const LinearMap& map : maps) x = map(x);
        return x;
      };
    };
  }
  return [parts, omega = stage.omega,
          matrix = product_with(stage.matrix)](const Phases& phi) -> LinearMap {
    return [maps = each_at(parts, phi), omega, a = matrix(phi)](const Vectors& r) -> Vectors {
      Vectors change = Vectors::Zero(r.rows(), r.cols());
      for (const LinearMap& map : maps)
        change += map(&map == maps.data() ? r : Vectors(r - a(change)));
      return omega * change;
    };
  };
}

}  // namespace

SweepAt sweep_symbol(const std::vector<cells::Operation>& operations, const cells::Mesh& mesh,
                     const Lattice& a, double centre_ratio) {
  return symbol_of(stages_of(operations, mesh, a), centre_ratio);
}

}  // namespace modegrid::lattices
