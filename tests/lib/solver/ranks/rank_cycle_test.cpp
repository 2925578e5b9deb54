#include "modegrid/solver/cycles/rank_cycle.hpp"

#include <barrier>
#include <map>
#include <numeric>
#include <thread>

#include "modegrid/automatic/choice.hpp"
#include "modegrid/problem/matrix_rows.hpp"
#include "modegrid/solver/matrix/exact_solve.hpp"
#include "modegrid/stencil/system_layout.hpp"
#include "support.hpp"

namespace modegrid::testing {
namespace {

using solver::Border;
using solver::Entry;

/// Threads as ranks. Every exchange is an all-gather.
class ThreadRanks final : public solver::Ranks {
 public:
  struct Meeting {
    explicit Meeting(int count) : barrier(count), parts(count) {}
    std::barrier<> barrier;
    std::vector<std::vector<double>> parts;
  };

  ThreadRanks(Meeting& meeting, int rank) : meeting_(meeting), rank_(rank) {}

  std::vector<double> joined(std::span<const double> own) {
    meeting_.parts[rank_].assign(own.begin(), own.end());
    meeting_.barrier.arrive_and_wait();
    std::vector<double> all;
    for (const auto& part : meeting_.parts) all.insert(all.end(), part.begin(), part.end());
    meeting_.barrier.arrive_and_wait();
    return all;
  }

  int count() const override { return static_cast<int>(meeting_.parts.size()); }
  double sum(double own) override { return solver::sum(joined({&own, 1})); }
  double max(double own) override { return std::ranges::max(joined({&own, 1})); }
  Index sum_before(Index own) override {
    const std::vector<double> all = joined(std::array{static_cast<double>(own)});
    return std::lround(std::accumulate(all.begin(), all.begin() + rank_, 0.0));
  }
  Fetch exchange(Index size, std::span<const Index> wanted) override {
    return [this, size, wanted = std::vector(wanted.begin(), wanted.end())](const double* own,
                                                                            double* ghosts) {
      const std::vector<double> all = joined({own, static_cast<std::size_t>(size)});
      for (const Index i : wanted) *ghosts++ = all.at(i);
    };
  }
  SolveInPlace solver(Index size, const std::vector<Entry>& entries) override {
    std::vector<double> flat;
    for (const Entry& e : entries) flat.insert(flat.end(), {1.0 * e.row, 1.0 * e.column, e.value});
    flat = joined(flat);
    std::vector<Entry> all;
    for (std::size_t k = 0; k < flat.size(); k += 3)
      all.push_back({static_cast<int>(flat[k]), static_cast<int>(flat[k + 1]), flat[k + 2]});
    const Index first = sum_before(size);
    return [this, first,
            exact = solver::ExactSolve(std::lround(sum(static_cast<double>(size))), all, 1e-13,
                                       "the last level")](solver::View own) {
      std::vector<double> whole = joined(own);
      exact(whole, whole);
      std::copy_n(whole.begin() + first, own.size(), own.begin());
    };
  }

 private:
  Meeting& meeting_;
  int rank_;
};

/// Calls `work` on a thread for each range of rows between `cuts`.
void on_ranks(const SparseRows& a, const std::vector<Index>& cuts,
              const std::function<void(ThreadRanks&, Index first, SparseRows, Border)>& work) {
  ThreadRanks::Meeting meeting(static_cast<int>(cuts.size()) - 1);
  std::vector<std::jthread> threads;
  for (int rank = 0; rank + 1 < std::ssize(cuts); ++rank) {
    threads.emplace_back([&, rank, first = cuts[rank], last = cuts[rank + 1]] {
      ThreadRanks ranks(meeting, rank);
      SparseRows own;
      Border border{&ranks, last - first};
      std::map<int, int> ghost_of;
      for (Index row = first; row < last; ++row) {
        std::vector<solver::Coupling> within;
        std::vector<solver::Coupling> beyond;
        a.for_each(row, [&](int column, double value) {
          if (column >= first && column < last)
            return within.push_back({static_cast<int>(column - first), value});
          if (ghost_of.try_emplace(column, ghost_of.size()).second) border.ghosts.push_back(column);
          beyond.push_back({ghost_of[column], value});
        });
        solver::append_row(within, own);
        if (beyond.empty()) continue;
        border.rows.push_back(static_cast<int>(row - first));
        solver::append_row(beyond, border.couplings);
      }
      work(ranks, first, std::move(own), std::move(border));
    });
  }
}

std::vector<Index> even_cuts(const SparseRows& a, int ranks, int block = 1) {
  std::vector<Index> cuts;
  for (int rank = 0; rank <= ranks; ++rank) cuts.push_back(a.size() / block * rank / ranks * block);
  return cuts;
}

std::vector<double> product(const SparseRows& a, std::span<const double> x) {
  std::vector<double> y(x.size());
  for (Index i = 0; i < a.size(); ++i) a.for_each(i, [&](int j, double v) { y[i] += v * x[j]; });
  return y;
}

struct Findings {
  int iterations = 0;
  double asymmetry = 0;
  double nonlinearity = 0;
};

/// Of plain CG to 1e-8 on b = A x for a random x.
Findings run_cg(const SparseRows& a, const std::vector<Index>& cuts, int kinds = 1) {
  Findings found;
  on_ranks(a, cuts, [&](ThreadRanks& ranks, Index first, SparseRows own, Border border) {
    const Index size = own.size();
    solver::RankCycle cycle(std::move(own), std::move(border),
                            kinds > 1 ? Sites::listed(size / kinds, kinds, true) : Sites{},
                            automatic::linear_aggregates);
    const auto apply = [&](const std::vector<double>& r) {
      std::vector<double> z(size);
      cycle.apply(std::span(r).subspan(first, size), z);
      return ranks.joined(z);
    };
    std::vector<double> r = product(a, random_vector(a.size(), 1));
    const std::vector<double> other = product(a, random_vector(a.size(), 2));
    std::vector<double> both = r;
    solver::add(1e3, other, both);
    std::vector<double> p = apply(r);
    std::vector<double> combined = apply(other);
    Findings mine{0,
                  std::abs(solver::dot(combined, r) - solver::dot(p, other)) / solver::dot(p, r)};
    solver::add(1, p, 1e3, combined);
    mine.nonlinearity = relative_gap(apply(both), combined);
    const double goal = 1e-8 * solver::norm(r);
    for (double rho = solver::dot(r, p); !(solver::norm(r) <= goal) && mine.iterations < 200;
         ++mine.iterations) {
      const std::vector<double> q = product(a, p);
      solver::add(-rho / solver::dot(p, q), q, r);
      const std::vector<double> z = apply(r);
      const double before = std::exchange(rho, solver::dot(r, z));
      solver::add(1, z, rho / before, p);
    }
    if (first == 0 && size > 0) found = mine;
  });
  return found;
}

SparseRows rows_stated(const std::string& options) {
  return *analysis::matrix_rows(stated(options).first);
}

}  // namespace

TEST_CASE("across ranks the cycle is linear and symmetric, and hardly slower for their number") {
  for (const std::string options :
       {"--operator poisson --n 96", "--operator poisson --n 64 --boundary periodic",
        "--diffusion 'exp(6*sin(9*x)*sin(7*y)*cos(8*z))' --dim 3 --n 20",
        "--pde 'u_xx + u_yy + 0.8*u_xy' --n 64", "--diffusion '1e20 + 1e26*(x > y)' --n 64"}) {
    INFO(options);
    const SparseRows a = rows_stated(options);
    const Findings two = run_cg(a, even_cuts(a, 2));
    const Findings many = run_cg(a, even_cuts(a, 11));
    CHECK(two.iterations < 20);
    CHECK(many.iterations <= 1.3 * two.iterations + 1);
    CHECK(std::abs(many.asymmetry) < 1e-10);
    CHECK(many.nonlinearity < 1e-10);
  }
}

TEST_CASE("a rank may have no rows, one row, or only identity rows") {
  const SparseRows a = rows_stated("--operator poisson --n 40 --keep-boundary");
  CHECK(run_cg(a, {0, 0, 41, 500, 501, 501, 900, a.size(), a.size()}).iterations < 25);
}

TEST_CASE("a system keeps its blocks across ranks") {
  const Problem problem = stated("--operator elasticity-q1 --n 32").first;
  const SystemLayout layout{problem.grid(), true};
  const auto blocked = analysis::matrix_rows(problem);
  const SparseRows a = SparseRows::from(
      {blocked->size(), [&](Index first, Index last, const VisitEntry& visit) {
         for (Index row = first; row < last; ++row)
           blocked->for_each(layout.grid_index(row), [&](int column, double value) {
             visit(row, layout.stored_index(column), value);
           });
       }});
  const Findings two = run_cg(a, even_cuts(a, 2, 2), 2);
  const Findings many = run_cg(a, even_cuts(a, 7, 2), 2);
  CHECK(two.iterations < 20);
  CHECK(many.iterations <= two.iterations + 3);
  CHECK(std::abs(many.asymmetry) < 1e-10);
}

TEST_CASE("the coarse border is that of the Galerkin matrix") {
  const SparseRows a = rows_stated("--pde '-u_xx - u_yy + 30*x*u_y + u_xy' --n 9");
  // Four unknowns that follow each other make an aggregate with two coarse ones; the last has none.
  const std::vector<double> weights = random_vector(2 * a.size(), 3);
  const auto is_kept = [](Index i) { return i % 4 != 3; };
  std::map<std::pair<Index, Index>, double> expected;
  for (Index i = 0; i < a.size(); ++i) {
    a.for_each(i, [&](int j, double value) {
      for (int k = 0; k < 4 && i / 16 != j / 16 && is_kept(i) && is_kept(j); ++k)
        expected[{i / 4 * 2 + k / 2, j / 4 * 2 + k % 2}] +=
            weights[2 * i + k / 2] * value * weights[2 * j + k % 2];
    });
  }
  std::atomic<std::size_t> matches = 0;
  on_ranks(a, even_cuts(a, 4),
           [&](ThreadRanks&, Index first, const SparseRows&, const Border& border) {
             const Border coarse = border.coarsened(8, 2, [&](int i) {
               return solver::Interpolant{is_kept(i) ? i / 4 * 2 : -1, &weights[2 * (first + i)]};
             });
             coarse.for_each([&](int row, int ghost, double value) {
               const double wanted = expected.at({first / 2 + row, coarse.ghosts[ghost]});
               matches += std::abs(value - wanted) < 1e-10 ? 1 : 0;
             });
           });
  CHECK(expected.size() >= 2 * 3 * 2 * 4);
  CHECK(matches == expected.size());
}

TEST_CASE("a fault in one rank's rows stops them all") {
  for (const double fault : {0.0, std::nan("")}) {
    const SparseRows a = rows_stated("--operator poisson --n 12");
    std::atomic<int> stopped = 0;
    on_ranks(a, even_cuts(a, 3), [&](ThreadRanks&, Index first, SparseRows own, Border border) {
      if (first == 0) own.values[0] = fault;
      const std::string message = error_of([&] {
        const solver::RankCycle cycle(std::move(own), std::move(border), {},
                                      automatic::linear_aggregates);
      });
      stopped += mentions(message, fault == 0 ? "zero diagonal" : "not finite") ? 1 : 0;
    });
    CHECK(stopped == 3);
  }
}

}  // namespace modegrid::testing
