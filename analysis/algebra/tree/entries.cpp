#include "modegrid/algebra/tree/entries.hpp"

#include <algorithm>
#include <map>

#include <fmt/format.h>

#include "modegrid/algebra/tree/printing.hpp"
#include "modegrid/base/error.hpp"
#include "modegrid/fourier/lattices/inverses.hpp"

namespace modegrid::algebra {
namespace {

using Kind = Node::Kind;

Lattice tiled(const Node& a, const Offset& period) {
  if (period == a.period) return *a.entries;
  const Offset own_rows = a.period / a.range.step;
  const Offset own_columns = a.period / a.domain.step;
  const Offset all_columns = period / a.domain.step;
  Lattice result(a.range.size_on(period), a.domain.size_on(period));
  auto row = result.rows.begin();
  for_each_point(period / a.range.step, [&](const Offset& cell) {
    for (int field = 0; field < a.range.fields; ++field, ++row) {
      for (const Lattice::Entry& entry :
           a.entries->rows[flatten(cell % own_rows, own_rows) * a.range.fields + field]) {
        const Offset target = (cell / own_rows + entry.wraps) * own_columns +
                              unflatten(entry.column / a.domain.fields, own_columns);
        row->push_back(
            {target / all_columns,
             static_cast<int>(flatten(target % all_columns, all_columns)) * a.domain.fields +
                 entry.column % a.domain.fields,
             entry.value});
      }
    }
  });
  result.tidy();
  return result;
}

class Expansion {
 public:
  Expansion(const Offset& period, std::string purpose)
      : period_(period), purpose_(std::move(purpose)) {}

  const Lattice& operator()(const Node& a) {
    const auto found = done_.find(&a);
    return found != done_.end() ? found->second : done_.emplace(&a, expanded(a)).first->second;
  }

 private:
  Lattice expanded(const Node& a) {
    const auto part = [&](int k) -> const Lattice& { return (*this)(*a.parts[k]); };
    switch (a.kind) {
      case Kind::entries:
        return tiled(a, period_);
      case Kind::sum:
        return part(0) + part(1);
      case Kind::difference:
        return part(0) + part(1).scaled(-1);
      case Kind::product:
        return multiplied(a, part(0), part(1));
      case Kind::power:
        return raised(a, part(0));
      case Kind::adjoint:
        return part(0).transposed(true);
      case Kind::block:
        return assembled(a);
      case Kind::inverse:
        break;
    }
    throw Error(fmt::format(
        "{} needs the entries of its operator, so that may hold no inverse but of a cell or "
        "diagonal part; it holds {}",
        purpose_, excerpt(a)));
  }

  Lattice multiplied(const Node& whole, const Lattice& a, const Lattice& b) {
    constexpr double kMostWork = 3e8;
    for (const Lattice::Row& row : a.rows) {
      for (const Lattice::Entry& entry : row)
        work_ += 1 + (b.columns < 64 ? 64.0 / b.columns : 1) *
                         static_cast<double>(b.rows[entry.column].size());
    }
    if (work_ > kMostWork)
      throw Error(fmt::format("the formula is too large at {}: {} would need too many entries",
                              excerpt(whole), purpose_));
    return a * b;
  }

  Lattice raised(const Node& whole, Lattice base) {
    Lattice result = on_copies(*number_node(1)->entries, base.columns);
    for (int rest = whole.exponent; rest > 0; rest /= 2) {
      if (rest % 2 == 1) result = multiplied(whole, result, base);
      if (rest > 1) base = multiplied(whole, base, base);
    }
    return result;
  }

  Lattice assembled(const Node& a) {
    Lattice whole(a.range.size_on(period_), a.domain.size_on(period_));
    for (std::size_t k = 0; k < a.parts.size(); ++k) {
      const Node& part = *a.parts[k];
      const auto placed = [](int index, const Space& own, const Space& all, int first) {
        return index / own.fields * all.fields + first + index % own.fields;
      };
      int row = 0;
      for (const Lattice::Row& entries : (*this)(part).rows) {
        Lattice::Row& target = whole.rows[placed(row++, part.range, a.range, a.corners[k][0])];
        for (const auto& [wraps, column, value] : entries)
          target.push_back({wraps, placed(column, part.domain, a.domain, a.corners[k][1]), value});
      }
    }
    whole.tidy();
    return whole;
  }

  Offset period_;
  std::string purpose_;
  std::map<const Node*, Lattice> done_;
  double work_ = 0;
};

}  // namespace

Lattice entries_of(const Node& a, const Offset& period, const std::string& purpose) {
  return Expansion(period, purpose)(a);
}

Lattice on_copies(const Lattice& a, int copies) {
  Lattice result(std::ssize(a.rows) * copies, Index{a.columns} * copies);
  for (int row = 0; row < std::ssize(result.rows); ++row) {
    for (const auto& [wraps, column, value] : a.rows[row / copies])
      result.rows[row].push_back({wraps, column * copies + row % copies, value});
  }
  return result;
}

Lattice local_inverse(const Node& a) {
  const Lattice given = entries_of(a, a.period, "an inverse");
  const int size = a.domain.fields;
  Lattice result(given.columns, given.columns);
  for (int first = 0; first < given.columns; first += size) {
    lattices::Vectors cell = lattices::Vectors::Zero(size, size);
    for (int i = 0; i < size; ++i) {
      for (const Lattice::Entry& entry : given.rows[first + i])
        cell(i, entry.column - first) = entry.value;
    }
    const auto solve = lattices::inverse_of(cell);
    if (!solve) throw Breakdown(fmt::format("{} is singular at every theta", excerpt(a)));
    cell = (*solve)(lattices::Vectors::Identity(size, size));
    for (int k = 0; k < size * size; ++k) {
      if (cell.data()[k] != 0.0)
        result.rows[first + k / size].push_back({{}, first + k % size, cell.data()[k]});
    }
  }
  return result;
}

}  // namespace modegrid::algebra
