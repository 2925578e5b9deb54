#include "modegrid/problem/model.hpp"

#include <fmt/core.h>

#include <cmath>
#include <utility>

#include "modegrid/base/text.hpp"
#include "modegrid/fourier/symbols/symbol.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/method/smoother_catalogue.hpp"
#include "modegrid/options/option_catalogue.hpp"

namespace modegrid::analysis {
namespace {

const std::array<std::string, 5> kOperatorOptions{"operator", "stencil", "pde", "diffusion",
                                                  "matrix"};

/// The lowest power of h in the Taylor expansion of A u, and the derivative that carries it.
std::pair<int, int> leading_term(const Model& model) {
  constexpr std::array<double, 3> kDirection{0.83, 0.47, 0.29};
  const auto moments = [&](double h) {
    Parameters values = model.parameters;
    for (const char* name : {"h", "hx", "hy", "hz"}) values[name] = h;
    for (const char* name : {"x", "y", "z"}) values.emplace(name, 0.37);
    std::array<double, 7> sums{};
    std::array<double, 7> sizes{};
    for (const auto& [o, value] : evaluate(model.formulas.equations[0], values)) {
      for (std::size_t m = 0; m < sums.size(); ++m) {
        const double term =
            value *
            std::pow(h * (o[0] * kDirection[0] + o[1] * kDirection[1] + o[2] * kDirection[2]), m);
        sums[m] += term;
        sizes[m] += std::abs(term);
      }
    }
    for (std::size_t m = 0; m < sums.size(); ++m)
      sums[m] *= std::abs(sums[m]) > 1e-13 * sizes[m] ? 1 : 0;
    return sums;
  };
  const auto coarse = moments(0x1p-12);
  const auto fine = moments(0x1p-13);
  std::optional<std::pair<int, int>> lowest;
  for (int m = 0; m < std::ssize(fine); ++m) {
    if (fine[m] == 0 || coarse[m] == 0) continue;
    const int power = static_cast<int>(std::lround(std::log2(std::abs(coarse[m] / fine[m]))));
    if (!lowest || power <= lowest->first) lowest = {power, m};
  }
  return lowest.value_or(std::pair(0, 0));
}

}  // namespace

Offset read_box(const std::string& text, int dim, int least, int most, const std::string& what) {
  const std::string plain = io::lower_case(text);
  const auto sizes = split_outside_brackets(plain, "x,");
  if (sizes.size() != 1 && std::ssize(sizes) != dim)
    throw Error(fmt::format("{} has {} sizes, but the operator is {}D", what, sizes.size(), dim));
  Offset box = kUnitBox;
  for (int axis = 0; axis < dim; ++axis)
    box[axis] = whole_number(sizes[axis % sizes.size()], least, most, what);
  return box;
}

symbolic::Operator read_operator(const Options& options) {
  if (std::ranges::count_if(kOperatorOptions,
                            [&](const std::string& name) { return options.has(name); }) != 1) {
    throw Error("give exactly one of --operator, --stencil, --pde, --diffusion and --matrix");
  }
  if (options.has("grid"))
    throw Error("--grid describes a --matrix; use --n NXxNY for the intervals of an operator");
  const int boxed = static_cast<int>(split_outside_brackets(options.text("n"), "x").size());
  const int dim = options.integer("dim", boxed > 1 && boxed <= 3 ? boxed : 0, 1, 3);
  std::optional<symbolic::Scheme> scheme;
  if (options.has("scheme"))
    scheme = static_cast<symbolic::Scheme>(index_of_choice("scheme", options.text("scheme")));
  if (scheme && !options.has("pde") && !options.has("operator"))
    throw Error("--scheme applies to --pde and --operator only");

  const std::string stencil = options.text("stencil");
  symbolic::Operator result =
      options.has("operator") ? symbolic::from_catalogue(options.text("operator"), dim, scheme)
      : options.has("pde")
          ? symbolic::from_pde(options.text("pde"), scheme.value_or(symbolic::Scheme::central), dim)
      : options.has("diffusion")
          ? symbolic::from_diffusion(parse_expression(options.text("diffusion")), dim)
          : symbolic::from_stencil(
                stencil.starts_with('@') ? io::read_text(stencil.substr(1)) : stencil, dim);
  if (options.has("period"))
    result.period = read_box(options.text("period"), result.dim(), 1, 512, "--period");
  return result;
}

std::vector<std::pair<std::string, Expression>> read_bindings(const Options& options) {
  std::vector<std::pair<std::string, Expression>> bindings;
  for (const std::string& list : options.all("set")) {
    for (const auto item : split_outside_brackets(list, ",;")) {
      const auto [name, value] = split_assignment(item, "set");
      bindings.emplace_back(name, parse_expression(value));
    }
  }
  return bindings;
}

void require_parameters_used(const Options& options, Names used) {
  std::vector<std::string> bound;
  for (const auto& [name, value] : read_bindings(options)) {
    bound.push_back(name);
    used.merge(symbols_of(value));
  }
  for (const char* option : {"sweep", "worst", "vary"}) {
    for (const std::string& text : options.all(option))
      bound.push_back(split_assignment(text, option).first);
  }
  for (const char* option :
       {"smoother", "post-smoother", "pre", "post", "sweeps", "levels", "residual-scale",
        "correction-scale", "rhs", "exact", "start", "mask", "boundary"}) {
    for (const std::string& text : options.all(option))
      used.merge(parameters_in_smoother(
          std::string_view(option).ends_with("smoother") ? text : "(" + text));
  }
  for (const char* derived : {"h0", "hx", "hy", "hz"}) {
    if (used.erase(derived) > 0) used.insert("h");
  }
  for (const std::string& name : bound) {
    if (std::ranges::count(bound, name) > 1)
      throw Error(fmt::format("the parameter '{}' is given a value twice", name));
    if (!used.contains(name) && name != "n")
      throw Error(fmt::format("nothing uses '{}': {}", name,
                              unknown_name("parameter", name, {used.begin(), used.end()})));
  }
}

Model::Model(symbolic::Operator source, const Options& options, const Parameters& varied)
    : formulas(std::move(source)), parameters(varied) {
  constexpr int kMostIntervals = 1'000'000'000;
  intervals =
      read_box(varied.contains("n") ? fmt::format("{}", varied.at("n")) : options.text("n", "64"),
               dim(), 2, kMostIntervals, "--n");
  const std::string box = options.text("domain", "0:1");
  const auto ranges = split_outside_brackets(box, ",");
  for (int axis = 0; axis < dim(); ++axis) {
    const auto ends = split_outside_brackets(ranges[axis % ranges.size()], ":");
    if (ends.size() != 2 || (ranges.size() != 1 && std::ssize(ranges) != dim()))
      throw Error(fmt::format(
          "--domain expects LOW:HIGH for each of the {} axes, separated by commas", dim()));
    domain[axis] = {evaluate_text(ends[0], {}, "--domain"), evaluate_text(ends[1], {}, "--domain")};
    if (!(domain[axis][0] < domain[axis][1])) throw Error("--domain: each range must rise");
  }
  parameters.insert(formulas.defaults.begin(), formulas.defaults.end());
  const auto set_mesh = [&] {
    parameters = parameters_at(kUnitBox);
    parameters["h0"] = h();
  };
  set_mesh();
  const auto fix_h = [&](double size) {
    if (!(size > 0) || options.has("domain"))
      throw Error("h must be positive, and cannot be set together with --domain");
    for (int axis = 0; axis < dim(); ++axis) domain[axis] = {0, size * intervals[axis]};
    set_mesh();
  };
  if (varied.contains("h")) fix_h(varied.at("h"));
  for (const auto& [name, value] : read_bindings(options)) {
    parameters[name] = evaluate(value, parameters);
    if (!std::isfinite(parameters[name]))
      throw Error(fmt::format("--set {}: the value is not finite", name));
    if (name == "h") fix_h(h());
  }
  if (!formulas.per_axis && knows_h() &&
      std::abs(spacing(0) - h()) + std::abs(spacing(dim() - 1) - h()) > 1e-12 * h()) {
    throw Error("this operator is written for one mesh size h, but the axes have different ones");
  }
}

Parameters Model::parameters_at(const Offset& stride) const {
  Parameters values = parameters;
  values["h"] = 0;
  for (int axis = 0; axis < dim(); ++axis)
    values["h"] = std::max(values["h"], spacing(axis) * stride[axis]);
  for (int axis = 0; axis < 3; ++axis)
    values[std::string("h") + "xyz"[axis]] =
        axis < dim() ? spacing(axis) * stride[axis] : values["h"];
  return values;
}

bool Model::knows_h() const { return formulas.per_axis || formulas.symbols().contains("h"); }

double Model::scale_at(const Offset& stride) const {
  if (stride == kUnitBox) return 1;
  if (!formulas.per_axis && stride != Offset::cube(dim(), stride[0]))
    throw Error(
        "this operator is written for one mesh size h, so it cannot be rediscretised after "
        "semi-coarsening; use --coarse galerkin");
  const bool true_scale = formulas.pde || (formulas.equations.size() > 1 && knows_h());
  return true_scale ? 1 : std::pow(reach(stride), -leading_term(*this).first);
}

double Model::unit() const {
  if (formulas.diffusion) return 1 / (h() * h());
  const auto [power, derivative] = leading_term(*this);
  return knows_h() ? std::pow(h(), power - std::max(derivative, formulas.pde ? 2 : 0)) : 1;
}

fourier::Operator Model::fourier_operator(const Offset& stride) const {
  if (!formulas.nonlinear.is(0))
    throw Error(
        "Fourier analysis needs a linear operator; replace the nonlinear term by its derivative "
        "times u");
  const bool periodic = formulas.period.has_value();
  for (const std::string& name : formulas.symbols()) {
    if (!periodic && (name == "x" || name == "y" || name == "z") && !parameters.contains(name)) {
      throw Error(
          "the coefficients vary over the grid: freeze them with --set x=... --set y=..., state "
          "their --period, or let `smoothing` or `check` map them");
    }
  }
  Offset cell = periodic ? lcm(*formulas.period, stride) / stride : kUnitBox;
  cell[kComponentAxis] = static_cast<int>(formulas.equations.size());
  fourier::require_manageable(cell);
  const double scale = scale_at(stride);
  const auto stencil_with = [&](Parameters values) {
    return PeriodicStencil(dim(), cell, [&](const Offset& point) {
      for (int axis = 0; axis < dim() && periodic; ++axis)
        values[symbolic::coordinate(axis).name()] =
            domain[axis][0] + point[axis] * stride[axis] * spacing(axis);
      return scale * evaluate(formulas.equations[point[kComponentAxis]], values);
    });
  };
  Parameters values = parameters_at(stride);
  fourier::Operator result(stencil_with(values));
  result.h = values.at("h");
  if (values.contains("chi") && std::exchange(values["chi"], 0) != 0)
    result.dissipation = result.stencil + -1 * stencil_with(values);
  if (stride == kUnitBox)
    result.rediscretize = [model = *this](const Offset& coarser) {
      return model.fourier_operator(coarser);
    };
  return result;
}

io::Row Model::settings(const Options& options) const {
  io::Row row;
  for (const char* name :
       {"operator", "stencil", "pde", "diffusion", "scheme", "domain", "centering", "mask"}) {
    if (options.has(name)) row.set(name, options.text(name));
  }
  row.set("dim", Index{dim()});
  Names swept;
  for (const char* option : {"sweep", "worst", "vary"}) {
    for (const std::string& text : options.all(option))
      swept.insert(split_assignment(text, option).first);
  }
  if (!swept.contains("n"))
    row.set("n", intervals == Offset::cube(dim(), intervals[0]) ? io::Value(Index{intervals[0]})
                                                                : options.text("n"));
  for (const auto& [name, value] : parameters) {
    if (!swept.contains(name) && name != "h" && !(name.size() == 2 && name[0] == 'h'))
      row.set(name, value);
  }
  return row;
}

}  // namespace modegrid::analysis
