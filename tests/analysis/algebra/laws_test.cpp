// Seeded laws of the algebra, on random formulas.
#include <random>

#include "modegrid/method/smoother_catalogue.hpp"
#include "support.hpp"

namespace modegrid::testing {
namespace {

using algebra::Complex;
using Map = algebra::Operator;

class RandomFormulas {
 public:
  explicit RandomFormulas(unsigned seed) : random_(seed), dim_(1 + static_cast<int>(seed % 2)) {}

  Map leaf() {
    std::string text = "[";
    for (int k = 0; k < (dim_ == 1 ? 3 : 9); ++k)
      text += (k == 0 ? "" : (k % 3 == 0 ? "; " : ", ")) + std::to_string(uniform() / 4) +
              (k == 1 ? " + 0.1i" : "");
    return algebra::stencil(text + "]");
  }

  /// Of norm below about 3, on one field of the fine lattice.
  Map any(int depth) {
    if (depth == 0) return leaf();
    const Map a = any(depth - 1);
    const Map b = any(depth - 1);
    const Map v = select(a, {{0}, {-1, dim_ - 1}}, 2 + static_cast<int>(random_() % 2));
    switch (random_() % 7) {
      case 0:
        return (a - b.H()) / 2;
      case 1:
        return a * b;
      case 2:
        return inv(4 + a) * b;
      case 3:
        return v.H() * inv(5 + v * a * v.H()) * v + b;
      case 4:
        return v.H() * algebra::kron({{0.5, {0, 0.2}}, {-0.3, 0.1}}, 1) * v * a;
      case 5:
        return algebra::block({{1, b}}) * inv(algebra::block({{4, a}, {b, 5}})) *
               algebra::block({{a}, {1}});
      default:
        return inv(3 + part(leaf(), algebra::Part::lower)) * pow(a, 2);
    }
  }

 private:
  double uniform() { return static_cast<double>(random_() % 2001) / 1000 - 1; }

  std::mt19937 random_;
  int dim_;
};

double size_of_map(const Map& x) { return predict(x, {.n = 12, .whole_spectrum = false}).norm; }

}  // namespace

TEST_CASE("products associate and distribute, adjoints reverse them, and inverses undo them") {
  for (unsigned seed = 0; seed < 16; ++seed) {
    RandomFormulas random(seed);
    const Map a = random.any(2);
    const Map b = random.any(1);
    const Map c = 9 + random.any(1);
    INFO("seed ", seed);
    CHECK(size_of_map(a * b - b * a.H()) > 1e-6);
    for (const Map& zero :
         {(a * b) * c - a * (b * c), a * (b + c) - a * b - a * c, (a * c).H() - c.H() * a.H(),
          inv(c).H() - inv(c.H()), inv(c) * c - 1, a / c * c - a, pow(c, -2) * c - inv(c),
          (Complex(0, 2) * a).H() + Complex(0, 2) * a.H()})
      CHECK(size_of_map(zero) < 1e-12);
  }
}

TEST_CASE("the run on a grid agrees with the symbols, for any shift") {
  for (unsigned seed = 0; seed < 16; ++seed) {
    RandomFormulas random(seed);
    const Map e = random.any(2);
    const Map m = random.leaf();
    const algebra::Comparison found =
        check(e, {.n = 12, .shift = 0.25 * (seed % 3), .inner = 1 + m.H() * m});
    INFO("seed ", seed, ": ", found.explanation);
    CHECK(found.verdict == Verdict::agree);
    CHECK(found.rho.value_or(0) == near(found.predicted.rho, 2e-3));
    CHECK(found.norm.value_or(0) == near(found.predicted.norm, 2e-3));
  }
}

TEST_CASE("the summary is that of the whole spectrum, which lies in the field of values") {
  for (unsigned seed = 0; seed < 6; ++seed) {
    const Map e = RandomFormulas(seed).any(1);
    const algebra::Factors found = predict(e, {.n = 36});
    const std::vector<Complex> values = spectrum(e, {.n = 36});
    const auto [least, most] = std::ranges::minmax(values, {}, [](Complex z) { return abs(z); });
    const auto [left, right] =
        std::ranges::minmax(field_of_values(e, {.n = 36}), {}, [](Complex z) { return z.real(); });
    CHECK(found.rho == near(abs(most), 1e-10));
    CHECK(found.least == doctest::Approx(abs(least)));
    CHECK(found.field_min == doctest::Approx(left.real()));
    CHECK(found.field_max == doctest::Approx(right.real()));
    CHECK(
        std::ranges::all_of(values, [&](Complex z) { return z.real() < found.field_max + 1e-9; }));
  }
}

TEST_CASE("a formula reads back from its text") {
  for (unsigned seed = 0; seed < 16; ++seed) {
    const Map e = RandomFormulas(seed).any(2);
    const analysis::Outcome read =
        analysis::run("predict", {{"formula", to_string(e)}, {"n", "12"}});
    CHECK_MESSAGE(read.table.rows[0].number("norm") == near(size_of_map(e), 1e-12), to_string(e));
  }
}

TEST_CASE("each method of the catalogue equals its formula") {
  const auto compare = [](const Problem& problem, const std::string& text, const char* transfer) {
    INFO(text);
    Method method = standard_method(problem, text);
    method.levels[0].coarse = CoarseOperator::galerkin;
    method.levels[0].restriction = Restriction::transpose;
    method.levels[0].texts = {.prolongation = transfer};
    const Map a = algebra::stencil(problem);
    const Map s = smoother(a, text);
    const Map p = prolong(a, transfer);
    const Map e = s * (1 - p * inv(p.H() * a * p) * p.H() * a) * s;
    const Offset n = problem.spec().domain.intervals;
    CHECK(predict(e, {.n = n}).rho == near(predict(problem, method, {.shift = 0.5}).rho, 1e-6));
    CHECK(smoothing(s, n).rho == near(smoothing(problem, problem.smoother(text)).rho, 1e-6));
  };
  const std::string plane = "[-0.2 -0.9 -0.1; -1.4 4.5 -0.5; -0.3 -1 -0.1]";
  const std::string space =
      "[0 0 0; 0 -2 0; 0 0 0 | 0 -1 0; -1.5 7 -0.5; 0 -1 0 | 0 0 0; 0 -1 0; 0 0 0]";
  for (const SmootherEntry& entry : smoother_catalogue())
    compare(typed(entry.least_dim == 3 ? space : plane, 8),
            entry.example.empty() ? entry.name : entry.example, "element");
  for (const char* text :
       {"vanka", "uzawa", "braess-sarazin", "distributive-gs", "vanka(order=+x)"})
    compare(named("stokes-mac", 8), text, "bilinear-velocity");
  for (const char* text : {"hiptmair", "schwarz"}) compare(named("curl-curl", 8), text, "element");
}

TEST_CASE("a mismatch, a singular inverse and a formula past the limits name their part") {
  const Map a = algebra::stencil("[-1 2 -1]");
  const Map p = prolong(a, "linear");
  CHECK_ERROR(p * a, "takes 1 field on step 2, but stencil(\"[-1 2 -1]\") gives 1 field on step 1");
  CHECK_ERROR(predict(p), "needs a map of one space to itself");
  CHECK_ERROR(predict(inv(a), {.shift = 0}), "is singular at theta");
  CHECK_ERROR(predict(inv(p * p.H())), "is singular at theta");
  CHECK_ERROR(predict(a, {.inner = -a}), "positive definite");
  CHECK_ERROR(part(inv(a), algebra::Part::lower), "holds inv(");
  CHECK_ERROR(select(a, {{0}}, 47).H() * select(a, {{0}}, 47) * select(a, {{0}}, 53).H(),
              "too large at");
  CHECK_ERROR(check(pow(a, 100'000)), "too large to run");
  Map deep = a;
  CHECK_ERROR(
      [&] {
        for (int k = 0; k < 2000; ++k) deep = deep * a;
      }(),
      "too deep at");
}

}  // namespace modegrid::testing
