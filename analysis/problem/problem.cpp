#include "modegrid/problem/problem.hpp"

#include <fmt/core.h>

#include <filesystem>
#include <utility>

#include "modegrid/base/text.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/io/matrix_market.hpp"
#include "modegrid/options/method_options.hpp"
#include "modegrid/solver/kernels/random_values.hpp"

namespace modegrid::analysis {
namespace {

StencilField read_matrix(const Options& options) {
  for (const char* name :
       {"operator", "stencil", "pde", "diffusion", "scheme", "n", "dim", "domain", "boundary",
        "centering", "mask", "keep-boundary", "anchor", "period", "exact"}) {
    if (options.has(name))
      throw Error(fmt::format(
          "--{} does not go with --matrix, which holds the whole discrete problem", name));
  }
  std::optional<Grid> grid;
  if (const std::string shape = options.text("grid"); options.has("grid")) {
    const int dim = std::min(3, static_cast<int>(split_outside_brackets(shape, "xX,").size()));
    const Offset size = read_box(shape, dim, 1, 2'000'000'000, "--grid");
    if (1.0 * size[0] * size[1] * size[2] > 2e9)
      throw Error("--grid is past the limit of 2e9 unknowns");
    grid = Grid::dirichlet(size[0], dim > 1 ? size[1] : 0, dim > 2 ? size[2] : 0);
  }
  const std::string path = options.text("matrix");
  std::string text = io::read_text(path);
  try {
    const io::SparseMatrix matrix = io::parse_matrix_market(std::exchange(text, {}));
    return to_field(matrix.entries(), grid ? *grid : infer_grid(matrix.entries()));
  } catch (const Error& error) {
    throw Error(fmt::format("{}: {}", path, error.what()));
  }
}

bool names_file(const std::string& text) {
  std::error_code ignored;
  const std::string extension = io::extension_of(text);
  return text.starts_with('@') || extension == "mtx" || extension == "npy" || extension == "csv" ||
         extension == "txt" ||
         (text.find_first_of("./") != std::string::npos &&
          std::filesystem::is_regular_file(text, ignored));
}

}  // namespace

Problem::Problem(const Options& options, const Parameters& varied, const std::optional<Part>& part)
    : options_(options) {
  if (options.has("matrix")) {
    require_parameters_used(options, {});
    matrix_.emplace(read_matrix(options));
    return;
  }
  if (options.has("rhs") && options.has("exact"))
    throw Error("--exact derives the right-hand side, so it does not go with --rhs");
  model_.emplace(read_operator(options), options, varied);
  require_parameters_used(options, model_->formulas.symbols());
  discretisation_.emplace(*model_, options, kUnitBox, part);
  matrix_ = discretisation_->matrix();
}

bool Problem::is_formula(const std::string& option) const {
  return options_.has(option) && options_.text(option) != "random" &&
         !names_file(options_.text(option));
}

std::string Problem::rhs_text() const {
  return options_.text("rhs", discretisation_ && discretisation_->has_data() ? "0" : "random");
}

Buffer Problem::values(const std::string& option) const {
  Buffer result(matrix_->matrix.grid().unknowns());
  const auto for_each_row =
      [&](const std::function<void(Index position, solver::View row)>& visit) {
        const Grid& part = matrix_->matrix.grid();
        const Offset first = discretisation_ ? discretisation_->part().first : Offset{};
        for (Index row = 0; row < part.rows(); ++row)
          visit(grid().position(first + part.row_start(row)),
                result.subspan(row * part.size[0], part.size[0]));
      };
  const std::string text = option == "rhs" ? rhs_text() : options_.text(option, "0");
  if (text == "random") {
    solver::RandomValues random(option == "rhs" ? 1 : 2);
    for_each_row([&](Index position, solver::View row) { random.fill(position, row); });
  } else if (names_file(text)) {
    const std::vector<double> read = io::read_vector(text.substr(text.starts_with('@') ? 1 : 0));
    if (std::ssize(read) != grid().unknowns())
      throw Error(fmt::format("{} has {} values, but the problem has {} unknowns", text,
                              read.size(), grid().unknowns()));
    for_each_row([&](Index position, solver::View row) {
      std::copy_n(&read[position], row.size(), row.begin());
    });
  } else if (text != "0" && discretisation_) {
    discretisation_->sample(parse_expression(text), result);
  } else if (text != "0") {
    // A matrix's unknowns are taken to be the interior points of the unit box.
    const Grid& g = grid();
    const Options box{{"operator", "poisson"}, {"dim", std::to_string(g.dim)}};
    Model unit(read_operator(box), box, smoother_context(options_, nullptr, g.dim).parameters);
    unit.intervals = g.size + Offset::cube(g.dim, 2) - kUnitBox;
    Discretisation(unit, box).sample(parse_expression(text), result);
  }
  return result;
}

Buffer Problem::rhs() const {
  if (!discretisation_) return values("rhs");
  const auto& pde = model_->formulas.pde;
  Buffer b(matrix_->matrix.grid().unknowns());
  if (options_.has("exact") && !pde) {
    solver::RowOperator(matrix_->matrix).apply(values("exact"), b);
    return b;
  }
  if (has_formula_data()) {
    discretisation_->sample_source(
        options_.has("exact") ? symbolic::apply_pde(*pde, parse_expression(options_.text("exact")))
                              : parse_expression(rhs_text()),
        b);
  } else {
    b = values("rhs");
    if (!model_->formulas.source.is(0))
      throw Error("the PDE has a source term of its own, so --rhs must be a formula");
  }
  discretisation_->complete_rhs(b);
  return b;
}

double Problem::allowed_incompatibility() const {
  if (options_.has("exact") || rhs_text() == "random") return 1;
  if (!model_ || (options_.has("rhs") && !is_formula("rhs"))) return 0;
  double coarsest = model_->intervals[0];
  for (int axis = 1; axis < model_->dim(); ++axis)
    coarsest = std::min<double>(coarsest, model_->intervals[axis]);
  return std::min(0.01, 10 / (coarsest * coarsest));
}

Method Problem::method(Options& options) const {
  options = with_method_defaults(options, model());
  return read_method(options, smoother_context(options, model(), grid().dim));
}

io::Row Problem::settings() const {
  io::Row row =
      model_ ? model_->settings(options_) : io::Row().set("matrix", options_.text("matrix"));
  if (!options_.has("sweep")) row.set("grid", grid().shape());
  return row;
}

}  // namespace modegrid::analysis
