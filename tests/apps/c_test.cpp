#include <modegrid.h>

#include <algorithm>
#include <cmath>
#include <memory>
#include <random>
#include <thread>

#include "modegrid/options/matrix_solver.hpp"
#include "modegrid/problem/matrix_rows.hpp"
#include "support.hpp"

namespace modegrid::testing {
namespace {

struct Handle {
  Handle() = default;
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  ~Handle() { modegrid_destroy(solver); }
  modegrid_solver* solver = nullptr;
};

struct Csr {
  /// `number` gives each row its new one. Each entry comes in two parts, in a random order.
  explicit Csr(const std::string& options,
               const std::function<Index(Index)>& number = std::identity()) {
    const auto a = analysis::matrix_rows(stated(options).first);
    std::vector<std::vector<std::pair<int, double>>> rows(a->size());
    for (Index i = 0; i < a->size(); ++i) {
      a->for_each(i, [&](int j, double value) {
        for (const double share : {0.25, 0.75})
          rows[number(i)].emplace_back(number(j), share * value);
      });
    }
    std::mt19937 random(1);
    for (auto& row : rows) {
      std::ranges::shuffle(row, random);
      for (const auto& [column, value] : row) {
        columns.push_back(column);
        values.push_back(value);
      }
      starts.push_back(static_cast<int>(columns.size()));
    }
  }

  int size() const { return static_cast<int>(starts.size()) - 1; }
  int create(Handle& handle, const char* options = nullptr) const {
    return modegrid_create_csr(&handle.solver, size(), starts.data(), columns.data(), values.data(),
                               options);
  }
  /// Of a solve for a random solution.
  double error_by(const Handle& handle) const {
    const std::vector<double> wanted = random_vector(size(), 4);
    std::vector<double> b(size());
    std::vector<double> x(size());
    for (int i = 0; i < size(); ++i) {
      for (int k = starts[i]; k < starts[i + 1]; ++k) b[i] += values[k] * wanted[columns[k]];
    }
    return modegrid_solve(handle.solver, b.data(), x.data(), 1e-11, nullptr) == 0
               ? relative_gap(x, wanted)
               : 1;
  }

  std::vector<std::int32_t> starts{0};
  std::vector<std::int32_t> columns;
  std::vector<double> values;
};

bool fails_with(int status, const std::string& part) {
  return status != 0 && mentions(modegrid_last_error(), part);
}

}  // namespace

TEST_CASE(
    "C solves rows in any numbering, with unsorted and repeated columns, and takes new values") {
  for (Csr a :
       {Csr("--diffusion '1 + 100*(x > y)' --n 40"),
        Csr("--operator poisson --n 32", [](Index i) { return i * 100 % 961; }),
        Csr("--operator elasticity-q1 --n 16", [](Index i) { return i % 225 * 2 + i / 225; }),
        Csr("--operator poisson --dim 1 --n 2")}) {
    Handle handle;
    REQUIRE_MESSAGE(a.create(handle) == 0, modegrid_last_error());
    CHECK(a.error_by(handle) < 1e-7);
    for (double& value : a.values) value *= value > 0 ? 3 : 2;
    REQUIRE(modegrid_update_csr(handle.solver, a.values.data()) == 0);
    CHECK(a.error_by(handle) < 1e-7);
    const std::vector<double> spoilt(a.values.size(), NAN);
    CHECK(fails_with(modegrid_update_csr(handle.solver, spoilt.data()), "not finite"));
    CHECK(a.error_by(handle) < 1e-7);
  }
}

TEST_CASE("a row that only holds known values is solved too") {
  Csr a("--operator poisson --dim 1 --n 2 --keep-boundary");
  for (const char* options : {"", "--coarse aggregates"}) {
    Handle handle;
    REQUIRE(a.create(handle, options) == 0);
    CHECK(a.error_by(handle) < 1e-10);
  }
  a = Csr("--operator poisson --n 32 --mask '(x < 0.3)*(abs(x - 0.125) + abs(y - 0.5) > 0.01)'",
          [](Index i) { return i * 100 % 961; });
  Handle handle;
  REQUIRE(a.create(handle, "--coarse aggregates --krylov gmres") == 0);
  CHECK(a.error_by(handle) < 1e-7);
}

TEST_CASE("a stencil from C has x fastest, and wraps where it is periodic") {
  const std::array<std::int32_t, 2> size{24, 17};
  const std::array periodic{1, 0};
  const std::array<std::int32_t, 10> offsets{0, 0, 1, 0, -1, 0, 0, 1, 0, -1};
  std::vector<std::vector<double>> arrays;
  std::vector<const double*> values;
  for (const double value : {5.0, -1.0, -2.0, -0.5, -1.5})
    values.push_back(arrays.emplace_back(24 * 17, value).data());
  Handle handle;
  REQUIRE(modegrid_create_stencil(&handle.solver, 2, size.data(), periodic.data(), 5,
                                  offsets.data(), values.data(), nullptr) == 0);
  const std::vector<double> b = random_vector(Index{24} * 17, 1);
  for (const double centre : {5.0, 7.0}) {
    std::ranges::fill(arrays[0], centre);
    REQUIRE(modegrid_update_stencil(handle.solver, values.data()) == 0);
    std::vector<double> x(b.size());
    modegrid_result result{};
    REQUIRE(modegrid_solve(handle.solver, b.data(), x.data(), 1e-10, &result) == 0);
    CHECK((result.converged == 1 && result.relative_residual <= 1e-10));
    CHECK(centre * x[24] - x[25] - 2 * x[47] - 0.5 * x[48] - 1.5 * x[0] == near(b[24], 1e-7));
    std::vector<double> z(b.size());
    REQUIRE(modegrid_apply(handle.solver, b.data(), z.data()) == 0);
    CHECK(relative_gap(z, x) < 0.7);
  }
  CHECK(fails_with(modegrid_update_csr(handle.solver, b.data()), "modegrid_update_stencil"));
  values[3] = nullptr;
  CHECK(fails_with(modegrid_update_stencil(handle.solver, values.data()), "null pointer"));
}

TEST_CASE("bad input from C gets a code and a message") {
  const Csr good("--operator poisson --n 24");
  const auto spoilt = [&](const std::function<void(Csr&)>& change, const char* options = nullptr) {
    Csr a = good;
    change(a);
    Handle handle;
    const int status = a.create(handle, options);
    return handle.solver == nullptr ? status : 0;
  };
  CHECK(fails_with(spoilt([](Csr& a) { a.columns[7] = -1; }), "outside"));
  CHECK(fails_with(spoilt([](Csr& a) { a.columns[7] = INT32_MAX; }), "outside"));
  CHECK(fails_with(spoilt([](Csr& a) { a.starts[3] = INT32_MAX; }), "must not fall"));
  CHECK(fails_with(spoilt([](Csr& a) { a.starts[0] = 1; }), "first row"));
  CHECK(fails_with(spoilt([](Csr& a) { a.starts.resize(1); }), "positive"));
  CHECK(fails_with(spoilt([](Csr& a) { a.values[9] = INFINITY; }), "not finite"));
  CHECK(fails_with(spoilt([](Csr&) {}, "--smother gs"), "--smoother"));
  CHECK(fails_with(modegrid_create_csr(nullptr, 1, nullptr, nullptr, nullptr, nullptr), "null"));
  Handle handle;
  const std::array<std::int32_t, 3> huge{2000, 2000, 2000};
  CHECK(fails_with(modegrid_create_stencil(&handle.solver, 3, huge.data(), nullptr, 1, huge.data(),
                                           nullptr, nullptr),
                   "limit"));

  REQUIRE(good.create(handle, "--smoother gs --max-iterations 2") == 0);
  std::vector<double> b(good.size(), 1);
  std::vector<double> x(good.size());
  modegrid_result result{};
  CHECK(modegrid_solve(handle.solver, b.data(), x.data(), 1e-12, &result) == 0);
  CHECK((result.converged == 0 && result.iterations == 2));
  CHECK(fails_with(modegrid_solve(handle.solver, b.data(), x.data(), 1e-12, nullptr),
                   "not converged"));
  CHECK(fails_with(modegrid_solve(handle.solver, b.data(), x.data(), NAN, &result), "rtol"));
  CHECK(fails_with(modegrid_solve(nullptr, b.data(), x.data(), 1e-8, &result), "null"));
  CHECK(fails_with(modegrid_apply(handle.solver, b.data(), nullptr), "null"));
  b[5] = NAN;
  CHECK(fails_with(modegrid_solve(handle.solver, b.data(), x.data(), 1e-8, &result), "not finite"));
  CHECK(fails_with(modegrid_apply(handle.solver, b.data(), x.data()), "not finite"));
}

TEST_CASE("each thread has its own solvers and its own last error") {
  const std::array matrices{Csr("--diffusion 'exp(5*x*y)' --n 64"),
                            Csr("--operator recirculating --n 48")};
  std::array<bool, 6> is_right{};
  {
    std::vector<std::jthread> threads;
    threads.reserve(is_right.size());
    for (int k = 0; k < 6; ++k) {
      threads.emplace_back([&, k] {
        const bool was_clear = *modegrid_last_error() == '\0';
        Handle handle;
        const int status =
            modegrid_create_csr(&handle.solver, -k, nullptr, nullptr, nullptr, nullptr);
        is_right[k] = was_clear && matrices[k % 2].create(handle) == 0 &&
                      matrices[k % 2].error_by(handle) < 1e-6 &&
                      fails_with(status, "not " + std::to_string(-k));
      });
    }
  }
  CHECK(std::ranges::count(is_right, true) == 6);
}

TEST_CASE("a method's text is read as a shell would split it") {
  const auto read = [](const char* text) {
    return as_arguments(analysis::parse_method_text(text));
  };
  const std::string wanted = "--smoother 'jacobi(omega = 0.8)' --cycle W --fmg";
  CHECK(read("--smoother 'jacobi(omega = 0.8)' --fmg --cycle=W") == wanted);
  CHECK(read(" smoother \"jacobi(omega = 0.8)\"\n--cycle W\t--fmg\r\n") == wanted);
  CHECK(read("mgd1") == read("--method mgd1"));
  CHECK(read("auto").empty());
  CHECK_ERROR(read("--smoother 'gs"), "unclosed");
  CHECK_ERROR(read("--pre"), "needs a value");
  CHECK_ERROR(read("--fmg=1"), "no value");
  CHECK_ERROR(read("--pre 1 --n 5"), "--n");
}

}  // namespace modegrid::testing
