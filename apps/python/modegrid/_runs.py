"""The commands that run the solver, as functions. They take what `modegrid.check` does."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._keywords import (
    Count,
    Counts,
    Cycle,
    Data,
    File,
    Krylov,
    Method,
    Number,
    Numbers,
    Parameter,
    Ranges,
    Sizes,
    Texts,
    Transfer,
    stated,
)
from ._operators import Operator, OperatorLike, as_operator, in_shape, sparse_if_matrix
from ._requests import StatusLine, request, run
from ._results import Measurement, Solution, Tuning
from ._solver import Solver, split_fields


def measure(
    a: OperatorLike,
    /,
    *,
    cycles: int | None = None,
    asymptotic: bool | None = None,
    n: Sizes | None = None,
    method: Method | str | None = None,
    smoother: Texts | None = None,
    post_smoother: Texts | None = None,
    pre: Counts | None = None,
    post: Counts | None = None,
    cycle: Cycle | None = None,
    visits: Counts | None = None,
    levels: Count | None = None,
    coarse: Transfer | None = None,
    restrict: Transfer | None = None,
    prolong: Transfer | None = None,
    coarsening: Counts | None = None,
    residual_scale: Numbers | None = None,
    correction_scale: Numbers | None = None,
    coarsest: int | None = None,
    coarsest_sweeps: int | None = None,
    over_correction: bool | None = None,
    local_smoothing: Sequence[float] | str | None = None,
    sweep: Ranges | None = None,
    dim: int | None = None,
    scheme: str | None = None,
    period: Sizes | None = None,
    fields: Mapping[str, ArrayLike] | str | None = None,
    set: Mapping[str, Parameter] | None = None,
    domain: ArrayLike | None = None,
    boundary: Mapping[str, str] | Texts | None = None,
    centering: str | None = None,
    mask: File | ArrayLike | None = None,
    nodes: Mapping[str, File | ArrayLike] | Texts | None = None,
    keep_boundary: bool | None = None,
    anchor: str | None = None,
    rhs: Data | None = None,
    exact: Data | None = None,
    start: Data | None = None,
    shape: Sequence[int] | None = None,
    unknowns: int | None = None,
    ordering: str | None = None,
    active: ArrayLike | None = None,
    points: ArrayLike | None = None,
    **parameters: Parameter,
) -> Measurement:
    """The reduction factors of a fixed number of cycles."""
    return run(Measurement, "measure", a, stated(locals(), "a"))._announce()


def tune(
    a: OperatorLike,
    /,
    *,
    output: File | None = None,
    n: Sizes | None = None,
    dim: int | None = None,
    scheme: str | None = None,
    period: Sizes | None = None,
    fields: Mapping[str, ArrayLike] | str | None = None,
    set: Mapping[str, Parameter] | None = None,
    domain: ArrayLike | None = None,
    boundary: Mapping[str, str] | Texts | None = None,
    centering: str | None = None,
    mask: File | ArrayLike | None = None,
    nodes: Mapping[str, File | ArrayLike] | Texts | None = None,
    keep_boundary: bool | None = None,
    anchor: str | None = None,
    shape: Sequence[int] | None = None,
    unknowns: int | None = None,
    ordering: str | None = None,
    active: ArrayLike | None = None,
    points: ArrayLike | None = None,
    **parameters: Parameter,
) -> Tuning:
    """Searches for the fastest method; pass its ``method`` on to `Solver`."""
    return run(Tuning, "tune", a, stated(locals(), "a"))._announce()


def solve(
    a: OperatorLike,
    b: ArrayLike | None = None,
    /,
    *,
    tol: Number | None = None,
    rtol: float | None = None,
    atol: float | None = None,
    max_iterations: int | None = None,
    maxiter: int | None = None,
    x0: ArrayLike | None = None,
    stop: str | None = None,
    n: Sizes | None = None,
    method: Method | str | None = None,
    smoother: Texts | None = None,
    post_smoother: Texts | None = None,
    pre: Counts | None = None,
    post: Counts | None = None,
    cycle: Cycle | None = None,
    visits: Counts | None = None,
    levels: Count | None = None,
    coarse: Transfer | None = None,
    restrict: Transfer | None = None,
    prolong: Transfer | None = None,
    coarsening: Counts | None = None,
    residual_scale: Numbers | None = None,
    correction_scale: Numbers | None = None,
    coarsest: int | None = None,
    coarsest_sweeps: int | None = None,
    over_correction: bool | None = None,
    local_smoothing: Sequence[float] | str | None = None,
    krylov: Krylov | None = None,
    complex_shift: Number | None = None,
    fmg: bool | None = None,
    mrs: bool | None = None,
    mixed_precision: bool | None = None,
    defect_correction: int | None = None,
    sweep: Ranges | None = None,
    dim: int | None = None,
    scheme: str | None = None,
    period: Sizes | None = None,
    fields: Mapping[str, ArrayLike] | str | None = None,
    set: Mapping[str, Parameter] | None = None,
    domain: ArrayLike | None = None,
    boundary: Mapping[str, str] | Texts | None = None,
    centering: str | None = None,
    mask: File | ArrayLike | None = None,
    nodes: Mapping[str, File | ArrayLike] | Texts | None = None,
    keep_boundary: bool | None = None,
    anchor: str | None = None,
    rhs: Data | None = None,
    exact: Data | None = None,
    start: Data | None = None,
    shape: Sequence[int] | None = None,
    unknowns: int | None = None,
    ordering: str | None = None,
    active: ArrayLike | None = None,
    points: ArrayLike | None = None,
    output: File | None = None,
    write_matrix: File | None = None,
    write_rhs: File | None = None,
    **parameters: Parameter,
) -> Solution:
    """Solves A x = b, or without ``b`` the operator's own problem.

    The keyword ``rhs`` is a source, as a formula or an array in the shape of the unknowns; the
    boundary values are added to it. ``rtol``, ``maxiter`` and ``x0`` are ``tol``,
    ``max_iterations`` and ``start``.

    >>> solution = solve("poisson", n=32, exact="x*y")
    >>> solution.x.shape, solution.max_error < 1e-6
    ((31, 31), True)
    """
    options = stated(locals(), "a", "b")
    synonyms = {"rtol": "tol", "maxiter": "max_iterations", "x0": "start"}
    options = {synonyms.get(k, k): value for k, value in options.items()}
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
    bounds = [options.pop(name, value) for name, value in (("tol", 1e-8), ("atol", 0.0))]
    most = options.pop("max_iterations", None)
    rest = Operator({k: v for k, v in given._options.items() if k not in arrays}, given._equation)
    solver = Solver(rest, **{name: value for name, value in options.items() if name not in arrays})
    b = solver._with_boundary_values(arrays["rhs"]) if "rhs" in arrays else b
    return solver._solve(b, arrays.get("start"), bounds[0], bounds[1], most)._announce()


def _is_array(value: object) -> bool:
    return np.ndim(value) > 0 and np.asarray(value).dtype.kind != "U"  # type: ignore[arg-type]


def _solve_by_formulas(a: Operator, options: Mapping[str, Any]) -> Solution:
    with StatusLine("solve") as show:
        outcome = _core.run("solve", request("solve", a, options), show)
    outcome.write_files()
    solution = Solution._from(outcome, options)
    found = outcome.solution()
    if found is not None and len(solution) == 1 and "sweep" not in options:
        real, imaginary, solution.history = found
        problem = _core.Problem(request("solve", a, options))
        solution.x = in_shape(problem, real + 1j * imaginary if imaginary.size else real)
        solution.fields = split_fields(problem, solution.x)
        solution._problem = problem
    return solution
