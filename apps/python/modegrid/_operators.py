"""Operators, and the ways to make one."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, DTypeLike

from . import _core
from ._formulas import Composable, Formula
from ._keywords import Data, File, Parameter, Phases, Sizes, Texts, stated
from ._options import Array, numbers, phases_text, sort_keywords, stencil_text, text_of, to_options

_DESCRIBING = "Operator Matrix Domain Data"
_WITH_ARRAYS = {"diffusion", "elasticity", "stokes"}


@dataclass(frozen=True, eq=False)
class Operator(Composable):
    """An operator with its parameters, and perhaps its grid, sides and data. It never changes.

    >>> operator("poisson", dim=1, n=4).matrix().toarray() / 16
    array([[ 2., -1.,  0.],
           [-1.,  2., -1.],
           [ 0., -1.,  2.]])
    """

    _options: Mapping[str, Any]
    _equation: _core.Equation | None = field(default=None, repr=False)
    _element: tuple[str, int] | None = field(default=None, repr=False)
    _places: Mapping[str, Any] | None = field(default=None, repr=False)

    def __repr__(self) -> str:
        shown = {name: value for name, value in self._options.items() if name != "set"}
        parts = (
            f"{name}={'<array>' if _is_array(value) else repr(value)}"
            for name, value in (shown | self._options["set"]).items()
        )
        return f"Operator({', '.join(parts)})"

    def __reduce__(self) -> tuple[Any, ...]:
        held: tuple[Any, ...] | None = self._element
        if self._equation is not None and _WITH_ARRAYS & self._options.keys():
            held = tuple(k.reshape(shape) for shape, k in self._equation.coefficients())
        elif self._equation is not None and "matrix" in self._options:
            bare = Operator({"matrix": _core.HELD, "set": {}}, self._equation)
            held = (bare.matrix(), self._places or layout_of(_core.Problem(bare._request({}))))
        return _unpickled, (dict(self._options), held)

    def _as_formula(self) -> Formula:
        return Formula(_core.Formula.described(self._request({})), Operator._as_formula, self)

    def _merged(self, options: Mapping[str, Any]) -> dict[str, Any]:
        parameters = self._options["set"] | options.get("set", {})
        return {**self._options, **options, "set": parameters}

    def _request(self, options: Mapping[str, Any]) -> _core.Options:
        return to_options(self._merged(options), self._equation)

    def replace(self, **options: Any) -> "Operator":
        """The same with other parameters, or another grid, boundary or right-hand side."""
        return replace(self, _options=self._merged(sort_keywords(options, _DESCRIBING)))

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the unknowns: [z, y, x], with one more axis for a system; flat if staggered."""
        return tuple(_core.Problem(self._request({})).shape)

    def matrix(self) -> Any:
        """The matrix as a SciPy CSR array, for unknowns in the order of ``shape``."""
        rows, columns, values = _core.entries(self._request({}))
        size = int(np.prod(self.shape))
        data = values if values.imag.any() else values.real.copy()
        places = (rows.astype(np.int32), columns.astype(np.int32))
        return scipy.sparse.csr_array((data, places), shape=(size, size))

    def rhs(self) -> Array:
        """The right-hand side with the boundary values, in the shape ``shape``."""
        problem = _core.Problem(self._request({}))
        return in_shape(problem, problem.rhs(None))


OperatorLike: TypeAlias = Operator | str | ArrayLike | scipy.sparse.sparray | scipy.sparse.spmatrix


def _is_array(value: Any) -> bool:
    return value == _core.HELD if isinstance(value, str) else np.ndim(value) > 1


def _unpickled(options: dict[str, Any], held: tuple[Any, ...] | None) -> Operator:
    if held is None:
        return Operator(options)
    if "element" in options:
        return Operator(options, _core.Equation.element(*held), (held[0], held[1]))
    for kind in ("elasticity", "stokes"):
        if kind in options:
            return Operator(options, getattr(_core.Equation, kind)(_core.GridArray(held[0])))
    made = matrix(held[0], **held[1]) if "matrix" in options else diffusion(*held)
    return replace(made, _options=options)


def layout_of(problem: _core.Problem) -> dict[str, Any]:
    """The keywords with which `matrix` lays out other entries in the same way."""
    if problem.interleaved:
        return {"shape": problem.shape[: problem.dim], "ordering": "interleaved"}
    is_system = len(problem.shape) > problem.dim
    return {"shape": problem.shape[-problem.dim :], "ordering": "blocked" if is_system else None}


def in_shape(problem: _core.Problem, values: Array) -> Array:
    """From the solver's order, in which a complex value may take two entries."""
    if values.size == 2 * np.prod(problem.shape):
        values = values.view(np.complex128)
    if problem.interleaved:
        values = values.reshape(problem.shape[-1], -1).T
    return values.reshape(problem.shape)


def _made(kind: str, value: str, options: Mapping[str, Any], held: Any = None) -> Operator:
    return Operator({kind: value, **sort_keywords(options, _DESCRIBING)}, held)


def operator(
    name: str,
    /,
    *,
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
    rhs: Data | None = None,
    exact: Data | None = None,
    start: Data | None = None,
    **parameters: Parameter,
) -> Operator:
    """An operator of the catalogue, such as "poisson", "stokes-mac" or "helmholtz".

    >>> operator("anisotropic", eps=1e-3, n=(8, 16)).shape
    (15, 7)
    """
    return _checked(_made("operator", name, stated(locals(), "name")))


def pde(
    text: str,
    /,
    *,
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
    rhs: Data | None = None,
    exact: Data | None = None,
    start: Data | None = None,
    **parameters: Parameter,
) -> Operator:
    """A PDE in u, such as "-eps*u_xx - u_yy + u_x"; ``scheme="q4"`` takes elements."""
    return _made("pde", text, stated(locals(), "text"))


def stencil(
    entries: str | ArrayLike,
    /,
    *,
    n: Sizes | None = None,
    dim: int | None = None,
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
    **parameters: Parameter,
) -> Operator:
    """A stencil or system as text, or an array of shape (x,), (y, x) or (z, y, x).

    Rows run from north to south, as they are printed, and planes from the lowest z.
    """
    options = stated(locals(), "entries")
    if isinstance(entries, str):
        return _made("stencil", entries, options)
    text = stencil_text(entries)
    return _made("stencil", text, {"dim": np.ndim(entries)} | options)


def _one_for_each_axis(items: Sequence[Any]) -> bool:
    return bool(items) and all(isinstance(k, np.ndarray) and k.ndim == len(items) for k in items)


def coefficients(image: ArrayLike, phases: Phases | None) -> _core.GridArray:
    array = _core.GridArray(numbers(image, "the coefficient", real=True))
    return array if phases is None else _core.with_phases(array, phases_text(phases))


def diffusion(
    coefficient: File | ArrayLike,
    /,
    *further: ArrayLike,
    phases: Phases | None = None,
    dtype: DTypeLike | None = None,
    n: Sizes | None = None,
    dim: int | None = None,
    scheme: str | None = None,
    period: Sizes | None = None,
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
    **parameters: Parameter,
) -> Operator:
    """-div(k grad u), for a formula or an array [z, y, x] with a value for each cell.

    ``diffusion(kx, ky)`` gives each axis its own. The unknowns are in the cells, and a zero is an
    insulator.

    >>> diffusion(np.ones((20, 30)), boundary="neumann, west=dirichlet(1)").shape
    (20, 30)
    """
    options = stated(locals(), "coefficient", "further")
    if isinstance(coefficient, str | int | float | np.generic | os.PathLike) and not further:
        return _made("diffusion", text_of(coefficient), options)
    given: list[Any] = [coefficient, *further]
    if all(isinstance(k, str | os.PathLike) for k in given):
        return _made("diffusion", ",".join(map(text_of, given)), options)
    if isinstance(coefficient, list | tuple) and _one_for_each_axis(coefficient) and not further:
        if isinstance(coefficient, list) and len(coefficient) == 2:
            raise ValueError(
                "a list of two 2D arrays may be kx and ky, or two layers; use diffusion(kx, ky), or"
                " np.stack"
            )
        given = list(coefficient)
    options.pop("phases", None)
    equation = _core.Equation.diffusion([coefficients(k, phases) for k in given])
    return _made("diffusion", _core.HELD, options, equation)


def element(
    entries: ArrayLike,
    /,
    nodes: ArrayLike | None = None,
    names: Sequence[str] | None = None,
    *,
    n: Sizes | None = None,
    dim: int | None = None,
    set: Mapping[str, Parameter] | None = None,
    domain: ArrayLike | None = None,
    boundary: Mapping[str, str] | Texts | None = None,
    mask: File | ArrayLike | None = None,
    rhs: Data | None = None,
    exact: Data | None = None,
    start: Data | None = None,
    **parameters: Parameter,
) -> Operator:
    """An element matrix (k, k), with its nodes' positions (k, dim) and their fields' names (k,).

    Without positions the nodes are Gauss-Lobatto's, x fastest.

    >>> element([[1, -1], [-1, 1]], nodes=[0, 1], n=3).matrix().toarray()
    array([[ 2., -1.],
           [-1.,  2.]])
    """
    options = stated(locals(), "entries", "nodes", "names")
    rows = numbers(entries, "the element")
    if rows.ndim != 2 or rows.shape[0] != rows.shape[1] or rows.size == 0:
        raise ValueError(f"an element matrix is square, not of the shape {rows.shape}")
    places = np.empty((len(rows), 0)) if nodes is None else numbers(nodes, "the nodes", real=True)
    if places.shape[:1] != rows.shape[:1] or places.ndim > 2:
        raise ValueError(f"the nodes have the shape {places.shape}, and the element {rows.shape}")
    lines = (
        " ".join([name, *map(text_of, np.atleast_1d(place)), *map(text_of, row)])
        for name, place, row in zip(names or [""] * len(rows), places, rows, strict=True)
    )
    source = "\n".join(lines), int(options.get("dim") or 0)
    made = _made("element", _core.HELD, options, _core.Equation.element(*source))
    return replace(made, _element=source)


def matrix(
    entries: Any,
    /,
    shape: Sequence[int] | None = None,
    unknowns: int | None = None,
    ordering: str | None = None,
    *,
    active: ArrayLike | None = None,
    points: ArrayLike | None = None,
    set: Mapping[str, Parameter] | None = None,
    rhs: Data | None = None,
    exact: Data | None = None,
    start: Data | None = None,
    **parameters: Parameter,
) -> Operator:
    """A square matrix, sparse or dense, whose unknowns may lie on a grid of ``shape`` [z, y, x].

    The shape, the unknowns a point and their ordering ("blocked" or "interleaved") are inferred
    where the matrix leaves no doubt. Rows in another numbering are the true cells of the mask
    ``active``, in order, or lie at ``points``, of shape (nodes, axes); vectors are then flat.
    """
    options = stated(locals(), "entries", "shape", "unknowns", "ordering", "active", "points")
    if active is not None and points is not None:
        raise TypeError("give active or points, not both")
    mask = None if active is None else numbers(active, "active", real=True)
    places = None if points is None else numbers(points, "the points", real=True)
    if places is not None and places.ndim not in (1, 2):
        raise ValueError(f"the points need the shape (nodes, axes), not {places.shape}")
    if mask is not None and shape is not None and tuple(shape) == mask.shape:
        shape = None
    if not scipy.sparse.issparse(entries):
        entries = numbers(entries, "the matrix")
    if entries.ndim != 2 or entries.shape[0] != entries.shape[1]:
        raise ValueError(f"the matrix must be square, not of the shape {entries.shape}")
    grid = [] if shape is None else [int(size) for size in np.atleast_1d(shape)]
    if grid and entries.shape[0] % max(1, np.prod(grid, dtype=object) * (unknowns or 1)) != 0:
        raise ValueError(f"a matrix of shape {entries.shape} fits no grid of shape {tuple(grid)}")
    if ordering not in (None, "blocked", "interleaved"):
        raise ValueError(f"the ordering is 'blocked' or 'interleaved', not {ordering!r}")
    if getattr(entries, "format", None) in ("csc", "bsr"):
        entries.check_format()
    rows = entries if getattr(entries, "format", None) == "csr" else scipy.sparse.csr_array(entries)
    values = numbers(rows.data, "the matrix")
    if values.dtype.kind == "c" and not values.imag.any():
        values = values.real.copy()
    columns = rows.indices if rows.indices.dtype == np.int32 else rows.indices.clip(-1, 2**31 - 1)
    equation = _core.Equation.matrix(
        np.require(rows.indptr, np.int64, ["C", "A"]),
        np.require(columns, np.int32, ["C", "A"]),
        values.view(np.float64),
        values.itemsize // 8,
        grid,
        unknowns,
        None if ordering is None else ordering == "interleaved",
        None if mask is None else _core.GridArray(mask),
        None if places is None else _core.GridArray(places.reshape(len(places), -1)),
    )
    made = _made("matrix", _core.HELD, options, equation)
    if mask is None and places is None:
        return made
    kept: dict[str, Any] = (
        {"active": mask != 0} if mask is not None else {"points": np.array(places)}
    )
    return replace(made, _places=kept | {"unknowns": unknowns, "ordering": ordering})


def _checked(a: Operator) -> Operator:
    """Names a mistake in the name or the parameters where it is made."""
    kept = {name: a._options[name] for name in ("operator", "dim", "n") if name in a._options}
    _core.Problem(to_options(kept, None))
    return a


def sparse_if_matrix(a: OperatorLike, is_matrix: bool, options: Mapping[str, Any]) -> OperatorLike:
    """For a solve, a square array is a stencil only if it is small, or ``n`` is given."""
    if not isinstance(a, np.ndarray) or a.ndim != 2 or a.shape[0] != a.shape[1]:
        return a
    if is_matrix or (len(a) not in (1, 3, 5) and "n" not in options):
        return scipy.sparse.csr_array(numbers(a, "the matrix"))
    return a


def as_operator(a: OperatorLike, options: dict[str, Any]) -> Operator:
    """Takes the keywords that describe a matrix out of ``options``."""
    if isinstance(a, Operator):
        return a
    if scipy.sparse.issparse(a):
        names = "shape", "unknowns", "ordering", "active", "points"
        return matrix(a, **{name: options.pop(name, None) for name in names})
    if hasattr(a, "matvec"):
        raise TypeError("multigrid needs the entries of a matrix, which a LinearOperator hides")
    if not isinstance(a, str):
        return stencil(a)  # type: ignore[arg-type]
    if re.fullmatch(r"[a-z][a-z0-9-]*", a):
        return _made("operator", a, {})
    return pde(a) if re.search(r"\bu_[xyz]", a) else stencil(a)
