// The fluxes that the finite volumes balance.
#include "modegrid/problem/discretisation.hpp"

namespace modegrid::analysis {

Buffer Discretisation::coefficient(int axis) const {
  Buffer values(grid_.unknowns());
  sample_evenly(model_.medium.value().coefficients[axis], values);
  return values;
}

GridArray Discretisation::flux(solver::ConstView u, int axis) const {
  const Stencil<Expression> stencil = continued_equations(model_, stride_)[0];
  const double h = placement_.spacing[axis];
  const Expression length = pde::at_positions(pde::mesh_size(axis), model_.stretching);
  const Expression area = pde::relative_volume(model_.stretching) * pde::mesh_size(axis) / length;
  Offset faces = grid_.size + Offset::along(axis);
  std::vector<double> values(volume(faces));
  const Buffer conductances(grid_.unknowns());
  for (const int high : {0, 1}) {
    const int outward = 2 * high - 1;
    const Condition& side = model_.boundary[axis][high];
    // To the neighbour, or to its mirror image, for each unit of area.
    sample_evenly(-stencil[Offset::along(axis, outward)] * pde::mesh_size(axis) / area,
                  conductances);
    for_each_point(grid_.size, [&](const Offset& point) {
      const Index i = flatten(point, grid_.size);
      const Index other = grid_.position(point + Offset::along(axis, outward));
      const double conductance = conductances[i];
      double& through = values[flatten(point + Offset::along(axis, high), faces)];
      if (other >= 0) {
        through = outward * conductance * (u[i] - u[other]);
        return;
      }
      const bool is_held = side.kind == Side::Kind::dirichlet;
      std::array<double, 3> foot{};
      for (int k = 0; k < 3; ++k) foot[k] = placement_.coordinate(k, point[k]);
      foot[axis] += outward * h * (model_.cell_centred ? 0.5 : (is_held ? 1 : 0));
      const double g = value_at(side.g, foot);
      const double alpha = value_at(side.alpha, foot);
      if (conductance == 0) return;
      if (is_held) {
        through = outward * (model_.cell_centred ? 2 : 1) * conductance * (u[i] - g);
      } else {
        through = outward * (alpha * u[i] - g) /
                  (model_.cell_centred ? 1 + alpha / (2 * conductance) : 1);
      }
    });
  }
  std::vector<int> shape;
  for (int k = grid_.dim; k-- > 0;) shape.push_back(faces[k]);
  return {shape, std::move(values)};
}

}  // namespace modegrid::analysis
