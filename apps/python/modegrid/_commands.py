"""The commands as functions.

Each takes an `Operator`; a catalogue name, PDE or stencil as text; a stencil as an array; or a
SciPy sparse matrix.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._operators import Operator, OperatorLike, as_operator, in_shape, sparse_if_matrix
from ._options import sort_keywords, to_options
from ._results import Check, Measurement, Optimum, Prediction, Smoothing, Solution, Tuning
from ._solver import Solver, method_keywords, split_fields

_DATA = ("rhs", "exact", "start")


def request(command: str, a: OperatorLike, keywords: Mapping[str, Any]) -> _core.Options:
    """What an operator holds for a solve, such as its data, does not get in an analysis's way."""
    keywords = method_keywords(dict(keywords))
    if "plot" in keywords or "plot_history" in keywords:
        raise TypeError("draw a result by its method plot()")
    given = as_operator(a, keywords)
    asked = sort_keywords(keywords)
    taken = _core.option_names(command)
    if "matrix" in given._options and "matrix" not in taken:
        raise TypeError(f"{command} needs a stencil, a PDE or coefficients; check takes a matrix")
    idle = [name for name in (*_DATA, "boundary") if name not in taken]
    if command == "predict" and "walls" not in asked:
        idle.append("boundary")
    varied = {*asked.get("sweep", ()), *asked.get("worst", ()), *asked.get("vary", ())}
    held = {name: value for name, value in given._options.items() if name not in idle}
    held["set"] = {name: value for name, value in held["set"].items() if name not in varied}
    return to_options(Operator(held)._merged(asked), given._equation)


def _run(command: str, a: OperatorLike, keywords: Mapping[str, Any]) -> _core.Outcome:
    outcome = _core.run(command, request(command, a, keywords))
    outcome.write_files()
    return outcome


def smoothing(a: OperatorLike, /, **options: Any) -> Smoothing:
    """The smoothing factor.

    >>> table = smoothing("anisotropic", smoother="zebra(axis=y)", sweep={"eps": [1, 0.01]})
    >>> [round(rho, 3) for rho in table.column("rho")]
    [0.25, 0.125]
    """
    return Smoothing._from(_run("smoothing", a, options), options)._announce()


def predict(a: OperatorLike, /, **options: Any) -> Prediction:
    """The convergence factor of a cycle on ``levels`` grids, two by default.

    >>> round(predict("poisson", smoother="red-black").rho, 3)
    0.074
    """
    return Prediction._from(_run("predict", a, options), options)._announce()


def check(a: OperatorLike, /, **options: Any) -> Check:
    """The prediction beside the solver's measured convergence.

    >>> check("poisson", smoother="jacobi(omega=0.8)", n=32).verdict.split(":")[0]
    'agree'
    """
    return Check._from(_run("check", a, options), options)._announce()


def measure(a: OperatorLike, /, **options: Any) -> Measurement:
    """The reduction factors of a fixed number of cycles."""
    return Measurement._from(_run("measure", a, options), options)._announce()


def tune(a: OperatorLike, /, **options: Any) -> Tuning:
    """Searches for the fastest method; pass its ``method`` on to `Solver`."""
    return Tuning._from(_run("tune", a, options), options)._announce()


def optimize(a: OperatorLike, /, **options: Any) -> Optimum:
    """The values within ``vary={name: (low, high)}`` that give the least factor.

    ``smoother`` may mention the names, or be a function of them that returns its text. ``method``
    may be a function of them that returns a dict of keywords. Several threads call it in turn.

    >>> round(optimize("poisson", smoother="jacobi(omega=w)", vary={"w": (0, 1)}).w, 3)
    0.8
    >>> def method(w):
    ...     return {"smoother": f"jacobi(omega={w})", "pre": 2, "post": 0}
    >>> round(optimize("poisson", method=method, vary={"w": (0, 1)}, objective="predict").rho, 2)
    0.36
    """
    builders: dict[str, Callable[..., Any]] = {k: v for k, v in options.items() if callable(v)}
    if not builders:
        return Optimum._from(_run("optimize", a, options), options)._announce()
    fixed = {name: value for name, value in options.items() if name not in builders}
    given = as_operator(a, fixed)
    search = {name: fixed.pop(name) for name in ("vary", "worst", "objective") if name in fixed}

    def build(values: dict[str, float]) -> _core.Options:
        varied = {name: values.pop(name) for name in search["vary"]}
        keywords = fixed | {"set": dict(fixed.get("set", {})) | values}
        for name, builder in builders.items():
            built = builder(**varied)
            is_text = isinstance(built, str)
            keywords |= {"smoother" if name == "method" else name: built} if is_text else built
        return request("optimize", given, keywords)

    asked = request("optimize", given, fixed | search)
    optimum = Optimum._from(_core.optimize_with(asked, build, None), options)
    best = [optimum.to_dict()[name] for name in search["vary"]]
    optimum._panels = lambda: _core.optimize_with(asked, build, best).figure()
    return optimum._announce()


def solve(a: OperatorLike, b: ArrayLike | None = None, /, **options: Any) -> Solution:
    """Solves A x = b, or without ``b`` the operator's own problem.

    The keyword ``rhs`` is a source, as a formula or an array in the shape of the unknowns; the
    boundary values are added to it. ``rtol``, ``maxiter`` and ``x0`` are ``tol``,
    ``max_iterations`` and ``start``.

    >>> solution = solve("poisson", n=32, exact="x*y")
    >>> solution.x.shape, solution.max_error < 1e-6
    ((31, 31), True)
    """
    synonyms = {"rtol": "tol", "maxiter": "max_iterations", "x0": "start"}
    options = {synonyms.get(k, k): value for k, value in options.items() if value is not None}
    fits_b = isinstance(a, np.ndarray) and b is not None and np.shape(b) == a.shape[:1]
    given = as_operator(sparse_if_matrix(a, fits_b or "shape" in options, options), options)
    data = {name: options.get(name, given._options.get(name)) for name in ("rhs", "start")}
    arrays: dict[str, Any] = {name: value for name, value in data.items() if _is_array(value)}
    if b is not None and data["rhs"] is not None:
        raise TypeError("give b or rhs, not both")
    if b is None and not arrays:
        return _solve_by_formulas(given, options)._announce()
    if "start" not in arrays and data["start"] is not None:
        raise TypeError("with an array as the right-hand side, the start is an array too")
    stop = [options.pop(name, value) for name, value in (("tol", 1e-8), ("atol", 0.0))]
    most = options.pop("max_iterations", None)
    rest = Operator({k: v for k, v in given._options.items() if k not in arrays}, given._equation)
    solver = Solver(rest, **{name: value for name, value in options.items() if name not in arrays})
    b = solver._with_boundary_values(arrays["rhs"]) if "rhs" in arrays else b
    return solver._solve(b, arrays.get("start"), stop[0], stop[1], most)._announce()


def _is_array(value: object) -> bool:
    return np.ndim(value) > 0 and np.asarray(value).dtype.kind != "U"  # type: ignore[arg-type]


def _solve_by_formulas(a: Operator, options: Mapping[str, Any]) -> Solution:
    outcome = _run("solve", a, options)
    solution = Solution._from(outcome, options)
    found = outcome.solution()
    if found is not None and len(solution) == 1 and "sweep" not in options:
        real, imaginary, solution.history = found
        problem = _core.Problem(request("solve", a, options))
        solution.x = in_shape(problem, real + 1j * imaginary if imaginary.size else real)
        solution.fields = split_fields(problem, solution.x)
    return solution
