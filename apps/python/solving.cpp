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
#include "modegrid/prediction/remarks.hpp"
#include "modegrid/problem/system.hpp"
#include "modegrid/runs/runs.hpp"
#include "modegrid/solver/linear_solver.hpp"
#include "modegrid/solver/setups/succession.hpp"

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
    return problem.system().rhs(field);
  });
  const std::span<double> all = b;
  return array_of(all, std::move(b));
}

/// The shape and the values for each axis.
std::vector<std::pair<std::vector<int>, Result<double>>> flux_of(const Problem& problem,
                                                                 const Vector<const double>& u) {
  std::vector<std::pair<std::vector<int>, Result<double>>> arrays;
  for (const GridArray& array : Unlocked().run([&] { return flux(problem, span_of(u)); }))
    arrays.emplace_back(array.shape(),
                        array_of(std::vector(array.values().begin(), array.values().end())));
  return arrays;
}

template <class T>
auto as_complex(std::span<T> parts) {
  using Complex =
      std::conditional_t<std::is_const_v<T>, const LinearSolver::Complex, LinearSolver::Complex>;
  return std::span(reinterpret_cast<Complex*>(parts.data()), parts.size() / 2);
}

/// A vector that is twice as long as the matrix is complex.
class Solver {
 public:
  Solver(const Problem& problem, const Options& options)
      : solver_(Unlocked().run([&] {
          return LinearSolver(problem,
                              analysis::read_plan(analysis::expand_method(options), problem));
        })),
        remarks_(analysis::remarks_on(problem,
                                      solver_.succession().given().method.value_or(Method{}))) {}

  solver::Result solve(const Vector<const double>& b, const Vector<double>& x, bool from_zero,
                       double tolerance, int most_iterations, double allowed_incompatibility) {
    Unlocked unlocked;
    const solver::Options options{.tolerance = tolerance,
                                  .max_iterations = most_iterations,
                                  .starts_from_zero = from_zero,
                                  .allowed_incompatibility = allowed_incompatibility,
                                  .progress = [&](int, double) { return unlocked.goes_on(); }};
    return locked(unlocked, [&] {
      return is_complex(b) ? solver_.solve(as_complex(span_of(b)), as_complex(span_of(x)), options)
                           : solver_.solve(span_of(b), span_of(x), options);
    });
  }

  void apply(const Vector<const double>& r, const Vector<double>& z) {
    Unlocked unlocked;
    locked(unlocked, [&] {
      is_complex(r) ? solver_.apply(as_complex(span_of(r)), as_complex(span_of(z)))
                    : solver_.apply(span_of(r), span_of(z));
      return true;
    });
  }

  void update(const Problem& problem) {
    Unlocked unlocked;
    locked(unlocked, [&] {
      solver_.update(problem);
      return true;
    });
  }

  std::vector<solver::LevelInfo> levels() {
    Unlocked unlocked;
    return locked(unlocked, [&] { return solver_.levels(); });
  }

  struct State {
    bool is_complex;
    int iteration_limit;
    std::string method;
    std::optional<std::string> reason;
    std::vector<std::string> warnings;
  };

  State state() {
    Unlocked unlocked;
    return locked(unlocked, [&] {
      State state{solver_.is_complex(),
                  solver_.succession().usual_iteration_limit(),
                  to_string(solver_.plan()),
                  {},
                  solver_.notes()};
      state.warnings.insert(state.warnings.end(), remarks_.begin(), remarks_.end());
      if (solver_.succession().given().method) return state;
      state.reason = state.warnings.at(0);
      state.warnings.erase(state.warnings.begin());
      return state;
    });
  }

 private:
  /// Threads that share a solver take turns.
  template <class Work>
  std::invoke_result_t<Work> locked(Unlocked& unlocked, Work work) {
    return unlocked.run([&] {
      const std::lock_guard lock(mutex_);
      return work();
    });
  }

  bool is_complex(const Vector<const double>& v) const {
    return static_cast<Index>(v.size()) == 2 * solver_.size();
  }

  std::mutex mutex_;
  LinearSolver solver_;
  std::vector<std::string> remarks_;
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
      .def("flux", &flux_of)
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
  nb::class_<solver::LevelInfo>(module, "Level")
      .def_ro("unknowns", &solver::LevelInfo::unknowns)
      .def_ro("storage", &solver::LevelInfo::storage)
      .def_ro("is_single", &solver::LevelInfo::is_single)
      .def_ro("smoother", &solver::LevelInfo::smoother)
      .def_ro("bytes", &solver::LevelInfo::bytes);

  nb::class_<Solver::State>(module, "State")
      .def_ro("is_complex", &Solver::State::is_complex)
      .def_ro("iteration_limit", &Solver::State::iteration_limit)
      .def_ro("method", &Solver::State::method)
      .def_ro("reason", &Solver::State::reason)
      .def_ro("warnings", &Solver::State::warnings);

  nb::class_<Solver>(module, "Solver")
      .def(nb::init<const Problem&, const Options&>())
      .def("solve", &Solver::solve, nb::arg().noconvert(), nb::arg().noconvert(), nb::arg(),
           nb::arg(), nb::arg(), nb::arg())
      .def("levels", &Solver::levels)
      .def("apply", &Solver::apply, nb::arg().noconvert(), nb::arg().noconvert())
      .def("update", &Solver::update)
      .def("state", &Solver::state);
}

}  // namespace modegrid::python
