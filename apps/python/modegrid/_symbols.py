"""Symbols and spectra as arrays, for analyses of your own.

``theta`` is one array of angles for each axis, x first; they are broadcast against each other. A
symbol has that shape, followed by (k, k) unless k is 1. The k unknowns are those of the cells over
which the operator and the method repeat, cell by cell with x fastest.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._formulas import Formula
from ._keywords import (
    Count,
    Counts,
    Cycle,
    Method,
    Number,
    Numbers,
    Parameter,
    Sizes,
    Texts,
    Transfer,
    stated,
)
from ._operators import OperatorLike
from ._options import numbers
from ._requests import FormulaLike, FormulaRequest, is_formula, request

Complexes = NDArray[np.complex128]


def _symbols(
    a: OperatorLike | Formula,
    theta: Sequence[ArrayLike],
    of_method: bool,
    options: Mapping[str, Any],
) -> Complexes:
    if isinstance(a, Formula) and not of_method:
        if options:
            raise TypeError(f"{min(options)} has no effect on a formula")
        shape, angles = _angles(theta, max(1, a._tree.dim))
        values, rows, columns = a._tree.symbols(angles)
    else:
        asked = request("predict", a, options)
        shape, angles = _angles(theta, _core.Problem(asked).dim)
        values, rows = _core.symbols(asked, of_method, angles)
        columns = rows
    return values.reshape(shape + ((rows, columns) if rows * columns > 1 else ()))


def _angles(theta: Sequence[ArrayLike], dim: int) -> tuple[tuple[int, ...], NDArray[np.float64]]:
    if len(theta) != dim:
        raise ValueError(f"a {dim}D operator needs {dim} array(s) of angles, not {len(theta)}")
    axes = np.broadcast_arrays(*(numbers(t, "theta", real=True) for t in theta), *[0.0] * (3 - dim))
    return axes[0].shape, np.stack(axes, axis=-1).ravel()


def symbol(
    a: OperatorLike | Formula,
    /,
    *theta: ArrayLike,
    n: Sizes | None = None,
    dim: int | None = None,
    scheme: str | None = None,
    period: Sizes | None = None,
    fields: Mapping[str, ArrayLike] | str | None = None,
    set: Mapping[str, Parameter] | None = None,
    domain: ArrayLike | None = None,
    **parameters: Parameter,
) -> Complexes:
    """The operator's symbol, the sum of a(o) exp(i o theta).

    >>> symbol([-1, 2, -1], [0, np.pi / 2, np.pi]).real.round(12)
    array([0., 2., 4.])
    """
    return _symbols(a, theta, False, stated(locals(), "a", "theta"))


def smoother_symbol(
    a: OperatorLike,
    /,
    *theta: ArrayLike,
    smoother: Texts | None = None,
    n: Sizes | None = None,
    dim: int | None = None,
    scheme: str | None = None,
    period: Sizes | None = None,
    fields: Mapping[str, ArrayLike] | str | None = None,
    set: Mapping[str, Parameter] | None = None,
    domain: ArrayLike | None = None,
    **parameters: Parameter,
) -> Complexes:
    """What one sweep of ``smoother`` does to the error.

    >>> abs(smoother_symbol([-1, 2, -1], np.pi, smoother="gs")).round(4)
    np.float64(0.3333)
    """
    return _symbols(a, theta, True, {"levels": 1, **stated(locals(), "a", "theta")})


def cycle_symbol(
    a: OperatorLike,
    /,
    *theta: ArrayLike,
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
    n: Sizes | None = None,
    dim: int | None = None,
    scheme: str | None = None,
    period: Sizes | None = None,
    fields: Mapping[str, ArrayLike] | str | None = None,
    set: Mapping[str, Parameter] | None = None,
    domain: ArrayLike | None = None,
    **parameters: Parameter,
) -> Complexes:
    """What one cycle does to the error; NaN where the coarse symbol is singular.

    >>> cycle_symbol("poisson", np.linspace(0.1, 1, 5), 0.3, smoother="gs").shape
    (5, 4, 4)
    """
    return _symbols(a, theta, True, stated(locals(), "a", "theta"))


def spectrum(
    a: OperatorLike | FormulaLike,
    /,
    n: Sizes | None = None,
    shift: Number | None = None,
    inner: FormulaLike | OperatorLike | None = None,
    *,
    field_of_values: bool | None = None,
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
    preconditioner: bool | None = None,
    preconditions: Transfer | None = None,
    dim: int | None = None,
    scheme: str | None = None,
    period: Sizes | None = None,
    fields: Mapping[str, ArrayLike] | str | None = None,
    set: Mapping[str, Parameter] | None = None,
    domain: ArrayLike | None = None,
    centering: str | None = None,
    **parameters: Parameter,
) -> Complexes:
    """All eigenvalues of the cycle at the sampled frequencies, as a flat array.

    With ``preconditioner=True`` or ``preconditions``, those of the preconditioned operator. For a
    formula, ``field_of_values=True`` gives the outline of that instead, anticlockwise.

    >>> round(float(abs(spectrum("poisson", smoother="red-black")).max()), 3)
    0.074
    """
    options = stated(locals(), "a", "field_of_values")
    if not is_formula(a):
        if field_of_values:
            raise TypeError("a field of values needs a formula; see modegrid.algebra")
        return _core.spectrum(request("predict", a, options))
    if idle := options.keys() - {"n", "shift", "inner", "dim", "set", *parameters}:
        raise TypeError(f"{min(idle)} has no effect on a formula")
    held = FormulaRequest(a, options)
    return _core.formula_points(held.options, bool(field_of_values))
