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
from ._commands import request
from ._operators import OperatorLike
from ._options import numbers

Complexes = NDArray[np.complex128]


def _symbols(
    a: OperatorLike, theta: Sequence[ArrayLike], of_method: bool, options: Mapping[str, Any]
) -> Complexes:
    asked = request("predict", a, options)
    dim = _core.Problem(asked).dim
    if len(theta) != dim:
        raise ValueError(f"a {dim}D operator needs {dim} array(s) of angles, not {len(theta)}")
    axes = np.broadcast_arrays(*(numbers(t, "theta", real=True) for t in theta), *[0.0] * (3 - dim))
    values, size = _core.symbols(asked, of_method, np.stack(axes, axis=-1).ravel())
    return values.reshape(axes[0].shape + ((size, size) if size > 1 else ()))


def symbol(a: OperatorLike, /, *theta: ArrayLike, **options: Any) -> Complexes:
    """The operator's symbol, the sum of a(o) exp(i o theta).

    >>> symbol([-1, 2, -1], [0, np.pi / 2, np.pi]).real.round(12)
    array([0., 2., 4.])
    """
    return _symbols(a, theta, False, options)


def smoother_symbol(a: OperatorLike, /, *theta: ArrayLike, **options: Any) -> Complexes:
    """What one sweep of ``smoother`` does to the error.

    >>> abs(smoother_symbol([-1, 2, -1], np.pi, smoother="gs")).round(4)
    np.float64(0.3333)
    """
    return _symbols(a, theta, True, {"levels": 1, **options})


def cycle_symbol(a: OperatorLike, /, *theta: ArrayLike, **options: Any) -> Complexes:
    """What one cycle does to the error; NaN where the coarse symbol is singular.

    >>> cycle_symbol("poisson", np.linspace(0.1, 1, 5), 0.3, smoother="gs").shape
    (5, 4, 4)
    """
    return _symbols(a, theta, True, options)


def spectrum(a: OperatorLike, /, **options: Any) -> Complexes:
    """All eigenvalues of the cycle at the sampled frequencies, as a flat array.

    With ``preconditioner=True`` or ``preconditions``, those of the preconditioned operator.

    >>> round(float(abs(spectrum("poisson", smoother="red-black")).max()), 3)
    0.074
    """
    return _core.spectrum(request("predict", a, options))
