#include <Eigen/Dense>
#include <Eigen/SparseLU>

#include "core_suites.hpp"
#include "modegrid/fourier/lattices/inverses.hpp"
#include "modegrid/fourier/strips/strip_matrix.hpp"
#include "modegrid/fourier/symbols/cycle_symbol.hpp"
#include "modegrid/modegrid.hpp"
#include "modegrid/solver/matrix/direct_solver.hpp"

namespace modegrid::benchmark {
namespace {

using Complex = std::complex<double>;
using lattices::Vectors;

class Comparison {
 public:
  Comparison(const Settings& settings, io::Table& table) : settings_(settings), table_(table) {}

  /// Both return a number from their result, which must agree.
  void operator()(const std::string& task, const std::string& library, int count,
                  const std::function<double()>& ours,
                  const std::function<double()>& theirs) const {
    std::array<double, 2> values{};
    const auto repeated = [count](const std::function<double()>& work, double& value) {
      return [&, count] {
        for (int k = 0; k < count; ++k) value = work();
      };
    };
    const auto seconds =
        least_seconds(settings_.repeats, {repeated(ours, values[0]), repeated(theirs, values[1])});
    if (!(std::abs(values[0] / values[1] - 1) < 1e-6)) throw Error(task + ": the results differ");
    table_.rows.push_back(io::Row()
                              .set("task", task)
                              .set("library", library)
                              .set("ours, times faster", rounded(seconds[1] / seconds[0])));
  }

 private:
  const Settings& settings_;
  io::Table& table_;
};

template <class Matrix, class Vector>
double by_sparse_lu(const Matrix& a, const Vector& b, int solves) {
  const Eigen::SparseLU<Matrix> lu(a);
  Vector x;
  for (int k = 0; k < solves; ++k) x = lu.solve(b);
  return x.norm();
}

void compare_bands(const Comparison& compare) {
  const StencilField a = assemble({Equation::named("poisson"), {.intervals = 16}}).matrix().matrix;
  const std::vector<solver::Entry> entries = solver::entries_of(a);
  const auto size = static_cast<int>(a.grid().unknowns());
  Eigen::SparseMatrix<double> sparse(size, size);
  for (const solver::Entry& entry : entries) sparse.insert(entry.row, entry.column) = entry.value;
  sparse.makeCompressed();
  const Eigen::VectorXd b = Eigen::VectorXd::Ones(size);
  constexpr int kSolves = 20;
  const auto ours = [&] {
    const solver::DirectSolver lu(size, entries, "the matrix");
    Eigen::VectorXd x;
    for (int k = 0; k < kSolves; ++k)
      lu.solve_in_place({(x = b).data(), static_cast<std::size_t>(size)});
    return x.norm();
  };
  compare("A last grid of 15 x 15, and 20 solves", "SparseLU", 50, ours,
          [&] { return by_sparse_lu(sparse, b, kSolves); });
}

void compare_strips(const Comparison& compare) {
  constexpr int kSize = 255;
  constexpr int kSolves = 24;
  const fourier::StripMatrix strip(
      {assemble({Equation::named("poisson")}).fourier_operator().stencil, {0, 1, kSize, kUnitBox}},
      {0, 0.7, 0});
  Vectors dense(kSize, kSize);
  for (int j = 0; j < kSize; ++j) {
    fourier::StripVector unit(kSize);
    fourier::StripVector column(kSize);
    unit[j] = 1;
    strip.add_product(1, unit, column);
    dense.col(j) = Eigen::VectorXcd::Map(column.data(), kSize);
  }
  const Eigen::SparseMatrix<Complex> sparse = dense.sparseView();
  const Eigen::VectorXcd b = Eigen::VectorXcd::Ones(kSize);
  const auto theirs = [&] { return by_sparse_lu(sparse, b, kSolves); };
  const auto banded = [&] {
    const auto lu = fourier::StripInverse::of(strip).value();
    fourier::StripVector x;
    for (int k = 0; k < kSolves; ++k) lu.solve_in_place(x = fourier::StripVector(kSize, 1));
    return Eigen::VectorXcd::Map(x.data(), kSize).norm();
  };
  compare("A strip of 255 points, and 24 solves", "SparseLU", 50, banded, theirs);

  const Vectors all = Vectors::Identity(kSize, kSize);
  const auto envelope = [&] { return lattices::inverse_of(dense).value()(all).norm(); };
  compare("The inverse of a banded block of 255", "PartialPivLU", 5, envelope,
          [&] { return Vectors(dense.partialPivLu().solve(all)).norm(); });
  compare("The inverse of a banded block of 255", "SparseLU", 5, envelope,
          [&] { return by_sparse_lu(sparse, Eigen::MatrixXcd(all), 1); });
}

void compare_blocks(const Comparison& compare) {
  const Problem problem = assemble({Equation::named("poisson")});
  const fourier::CycleSymbol cycle(problem.fourier_operator(), standard_method(problem, "gs"));
  const fourier::Block small = fourier::Block::identity(4) - cycle({0.4, 0.05, 0}).value();
  const Eigen::MatrixXcd same = Vectors::Map(small.values().data(), 4, 4);
  compare(
      "The inverse of a block of 4", "PartialPivLU", 20'000,
      [&] { return fourier::frobenius_norm(fourier::inverse(small, 0).value()); },
      [&] { return Eigen::MatrixXcd(same.partialPivLu().inverse()).norm(); });
}

}  // namespace

void compare_libraries(const Settings& settings, io::Table& table) {
  const Comparison compare(settings, table);
  compare_bands(compare);
  compare_strips(compare);
  compare_blocks(compare);
}

}  // namespace modegrid::benchmark
