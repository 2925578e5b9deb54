#include "modegrid/solver/matrix/row_reader.hpp"

#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include "modegrid/base/error.hpp"

namespace modegrid::solver {

namespace {

class FieldReader {
 public:
  explicit FieldReader(const StencilField& a)
      : a_(a), lines_(a.grid().components()), found_(a.terms()) {}

  std::span<const Coupling> operator()(Index i) {
    const Grid& grid = a_.grid();
    const int nx = grid.size[0];
    const Index row = i / nx;
    const auto x = static_cast<int>(i - row * nx);
    const double* const values = a_.values(row, 0) + x;
    std::size_t count = 0;
    for (const Term& term : terms_of(row)) {
      int other = x + term.step;
      if (other < 0 || other >= nx) {
        if (!grid.periodic[0]) continue;
        other = floor_mod(other, nx);
      }
      found_[count] = {term.first_column + other, values[term.first_value]};
      count += values[term.first_value] != 0 ? 1 : 0;
    }
    return std::span(found_).first(count);
  }

 private:
  struct Term {
    int step;
    int first_column;
    Index first_value;
  };
  struct Line {
    Index row = -1;
    std::vector<Term> terms;
  };

  /// The kinds of unknown may take turns, so each keeps its own line.
  const std::vector<Term>& terms_of(Index row) {
    const Grid& grid = a_.grid();
    Line& line = lines_[row / (Index{grid.size[1]} * grid.size[2])];
    if (std::exchange(line.row, row) == row) return line.terms;
    line.terms.clear();
    const Offset start = grid.row_start(row);
    for (int t = 0; t < a_.terms(); ++t) {
      if (const Index other = grid.row_of(start + a_.offsets()[t]); other >= 0)
        line.terms.push_back(
            {a_.offsets()[t][0], static_cast<int>(other * grid.size[0]), Index{t} * grid.size[0]});
    }
    return line.terms;
  }

  const StencilField& a_;
  std::vector<Line> lines_;
  std::vector<Coupling> found_;
};

}  // namespace

RowReader rows_of(const SparseRows& a) {
  return [&a, found = std::vector<Coupling>()](Index row) mutable {
    found.resize(a.starts[row + 1] - a.starts[row]);
    Coupling* next = found.data();
    a.for_each(row, [&](int column, double value) { *next++ = {column, value}; });
    return std::span<const Coupling>(found);
  };
}

RowReader rows_of(const StencilField& a) { return FieldReader(a); }

void append_row(std::span<Coupling> row, SparseRows& a) {
  if (!std::ranges::is_sorted(row, {}, &Coupling::column))
    std::ranges::sort(row, {}, &Coupling::column);
  for (std::size_t k = 0; k < row.size();) {
    const int column = row[k].column;
    double sum = 0;
    for (; k < row.size() && row[k].column == column; ++k) sum += row[k].value;
    if (!std::isfinite(sum))
      throw Error(fmt::format("matrix entry ({}, {}) is not finite", a.size() + 1, column + 1));
    if (sum == 0) continue;
    a.columns.push_back(column);
    a.values.push_back(sum);
  }
  a.starts.push_back(std::ssize(a.columns));
}

SparseRows collected(Index size, const RowReader& rows) {
  SparseRows a;
  a.starts.reserve(size + 1);
  std::vector<Coupling> row;
  for (Index i = 0; i < size; ++i) {
    // Growing by doubling would copy all, and hold three times the memory meanwhile.
    if (i == size / 8) {
      a.columns.reserve(10 * a.columns.size());
      a.values.reserve(10 * a.values.size());
    }
    const std::span<const Coupling> found = rows(i);
    row.assign(found.begin(), found.end());
    append_row(row, a);
  }
  return a;
}

}  // namespace modegrid::solver
