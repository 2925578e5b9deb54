#include <memory>
#include <optional>
#include <span>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "bindings.hpp"
#include "modegrid/options/file_options.hpp"
#include "modegrid/options/method_options.hpp"
#include "modegrid/options/problem_options.hpp"
#include "modegrid/problem/system.hpp"
#include "modegrid/runs/reusable.hpp"

namespace modegrid::python {
namespace {

using analysis::Options;

Problem problem_of(const Options& options) {
  return Unlocked().run([&] { return analysis::read_problem(options); });
}

/// As NumPy has it, with the axis of a system's unknowns last if they are interleaved, and else
/// first.
std::vector<Index> shape_of(const Grid& grid, bool interleaved) {
  std::vector<Index> shape = io::shape_of(grid);
  if (grid.components() > 1)
    shape.insert(interleaved ? shape.end() : shape.begin(), grid.components());
  return shape;
}

/// The name and the shape of each field, where they lie on different grids.
std::vector<std::pair<std::string, std::vector<Index>>> fields_of(const Problem& problem) {
  std::vector<std::pair<std::string, std::vector<Index>>> fields;
  const analysis::CellSystem* system = problem.system().cells();
  for (std::size_t k = 0; system != nullptr && k < system->numbering.boxes.size(); ++k)
    fields.emplace_back(system->numbering.boxes[k].name,
                        io::shape_of(system->numbering.boxes[k].grid));
  return fields;
}

/// With the boundary values, for the problem's own source or another. A complex entry takes two
/// doubles.
Result<double> rhs_of(const Problem& problem, const std::optional<Vector<const double>>& source) {
  Buffer b = Unlocked().run([&] {
    const Field field = source ? Field(std::vector(source->data(), source->data() + source->size()))
                               : problem.system().source();
    const analysis::CellSystem* system = problem.system().cells();
    if (system == nullptr) return problem.system().rhs(field);
    const analysis::CellVector values = system->rhs(field);
    const std::vector<Index> order = system->numbering.order();
    const Index parts = system->a.is_complex ? 2 : 1;
    Buffer packed(parts * std::ssize(order));
    for (Index i = 0; i < std::ssize(order); ++i)
      std::copy_n(reinterpret_cast<const double*>(&values[order[i]]), parts, &packed[parts * i]);
    return packed;
  });
  const std::span<double> all = b;
  return array_of(all, std::move(b));
}

class Solver {
 public:
  Solver(const Problem& problem, const Options& given) : options_(analysis::expand_method(given)) {
    Unlocked().run([&] { return (solver_ = made_for(problem)) != nullptr; });
  }

  /// Threads that share a solver take turns.
  template <class Work>
  auto locked(Unlocked& unlocked, Work work) {
    return unlocked.run([&] {
      const std::lock_guard lock(mutex_);
      return work(*solver_);
    });
  }

  solver::Result solve(const Vector<const double>& b, const Vector<double>& x, bool from_zero,
                       double tolerance, int most_iterations, double allowed_incompatibility) {
    Unlocked unlocked;
    solver::Options options{.tolerance = tolerance,
                            .max_iterations = most_iterations,
                            .starts_from_zero = from_zero,
                            .allowed_incompatibility = allowed_incompatibility,
                            .progress = [&](int, double) { return unlocked.goes_on(); }};
    return locked(unlocked,
                  [&](auto& solver) { return solver.solve(span_of(b), span_of(x), options); });
  }

  void precondition(const Vector<const double>& r, const Vector<double>& z) {
    Unlocked unlocked;
    locked(unlocked, [&](auto& solver) {
      solver.precondition(span_of(r), span_of(z));
      return true;
    });
  }

  void update(const Problem& problem) {
    Unlocked unlocked;
    locked(unlocked, [&](auto& solver) {
      return solver.update(problem) || (solver_ = made_for(problem)) != nullptr;
    });
  }

  /// Whether it is complex, its method, its complex shift and its notes.
  std::tuple<bool, std::string, double, std::vector<std::string>> state() {
    Unlocked unlocked;
    return locked(unlocked, [](auto& solver) {
      return std::tuple(solver.is_complex(), to_string(solver.plan()), solver.plan().complex_shift,
                        solver.notes());
    });
  }

 private:
  std::unique_ptr<analysis::ReusableSolver> made_for(const Problem& problem) const {
    return analysis::ReusableSolver::make(problem, analysis::read_plan(options_, problem));
  }

  Options options_;
  std::mutex mutex_;
  std::unique_ptr<analysis::ReusableSolver> solver_;
};

}  // namespace

void bind_solving(nb::module_& module) {
  nb::class_<Problem>(module, "Problem")
      .def(nb::new_(&problem_of))
      .def_prop_ro("dim", &Problem::dim)
      .def_prop_ro(
          "shape",
          [](const Problem& p) { return shape_of(p.grid(), analysis::layout_of(p).interleaved); })
      .def_prop_ro("interleaved",
                   [](const Problem& p) {
                     return analysis::layout_of(p).interleaved && p.grid().components() > 1;
                   })
      .def_prop_ro(
          "allowed_incompatibility",
          [](const Problem& p) { return p.system().allowed_incompatibility(p.system().source()); })
      .def_prop_ro("fields", &fields_of)
      .def("rhs", &rhs_of, nb::arg().none());
  nb::class_<solver::Result>(module, "Run")
      .def_prop_ro("converged", &solver::Result::converged)
      .def_prop_ro("status",
                   [](const solver::Result& result) { return solver::describe(result.status); })
      .def_ro("iterations", &solver::Result::iterations)
      .def_ro("relative_residual", &solver::Result::relative_residual)
      .def_ro("incompatibility", &solver::Result::incompatibility)
      .def_ro("scaled_residual", &solver::Result::scaled_residual)
      .def_ro("backward_error", &solver::Result::backward_error)
      .def_ro("history", &solver::Result::history);
  nb::class_<Solver>(module, "Solver")
      .def(nb::init<const Problem&, const Options&>())
      .def("solve", &Solver::solve, nb::arg().noconvert(), nb::arg().noconvert(), nb::arg(),
           nb::arg(), nb::arg(), nb::arg())
      .def("precondition", &Solver::precondition, nb::arg().noconvert(), nb::arg().noconvert())
      .def("update", &Solver::update)
      .def("state", &Solver::state);
}

}  // namespace modegrid::python
