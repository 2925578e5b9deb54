#include "modegrid/solver/saddle/saddle_parts.hpp"

#include <algorithm>
#include <cmath>

#include "modegrid/base/parallel.hpp"
#include "modegrid/solver/matrix/pieces.hpp"

namespace modegrid::solver {

namespace {

enum class Role : char { velocity, pressure, fixed };

std::vector<Role> roles_of(const ReducedEquations& system) {
  std::vector<Role> roles(system.grid().unknowns());
  std::vector<signed char> signs(roles.size());
  for (const Index i : system.fixed) roles[i] = Role::fixed;
  Index balance = 0;
  for (Index i = 0; i < std::ssize(roles); ++i) {
    const double diagonal = roles[i] == Role::fixed ? 0 : system.diagonal(i);
    balance += signs[i] = static_cast<signed char>(diagonal == 0 ? 0 : (diagonal > 0 ? 1 : -1));
  }
  for (std::size_t i = 0; i < roles.size(); ++i) {
    if (roles[i] != Role::fixed && signs[i] != (balance < 0 ? -1 : 1)) roles[i] = Role::pressure;
  }
  return roles;
}

double row_product(const SparseRows& a, Index row, const double* x) {
  double sum = 0;
  a.for_each(row, [&](int column, double value) { sum += value * x[column]; });
  return sum;
}

}  // namespace

bool has_pressure(const ReducedEquations& system) {
  if (!system.is_symmetric || system.is_complex || system.findings().is_m_matrix ||
      std::holds_alternative<const NodalOperator*>(system.stored()))
    return false;
  const std::vector<Role> roles = roles_of(system);
  const Index count = std::ranges::count(roles, Role::pressure);
  return count > 0 && count <= std::ranges::count(roles, Role::velocity);
}

SaddleParts::SaddleParts(const ReducedEquations& system) {
  const std::vector<Role> roles = roles_of(system);
  std::vector<int> number(roles.size(), -1);
  for (int i = 0; i < std::ssize(roles); ++i) {
    if (roles[i] != Role::fixed) (roles[i] == Role::pressure ? pressures : velocities).push_back(i);
  }
  const auto count = static_cast<int>(velocities.size());
  for (int i = 0; i < count; ++i) number[velocities[i]] = i;
  for (int i = 0; i < std::ssize(pressures); ++i) number[pressures[i]] = count + i;

  const RowReader rows = system.rows();
  std::vector<Coupling> kept;
  std::vector<Coupling> gradient;
  const auto split = [&](int row, int first_apart) {
    kept.clear();
    gradient.clear();
    for (const auto [column, value] : rows(row)) {
      const int j = number[column];
      if (j >= first_apart) {
        gradient.push_back({j - first_apart, value});
      } else if (j >= 0) {
        kept.push_back({j, value});
      }
    }
  };
  k = std::make_shared<SparseRows>(collected(count, [&](Index i) {
    split(velocities[i], count);
    append_row(gradient, g);
    return std::span<const Coupling>(kept);
  }));
  continuity = collected(std::ssize(pressures), [&](Index i) {
    split(pressures[i], INT32_MAX);
    return std::span<const Coupling>(kept);
  });
  gathered_.resize(velocities.size() + pressures.size());
}

void SaddleParts::multiply(ConstView in, View out) const {
  double* const u = gathered_.data();
  double* const p = u + velocities.size();
  std::ranges::transform(velocities, u, [&](int i) { return in[i]; });
  std::ranges::transform(pressures, p, [&](int i) { return in[i]; });
  clear(out);
  parallel_ranges(std::ssize(velocities), 4, [&](Index first, Index last) {
    for (Index i = first; i < last; ++i)
      out[velocities[i]] = row_product(*k, i, u) + row_product(g, i, p);
  });
  parallel_ranges(std::ssize(pressures), 4, [&](Index first, Index last) {
    for (Index i = first; i < last; ++i) out[pressures[i]] = row_product(continuity, i, u);
  });
}

std::vector<double> SaddleParts::schur_diagonal() const {
  const auto count = std::ssize(velocities);
  std::vector<double> sums(pressures.size());
  for (Index i = 0; i < count; ++i) {
    const double diagonal = k->at(i, i);
    g.for_each(i, [&](int p, double value) { sums[p] += value * value / diagonal; });
  }
  for (Index p = 0; p < std::ssize(sums); ++p) sums[p] -= continuity.at(p, count + p);
  return sums;
}

SparseRows SaddleParts::darcy_matrix(ConstView mobility) const {
  const auto count = static_cast<int>(velocities.size());
  std::vector<Coupling> row;
  return collected(std::ssize(pressures), [&](Index p) {
    row.clear();
    continuity.for_each(p, [&](int i, double own) {
      if (i >= count) return row.push_back({i - count, -own});
      g.for_each(i, [&](int q, double other) { row.push_back({q, own * other * mobility[i]}); });
    });
    return std::span<const Coupling>(row);
  });
}

NullSpace SaddleParts::enclosed_pressures() const {
  const auto count = static_cast<int>(velocities.size());
  Pieces pieces(std::ssize(pressures));
  std::vector<int> tied;
  const auto inspect = [&](const SparseRows& a, Index row, int first_pressure) {
    int last = -1;
    double sum = 0;
    double size = 0;
    a.for_each(row, [&](int column, double value) {
      if (column < first_pressure) return;
      if (last >= 0) pieces.join(last, column - first_pressure);
      last = column - first_pressure;
      sum += value;
      size += std::abs(value);
    });
    if (std::abs(sum) > 1e-11 * size) tied.push_back(last);
  };
  for (int i = 0; i < count; ++i) inspect(g, i, 0);
  for (Index p = 0; p < std::ssize(pressures); ++p) inspect(continuity, p, count);

  constexpr int kTied = -2;
  std::vector<int> piece_of(pressures.size(), -1);
  for (const int p : tied) piece_of[pieces.root(p)] = kTied;
  NullSpace space;
  for (Index p = 0; p < std::ssize(pressures); ++p) {
    int& piece = piece_of[pieces.root(p)];
    if (piece == kTied) continue;
    if (piece < 0) {
      piece = static_cast<int>(space.pieces.size());
      space.pieces.emplace_back();
    }
    space.pieces[piece].unknowns.push_back(pressures[p]);
  }
  for (NullSpace::Piece& piece : space.pieces)
    piece.vectors.emplace_back(piece.unknowns.size(),
                               1 / std::sqrt(static_cast<double>(piece.unknowns.size())));
  return space;
}

}  // namespace modegrid::solver
