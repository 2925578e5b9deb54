#include "modegrid/fourier/lattices/factors.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>
#include <vector>

#include "modegrid/base/error.hpp"

namespace modegrid::lattices {
namespace {

/// The equations m = a - sum of l u / d, one for each entry that the factors keep or drop.
class FactorEquations {
 public:
  FactorEquations(const cells::Factorisation& rule, const cells::Mesh& mesh, const Lattice& a)
      : rule_(rule), nodes_(mesh.size()), rows_(mesh.size()) {
    const cells::Blocks unknowns = rule.unknowns(mesh.layout, 1);
    span_ = mesh.cells * unknowns.nodes_per_cell;
    unknowns.for_each(mesh, [&](const cells::Blocks::Instance& block) {
      nodes_[block.places[0].index] = block.node;
      order_.push_back(static_cast<int>(block.places[0].index));
    });
    std::ranges::sort(order_, {}, [&](int row) { return rule.turned(nodes_[row]); });
    const Lattice transposed = a.transposed(false);
    for (const int row : order_) {
      entry_at(row, {}, row);
      for (const Lattice::Entry& given : significant(transposed.rows[row]))
        entry_at(row, given.wraps, given.column).is_in_matrix = true;
      for (const Lattice::Entry& given : significant(a.rows[row])) {
        Entry& entry = entry_at(row, given.wraps, given.column);
        entry.is_in_matrix = true;
        entry.value = entry.given = given.value;
      }
    }
    while (find_products()) {
    }
  }

  /// Returns the largest change, relative to its row's pivot.
  double pass() {
    double change = 0;
    for (const int row : order_) {
      double largest = 0;
      double dropped = 0;
      Entry& pivot = rows_[row].at({});
      const Complex before = pivot.value;
      for (auto& [step, entry] : rows_[row]) {
        if (&entry == &pivot) continue;
        const Complex old = std::exchange(entry.value, entry.solved());
        if (step[kComponentAxis] == 0) largest = std::max(largest, std::abs(entry.value - old));
        if (!rule_.keeps(step, entry.is_in_matrix)) dropped += std::abs(entry.value);
      }
      pivot.value = pivot.solved();
      const Complex direction = pivot.given != 0.0 ? pivot.given : pivot.value;
      pivot.value += rule_.rule.sigma * dropped * direction / std::abs(direction);
      if (!std::isnormal(std::abs(pivot.value)))
        throw Breakdown("the incomplete factorisation meets a zero pivot");
      change = std::max(change,
                        std::max(largest, std::abs(pivot.value - before)) / std::abs(pivot.value));
    }
    return change;
  }

  Lattice product() const {
    Lattice lower(std::ssize(rows_), std::ssize(rows_));
    Lattice upper = lower;
    for (const int row : order_) {
      for (const auto& [step, entry] : rows_[row]) {
        if (!rule_.keeps(step, entry.is_in_matrix)) continue;
        if (step <= Offset{}) lower.rows[row].push_back({entry.wraps, entry.column, entry.value});
        if (step >= Offset{})
          upper.rows[row].push_back(
              {entry.wraps, entry.column, entry.value / rows_[row].at({}).value});
      }
    }
    upper.tidy();
    return lower * upper;
  }

 private:
  struct Product {
    const Complex* l;
    const Complex* d;
    const Complex* u;
  };
  struct Entry {
    Complex solved() const {
      Complex sum = given;
      for (const auto& [l, d, u] : products) sum -= *l * *u / *d;
      return sum;
    }

    Offset wraps;
    int column;
    bool is_in_matrix = false;
    Complex given = 0;
    Complex value = 0;
    std::vector<Product> products = {};
  };

  /// Entries count against the others of their column's field.
  Lattice::Row significant(Lattice::Row row) const {
    std::map<int, double> sizes;
    const auto size_at = [&](int column) -> double& {
      return sizes[nodes_[column][kComponentAxis]];
    };
    for (const Lattice::Entry& entry : row) size_at(entry.column) += std::abs(entry.value);
    std::erase_if(row, [&](const Lattice::Entry& entry) {
      return std::abs(entry.value) <= cells::Factorisation::kLeastEntry * size_at(entry.column);
    });
    return row;
  }

  Entry& entry_at(int row, const Offset& wraps, int column) {
    const Offset step = rule_.turned(nodes_[column] + wraps * span_ - nodes_[row]);
    return rows_[row].try_emplace(step, Entry{wraps, column}).first->second;
  }

  /// Returns whether it met new entries, which a listed pattern may keep and so pass on.
  bool find_products() {
    bool grew = false;
    for (const int row : order_) {
      const std::size_t count = rows_[row].size();
      for (auto& entry : rows_[row]) entry.second.products.clear();
      for (const auto& [back, l] : rows_[row]) {
        if (back >= Offset{} || !rule_.keeps(back, l.is_in_matrix)) continue;
        for (const auto& [ahead, u] : rows_[l.column]) {
          if (ahead > Offset{} && rule_.keeps(ahead, u.is_in_matrix))
            entry_at(row, l.wraps + u.wraps, u.column)
                .products.push_back({&l.value, &rows_[l.column].at({}).value, &u.value});
        }
      }
      grew = grew || rows_[row].size() > count;
    }
    return grew;
  }

  const cells::Factorisation& rule_;
  /// The nodes of the mesh along each axis.
  Offset span_;
  std::vector<Offset> nodes_;
  std::vector<int> order_;
  /// By turned steps.
  std::vector<std::map<Offset, Entry>> rows_;
};

}  // namespace

Lattice incomplete_product(const cells::Factorisation& rule, const cells::Mesh& mesh,
                           const Lattice& a) {
  FactorEquations equations(rule, mesh, a);
  double change = INFINITY;
  for (Index pass = 0; pass < 20 + 1'000'000 / mesh.size() && change > 1e-13; ++pass)
    change = equations.pass();
  // The factors of a singular operator creep towards their limit, but are near it by now.
  if (!(change < 1e-6)) throw Breakdown("the incomplete factorisation has no limit");
  return equations.product();
}

}  // namespace modegrid::lattices
