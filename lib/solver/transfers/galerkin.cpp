#include <set>

#include "modegrid/solver/kernels/row_kernels.hpp"
#include "modegrid/solver/transfers/coarsening.hpp"
#include "modegrid/stencil/field_builder.hpp"

namespace modegrid::solver {
namespace {

class OffsetIndex {
 public:
  explicit OffsetIndex(const std::vector<Offset>& offsets) : offsets_(offsets) {
    for (int t = 0; t < std::ssize(offsets); ++t) terms_.emplace(offsets[t], t);
  }
  const std::vector<Offset>& offsets() const { return offsets_; }
  int find(const Offset& offset) const {
    const auto found = terms_.find(offset);
    return found == terms_.end() ? -1 : found->second;
  }

 private:
  std::vector<Offset> offsets_;
  std::map<Offset, int> terms_;
};

std::vector<Offset> all_sums(const std::vector<Offset>& a, const std::vector<Offset>& b, int sign) {
  std::set<Offset> sums;
  for (const Offset& p : a) {
    for (const Offset& q : b) sums.insert(sign > 0 ? p + q : p - q);
  }
  return {sums.begin(), sums.end()};
}

/// The coarse steps that span one of the fine `distances`. Where the factor does not divide a
/// periodic axis, a step across the seam is shorter than the others.
std::vector<Offset> coarse_offsets(const Coarsening& grids, const std::vector<Offset>& distances) {
  Offset seam;
  for (int axis = 0; axis < grids.fine.dim; ++axis) {
    if (grids.fine.periodic[axis])
      seam[axis] = grids.factor[axis] * grids.coarse.size[axis] - grids.fine.size[axis];
  }
  std::set<Offset> offsets{Offset{}};
  for (const Offset& distance : distances) {
    for_each_point(combine(seam, seam, [](int gap, int) { return gap > 0 ? 3 : 1; }),
                   [&](const Offset& crossings) {
                     const Offset regular =
                         distance + combine(crossings * seam, distance, [](int gap, int d) {
                           return d > 0 ? gap : (d < 0 ? -gap : 0);
                         });
                     if (regular % grids.factor == Offset{}) offsets.insert(regular / grids.factor);
                   });
  }
  return {offsets.begin(), offsets.end()};
}

/// Forms R A along a coarse row, then multiplies by P.
class GalerkinRows {
 public:
  GalerkinRows(const Coarsening& grids, const StencilField& r, const StencilField& a,
               const StencilField& p)
      : grids_(grids),
        r_(r),
        a_(a),
        p_(p),
        width_(grids.coarse.size[0]),
        ra_(all_sums(r.offsets(), a.offsets(), 1)),
        offsets_(coarse_offsets(grids, all_sums(ra_.offsets(), p.offsets(), -1))),
        ra_values_(ra_.offsets().size() * width_) {
    for (const Offset& near : r.offsets()) {
      for (const Offset& step : a.offsets()) ra_terms_.push_back(ra_.find(near + step));
    }
  }

  const std::vector<Offset>& offsets() const { return offsets_; }

  std::vector<Index> key(Index row) const {
    const Offset start = grids_.coarse.row_start(row);
    const Offset centre = grids_.fine_point(start);
    std::vector<Index> ids{r_.row_id(row)};
    for (const Offset& near : r_.offsets())
      ids.push_back(a_.row_id(grids_.fine.row_of(centre + near)));
    for (const Offset& step : offsets_) {
      const Offset distance = grids_.fine_point(start + step) - centre;
      ids.insert(ids.end(),
                 {p_.row_id(grids_.coarse.row_of(start + step)), distance[1], distance[2]});
    }
    return ids;
  }

  void fill(Index row, View block) {
    const Offset start = grids_.coarse.row_start(row);
    const Offset centre = grids_.fine_point(start);
    std::ranges::fill(ra_values_, 0.0);
    for (int i = 0; i < r_.terms(); ++i) {
      const Index source = grids_.fine.row_of(centre + r_.offsets()[i]);
      for (int t = 0; t < a_.terms() && source >= 0; ++t) {
        grids_.gather(r_.values(row, i), a_.values(source, t), r_.offsets()[i][0],
                      &ra_values_[ra_terms_[i * a_.terms() + t] * width_]);
      }
    }
    for (Index t = 0; t < std::ssize(offsets_); ++t) {
      const Index other = grids_.coarse.row_of(start + offsets_[t]);
      if (other < 0) continue;
      for_each_run(grids_.coarse.size[0], 1, offsets_[t][0], grids_.coarse.size[0],
                   grids_.coarse.periodic[0], [&](int first, int last, int shift) {
                     const Offset point = start + Offset{first};
                     for (const auto& [ra_term, p_term] : pairs(
                              grids_.fine_point(point + offsets_[t]) - grids_.fine_point(point))) {
                       multiply_add(last - first, &ra_values_[ra_term * width_ + first],
                                    p_.values(other, p_term) + (first + shift), 1,
                                    &block[t * width_ + first]);
                     }
                   });
    }
  }

 private:
  /// The terms of R A and of P that meet at a fine point, for coarse points `distance` apart.
  const std::vector<std::pair<int, int>>& pairs(const Offset& distance) {
    const auto [entry, is_new] = pairs_.try_emplace(distance);
    for (int t = 0; is_new && t < p_.terms(); ++t) {
      if (const int term = ra_.find(distance + p_.offsets()[t]); term >= 0)
        entry->second.emplace_back(term, t);
    }
    return entry->second;
  }

  const Coarsening& grids_;
  const StencilField& r_;
  const StencilField& a_;
  const StencilField& p_;
  Index width_;
  OffsetIndex ra_;
  std::vector<Offset> offsets_;
  std::vector<double> ra_values_;
  std::vector<int> ra_terms_;
  std::map<Offset, std::vector<std::pair<int, int>>> pairs_;
};

}  // namespace

StencilField galerkin_product(const Coarsening& grids, const StencilField& r, const StencilField& a,
                              const StencilField& p, double scale) {
  const GalerkinRows model(grids, r, a, p);
  const auto make_fill = [&] {
    return [rows = model, scale](Index row, View block) mutable {
      rows.fill(row, block);
      scale_add(std::ssize(block), scale, block.data(), 0, block.data());
    };
  };
  const StencilField::RowKey key = [&](Index row) { return model.key(row); };
  return without_empty_terms(StencilField::Builder::in_parallel(
      grids.coarse, model.offsets(), make_fill, shares_rows(a) ? key : nullptr));
}

}  // namespace modegrid::solver
