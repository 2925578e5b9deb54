#include "modegrid/solver/aggregates/network.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "modegrid/solver/kernels/complex_vectors.hpp"
#include "modegrid/solver/kernels/survey_kernels.hpp"
#include "modegrid/solver/matrix/row_operator.hpp"

namespace modegrid::solver {

namespace {

/// What rounding alone leaves of a row's sum is no leak.
template <class Value>
Value leak_of(Value sum, double couplings) {
  return couplings > 0 && std::abs(sum) > kLostCoupling * couplings ? sum : 0;
}

/// For each term and point of a row, the column. Where there is none, it is -1.
void find_columns(const StencilField& a, Index row, std::vector<int>& columns) {
  const Grid& grid = a.grid();
  const int nx = grid.size[0];
  std::ranges::fill(columns, -1);
  for (int t = 0; t < a.terms(); ++t) {
    const Offset& offset = a.offsets()[t];
    const Index other = grid.row_of(grid.row_start(row) + offset);
    if (other < 0 || offset == Offset{}) continue;
    int* const line = &columns[Index{t} * nx];
    for_each_run(nx, 1, offset[0], nx, grid.periodic[0], [&](int first, int last, int shift) {
      std::iota(line + first, line + last, static_cast<int>(other * nx) + first + shift);
    });
  }
}

}  // namespace

template <class T>
Network<T> network_of(const StencilField& a, double scale) {
  const Index nx = a.grid().size[0];
  const int centre = a.term_of({});
  Network<T> network(a.grid().unknowns(), a.grid().unknowns() * a.terms());
  std::vector<int> columns(nx * a.terms());
  std::uint32_t end = 0;
  for (Index row = 0; row < a.grid().rows(); ++row) {
    find_columns(a, row, columns);
    const double* const values = a.values(row, 0);
    const Index block = std::ssize(columns);
    for (Index x = 0; x < nx; ++x) {
      double sum = centre < 0 ? 0 : values[centre * nx + x];
      double couplings = 0;
      for (Index k = x; k < block; k += nx) {
        const double value = columns[k] < 0 ? 0 : values[k];
        network.column[end] = columns[k];
        network.weight[end] = static_cast<T>(-scale * value);
        end += value != 0 ? 1 : 0;
        sum += value;
        couplings += std::abs(value);
      }
      network.leak[row * nx + x] = static_cast<T>(scale * leak_of(sum, couplings));
      network.start[row * nx + x + 1] = end;
    }
  }
  return network;
}

template <class T>
Network<T> network_of(const SparseRows& a, double scale) {
  constexpr int kParts = std::is_same_v<T, Complex> ? 2 : 1;
  using Value = std::conditional_t<kParts == 2, Complex, double>;
  Network<T> network(a.size() / kParts, std::ssize(a.columns));
  std::uint32_t end = 0;
  for (int i = 0; i < network.size(); ++i) {
    Value sum = 0;
    double couplings = 0;
    a.for_each(Index{kParts} * i, [&](int column, double entry) {
      Value value = entry;
      // The real part of the row's equation is Re a Re u - Im a Im u.
      if constexpr (kParts == 2) value = column % 2 == 0 ? Value(entry) : Value(0, -entry);
      sum += value;
      if (column != kParts * i) couplings += std::abs(entry);
      if (column / kParts == i) return;
      if (end == network.start[i] || network.column[end - 1] != column / kParts)
        network.column[end++] = column / kParts;
      network.weight[end - 1] -= static_cast<T>(scale * value);
    });
    network.leak[i] = static_cast<T>(scale * leak_of(sum, couplings));
    network.start[i + 1] = end;
  }
  return network;
}

template <class Real, class T>
Network<Real> symmetric_part(const Network<T>& a) {
  // Complex diffusion has all its terms in one quadrant, where Re + Im measures them alike.
  double turn = 0;
  for (const T leak : a.leak) turn += std::imag(leak);
  const auto half = [sign = turn < 0 ? -1.0 : 1.0](T value) {
    return static_cast<Real>((std::real(value) + sign * std::imag(value)) / 2);
  };

  // The transpose, whose starts move down by one place as it fills.
  Network<Real> back(a.size() + 1, a.links());
  for (Index k = 0; k < a.links(); ++k) ++back.start[a.column[k] + 2];
  std::partial_sum(back.start.begin(), back.start.end(), back.start.begin());
  for (int i = 0; i < a.size(); ++i) {
    for (std::uint32_t k = a.start[i]; k < a.start[i + 1]; ++k) {
      const std::uint32_t at = back.start[a.column[k] + 1]++;
      back.column[at] = i;
      back.weight[at] = half(a.weight[k]);
    }
  }

  Network<Real> result(a.size(), 2 * a.links());
  // One past the place of each column in the row at hand.
  const Array<std::uint32_t> after(a.size());
  std::uint32_t end = 0;
  for (int i = 0; i < a.size(); ++i) {
    Real leak = 2 * half(a.leak[i]);
    for (std::uint32_t k = a.start[i]; k < a.start[i + 1]; ++k) {
      result.column[end] = a.column[k];
      leak += result.weight[end] = half(a.weight[k]);
      after[a.column[k]] = ++end;
    }
    for (std::uint32_t k = back.start[i]; k < back.start[i + 1]; ++k) {
      std::uint32_t& place = after[back.column[k]];
      if (place <= result.start[i]) place = ++end;
      result.column[place - 1] = back.column[k];
      result.weight[place - 1] += back.weight[k];
      leak -= back.weight[k];
    }
    // Where a flow starts or ends, only what leaks by both the row and the column is sure.
    result.leak[i] = std::max(Real{0}, std::min(leak, 2 * half(a.leak[i])));
    result.start[i + 1] = end;
  }
  return result;
}

template Network<float> network_of(const StencilField&, double);
template Network<double> network_of(const StencilField&, double);
template Network<float> network_of(const SparseRows&, double);
template Network<double> network_of(const SparseRows&, double);
template Network<Complex> network_of(const SparseRows&, double);
template Network<float> symmetric_part(const Network<float>&);
template Network<double> symmetric_part(const Network<double>&);
template Network<double> symmetric_part(const Network<Complex>&);

}  // namespace modegrid::solver
