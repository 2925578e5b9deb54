#include "modegrid/solver/ranks/halo_grid.hpp"

namespace modegrid::solver {

HaloGrid::HaloGrid(std::unique_ptr<const AggregateGrid<double>> inner, const Border& border,
                   std::vector<double> shifts)
    : AggregateGrid(inner->order()), inner_(std::move(inner)) {
  const Array<int>& place_of = order().place_of;
  const Index first = border.ranks->sum_before(order().places());
  const std::vector<double> found = border.at_ghosts(
      [&](int i) { return static_cast<double>(place_of[i] < 0 ? -1 : first + place_of[i]); });
  // What has no place has no equation, and is 0.
  std::vector<Index> wanted;
  std::vector<int> number_of(found.size(), -1);
  for (std::size_t g = 0; g < found.size(); ++g) {
    if (found[g] < 0) continue;
    number_of[g] = static_cast<int>(wanted.size());
    wanted.push_back(static_cast<Index>(found[g]));
  }
  for (Index k = 0; k < std::ssize(border.rows); ++k) {
    if (place_of[border.rows[k]] < 0) continue;
    places_.push_back(place_of[border.rows[k]]);
    shifts_.push_back(shifts.empty() ? 0 : shifts[k]);
    border.couplings.for_each(k, [&](int ghost, double value) {
      if (number_of[ghost] < 0) return;
      couplings_.columns.push_back(number_of[ghost]);
      couplings_.values.push_back(value);
    });
    couplings_.starts.push_back(std::ssize(couplings_.columns));
  }
  fetch_ = border.ranks->exchange(order().places(), wanted);
  ghosts_ = Array<double>(std::ssize(wanted));
  kept_ = Array<double>(std::ssize(places_));
}

Index HaloGrid::bytes() const {
  return inner_->bytes() + 12 * std::ssize(couplings_.values) + 28 * std::ssize(places_) +
         ghosts_.bytes();
}

void HaloGrid::add_border(double sign, const double* u, double* out) const {
  fetch_(u, ghosts_.data());
  for (Index k = 0; k < std::ssize(places_); ++k) {
    double sum = -shifts_[k] * u[places_[k]];
    couplings_.for_each(k, [&](int ghost, double value) { sum += value * ghosts_[ghost]; });
    out[places_[k]] += sign * sum;
  }
}

void HaloGrid::relax_forward(int sweeps, const double* f, double* u, double* r) const {
  inner_->relax_forward(sweeps, f, u, r);
  add_border(-1, u, r);
}

void HaloGrid::relax_backward(int sweeps, double* f, double* u, double* scratch) const {
  for (std::size_t k = 0; k < places_.size(); ++k) kept_[k] = f[places_[k]];
  add_border(-1, u, f);
  inner_->relax_backward(sweeps, f, u, scratch);
  for (std::size_t k = 0; k < places_.size(); ++k) f[places_[k]] = kept_[k];
}

InnerProducts<double> HaloGrid::multiply(const double* z, double* w, const double* r,
                                         const double* q) const {
  inner_->multiply(z, w, r, q);
  add_border(1, z, w);
  return {};
}

}  // namespace modegrid::solver
