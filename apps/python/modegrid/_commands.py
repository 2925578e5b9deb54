"""The commands that analyse, as functions.

Each takes an `Operator`; a catalogue name, PDE or stencil as text; a stencil as an array; a SciPy
sparse matrix; or a formula of `modegrid.algebra`, or a function that makes one from its parameters.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from . import _core
from ._keywords import (
    Count,
    Counts,
    Cycle,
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
from ._operators import OperatorLike, as_operator
from ._requests import FormulaLike, StatusLine, is_formula, request, run
from ._results import Check, Optimum, Prediction, Smoothing


def smoothing(
    a: OperatorLike | FormulaLike,
    /,
    n: Sizes | None = None,
    *,
    method: Method | str | None = None,
    smoother: Texts | None = None,
    coarsening: Counts | None = None,
    sweeps: Count | None = None,
    reduction: bool | None = None,
    shift: Number | None = None,
    sup: bool | None = None,
    edge: str | None = None,
    sweep: Ranges | None = None,
    worst: Ranges | None = None,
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
) -> Smoothing:
    """The smoothing factor.

    >>> table = smoothing("anisotropic", smoother="zebra(axis=y)", sweep={"eps": [1, 0.01]})
    >>> [round(rho, 3) for rho in table.column("rho")]
    [0.25, 0.125]
    """
    return run(Smoothing, "smoothing", a, stated(locals(), "a"))._announce()


def predict(
    a: OperatorLike | FormulaLike,
    /,
    n: Sizes | None = None,
    shift: Number | None = None,
    inner: FormulaLike | OperatorLike | None = None,
    *,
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
    sup: bool | None = None,
    edge: str | None = None,
    walls: str | None = None,
    preconditioner: bool | None = None,
    preconditions: Transfer | None = None,
    spectrum: File | None = None,
    sweep: Ranges | None = None,
    worst: Ranges | None = None,
    dim: int | None = None,
    scheme: str | None = None,
    period: Sizes | None = None,
    fields: Mapping[str, ArrayLike] | str | None = None,
    set: Mapping[str, Parameter] | None = None,
    domain: ArrayLike | None = None,
    boundary: Mapping[str, str] | Texts | None = None,
    centering: str | None = None,
    anchor: str | None = None,
    **parameters: Parameter,
) -> Prediction:
    """The convergence factor of a cycle on ``levels`` grids, two by default.

    For a formula: its spectral radius, its norm in the product that ``inner`` defines, its extreme
    eigenvalues, its condition number and its field of values.

    >>> round(predict("poisson", smoother="red-black").rho, 3)
    0.074
    """
    return run(Prediction, "predict", a, stated(locals(), "a"))._announce()


def check(
    a: OperatorLike | FormulaLike,
    /,
    n: Sizes | None = None,
    shift: Number | None = None,
    inner: FormulaLike | OperatorLike | None = None,
    *,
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
    krylov: Krylov | None = None,
    sup: bool | None = None,
    edge: str | None = None,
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
    shape: Sequence[int] | None = None,
    unknowns: int | None = None,
    ordering: str | None = None,
    active: ArrayLike | None = None,
    points: ArrayLike | None = None,
    **parameters: Parameter,
) -> Check:
    """The prediction beside the solver's measured convergence.

    >>> check("poisson", smoother="jacobi(omega=0.8)", n=32).verdict.split(":")[0]
    'agree'
    """
    return run(Check, "check", a, stated(locals(), "a"))._announce()


def optimize(
    a: OperatorLike | FormulaLike,
    /,
    *,
    vary: Mapping[str, Sequence[float]] | Texts | None = None,
    objective: str | None = None,
    time_limit: float | None = None,
    n: Sizes | None = None,
    method: Method | str | Callable[..., Method | Mapping[str, Any] | str] | None = None,
    smoother: Texts | Callable[..., str] | None = None,
    post_smoother: Texts | Callable[..., str] | None = None,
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
    sweeps: Count | None = None,
    shift: Number | None = None,
    sup: bool | None = None,
    edge: str | None = None,
    inner: FormulaLike | OperatorLike | None = None,
    worst: Ranges | None = None,
    dim: int | None = None,
    scheme: str | None = None,
    period: Sizes | None = None,
    fields: Mapping[str, ArrayLike] | str | None = None,
    set: Mapping[str, Parameter] | None = None,
    **parameters: Parameter,
) -> Optimum:
    """The values within ``vary={name: (low, high)}`` that give the least factor.

    ``smoother`` may mention the names, or be a function of them that returns its text. ``method``
    may be a function of them that returns a `Method` or a dict of keywords. Several threads call it
    in turn. After ``time_limit`` seconds it returns its best values so far; after Ctrl-C, those are
    the attribute ``best`` of the KeyboardInterrupt.

    >>> round(optimize("poisson", smoother="jacobi(omega=w)", vary={"w": (0, 1)}).w, 3)
    0.8
    >>> def method(w):
    ...     return {"smoother": f"jacobi(omega={w})", "pre": 2, "post": 0}
    >>> round(optimize("poisson", method=method, vary={"w": (0, 1)}, objective="predict").rho, 2)
    0.36
    """
    options = stated(locals(), "a")
    try:
        return _search(a, options)._announce()
    except KeyboardInterrupt as stop:
        if (outcome := stop.__dict__.pop("outcome", None)) is not None:
            best = stop.__dict__["best"] = Optimum._from(outcome, options)
            stop.args = (f"the best values so far are {best.to_dict()}",)
        raise


def _search(a: Any, options: dict[str, Any]) -> Optimum:
    builders: dict[str, Callable[..., Any]] = {k: v for k, v in options.items() if callable(v)}
    if not builders or is_formula(a):
        return run(Optimum, "optimize", a, options)
    fixed = {name: value for name, value in options.items() if name not in builders}
    given = as_operator(a, fixed)
    search = {k: fixed.pop(k) for k in ("vary", "worst", "objective", "time_limit") if k in fixed}

    def build(values: dict[str, float]) -> _core.Options:
        varied = {name: values.pop(name) for name in search["vary"]}
        keywords = fixed | {"set": dict(fixed.get("set", {})) | values}
        for name, builder in builders.items():
            built = builder(**varied)
            is_smoother = name == "method" and isinstance(built, str) and built[:2] != "--"
            keywords |= (
                built
                if isinstance(built, Mapping)
                else {"smoother" if is_smoother else name: built}
            )
        return request("optimize", given, keywords)

    asked = request("optimize", given, fixed | search)
    with StatusLine("optimize") as show:
        optimum = Optimum._from(_core.optimize_with(asked, build, None, show), options)
    best = [optimum.to_dict()[name] for name in search["vary"]]
    optimum._panels = lambda: _core.optimize_with(asked, build, best, None).figure()
    return optimum
