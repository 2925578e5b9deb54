#include "modegrid/solver/matrix/direct_solver.hpp"

#include <Eigen/SparseLU>
#include <cmath>

#include "modegrid/base/error.hpp"
#include "modegrid/base/memory.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"
#include "modegrid/stencil/sparse_entries.hpp"

namespace modegrid::solver {

struct DirectSolver::General {
  Eigen::SparseLU<Eigen::SparseMatrix<double>> lu;
};

DirectSolver::DirectSolver(int size, const std::vector<Entry>& entries, const std::string& what)
    : size_(size) {
  constexpr int kWidestBand = 40;
  for (const Entry& entry : entries)
    half_width_ = std::max(half_width_, std::abs(entry.row - entry.column));
  if (half_width_ <= kWidestBand && factor_band(entries)) return;
  band_ = {};

  require_memory(40.0 * static_cast<double>(entries.size()) * std::log2(size + 1.0),
                 "factorising " + what);
  std::vector<Eigen::Triplet<double>> triplets;
  triplets.reserve(entries.size());
  for (const Entry& entry : entries) triplets.emplace_back(entry.row, entry.column, entry.value);
  Eigen::SparseMatrix<double> matrix(size, size);
  matrix.setFromTriplets(triplets.begin(), triplets.end());
  // SparseLU sizes its work space by the number of entries, and does not end if there are too few.
  if (matrix.nonZeros() < size) throw Breakdown(what + " is singular");
  auto general = std::make_shared<General>();
  general->lu.compute(matrix);
  if (general->lu.info() != Eigen::Success) throw Breakdown(what + " is singular");
  general_ = general;
}

/// Elimination without pivoting. Gives up at a pivot that is small beside its row.
bool DirectSolver::factor_band(const std::vector<Entry>& entries) {
  band_.assign(size_ * Index{2 * half_width_ + 1}, 0.0);
  for (const Entry& entry : entries) band(entry.row, entry.column) += entry.value;
  for (int k = 0; k < size_; ++k) {
    const int end = std::min(size_, k + half_width_ + 1);
    const ConstView pivot_row(&band(k, k), end - k);
    if (!(std::abs(pivot_row[0]) > 1e-3 * max_norm(pivot_row))) return false;
    for (int i = k + 1; i < end; ++i) {
      const double multiple = band(i, k) /= pivot_row[0];
      double* target = &band(i, k);
      for (int j = 1; j < end - k && multiple != 0; ++j) target[j] -= multiple * pivot_row[j];
    }
    band(k, k) = 1 / band(k, k);
  }
  return true;
}

void DirectSolver::solve_in_place(View x) const {
  if (general_) {
    Eigen::Map<Eigen::VectorXd> vector(x.data(), size_);
    vector = general_->lu.solve(vector).eval();
    return;
  }
  const auto row = [&](int i) { return &band_[i * Index{2 * half_width_ + 1} + half_width_]; };
  for (int i = 0; i < size_; ++i) {
    double value = x[i];
    for (int j = std::max(-i, -half_width_); j < 0; ++j) value -= row(i)[j] * x[i + j];
    x[i] = value;
  }
  for (int i = size_ - 1; i >= 0; --i) {
    double value = x[i];
    for (int j = std::min(size_ - 1 - i, half_width_); j > 0; --j) value -= row(i)[j] * x[i + j];
    x[i] = value * row(i)[0];
  }
}

std::vector<Entry> entries_of(const StencilField& a) {
  std::vector<Entry> entries;
  visit_entries(a, [&](Index row, Index column, double value) {
    entries.push_back({static_cast<int>(row), static_cast<int>(column), value});
  });
  return entries;
}

}  // namespace modegrid::solver
