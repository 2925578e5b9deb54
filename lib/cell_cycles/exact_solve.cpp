#include "modegrid/cell_cycles/exact_solve.hpp"

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "modegrid/base/error.hpp"
#include "modegrid/solver/kernels/vectors.hpp"

namespace modegrid::cell_cycles {

template <class T>
std::vector<std::vector<int>> floating_fields(const SharedRows<T>& a, const cells::Mesh& mesh,
                                              bool from_left) {
  std::vector<std::vector<int>> floating;
  const int count = mesh.layout.size();
  for (int field = 0; field < std::ssize(mesh.layout.fields); ++field) {
    const auto is_own = [&](Index i) { return mesh.layout.unknowns[i % count].field == field; };
    std::vector<T> sums(from_left ? a.rows() : 1);
    std::vector<double> sizes(sums.size());
    std::vector<int> unknowns;
    const auto leaks = [&](std::size_t k) { return std::abs(sums[k]) > 1e-11 * sizes[k]; };
    bool floats = true;
    for (int i = 0; i < a.rows() && floats; ++i) {
      if (is_own(i) && a.row(i).pattern != 0) unknowns.push_back(i);
      a.for_each(i, [&](int column, T value) {
        if (!is_own(from_left ? i : column)) return;
        sums[from_left ? column : 0] += value;
        sizes[from_left ? column : 0] += std::abs(std::real(value)) + std::abs(std::imag(value));
      });
      if (from_left) continue;
      sizes[0] = std::max(sizes[0], 1e-3 * a.absolute_sum(i));
      floats = !leaks(0);
      sums[0] = sizes[0] = 0;
    }
    for (std::size_t k = 0; k < sums.size(); ++k) floats = floats && !leaks(k);
    if (floats && !unknowns.empty()) floating.push_back(std::move(unknowns));
  }
  return floating;
}

/// A complex number is a block of 2 x 2 real ones here.
template <class T>
ExactSolve<T>::ExactSolve(const SharedRows<T>& a, const cells::Mesh& mesh, const std::string& what)
    : size_(a.rows()) {
  constexpr int kParts = kPartsOf<T>;
  std::vector<int> number(a.rows(), -1);
  for (int i = 0; i < a.rows(); ++i) {
    if (a.row(i).pattern == 0) continue;
    number[i] = static_cast<int>(active_.size());
    active_.push_back(i);
    scales_.push_back(1 / a.absolute_sum(i));
  }
  if (active_.empty()) return;
  std::vector<solver::Entry> entries;
  const auto add = [&](int row, int column, T value) {
    if (number[column] < 0) return;
    const int i = kParts * number[row];
    const int j = kParts * number[column];
    value *= scales_[number[row]];
    entries.push_back({i, j, std::real(value)});
    if (kParts == 2)
      entries.insert(entries.end(), {{i + 1, j + 1, std::real(value)},
                                     {i, j + 1, -std::imag(value)},
                                     {i + 1, j, std::imag(value)}});
  };
  for (const int row : active_)
    a.for_each(row, [&](int column, T value) { add(row, column, value); });
  for (const std::vector<int>& field : floating_fields(a, mesh)) {
    const int i = field[field.size() / 2];
    add(i, i, a.at(i, i) == T{} ? T{1} : a.at(i, i));
  }
  factors_.emplace(kParts * static_cast<int>(active_.size()), entries, what);
  std::vector<double> probe(kParts * active_.size());
  solver::fill_random(probe, 1);
  factors_->solve_in_place(probe);
  if (!(solver::max_norm(probe) < 1e14)) throw Breakdown(what + " is singular");
}

template <class T>
void ExactSolve<T>::operator()(const T* f, T* u) const {
  std::vector<T> packed(active_.size());
  for (std::size_t k = 0; k < packed.size(); ++k) packed[k] = scales_[k] * f[active_[k]];
  if (factors_)
    factors_->solve_in_place(
        {reinterpret_cast<double*>(packed.data()), packed.size() * kPartsOf<T>});
  std::fill_n(u, size_, T{});
  for (std::size_t k = 0; k < packed.size(); ++k) u[active_[k]] = packed[k];
}

template std::vector<std::vector<int>> floating_fields(const SharedRows<double>&,
                                                       const cells::Mesh&, bool);
template std::vector<std::vector<int>> floating_fields(const SharedRows<Complex>&,
                                                       const cells::Mesh&, bool);
template class ExactSolve<double>;
template class ExactSolve<Complex>;

}  // namespace modegrid::cell_cycles
