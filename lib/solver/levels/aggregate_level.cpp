#include <algorithm>
#include <cmath>

#include "modegrid/base/parallel.hpp"
#include "modegrid/solver/levels/aggregate_levels.hpp"

namespace modegrid::solver {

namespace {

/// Constants on aggregates have too much energy, so two plain visits fall short by about this.
/// Where eigenvalues are complex, making up for it would push some of them round the origin.
constexpr double kPlainGain = 1.5;

}  // namespace

template <class T>
AggregateLevel<T>::AggregateLevel(std::unique_ptr<const AggregateGrid<T>> grid,
                                  const Settings& settings)
    : settings_(settings), kept_grid_(std::move(grid)) {
  if (!settings.may_turn) return;
  first_ = grid_.new_vector();
  product_ = grid_.new_vector();
}

template <class T>
void AggregateLevel<T>::solve_by(Ranks::SolveInPlace exact) {
  exact_ = std::move(exact);
  settings_.may_turn = false;
}

template <class T>
double AggregateLevel<T>::ceiling() const {
  if (next_ == nullptr) return 1;
  return std::max(1.0, scale_ * (next_->may_turn() ? kPlainGain : next_->ceiling()));
}

// Two steps of length s turn an eigenvalue x into 1 - (1 - s x)^2, which must stay positive.
template <class T>
double AggregateLevel<T>::plain_step() const {
  return std::min(1.0, 1.8 / ceiling());
}

template <class T>
void AggregateLevel<T>::solve_exactly() {
  const Colouring& order = grid_.order();
  std::vector<Wide<T>> values(order.place_of.size());
  for (std::size_t i = 0; i < values.size(); ++i) values[i] = f_.data()[order.place_of[i]];
  const View parts(reinterpret_cast<double*>(values.data()), kPartsOf<Wide<T>> * values.size());
  exact_(parts);
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (order.place_of[i] >= 0) u_[order.place_of[i]] = static_cast<T>(values[i]);
  }
}

template <class T>
void AggregateLevel<T>::load(ConstView plain, double gain) {
  const auto* const values = numbers_of<Wide<T>>(plain);
  const Array<int>& node_at = grid_.order().node_at;
  parallel_ranges(std::ssize(node_at), 1, [&](Index first, Index last) {
    for (Index place = first; place < last; ++place)
      f_[place] = node_at[place] < 0 ? T{} : static_cast<T>(gain * values[node_at[place]]);
  });
}

template <class T>
void AggregateLevel<T>::store(View plain) {
  auto* const values = numbers_of<Wide<T>>(plain);
  const Array<int>& place_of = grid_.order().place_of;
  const double scale = 1 / (gain_ * settings_.unit);
  // A node without a place reads the margin.
  parallel_ranges(std::ssize(place_of), 1, [&](Index first, Index last) {
    for (Index node = first; node < last; ++node)
      values[node] = scale * Wide<T>(u_.data()[place_of[node]]);
  });
  if (!std::isfinite(norm(plain))) clear_vectors();
}

template <class T>
void AggregateLevel<T>::clear_vectors() {
  for (const Array<T>* vector : {&f_, &u_, &work_, &first_, &product_})
    std::ranges::fill(*vector, T{});
  if (next_ != nullptr) next_->clear_vectors();
}

template <class T>
void AggregateLevel<T>::descend(const Visit& visit, bool from_zero) {
  if (!from_zero) throw Error("a cycle on aggregates starts from zero");
  if (!visit.f.empty()) {
    // All ranks need the same gain, and only squares and single precision need any.
    const double size = visit.is_linear && !std::is_same_v<T, float> ? 1 : norm(visit.f);
    load(visit.f, gain_ = size > 0 ? 1 / size : 1);
  }
  if (exact_) {
    solve_exactly();
    if (!visit.u.empty()) store(visit.u);
    return;
  }
  grid_.relax_forward(settings_.pre, f(), u(), work());
  grid_.restrict_to(work(), next_->f());
}

template <class T>
void AggregateLevel<T>::finish_cycle() {
  grid_.correct(next_->u(), u());
  grid_.relax_backward(settings_.post, f(), u(), work());
}

// The two steps are those of CG for a symmetric matrix, and else minimise the residual.
template <class T>
void AggregateLevel<T>::turn(const Visit& visit) {
  finish_cycle();
  std::swap(u_, first_);
  const InnerProducts<T> sum = grid_.multiply(first_.data(), product_.data(), f(), f());
  curvature_ = settings_.is_symmetric ? sum[kZw] : sum[kWw];
  const bool is_usable = settings_.accelerates && !visit.is_linear && std::real(curvature_) > 0;
  const Wide<T> step = is_usable
                           ? (settings_.is_symmetric ? sum[kZr] : conjugate(sum[kRw])) / curvature_
                           : plain_step();
  if (!is_usable) curvature_ = 0;
  grid_.combine(-step, product_.data(), 1, f());
  step_ = step;
  descend(visit, true);
}

template <class T>
void AggregateLevel<T>::ascend(const Visit& visit) {
  finish_cycle();
  if (const auto step = std::exchange(step_, {})) {
    Wide<T> beta = 0;
    Wide<T> alpha = plain_step();
    const double gain = curvature_ == 0.0 && settings_.is_symmetric ? kPlainGain : 1;
    if (curvature_ != 0.0) {
      const InnerProducts<T> sum = grid_.multiply(u(), work(), f(), product_.data());
      const Wide<T> overlap = settings_.is_symmetric ? sum[kZq] : sum[kWq];
      const double whole = std::real(settings_.is_symmetric ? sum[kZw] : sum[kWw]);
      beta = -conjugate(overlap) / curvature_;
      const double rest = whole + std::real(beta * overlap);
      // What is left beside the first direction may be only rounding.
      alpha = rest > 1e-5 * std::abs(whole)
                  ? (settings_.is_symmetric ? sum[kZr] : conjugate(sum[kRw])) / rest
                  : 0;
    }
    grid_.combine(gain * (*step + alpha * beta), first_.data(), gain * alpha, u());
  }
  if (!visit.u.empty()) store(visit.u);
}

template <class T>
LevelInfo AggregateLevel<T>::info() const {
  const Colouring& order = grid_.order();
  return {.unknowns = std::ranges::count_if(order.node_at, [](int node) { return node >= 0; }),
          .storage = grid_.storage(),
          .is_single = std::is_same_v<T, float>,
          .smoother = exact_ ? "exact" : "gs",
          .bytes = grid_.bytes() + 3 * f_.bytes() + 2 * first_.bytes() + order.node_at.bytes() +
                   order.place_of.bytes()};
}

template class AggregateLevel<float>;
template class AggregateLevel<double>;
template class AggregateLevel<Complex>;

}  // namespace modegrid::solver
