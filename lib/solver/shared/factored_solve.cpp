/// Incomplete factorisations of a matrix on cells.
#include <algorithm>
#include <cmath>
#include <map>
#include <memory>
#include <utility>
#include <vector>

#include "modegrid/base/error.hpp"
#include "modegrid/base/memory.hpp"
#include "modegrid/solver/shared/sweeps.hpp"

namespace modegrid::solver::shared {
namespace {

template <class T>
class Elimination {
 public:
  Elimination(const cells::Factorisation& rule, const Site<T>& site)
      : rule_(rule),
        site_(site),
        unknowns_(rule.unknowns(site.mesh.layout, 1)),
        transposed_(site.a->transposed(false)),
        nodes_(site.a->rows()),
        pivots_(site.a->rows(), T{1}),
        factors_(site.a->rows()) {
    Index entries = 0;
    unknowns_.for_each(site.mesh, [&](const cells::Blocks::Instance& block) {
      const auto row = static_cast<int>(block.places[0].index);
      nodes_[row] = block.node;
      if (site.a->row(row).pattern != 0) order_.push_back(row);
      site.a->for_each(row, [&](int, T) { ++entries; });
    });
    require_memory(2.0 * sizeof(Entry) * static_cast<double>(entries),
                   "the incomplete factorisation");
    std::ranges::sort(order_, {}, [&](int row) { return rule.turned(nodes_[row]); });
  }

  /// Returns the largest relative change of a pivot.
  double pass() {
    double change = 0;
    for (const int row : order_) {
      const T before = pivots_[row];
      eliminate(row);
      change = std::max(change, std::abs(1.0 - before / pivots_[row]));
    }
    return change;
  }

  /// D + L for a `side` of -1, and D + U for 1.
  std::shared_ptr<const SharedRows<T>> triangle(int side) const {
    const auto matrix = std::make_shared<SharedRows<T>>(site_.a->rows(), site_.a->rows());
    typename SharedRows<T>::Entries entries;
    for (const int row : order_) {
      entries.assign(1, {row, pivots_[row]});
      for (const Entry& entry : factors_[row]) {
        if ((entry.step > Offset{}) == (side > 0)) entries.emplace_back(entry.column, entry.value);
      }
      matrix->set(row, entries);
    }
    return matrix;
  }

  const std::vector<T>& pivots() const { return pivots_; }

 private:
  struct Entry {
    Offset step;
    int column;
    T value;
  };
  struct Slot {
    int column;
    T value = 0;
    bool is_in_matrix = false;
  };

  /// By turned steps.
  std::map<Offset, Slot> equation(int row) const {
    std::map<Offset, Slot> slots{{Offset{}, {row}}};
    for (const SharedRows<T>* matrix : {site_.a.get(), &transposed_}) {
      // Each unknown of a cell may have its own unit.
      std::map<int, double> sizes;
      matrix->for_each(row, [&](int column, T value) {
        sizes[nodes_[column][kComponentAxis]] += std::abs(value);
      });
      matrix->for_each(row, [&](int column, T value) {
        if (std::abs(value) <=
            cells::Factorisation::kLeastEntry * sizes[nodes_[column][kComponentAxis]])
          return;
        const Offset step =
            node_step(nodes_[row], nodes_[column], site_.mesh, unknowns_, site_.is_seamless);
        Slot& slot = slots.try_emplace(rule_.turned(step), Slot{column}).first->second;
        slot.is_in_matrix = true;
        if (matrix != &transposed_) slot.value = value;
      });
    }
    return slots;
  }

  void eliminate(int row) {
    std::map<Offset, Slot> slots = equation(row);
    const T original = slots.at({}).value;
    std::vector<Entry> kept;
    double dropped = 0;
    // The fill lies further on, so this loop meets it too.
    for (const auto& [step, slot] : slots) {
      if (!rule_.keeps(step, slot.is_in_matrix)) {
        dropped += std::abs(slot.value);
        continue;
      }
      if (step != Offset{}) kept.push_back({step, slot.column, slot.value});
      if (step >= Offset{}) continue;
      const T multiple = slot.value / pivots_[slot.column];
      for (const Entry& entry : factors_[slot.column]) {
        if (entry.step > Offset{})
          slots.try_emplace(step + entry.step, Slot{entry.column}).first->second.value -=
              multiple * entry.value;
      }
    }
    T pivot = slots.at({}).value;
    const T direction = original != T{} ? original : pivot;
    if (rule_.rule.sigma != 0)
      pivot += rule_.rule.sigma * dropped * direction / std::abs(direction);
    if (!(std::abs(pivot) > 1e-13 * std::abs(original)) || !std::isfinite(std::abs(pivot))) {
      // Where the factorisation is exact, a singular matrix ends on a zero pivot.
      if (row != order_.back() || original == T{})
        throw Breakdown("the incomplete factorisation meets a zero pivot");
      pivot = original;
    }
    pivots_[row] = pivot;
    factors_[row] = std::move(kept);
  }

  const cells::Factorisation& rule_;
  const Site<T>& site_;
  cells::Blocks unknowns_;
  SharedRows<T> transposed_;
  std::vector<Offset> nodes_;
  std::vector<int> order_;
  std::vector<T> pivots_;
  std::vector<std::vector<Entry>> factors_;
};

}  // namespace

template <class T>
Sweep<T> make_factored_solve(const cells::Factorisation& rule, const Site<T>& site) {
  Elimination<T> elimination(rule, site);
  double change = elimination.pass();
  // Without a first unknown, the factors are the limit of passes around the torus.
  for (int pass = 0; site.is_seamless && pass < 100 && (pass == 0 || change > 1e-12); ++pass)
    change = elimination.pass();
  if (site.is_seamless && !(change < 1e-6))
    throw Breakdown("the incomplete factorisation does not settle around the torus");
  const auto substitution = [&](int side) {
    Site<T> on_triangle = site;
    on_triangle.a = elimination.triangle(side);
    return make_block_sweep(rule.unknowns(site.mesh.layout, -side), on_triangle);
  };
  return [lower = substitution(-1), upper = substitution(1), pivots = elimination.pivots(),
          y = elimination.pivots()](T* u, const T* f, bool) mutable {
    std::ranges::fill(y, T{});
    lower(y.data(), f, true);
    for (std::size_t i = 0; i < y.size(); ++i) y[i] *= pivots[i];
    upper(u, y.data(), true);
  };
}

template Sweep<double> make_factored_solve(const cells::Factorisation&, const Site<double>&);
template Sweep<Complex> make_factored_solve(const cells::Factorisation&, const Site<Complex>&);

}  // namespace modegrid::solver::shared
