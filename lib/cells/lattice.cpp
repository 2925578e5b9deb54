#include "modegrid/cells/lattice.hpp"

#include <algorithm>
#include <map>
#include <utility>

namespace modegrid::cells {
namespace {

bool precedes(const Lattice::Entry& a, const Lattice::Entry& b) {
  return a.wraps != b.wraps ? a.wraps < b.wraps : a.column < b.column;
}

}  // namespace

Lattice::Lattice(const Rows& given) : Lattice(given.from.size(), given.to.size()) {
  std::vector<Link> links;
  given.from.for_each([&](const Member& row, Index index) {
    links.clear();
    given.add_links(row, links);
    for (const Link& link : links) {
      if (const auto place = given.to.locate(link.to))
        rows[index].push_back({place->wraps, static_cast<int>(place->index), link.value});
    }
  });
  tidy();
}

Lattice::Lattice(const PeriodicStencil& stencil, const Offset& cells)
    : Lattice(volume(cells) * stencil.components(), volume(cells) * stencil.components()) {
  const int count = stencil.components();
  for (int row = 0; row < columns; ++row) {
    const Offset cell = unflatten(row / count, cells);
    for (const auto& [offset, value] :
         stencil.at(cell + Offset::along(kComponentAxis, row % count))) {
      const Offset target = cell + offset * Offset{1, 1, 1};
      rows[row].push_back({target / cells,
                           static_cast<int>(flatten(target % cells, cells)) * count + row % count +
                               offset[kComponentAxis],
                           value});
    }
  }
  tidy();
}

PeriodicStencil Lattice::real_stencil(const Mesh& mesh) const {
  const int count = mesh.layout.size();
  return {
      mesh.layout.dim, mesh.cells * Offset{1, 1, 1, count}, [&](const Offset& point) {
        Stencil<double> stencil(mesh.layout.dim);
        for (const Entry& entry :
             rows[flatten(point * Offset{1, 1, 1}, mesh.cells) * count + point[kComponentAxis]]) {
          const Member target = mesh.member(entry.column);
          stencil.add(target.cell + entry.wraps * mesh.cells +
                          Offset::along(kComponentAxis, target.unknown) - point,
                      entry.value.real());
        }
        return stencil;
      }};
}

void Lattice::tidy() {
  for (Row& row : rows) {
    std::ranges::sort(row, precedes);
    std::size_t kept = 0;
    for (std::size_t k = 1; k < row.size(); ++k) {
      if (precedes(row[kept], row[k])) {
        row[++kept] = row[k];
      } else {
        row[kept].value += row[k].value;
      }
    }
    row.resize(std::min(row.size(), kept + 1));
    std::erase_if(row, [](const Entry& entry) { return entry.value == 0.0; });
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

}  // namespace modegrid::cells
