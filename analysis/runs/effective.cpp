#include <algorithm>
#include <cmath>
#include <numeric>

#include <fmt/format.h>

#include "modegrid/automatic/rows_source.hpp"
#include "modegrid/base/memory.hpp"
#include "modegrid/problem/definition.hpp"
#include "modegrid/runs/percolation.hpp"
#include "modegrid/runs/runs.hpp"
#include "modegrid/solver/linear_solver.hpp"

namespace modegrid {

namespace {

/// An image with its request.
class Sample {
 public:
  Sample(const std::vector<GridArray>& image, const EffectiveRequest& request,
         const Progress& progress)
      : equation_(Equation::diffusion(image)), request_(request), progress_(progress) {
    for (int axis = 0; axis < dim_; ++axis) {
      k_[axis] = equation_.definition().cells[axis].values();
      h_[axis] = request.spacing[axis] / request.spacing[0];
      if (!(h_[axis] > 0 && std::isfinite(h_[axis])))
        throw Error("a voxel's edges must be positive");
      domain_.box.value()[axis] = {0, h_[axis] * size_[axis]};
    }
    for (Index i = 0; i < voxels_; ++i) {
      bool is_pore = false;
      for (int axis = 0; axis < dim_; ++axis) {
        is_pore = is_pore || k_[axis][i] > 0;
        is_binary_ = is_binary_ && (k_[axis][i] == 0 || k_[axis][i] == 1);
      }
      pores_ += is_pore ? 1 : 0;
    }
  }

  Effective along(int axis) {
    if (axis < 0 || axis >= dim_)
      throw Error(fmt::format("a {}D image has no axis {}", dim_,
                              axis == 1 ? "y" : (axis == 2 ? "z" : "like that")));
    Effective found{.axis = axis,
                    .porosity = static_cast<double>(pores_) / static_cast<double>(voxels_)};
    request_.property == EffectiveRequest::Property::conductivity ? conduct(found)
                                                                  : let_flow(found);
    if (!request_.keeps_field) found.field = {};
    return found;
  }

 private:
  analysis::IsOpen is_open() const {
    return [this](Index i, int axis) { return k_[axis][i] > 0; };
  }

  solver::Options options_for(int axis) const {
    if (!(request_.tolerance > 0 && request_.tolerance < 1))
      throw Error("the tolerance must lie between 0 and 1");
    return {.tolerance = request_.tolerance,
            .max_iterations = request_.max_iterations.value_or(1000),
            .starts_from_zero = true,
            .progress = [this, axis](int iteration, double residual) {
              constexpr int kWidth = 30;
              const double share = std::log(residual) / std::log(request_.tolerance);
              const std::string bar(share > 0 ? static_cast<int>(kWidth * std::min(share, 1.0)) : 0,
                                    '#');
              return !progress_ || progress_(fmt::format("{} [{:.<{}}] iteration {}", "xyz"[axis],
                                                         bar, kWidth, iteration));
            }};
  }

  /// Calls `visit(neighbour, conductance)` for the voxel's faces. The inlet is -1, and the outlet
  /// -2.
  template <class Visit>
  void for_each_face(Index i, int across, Visit visit) const {
    const Offset point = unflatten(i, size_);
    Index stride = 1;
    for (int axis = 0; axis < dim_; stride *= size_[axis++]) {
      const double half = h_[axis] * h_[axis] / (2 * k_[axis][i]);
      for (const int high : {0, 1}) {
        const Index j = i + (2 * high - 1) * stride;
        if (k_[axis][i] == 0) continue;
        if (point[axis] == high * (size_[axis] - 1)) {
          if (axis == across) visit(-1 - high, 1 / half);
        } else if (k_[axis][j] > 0) {
          visit(j, 1 / (half + h_[axis] * h_[axis] / (2 * k_[axis][j])));
        }
      }
    }
  }

  // The dissipation errs by the square of the solution's error, and is a sum without cancellation.
  void conduct(Effective& found) const {
    const int axis = found.axis;
    const std::vector<bool> carries = analysis::joining_faces(size_, dim_, is_open(), axis);
    const Index count = std::ranges::count(carries, true);
    found.percolates = count > 0;
    if (count == 0) return;
    // A listed row takes about twice the memory of a row of the grid.
    found.field =
        2 * count < voxels_ ? potential_on(carries, count, found) : potential_everywhere(found);
    const Buffer& u = found.field;
    double dissipation = 0;
    for (Index i = 0; i < voxels_; ++i) {
      if (!carries[i]) {
        u[i] = NAN;
        continue;
      }
      for_each_face(i, axis, [&](Index j, double conductance) {
        if (j < i)
          dissipation += conductance * std::pow(u[i] - (j >= 0 ? u[j] : (j == -1 ? 1 : 0)), 2);
      });
    }
    found.value = dissipation * std::pow(h_[axis] * size_[axis], 2) / static_cast<double>(voxels_);
    if (is_binary_) found.tortuosity = found.porosity / found.value;
  }

  Buffer potential_everywhere(Effective& found) const {
    Domain domain = domain_;
    for (auto& sides : domain.sides) sides.fill({Side::Kind::robin});
    domain.sides[found.axis] = {Side{Side::Kind::dirichlet, 1}, Side{Side::Kind::dirichlet, 0}};
    const Problem problem = assemble({equation_, domain});
    Buffer u(voxels_);
    found.result = LinearSolver(problem).solve(problem.rhs(), u, options_for(found.axis));
    return u;
  }

  Buffer potential_on(const std::vector<bool>& carries, Index count, Effective& found) const {
    require_memory(250.0 * static_cast<double>(count), "the conducting voxels");
    const Buffer b(count);
    const Buffer x(count);
    const auto listed_rows = [&] {
      std::vector<int> number(voxels_);
      std::exclusive_scan(carries.begin(), carries.end(), number.begin(), 0);
      SparseRows a;
      a.starts.reserve(count + 1);
      a.columns.reserve(count * (2 * dim_ + 1));
      a.values.reserve(count * (2 * dim_ + 1));
      std::vector<solver::Coupling> row;
      for (Index i = 0; i < voxels_; ++i) {
        if (!carries[i]) continue;
        row.assign(1, {number[i], 0});
        for_each_face(i, found.axis, [&](Index j, double conductance) {
          row[0].value += conductance;
          if (j == -1) b[number[i]] = conductance;
          if (j >= 0) row.push_back({number[j], -conductance});
        });
        solver::append_row(row, a);
      }
      return a;
    };
    found.result = LinearSolver(std::make_unique<automatic::RowsSource>(listed_rows()), {})
                       .solve(b, x, options_for(found.axis));
    Buffer u(voxels_);
    for (Index i = 0, next = 0; i < voxels_; ++i) u[i] = carries[i] ? x[next++] : 0;
    return u;
  }

  // With one viscosity, the Laplacian gives the flow of the full stress, and has fewer entries.
  void let_flow(Effective& found) {
    const int axis = found.axis;
    if (dim_ == 1) throw Error("a permeability needs an image of two or three axes");
    if (pores_ == voxels_)
      throw Error("the image has no solid, which zeros stand for, so its permeability is infinite");
    found.percolates = analysis::winds_around(size_, dim_, is_open(), axis);
    if (!found.percolates) return;
    if (!flow_) {
      std::vector<double> fluid(voxels_);
      std::ranges::transform(k_[0], fluid.begin(), [](double value) { return value > 0 ? 1 : 0; });
      Equation::Definition definition =
          Equation::stokes({equation_.definition().cells[0].shape(), std::move(fluid)})
              .definition();
      definition.form = cells::form_named("stokes-mac", dim_);
      Domain domain = domain_;
      for (int k = 0; k < dim_; ++k) domain.sides[k].fill({Side::Kind::periodic});
      flow_.emplace(assemble({Equation(definition), domain}));
    }
    const Buffer force(flow_->size());
    const Buffer x(flow_->size());
    const auto beside = [&](Index i, int step) {
      return flatten((unflatten(i, size_) + Offset::along(axis, step)) % size_, size_);
    };
    for (Index i = 0; i < voxels_; ++i)
      force[axis * voxels_ + i] = k_[0][i] > 0 && k_[0][beside(i, -1)] > 0 ? 1 : 0;
    found.result = flow_->solve(force, x, options_for(axis));
    const solver::View u = x.subspan(axis * voxels_, voxels_);
    found.value = solver::sum(u) / static_cast<double>(voxels_);
    found.field = Buffer(voxels_);
    for (Index i = 0; i < voxels_ && request_.keeps_field; ++i)
      found.field[i] = k_[0][i] > 0 ? (u[i] + u[beside(i, 1)]) / 2 : NAN;
  }

  Equation equation_;
  const EffectiveRequest& request_;
  const Progress& progress_;
  int dim_ = equation_.dim();
  Offset size_ = size_of(equation_.definition().cells[0]);
  Index voxels_ = volume(size_);
  std::array<std::span<const double>, 3> k_;
  std::array<double, 3> h_{1, 1, 1};
  Domain domain_{.box = {{{{0, 1}, {0, 1}, {0, 1}}}}};
  Index pores_ = 0;
  bool is_binary_ = true;
  /// It serves all axes.
  std::optional<LinearSolver> flow_;
};

}  // namespace

std::vector<Effective> effective(const std::vector<GridArray>& image,
                                 const EffectiveRequest& request, const Progress& progress) {
  if (request.property == EffectiveRequest::Property::permeability && image.size() > 1)
    throw Error("a permeability takes one image, whose zeros are solid");
  Sample sample(image, request, progress);
  std::vector<int> axes = request.axes;
  for (int axis = 0; request.axes.empty() && axis < std::ssize(image[0].shape()); ++axis)
    axes.push_back(axis);
  std::vector<Effective> all;
  for (const int axis : axes) {
    if (all.emplace_back(sample.along(axis)).result.status == solver::Status::interrupted) break;
  }
  return all;
}

}  // namespace modegrid
