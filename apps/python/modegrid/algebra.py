"""Methods as formulas. Pass one to `predict`, `smoothing`, `spectrum`, `optimize` or `check`.

Nothing is rescaled: h is 1 unless a leaf binds it. A number, or `I`, is a multiple of the identity
on the space that fits.

>>> import modegrid as mg
>>> A = stencil("[0 -1 0; -1 4 -1; 0 -1 0]")
>>> S = I - 0.8 * inv(part(A, "diagonal")) * A
>>> P = prolong(A, "linear")
>>> round(mg.predict(S * (I - P * inv(P.H * A * P) * P.H * A) * S, n=32).rho, 2)
0.36
"""

import os
import re
from collections.abc import Callable, Iterable, Sequence
from numbers import Complex
from operator import index
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._formulas import Composable, Formula, number, tree_of
from ._keywords import Sizes
from ._operators import OperatorLike, as_operator
from ._options import numbers, stencil_text, text_of

__all__ = [
    "Formula",
    "I",
    "block",
    "inv",
    "kron",
    "part",
    "prolong",
    "select",
    "smoother",
    "stencil",
]

Leaf = Formula | OperatorLike | complex | os.PathLike[str]

I = number(1)  # noqa: E741


def _call(make: Callable[..., Formula], arguments: Any, keywords: Any) -> Formula:
    return make(*arguments, **keywords)


def _tree(x: Leaf) -> _core.Formula:
    return tree_of(x if isinstance(x, Composable | Complex) else stencil(x))


def _whole(values: Any, what: str) -> list[int]:
    try:
        found = [index(k) for k in (values if isinstance(values, Iterable) else [values])]
    except TypeError:
        raise TypeError(f"{what} takes whole numbers, not {values!r}") from None
    if any(abs(k) > 2**30 for k in found):
        raise _core.Error(f"{what} is too large")
    return found


def _sizes(values: Sizes, what: str) -> list[int]:
    found = _whole([int(k) for k in values.split("x")] if isinstance(values, str) else values, what)
    if not 1 <= len(found) <= 3 or min(found) < 1:
        raise _core.Error(f"{what} takes one to three positive sizes, not {values!r}")
    return [*found, 0, 0][:3]


def _mentioned(text: str, parameters: Iterable[str]) -> None:
    for name in parameters:
        if name != "h" and "@" not in text and not re.search(rf"\b{re.escape(name)}\b", text):
            raise _core.Error(f"nothing uses the parameter {name!r}")


def stencil(x: Leaf, step: Sizes = 1, **parameters: Any) -> Formula:
    """A leaf on every ``step``-th fine cell, from text, an array or any operator of `modegrid`.

    A system may have any numbers of rows and columns. Keywords bind parameters, h among them, or
    are those of `modegrid.operator`. An array of coefficients is one period.

    >>> stencil("[-1 2 -1]/h^2", step=2, h=2)
    stencil("[-1 2 -1]/h^2", h=2, step=2)
    """
    recipe = _call, stencil, (x, step), dict(parameters)
    steps = _sizes(step, "step")
    if isinstance(x, Formula):
        if parameters:
            raise TypeError("a formula has no parameters left to bind")
        return Formula(x._tree.on_step(steps), *recipe)
    if isinstance(x, Complex | os.PathLike):
        x = f"@{os.fspath(x)}" if isinstance(x, os.PathLike) else text_of(x)
    given = as_operator(x, parameters).replace(**parameters)
    options = given._options
    if "stencil" not in options or not options.keys() <= {"stencil", "dim", "set"}:
        return Formula(tree_of(given).on_step(steps), *recipe)
    _mentioned(options["stencil"], options["set"])
    bindings = [(name, text_of(value)) for name, value in options["set"].items()]
    bindings.sort(key=lambda binding: binding[0] != "h")
    dim = index(options.get("dim", 1))
    if not 1 <= dim <= 3:
        raise _core.Error(f"dim is 1, 2 or 3, not {dim}")
    return Formula(_core.Formula.typed(options["stencil"], steps, dim, bindings), *recipe)


def inv(x: Leaf) -> Formula:
    """The exact inverse. An analysis raises `Breakdown` at a frequency where there is none."""
    return Formula(_tree(x).power(-1), inv, x)


def select(
    x: Leaf,
    points: Iterable[Sequence[int]] | Iterable[int] | None = None,
    every: Sizes = 1,
    fields: Iterable[int] | int | None = None,
) -> Formula:
    """(V u)_p(J) = u(every J + p) on the domain of x; by default the origin, and all fields.

    The result has a field for each point and chosen field, the points slowest. A point is a tuple,
    x first. It gives injection, colours, C/F splittings, aggregates and overlapping patches.
    """
    tree = _tree(x)
    listed: list[Any] = [(0,) * max(1, tree.dim)] if points is None else list(points)
    if tree.dim > 1 and listed and all(np.ndim(point) == 0 for point in listed):
        listed = [listed]
    places = [_whole(point, "a point") for point in listed]
    if any(not tree.dim <= len(place) <= 3 for place in places):
        raise _core.Error(f"each point of a {tree.dim}D operator is a tuple of {tree.dim} numbers")
    chosen = None if fields is None else _whole(fields, "fields")
    if chosen == []:
        raise _core.Error("select needs at least one field")
    made = tree.select([[*p, 0, 0][:3] for p in places], _sizes(every, "every"), chosen or [])
    return Formula(made, select, x, places, every, chosen)


def part(x: Leaf, kind: Literal["diagonal", "cell", "lower"]) -> Formula:
    """The diagonal; the couplings within a cell; or those and the ones to earlier cells."""
    return Formula(_tree(x).part(kind), part, x, kind)


def block(rows: Iterable[Iterable[Leaf]]) -> Formula:
    """A system. A 0 takes its shape from its row and column."""
    entries = [list(row) for row in rows]
    return Formula(_core.Formula.block([[*map(_tree, row)] for row in entries]), block, entries)


def kron(t: ArrayLike, x: Leaf) -> Formula:
    """A small matrix times x, on copies of its fields: time steps, stages or weights."""
    matrix = np.array(numbers(t.toarray() if hasattr(t, "toarray") else t, "the matrix of kron"))
    if matrix.ndim != 2:
        raise ValueError(f"kron needs a matrix, not the shape {matrix.shape}")
    return Formula(_tree(x).kron(matrix.astype(complex).tolist()), kron, matrix, x)


def smoother(a: Leaf, text: str, **parameters: float) -> Formula:
    """The error propagation of a smoother of the catalogue, such as "jacobi(omega=0.8)"."""
    _mentioned(text, parameters)
    return Formula(_tree(a).smoother(text, parameters), _call, smoother, (a, text), parameters)


def prolong(
    a: Leaf, text: str | ArrayLike = "linear", coarsening: Sizes = 2, **parameters: float
) -> Formula:
    """An interpolation onto the domain of a: a name of the catalogue, or a stencil of weights."""
    weights = text if isinstance(text, str) else stencil_text(text)
    _mentioned(weights, parameters)
    factors = (
        coarsening
        if isinstance(coarsening, str)
        else "x".join(map(str, _whole(coarsening, "coarsening")))
    )
    made = _tree(a).prolong(weights, factors, parameters)
    return Formula(made, _call, prolong, (a, weights, factors), parameters)
