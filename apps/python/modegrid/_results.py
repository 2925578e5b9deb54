"""What the functions return."""

import html
import json
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from . import _core
from ._options import Array
from ._plots import draw, solution_panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

R = TypeVar("R", bound="Result")


class ModegridWarning(UserWarning):
    """Something that a result's numbers alone do not show."""


class ConvergenceWarning(ModegridWarning):
    """A solve ended without meeting its tolerance."""


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return "(" + ", ".join(map(_shown, value)) + ")"
    return f"{value:.6g}" if isinstance(value, float) else "-" if value is None else str(value)


class Result:
    """One row of a table, or several after ``sweep`` or a list of smoothers.

    With one row, the keys are attributes. With several, index or iterate to get each, or take a
    key's values by ``column``. A value that does not exist is None, and KEY_reason says why.
    """

    settings: dict[str, Any]
    warnings: list[str]
    _is_sweep = False

    def __init__(
        self,
        rows: list[dict[str, Any]],
        settings: dict[str, Any],
        notes: list[str],
        panels: Callable[[], Sequence[Mapping[str, Any]]] | None = None,
    ) -> None:
        self._rows, self._panels = rows, panels
        self.settings, self.warnings = settings, notes

    @classmethod
    def _from(cls: type[R], outcome: _core.Outcome, options: Mapping[str, Any]) -> R:
        table = json.loads(outcome.json())
        result = cls(table["rows"], table["settings"], outcome.warnings, outcome.figure)
        result._is_sweep = bool(options.get("sweep"))
        return result

    def _announce(self: R) -> R:
        for note in self.warnings:
            kind = ConvergenceWarning if "not converged" in note else ModegridWarning
            warnings.warn(note, kind, stacklevel=3)
        return self

    def _row(self, name: str) -> Mapping[str, Any]:
        if len(self._rows) != 1:
            raise AttributeError(
                f"there are {len(self._rows)} rows; use result[i].{name} or result.column({name!r})"
            )
        return self._rows[0]

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_"):
            if name in type(self).__annotations__ or any(name in row for row in self._rows):
                return self._row(name).get(name)
        raise AttributeError(f"{type(self).__name__} has no {name!r}")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._keys()]

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_panels": None}

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self: R, index: int) -> R:
        return type(self)([self._rows[index]], self.settings, self.warnings)

    def __iter__(self: R) -> Iterator[R]:
        return (self[index] for index in range(len(self)))

    def _keys(self) -> list[str]:
        return list(dict.fromkeys(key for row in self._rows for key in row))

    def column(self, key: str) -> list[Any]:
        """The key's value in each row."""
        if key not in self._keys():
            raise KeyError(f"{key!r} is none of {self._keys()}")
        return [row.get(key) for row in self._rows]

    def to_dict(self) -> dict[str, Any]:
        """The values by key; after a sweep, a list for each, as pandas takes it."""
        if len(self) == 1 and not self._is_sweep:
            return dict(self._rows[0])
        return {key: self.column(key) for key in self._keys()}

    def _cells(self) -> list[list[str]]:
        if len(self) == 1:
            return [[key, _shown(value)] for key, value in self._rows[0].items()]
        return [self._keys(), *([_shown(r.get(key)) for key in self._keys()] for r in self._rows)]

    def __repr__(self) -> str:
        cells = self._cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in cells)

    def _repr_html_(self) -> str:
        def cell(text: str, is_heading: bool) -> str:
            tag = "th" if is_heading else "td"
            return f'<{tag} style="text-align: left">{html.escape(text)}</{tag}>'

        lines = (
            "".join(cell(text, (j if len(self) == 1 else i) == 0) for j, text in enumerate(line))
            for i, line in enumerate(self._cells())
        )
        return '<table class="tex2jax_ignore"><tr>' + "</tr><tr>".join(lines) + "</tr></table>"

    def plot(self) -> "Figure":
        """Draws the figure of the command's ``--plot``, with Matplotlib."""
        if self._panels is None:
            raise ValueError("only a whole result, as the function returned it, has a figure")
        return draw(self._panels())


class Smoothing(Result):
    """The result of `smoothing`; ``theta`` is the worst frequency, x first."""

    rho: float
    rho_dirichlet: float
    rho_sup: float | None
    theta: list[float]
    h_ellipticity: float
    worst_point: list[float] | None


class Prediction(Result):
    """The result of `predict`.

    For a method, the eigenvalues and what follows need ``preconditioner=True``. For a formula,
    ``field_min`` and ``field_max`` are the extreme real parts of the field of values.
    """

    rho: float
    rho_sup: float | None
    norm: float | None
    skipped: int
    lambda_min: float | None
    lambda_max: float | None
    condition: float | None
    cg_iterations: int | None
    field_min: float | None
    field_max: float | None


class Check(Result):
    """The result of `check`; ``verdict`` starts with agree, disagree or inconclusive.

    For a formula, ``rho``, ``norm`` and ``condition`` are the measured ones.
    """

    smoothing: float | None
    predicted: float
    measured_periodic: float | None
    predicted_dirichlet: float | None
    measured_dirichlet: float
    cycles_to_tolerance: int | None
    condition_bound: float | None
    measured_condition: float | None
    predicted_norm: float | None
    measured_norm: float | None
    predicted_least: float | None
    measured_least: float | None
    predicted_condition: float | None
    verdict: str

    @property
    def rho(self) -> float | None:
        return self.measured_periodic

    @property
    def norm(self) -> float | None:
        return self.measured_norm

    @property
    def condition(self) -> float | None:
        return self.measured_condition


class Measurement(Result):
    """The result of `measure`."""

    mean_factor: float
    last_factor: float
    asymptotic_factor: float | None


class Optimum(Result):
    """The result of `optimize`; each varied parameter is an attribute too.

    With the objective "norm" or "condition", that takes the place of ``rho``.
    """

    rho: float
    norm: float | None
    condition: float | None
    rho_fine: float | None
    smoother: str | None


class Tuning(Result):
    """The result of `tune`: a row for each method, fastest first. Attributes are the first's."""

    method: str
    predicted: float | None
    measured: float
    seconds_per_digit: float

    def _row(self, name: str) -> Mapping[str, Any]:
        return self._rows[0] if self._rows else super()._row(name)

    def plot(self) -> "Figure":
        """Draws each method's time for a digit, against its rank."""
        points = [(k + 1, seconds) for k, seconds in enumerate(self.column("seconds_per_digit"))]
        labels = ("The fastest methods", "rank", "seconds per digit")
        return draw([{"labels": labels, "scales": (False,) * 3, "series": [("", 3, points)]}])


class Effective(Result):
    """A row for each axis. ``plot`` solves again, for the fields."""

    axis: str
    conductivity: float | None
    permeability: float | None
    porosity: float
    tortuosity: float | None
    converged: bool
    iterations: int


class Solution(Result):
    """The result of a solve. ``x`` has the shape of b, and ``fields`` views of it by name.

    It is true if it converged, and NumPy takes it for ``x``.
    """

    x: Array
    fields: dict[str, Array]
    history: list[float]
    converged: bool
    iterations: int
    relative_residual: float
    method: str
    max_error: float | None
    status: str | None
    _problem: _core.Problem | None = None

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_problem": None, "flux": self.flux}

    @cached_property
    def flux(self) -> list[Array] | None:
        """For diffusion: -k grad u through each face, as arrays for x, y and z.

        Each has one more value along its own axis than ``x``. It is None for other problems.
        """
        if self._problem is None or self.x.dtype.kind == "c":
            return None
        arrays = self._problem.flux(np.ascontiguousarray(self.x).ravel())
        return [values.reshape(shape) for shape, values in arrays] or None

    @property
    def info(self) -> int:
        """As in SciPy: 0 if it converged, and otherwise the number of iterations."""
        return 0 if self.converged else max(1, self.iterations)

    def __bool__(self) -> bool:
        return all(self.column("converged"))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.x, dtype) if copy else np.asarray(self.x, dtype)

    def plot(self) -> "Figure":
        """Draws the solution, and the residual in each iteration."""
        return super().plot() if self._panels else draw(solution_panels(self.fields, self.history))
