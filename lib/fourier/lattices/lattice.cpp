#include "modegrid/fourier/lattices/lattice.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <span>
#include <vector>

#include "modegrid/base/error.hpp"

namespace modegrid::lattices {
namespace {

bool precedes(const Lattice::Entry& a, const Lattice::Entry& b) {
  return a.wraps != b.wraps ? a.wraps < b.wraps : a.column < b.column;
}

}  // namespace

Lattice::Lattice(const cells::Rows& given) : Lattice(given.from.size(), given.to.size()) {
  std::vector<cells::Link> links;
  given.from.for_each([&](const cells::Member& row, Index index) {
    links.clear();
    given.add_links(row, links);
    for (const cells::Link& link : links) {
      if (const auto place = given.to.locate(link.to))
        rows[index].push_back({place->wraps, static_cast<int>(place->index), link.value});
    }
  });
  tidy();
}

void Lattice::tidy() {
  for (Row& row : rows) {
    std::ranges::sort(row, precedes);
    Row merged;
    for (const Entry& entry : row) {
      if (merged.empty() || precedes(merged.back(), entry))
        merged.push_back({entry.wraps, entry.column, 0});
      merged.back().value += entry.value;
    }
    std::erase_if(merged, [](const Entry& entry) { return entry.value == 0.0; });
    row = merged;
  }
}

Complex Lattice::at(Index row, const Offset& wraps, Index column) const {
  const Entry wanted{wraps, static_cast<int>(column), 0};
  const auto found = std::ranges::lower_bound(rows[row], wanted, precedes);
  return found == rows[row].end() || precedes(wanted, *found) ? 0 : found->value;
}

Lattice Lattice::transposed(bool conjugated) const {
  Lattice result(columns, std::ssize(rows));
  for (int row = 0; row < std::ssize(rows); ++row) {
    for (const Entry& e : rows[row])
      result.rows[e.column].push_back({-e.wraps, row, conjugated ? std::conj(e.value) : e.value});
  }
  result.tidy();
  return result;
}

Lattice Lattice::inverse_diagonal() const {
  Lattice result(columns, columns);
  for (int row = 0; row < columns; ++row) {
    if (const Complex value = at(row, {}, row); value != 0.0)
      result.rows[row] = {{{}, row, 1.0 / value}};
  }
  return result;
}

Lattice Lattice::scaled(Complex factor) const {
  Lattice result = *this;
  for (Row& row : result.rows) {
    for (Entry& entry : row) entry.value *= factor;
  }
  return result;
}

Lattice operator*(const Lattice& a, const Lattice& b) {
  Lattice product(std::ssize(a.rows), b.columns);
  std::map<Offset, std::vector<Complex>> sums;
  for (std::size_t row = 0; row < a.rows.size(); ++row) {
    std::map<Offset, std::vector<int>> touched;
    for (const Lattice::Entry& left : a.rows[row]) {
      const Lattice::Row& other = b.rows[left.column];
      for (auto right = other.begin(); right != other.end();) {
        const Offset wraps = right->wraps;
        std::vector<Complex>& sum = sums.try_emplace(left.wraps + wraps, b.columns).first->second;
        std::vector<int>& columns = touched[left.wraps + wraps];
        for (; right != other.end() && right->wraps == wraps; ++right) {
          if (sum[right->column] == 0.0) columns.push_back(right->column);
          sum[right->column] += left.value * right->value;
        }
      }
    }
    for (const auto& [wraps, columns] : touched) {
      std::vector<Complex>& sum = sums.at(wraps);
      for (const int column : columns)
        product.rows[row].push_back({wraps, column, std::exchange(sum[column], 0)});
    }
  }
  product.tidy();
  return product;
}

Lattice operator+(Lattice a, const Lattice& b) {
  for (std::size_t row = 0; row < a.rows.size(); ++row)
    a.rows[row].insert(a.rows[row].end(), b.rows[row].begin(), b.rows[row].end());
  a.tidy();
  return a;
}

Symbol::Symbol(const Lattice& a, const Phases& phi) : columns_(a.columns) {
  Offset wraps;
  Complex phase = 1;
  std::vector<std::size_t> place(a.columns, SIZE_MAX);
  for (const Lattice::Row& row : a.rows) {
    for (const Lattice::Entry& entry : row) {
      if (entry.wraps != std::exchange(wraps, entry.wraps))
        phase = std::polar(1.0, wraps[0] * phi[0] + wraps[1] * phi[1] + wraps[2] * phi[2]);
      if (place[entry.column] < starts_.back() || place[entry.column] == SIZE_MAX) {
        place[entry.column] = entries_.size();
        entries_.emplace_back(entry.column, 0);
      }
      entries_[place[entry.column]].second += phase * entry.value;
    }
    starts_.push_back(entries_.size());
  }
}

Vectors Symbol::operator*(const Vectors& x) const {
  Vectors result = Vectors::Zero(std::ssize(starts_) - 1, x.cols());
  for (Index row = 0; row < result.rows(); ++row) {
    const auto entries = std::span(entries_).subspan(starts_[row], starts_[row + 1] - starts_[row]);
    if (x.cols() == 1) {
      Complex sum = 0;
      for (const auto& [column, value] : entries) sum += value * x.data()[column];
      result(row, 0) = sum;
    } else {
      for (const auto& [column, value] : entries) result.row(row) += value * x.row(column);
    }
  }
  return result;
}

Vectors Symbol::dense() const {
  Vectors result = Vectors::Zero(std::ssize(starts_) - 1, columns_);
  for (Index row = 0; row < result.rows(); ++row) {
    for (std::size_t k = starts_[row]; k < starts_[row + 1]; ++k)
      result(row, entries_[k].first) = entries_[k].second;
  }
  return result;
}

fourier::Block as_block(const Vectors& matrix) {
  fourier::Block block(static_cast<int>(matrix.rows()), static_cast<int>(matrix.cols()));
  std::copy_n(matrix.data(), matrix.size(), block.values().begin());
  return block;
}

Vectors on_cells(const fourier::Block& block, const Offset& period,
                 const std::array<double, 3>& theta) {
  const Index size = volume(period);
  const double weight = 1 / std::sqrt(period[0] * period[1] * period[2]);
  Vectors waves(size, size);
  for_each_point(period, [&](const Offset& p) {
    const Index row =
        flatten(p * Offset{1, 1, 1}, period) * period[kComponentAxis] + p[kComponentAxis];
    for_each_point(period, [&](const Offset& k) {
      double angle = 0;
      for (int axis = 0; axis < 3; ++axis)
        angle += p[axis] * (theta[axis] + 2 * std::numbers::pi * k[axis] / period[axis]);
      waves(row, flatten(k, period)) =
          std::polar(k[kComponentAxis] == p[kComponentAxis] ? weight : 0, angle);
    });
  });
  const fourier::Block dense = block.dense();
  return Vectors(waves * Vectors::Map(dense.values().data(), size, size)) *
         Vectors(waves.adjoint());
}

}  // namespace modegrid::lattices
