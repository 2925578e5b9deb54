"""Set up once, solve many times."""

import time
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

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
    Sizes,
    Texts,
    Transfer,
    method_keywords,
    stated,
)
from ._operators import OperatorLike, as_operator, in_shape, layout_of, matrix, sparse_if_matrix
from ._options import Array, numbers, sort_keywords, to_options
from ._results import ModegridWarning, Solution


def split_fields(problem: _core.Problem, x: Array) -> dict[str, Array]:
    if problem.fields:
        ends = np.cumsum([np.prod(shape) for _, shape in problem.fields])
        parts = zip(problem.fields, np.split(x.ravel(), ends[:-1]), strict=True)
        return {name: part.reshape(shape) for (name, shape), part in parts}
    x = x.reshape(problem.shape)
    if x.ndim == problem.dim:
        return {"u": x}
    parts_first = np.moveaxis(x, -1, 0) if problem.interleaved else x
    return {f"u{k + 1}": part for k, part in enumerate(parts_first)}


class Solver(LinearOperator):
    """A multigrid solver for a SciPy sparse matrix or an `Operator`.

    ``shape`` is that of the grid, [z, y, x]; it is inferred where the matrix leaves no doubt,
    and a matrix needs none. ``active`` and ``points`` are as in `matrix`.
    Without method keywords, such as ``smoother``, the method is chosen from the coefficients.
    As a SciPy ``LinearOperator`` it is one cycle, which approximates the inverse.

    >>> import modegrid as mg
    >>> a = mg.operator("poisson", n=33).matrix()
    >>> solver = Solver(a, shape=(32, 32))
    >>> solver.solve(np.ones((32, 32))).x.shape
    (32, 32)
    >>> scipy.sparse.linalg.cg(a, np.ones(1024), M=solver.aspreconditioner())[1]
    0
    """

    def __init__(
        self,
        a: OperatorLike,
        shape: Sequence[int] | None = None,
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
        over_correction: bool | None = None,
        local_smoothing: Sequence[float] | str | None = None,
        krylov: Krylov | None = None,
        complex_shift: Number | None = None,
        fmg: bool | None = None,
        mrs: bool | None = None,
        mixed_precision: bool | None = None,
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
        unknowns: int | None = None,
        ordering: str | None = None,
        active: ArrayLike | None = None,
        points: ArrayLike | None = None,
        **parameters: Parameter,
    ) -> None:
        options = method_keywords(stated(locals(), "a", "shape"))
        began = time.perf_counter()
        a = sparse_if_matrix(a, shape is not None, options)
        described = {"shape": shape, **options}
        given = as_operator(a, described)
        described.pop("shape", None)
        self._places = given._places
        self._options = sort_keywords(described, "Operator Domain Data Method Iteration")
        self._problem = _core.Problem(given._request(self._options))
        if shape is not None and not scipy.sparse.issparse(a) and tuple(shape) != self.grid_shape:
            raise ValueError(f"the shape is {tuple(shape)}, but the operator's {self.grid_shape}")
        self._solver = _core.Solver(self._problem, to_options(self._options, None))
        self._setup_seconds = time.perf_counter() - began
        self._is_hermitian: bool | None = None
        self._told: list[str] = []
        size = int(np.prod(self.grid_shape))
        dtype = np.complex128 if self._solver.state().is_complex else np.float64
        # SciPy's stubs describe the factory LinearOperator(...), not the initialiser of subclasses.
        super().__init__(dtype, (size, size))  # type: ignore[call-arg]

    def __repr__(self) -> str:
        return f"<modegrid.Solver on a {self.grid_shape} grid: {self.method}>"

    def __str__(self) -> str:
        lines = [
            f"{level['unknowns']:>12,}  {level['storage']:<12}{level['precision']:<8}"
            f"{level['bytes'] / 1e6:>9.2f}  {level['smoother']}"
            for level in self.levels
        ]
        head = f"{'unknowns':>12}  {'storage':<12}{'floats':<8}{'MB':>9}  smoother"
        return "\n".join([repr(self), head, *lines])

    @property
    def levels(self) -> list[dict[str, Any]]:
        """Finest first: each one's unknowns, storage, precision, smoother and bytes."""
        return [
            {
                "unknowns": level.unknowns,
                "storage": level.storage,
                "precision": "single" if level.is_single else "double",
                "smoother": level.smoother,
                "bytes": level.bytes,
            }
            for level in self._solver.levels()
        ]

    @property
    def grid_shape(self) -> tuple[int, ...]:
        """As `Operator.shape`."""
        return tuple(self._problem.shape)

    @property
    def method(self) -> str:
        """The method in use, as options of the command. The keyword ``method`` takes them too."""
        return self._solver.state().method

    def aspreconditioner(self) -> LinearOperator:
        """One cycle from zero. It is made symmetric if the method is chosen, or stated for CG."""
        if self._options.get("krylov") == "cg" and not self._is_symmetric():
            note = "this cycle is not symmetric, so SciPy's cg may stall; use gmres, or solve()"
            warnings.warn(note, ModegridWarning, stacklevel=2)
        return self

    def update(self, a: OperatorLike) -> None:
        """Takes new coefficients on the same grid. After an error, the old ones stay."""
        start = time.perf_counter()
        problem = self._problem
        a = sparse_if_matrix(a, np.shape(a) == self.shape, self._options)  # type: ignore[arg-type]
        if scipy.sparse.issparse(a):
            a = matrix(a, **(self._places or layout_of(problem)))
        problem = _core.Problem(as_operator(a, {})._request(self._options))
        if problem.shape != self._problem.shape:
            raise ValueError(
                f"the new grid has the shape {tuple(problem.shape)}, the solver's {self.grid_shape}"
            )
        self._solver.update(problem)
        self._problem, self._setup_seconds = problem, time.perf_counter() - start
        self._is_hermitian = None
        self.dtype = np.dtype(np.complex128 if self._solver.state().is_complex else np.float64)

    def _flat(self, values: Array, what: str) -> Array:
        """In the solver's order."""
        size = self.shape[0]
        if values.shape not in (self.grid_shape, (size,), (size, 1)):
            raise ValueError(
                f"{what} has the shape {values.shape}, but the grid {self.grid_shape} or ({size},)"
            )
        if self._problem.interleaved:
            values = values.reshape(-1, self.grid_shape[-1]).T
        return values.ravel()

    def _doubles(self, *vectors: Array) -> list[Array]:
        """If the solver or any of them is complex, each entry becomes two doubles."""
        if self.dtype != np.complex128 and all(v.dtype.kind != "c" for v in vectors):
            return list(vectors)
        return [np.asarray(v, np.complex128).view(np.float64) for v in vectors]

    def _matvec(self, x: ArrayLike) -> Array:
        x = numbers(x, "the vector")
        # SciPy passes a batch of vectors along the last axis.
        if x.ndim > 1 and x.shape[-1] == self.shape[0] and x.shape != self.grid_shape:
            results = [self._matvec(vector) for vector in x.reshape(-1, self.shape[0])]
            return np.reshape(results, x.shape)
        (r,) = self._doubles(self._flat(x, "the vector"))
        z = np.empty_like(r)
        self._solver.apply(r, z)
        return in_shape(self._problem, z).ravel()

    def _is_symmetric(self) -> bool:
        if self._is_hermitian is None:
            u, v = np.random.default_rng(0).normal(size=(2, self.shape[0]))
            mu, mv = self._matvec(u), self._matvec(v)
            self._is_hermitian = bool(
                abs(np.vdot(u, mv) - np.vdot(mu, v)) < 1e-4 * np.linalg.norm(mu)
            )
        return self._is_hermitian

    def _rmatvec(self, x: ArrayLike) -> Array:
        if not self._is_symmetric():
            raise NotImplementedError(
                "this cycle is not symmetric, and has no transpose; use bicgstab or gmres"
            )
        return self._matvec(x)

    def solve(
        self,
        b: ArrayLike | None = None,
        x0: ArrayLike | None = None,
        *,
        rtol: float = 1e-8,
        atol: float = 0.0,
        maxiter: int | None = None,
    ) -> Solution:
        """Solves A x = b until norm(b - A x) <= max(rtol * norm(b), atol).

        ``b`` and ``x0`` have the grid's shape or are flat, and are left as they are. Without
        ``b``, it is the operator's own right-hand side. If the tolerance is not met, there is a
        `ConvergenceWarning`, and ``converged`` is False.
        """
        return self._solve(b, x0, rtol, atol, maxiter)._announce()

    def _solve(
        self, b: ArrayLike | None, x0: ArrayLike | None, rtol: float, atol: float, most: int | None
    ) -> Solution:
        start = time.perf_counter()
        if not (rtol >= 0 and atol >= 0 and (most is None or 0 <= most < 2**31)):
            raise ValueError("rtol, atol and maxiter must not be negative, nor maxiter past 2e9")
        given = in_shape(self._problem, self._problem.rhs(None)) if b is None else numbers(b, "b")
        f = self._flat(given, "b")
        guess = np.zeros(f.shape) if x0 is None else self._flat(numbers(x0, "x0"), "x0").copy()
        if atol > 0 and f.any():
            rtol = max(rtol, atol / float(np.linalg.norm(f)))
        before = self._solver.state()
        most = most if most is not None else before.iteration_limit
        allowed = self._problem.allowed_incompatibility if b is None else 0.0
        f, x = self._doubles(f, guess)
        run = self._solver.solve(f, x, x0 is None, rtol, int(most), allowed)
        state = self._solver.state()
        row = {
            "converged": run.converged,
            "iterations": run.iterations,
            "relative_residual": run.relative_residual,
            "scaled_residual": run.scaled_residual,
            "backward_error": run.backward_error,
            "setup_seconds": self._setup_seconds,
            "solve_seconds": time.perf_counter() - start,
            "method": state.method,
            "chosen_because": state.reason,
            "status": None if run.converged else run.status,
        }
        news = [note for note in state.warnings if note not in self._told]
        self._told += news
        if run.incompatibility > 0:
            news.append(f"{run.incompatibility:.2g} of b was incompatible, and was removed")
        if not run.converged:
            news.append(f"not converged: {run.status}; the residual is {run.relative_residual:.2g}")
        solution = Solution([{k: v for k, v in row.items() if v is not None}], {"tol": rtol}, news)
        solution.x = in_shape(self._problem, x).reshape(given.shape)
        solution.fields, solution.history = split_fields(self._problem, solution.x), run.history
        solution._problem = self._problem
        return solution

    def _with_boundary_values(self, source: ArrayLike) -> Array:
        values = numbers(source, "rhs")
        flat = self._flat(values, "rhs")
        b = in_shape(self._problem, self._problem.rhs(np.ascontiguousarray(flat.real)))
        if flat.dtype.kind == "c":
            imaginary = self._problem.rhs(flat.imag.copy()) - self._problem.rhs(
                np.zeros(flat.shape)
            )
            b = b + 1j * in_shape(self._problem, imaginary)
        return b.reshape(values.shape)
