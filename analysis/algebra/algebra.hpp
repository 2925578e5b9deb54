/// Methods as formulas: operators on lattices, their algebra, and what can be asked of them.
#pragma once

#include <complex>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "modegrid/runs/runs.hpp"

namespace modegrid::algebra {

using Complex = std::complex<double>;
struct Node;

/// A linear map between two spaces, each a lattice with some fields. It never changes, and is cheap
/// to copy. A number is that multiple of the identity, on the space that fits.
class Operator {
 public:
  Operator(Complex number);
  Operator(double number) : Operator(Complex(number)) {}
  Operator(int number = 0) : Operator(Complex(number)) {}

  /// The conjugate transpose.
  Operator H() const;

  /// For modegrid's own use.
  explicit Operator(std::shared_ptr<const Node> tree) : tree_(std::move(tree)) {}
  const std::shared_ptr<const Node>& tree() const { return tree_; }

 private:
  std::shared_ptr<const Node> tree_;
};

/// Each throws if the spaces do not match. `a * b` applies b first, and `a / b` is `a * inv(b)`.
Operator operator+(const Operator& a, const Operator& b);
Operator operator-(const Operator& a, const Operator& b);
Operator operator*(const Operator& a, const Operator& b);
Operator operator/(const Operator& a, const Operator& b);
Operator operator-(const Operator& a);
Operator pow(const Operator& a, int exponent);
Operator inv(const Operator& a);

/// On the lattice of every `step`-th fine cell. Here and below, sizes of 0 repeat the first. In the
/// text, h is 1 unless it is among the parameters.
Operator stencil(std::string_view text, const Offset& step = 1, const Parameters& parameters = {});
/// With the problem's own h. An array of coefficients is one period.
Operator stencil(const Problem& problem, const Offset& step = 1);
/// The same formula on a lattice that is `step` times coarser.
Operator stencil(const Operator& x, const Offset& step);

/// (V u)_p(J) = u(every J + p) on the domain of `x`: a field for each point and chosen field, the
/// points slowest. No `fields` means all.
Operator select(const Operator& x, const std::vector<Offset>& points = {Offset{}},
                const Offset& every = 1, const std::vector<int>& fields = {});

/// `cell` keeps the couplings at offset 0, and `lower` those and the ones to earlier cells.
enum class Part { diagonal, cell, lower };
Operator part(const Operator& x, Part kind);

Operator block(const std::vector<std::vector<Operator>>& rows);
/// Copy i of the result is the sum of t[i][j] times `x` on copy j.
Operator kron(const std::vector<std::vector<Complex>>& t, const Operator& x);

/// The error propagation of a smoother of the catalogue.
Operator smoother(const Operator& a, std::string_view text, const Parameters& parameters = {});
/// An interpolation onto the domain of `a`: a name of the catalogue, or a stencil. `coarsening` is
/// factors such as "2" or "2x1", or a lower degree such as "q1".
Operator prolong(const Operator& a, std::string_view text, std::string_view coarsening,
                 const Parameters& parameters = {});
Operator prolong(const Operator& a, std::string_view text, int coarsening = 2);

std::string to_string(const Operator& x);
std::string to_latex(const Operator& x);

/// The frequencies are 2 pi (k + shift) / n in fine cells. Where the formula's period does not
/// divide n, the next multiple is used.
struct Request {
  Offset n = 64;
  double shift = 0.5;
  /// Hermitian and positive definite. It defines the product of the norm and the field of values.
  std::optional<Operator> inner = {};
  /// Without it, only `rho`, `theta` and `norm` are found, which is quicker.
  bool whole_spectrum = true;
  bool supremum = false;
  Progress progress = {};
};

struct Factors {
  double rho = 0;
  /// Where `rho` is reached.
  fourier::Frequency theta{};
  double norm = 0;
  std::optional<double> rho_sup = {};
  /// The extreme eigenvalues if all are real, and otherwise the extreme moduli.
  double lambda_min = 0;
  double lambda_max = 0;
  /// The least modulus.
  double least = 0;
  /// Of the moduli; infinite if the least is zero to rounding.
  double condition = 0;
  /// The extreme real parts of the field of values.
  double field_min = 0;
  double field_max = 0;
  /// As it was used.
  Offset n = {};
  std::vector<std::string> warnings = {};
};

/// These throw `Breakdown` where an inverse does not exist.
Factors predict(const Operator& e, const Request& request = {});
std::vector<Complex> spectrum(const Operator& e, const Request& request = {});
/// Points on the boundary of its convex hull, anticlockwise.
std::vector<Complex> field_of_values(const Operator& e, const Request& request = {});
/// Row by row. It maps the values in one period of a wave, cell by cell and x fastest.
std::vector<std::vector<Complex>> symbol(const Operator& x, const fourier::Frequency& theta);
/// `n` counts fine cells, and the coarsening those of the formula's own lattice.
fourier::SmoothingFactors smoothing(const Operator& s, const Offset& n = 64,
                                    const SmoothingRequest& request = {});

struct Comparison {
  Factors predicted;
  /// Measured on the grid. Each is missing if Arnoldi's method did not settle.
  std::optional<double> rho = {};
  std::optional<double> norm = {};
  /// These two are measured only for a condition below a million.
  std::optional<double> least = {};
  std::optional<double> condition = {};
  Verdict verdict = Verdict::inconclusive;
  std::string explanation = {};
  /// The norm of a random vector after 0, 1, 2... applications.
  std::vector<double> history = {};
};

/// Runs the formula, with no symbols, on the grid whose waves have the request's frequencies.
Comparison check(const Operator& e, const Request& request = {.n = 32});

struct Search {
  enum class Objective { smoothing, rho, norm, condition };

  std::vector<modegrid::Search::Bounds> vary;
  /// Gets the varied parameters with those of a case. It is called from several threads.
  std::function<Operator(const Parameters&)> formula;
  Objective objective = Objective::rho;
  std::vector<Parameters> cases{{}};
  /// Its progress is told of the search, and may end it early.
  Request request = {};
  SmoothingRequest smoothing = {};
  double seconds = INFINITY;
  /// In place of the request's, if it depends on the parameters.
  std::function<Operator(const Parameters&)> inner = {};
};

/// `Optimum::rho` is the least value of the objective.
Optimum optimize(const Search& search);

}  // namespace modegrid::algebra
