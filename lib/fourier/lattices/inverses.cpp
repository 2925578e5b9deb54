#include "modegrid/fourier/lattices/inverses.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <numbers>
#include <optional>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

namespace modegrid::lattices {
namespace {

/// The rows of a box of cells, dealt out to equal parts of it.
struct Folding {
  Folding(const std::vector<Offset>& owners, const Offset& box, const Offset& parts)
      : copies(parts), rows(volume(parts)) {
    for (const Offset& cell : owners) {
      const Offset copy = cell / (box / copies);
      std::vector<Index>& own = rows[flatten(copy, copies)];
      own.push_back(std::ssize(places));
      places.emplace_back(copy, static_cast<int>(own.size()) - 1);
    }
  }

  /// The matrix as one copy sees it.
  Lattice seen_from(const Lattice& a, const std::vector<Index>& own) const {
    Lattice part(std::ssize(own), std::ssize(own));
    for (const Index row : own) {
      for (const Lattice::Entry& entry : a.rows[row]) {
        const auto& [copy, column] = places[entry.column];
        part.rows[places[row].second].push_back(
            {entry.wraps * copies + copy - places[row].first, column, entry.value});
      }
    }
    part.tidy();
    return part;
  }

  Offset copies;
  std::vector<std::vector<Index>> rows;
  /// For each row, its copy and its place in that.
  std::vector<std::pair<Offset, int>> places;
};

double absolute_sum(const Lattice::Row& row, const Equilibration& units) {
  double sum = 0;
  for (const Lattice::Entry& entry : row)
    sum +=
        units.columns[entry.column] * (std::abs(entry.value.real()) + std::abs(entry.value.imag()));
  return sum;
}

/// The matrix on one copy, if all copies agree to rounding.
std::optional<Lattice> folded(const Lattice& a, const Folding& folding) {
  const Lattice part = folding.seen_from(a, folding.rows[0]);
  const Equilibration units = units_of(part);
  for (const std::vector<Index>& own : std::span(folding.rows).subspan(1)) {
    if (own.size() != part.rows.size()) return std::nullopt;
    const Lattice difference = folding.seen_from(a, own).scaled(-1) + part;
    for (std::size_t row = 0; row < own.size(); ++row) {
      if (absolute_sum(difference.rows[row], units) > 1e-13 * absolute_sum(part.rows[row], units))
        return std::nullopt;
    }
  }
  return part;
}

/// Gaussian elimination with row exchanges. Unlike Eigen's dense one it keeps to the envelope of
/// the nonzero entries, which on a strip is a narrow band.
class EnvelopeLu {
 public:
  explicit EnvelopeLu(Vectors matrix)
      : lu_(std::move(matrix)), begins_(lu_.rows()), ends_(lu_.rows()), sources_(lu_.rows()) {
    const Index size = lu_.rows();
    for (Index row = 0; row < size; ++row) {
      sources_[row] = row;
      ends_[row] = size;
      while (begins_[row] < size && lu_(row, begins_[row]) == 0.0) ++begins_[row];
      while (ends_[row] > 0 && lu_(row, ends_[row] - 1) == 0.0) --ends_[row];
    }
    for (Index k = 0; k < size && !is_singular; ++k) eliminate(k);
  }

  /// Each row of `x` is first multiplied by its scale.
  Vectors solve(const Vectors& x, const std::vector<double>& scales) const {
    Vectors y(x.rows(), x.cols());
    const auto reduce = [&](Index row, Index first, Index last) {
      if (y.cols() == 1 && last > first)
        y(row, 0) -= lu_.row(row)
                         .segment(first, last - first)
                         .cwiseProduct(Eigen::Map<Eigen::RowVectorXcd>(&y(first, 0), last - first))
                         .sum();
      for (Index k = first; k < last && y.cols() > 1; ++k) {
        if (lu_(row, k) != 0.0) y.row(row) -= lu_(row, k) * y.row(k);
      }
    };
    for (Index row = 0; row < y.rows(); ++row) {
      y.row(row) = scales[sources_[row]] * x.row(sources_[row]);
      reduce(row, begins_[row], row);
    }
    for (Index row = y.rows() - 1; row >= 0; --row) {
      reduce(row, row + 1, ends_[row]);
      y.row(row) *= 1.0 / lu_(row, row);
    }
    return y;
  }

  bool is_singular = false;

 private:
  void eliminate(Index k) {
    const auto size_in = [&](Index row) { return begins_[row] > k ? 0 : std::norm(lu_(row, k)); };
    Index best = k;
    for (Index row = k + 1; row < lu_.rows(); ++row)
      best = size_in(row) > size_in(best) ? row : best;
    // An exchange widens the envelope, so it is made only for a much larger pivot.
    if (size_in(best) > 100 * size_in(k)) {
      lu_.row(k).swap(lu_.row(best));
      for (auto* list : {&begins_, &ends_, &sources_}) std::swap((*list)[k], (*list)[best]);
    }
    is_singular = !(size_in(k) > 1e-26) || !std::isfinite(size_in(k));
    const Complex reciprocal = 1.0 / lu_(k, k);
    const Index length = ends_[k] - k - 1;
    for (Index row = k + 1; row < lu_.rows() && !is_singular; ++row) {
      if (size_in(row) == 0) continue;
      const Complex multiple = lu_(row, k) *= reciprocal;
      lu_.row(row).segment(k + 1, length) -= multiple * lu_.row(k).segment(k + 1, length);
      ends_[row] = std::max(ends_[row], ends_[k]);
    }
  }

  Vectors lu_;
  std::vector<Index> begins_;
  std::vector<Index> ends_;
  /// The row of the matrix behind each row of the factors.
  std::vector<Index> sources_;
};

}  // namespace

Equilibration units_of(const Lattice& a) {
  std::vector<Magnitude> sizes;
  for (int row = 0; row < a.columns; ++row) {
    for (const Lattice::Entry& entry : a.rows[row])
      sizes.push_back(
          {row, entry.column, std::abs(entry.value.real()) + std::abs(entry.value.imag())});
  }
  Equilibration units(a.columns, sizes);
  for (int row = 0; row < a.columns; ++row) units.rows[row] *= a.rows[row].empty() ? 0 : 1;
  return units;
}

std::optional<LinearMap> inverse_of(Vectors matrix, const Equilibration& units) {
  const Eigen::VectorXd columns = Eigen::VectorXd::Map(units.columns.data(), matrix.cols());
  std::vector<double> scales = units.rows;
  matrix = matrix * columns.asDiagonal();
  for (Index row = 0; row < matrix.rows(); ++row) {
    if (scales[row] == 0) matrix(row, row) = scales[row] = 1;
    matrix.row(row) *= scales[row];
  }
  const auto lu = std::make_shared<EnvelopeLu>(std::move(matrix));
  if (lu->is_singular) return std::nullopt;
  return [lu, scales, columns](const Vectors& x) {
    Vectors y = lu->solve(x, scales);
    y = columns.asDiagonal() * y;
    return y;
  };
}

std::optional<LinearMap> inverse_of(Vectors matrix) {
  const auto size = static_cast<int>(matrix.rows());
  std::vector<Magnitude> sizes;
  for (int k = 0; k < size * size; ++k) {
    if (matrix.data()[k] != 0.0) sizes.push_back({k / size, k % size, std::abs(matrix.data()[k])});
  }
  return inverse_of(std::move(matrix), Equilibration(size, sizes));
}

std::optional<LinearMap> inverse_at(const Lattice& a, const Phases& phi) {
  return inverse_of(Symbol(a, phi).dense(), units_of(a));
}

CellwiseInverse::CellwiseInverse(const Lattice& a, const cells::Mesh& mesh,
                                 std::vector<Offset> owners)
    : part_(a) {
  constexpr Index kWorthSplitting = 24;
  for (Index row = std::ssize(owners); row < a.columns; ++row)
    owners.push_back(mesh.member(row).cell);
  for (int axis = 0; axis < 3 && a.columns > kWorthSplitting; ++axis) {
    if (!mesh.wraps(axis) || mesh.cells[axis] == 1) continue;
    Offset copies = copies_;
    copies[axis] = mesh.cells[axis];
    Folding folding(owners, mesh.box(), copies);
    if (auto part = folded(a, folding))
      std::tie(copies_, rows_, part_) =
          std::tuple(copies, std::move(folding.rows), std::move(*part));
  }
  units_ = units_of(part_);
}

std::optional<LinearMap> CellwiseInverse::at(const Phases& phi) const {
  const Index count = volume(copies_);
  if (count == 1) return inverse_of(Symbol(part_, phi).dense(), units_);
  std::vector<LinearMap> inverses;
  Vectors waves(count, count);
  for (Index k = 0; k < count; ++k) {
    Phases own{};
    for (int axis = 0; axis < 3; ++axis)
      own[axis] = (phi[axis] + 2 * std::numbers::pi * unflatten(k, copies_)[axis]) / copies_[axis];
    const auto inverse = inverse_of(Symbol(part_, own).dense(), units_);
    if (!inverse) return std::nullopt;
    inverses.push_back(*inverse);
    for_each_point(copies_, [&](const Offset& copy) {
      waves(flatten(copy, copies_), k) =
          std::polar(1 / std::sqrt(static_cast<double>(count)),
                     own[0] * copy[0] + own[1] * copy[1] + own[2] * copy[2]);
    });
  }
  return [inverses, waves, rows = rows_](const Vectors& x) {
    Vectors result = Vectors::Zero(x.rows(), x.cols());
    for (Index k = 0; k < waves.cols(); ++k) {
      Vectors wave = Vectors::Zero(std::ssize(rows[0]), x.cols());
      for (Index copy = 0; copy < waves.rows(); ++copy) {
        for (Index i = 0; i < wave.rows(); ++i)
          wave.row(i) += std::conj(waves(copy, k)) * x.row(rows[copy][i]);
      }
      wave = inverses[k](wave);
      for (Index copy = 0; copy < waves.rows(); ++copy) {
        for (Index i = 0; i < wave.rows(); ++i)
          result.row(rows[copy][i]) += waves(copy, k) * wave.row(i);
      }
    }
    return result;
  };
}

}  // namespace modegrid::lattices
