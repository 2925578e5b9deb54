#include <array>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "bindings.hpp"
#include "modegrid/algebra/leaves.hpp"
#include "modegrid/algebra/symbols/evaluator.hpp"
#include "modegrid/base/memory.hpp"
#include "modegrid/options/file_options.hpp"
#include "modegrid/options/formula_options.hpp"
#include "modegrid/options/problem_options.hpp"

namespace modegrid::python {
namespace {

using algebra::Complex;
using algebra::Operator;
using analysis::Options;
using Triple = std::array<int, 3>;

Offset offset_of(const Triple& values) { return {values[0], values[1], values[2]}; }

/// It borrows the function, so that no cycle of references passes through C++.
std::function<Operator(const Parameters&)> from_python(nb::handle given) {
  if (nb::isinstance<Operator>(given))
    return [fixed = nb::cast<Operator>(given)](const Parameters&) { return fixed; };
  return [given, breakdown = nb::handle(nb::module_::import_("modegrid._core").attr("Breakdown"))](
             const Parameters& values) {
    const struct Locked {
      ~Locked() { PyGILState_Release(state); }
      PyGILState_STATE state;
    } locked{take_gil(PyGILState_Ensure)};
    try {
      return nb::cast<Operator>(given(values));
    } catch (const nb::python_error& error) {
      if (error.matches(breakdown)) throw Breakdown(nb::str(error.value()).c_str());
      if (!error.matches(PyExc_KeyboardInterrupt)) throw;
      // A search still gives its best, and Python then sees the key once more.
      PyErr_SetInterrupt();
      throw Interrupted();
    }
  };
}

Options with_formula(Options options, nb::handle formula, nb::handle inner) {
  analysis::Held held{.formula = from_python(formula)};
  options.add("formula", std::string(analysis::kHeld));
  if (!inner.is_none()) {
    held.inner = from_python(inner);
    options.add("inner", std::string(analysis::kHeld));
  }
  options.held = std::make_shared<analysis::Held>(std::move(held));
  return options;
}

Operator typed(const std::string& text, const Triple& step, int dim,
               const std::vector<std::pair<std::string, std::string>>& bindings) {
  return algebra::typed_stencil(
      text.starts_with('@') ? analysis::read_stencil_file(text.substr(1)) : text, offset_of(step),
      dim, {bindings.begin(), bindings.end()});
}

Operator selection(const Operator& x, const std::vector<Triple>& points, const Triple& every,
                   const std::vector<int>& fields) {
  std::vector<Offset> offsets(points.size());
  std::ranges::transform(points, offsets.begin(), offset_of);
  return select(x, offsets, offset_of(every), fields);
}

/// All eigenvalues, or the outline of the field of values.
Result<Complex> points_of(const Options& options, bool of_field) {
  Unlocked unlocked;
  return array_of(unlocked.run([&] {
    auto [formula, request] = analysis::FormulaOptions(options, {}).at({});
    request.progress = unlocked.progress();
    return of_field ? field_of_values(formula, request) : spectrum(formula, request);
  }));
}

/// Three angles for each frequency. Returns the matrices one after another, and their shape.
std::tuple<Result<Complex>, Index, Index> symbols_at(const Operator& x,
                                                     const Vector<const double>& angles) {
  const algebra::Tree tree = algebra::on_lattice(x, "a symbol");
  const Offset& period = tree->period;
  const Index rows = tree->range.size_on(period);
  const Index columns = tree->domain.size_on(period);
  Unlocked unlocked;
  auto values = unlocked.run([&] {
    require_memory(11.0 * static_cast<double>(angles.size() * rows * columns), "the symbols");
    const algebra::Evaluator symbol(tree, period);
    std::vector<Complex> all;
    for (std::size_t k = 0; k + 2 < angles.size() && unlocked.goes_on(); k += 3) {
      try {
        const fourier::Block value =
            symbol({angles(k) * period[0], angles(k + 1) * period[1], angles(k + 2) * period[2]})
                .dense();
        all.insert(all.end(), value.values().begin(), value.values().end());
      } catch (const Breakdown&) {
        // As for a cycle, the other frequencies still have their values.
        if (angles.size() == 3) throw;
        all.insert(all.end(), rows * columns, NAN);
      }
    }
    return all;
  });
  return {array_of(std::move(values)), rows, columns};
}

}  // namespace

void bind_formulas(nb::module_& module) {
  nb::class_<Operator>(module, "Formula")
      .def(nb::init<Complex>())
      .def_static("typed", &typed)
      .def_static("described",
                  [](const Options& options) {
                    return analysis::read_leaf(analysis::read_equation(options), options, 1);
                  })
      .def_static("block", &algebra::block)
      .def_prop_ro("dim", [](const Operator& x) { return x.tree()->dim; })
      .def("plus", [](const Operator& a, const Operator& b) { return a + b; })
      .def("minus", [](const Operator& a, const Operator& b) { return a - b; })
      .def("times", [](const Operator& a, const Operator& b) { return a * b; })
      .def("power", &algebra::pow)
      .def("adjoint", &Operator::H)
      .def("on_step",
           [](const Operator& x, const Triple& step) { return stencil(x, offset_of(step)); })
      .def("select", &selection)
      .def("part", [](const Operator& x,
                      const std::string& kind) { return part(x, analysis::part_named(kind)); })
      .def("kron",
           [](const Operator& x, const std::vector<std::vector<Complex>>& t) { return kron(t, x); })
      .def("smoother",
           [](const Operator& a, const std::string& text, const Parameters& parameters) {
             return smoother(a, analysis::with_stencil_files(text), parameters);
           })
      .def("prolong",
           [](const Operator& a, const std::string& text, const std::string& coarsening,
              const Parameters& parameters) {
             return prolong(a, analysis::stencil_text(text), coarsening, parameters);
           })
      .def("symbols", &symbols_at)
      .def("text", &algebra::to_string)
      .def("latex", &algebra::to_latex);
  module.def("with_formula", &with_formula, nb::arg(), nb::arg(), nb::arg().none());
  module.def("formula_points", &points_of);
}

}  // namespace modegrid::python
