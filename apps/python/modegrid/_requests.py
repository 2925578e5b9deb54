"""From the arguments of a command to its outcome."""

import sys
import time
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias, TypeVar

from . import _core
from ._formulas import Composable, Formula, tree_of
from ._keywords import method_keywords
from ._operators import Operator, as_operator
from ._options import sort_keywords, to_options
from ._results import Result
from .algebra import stencil

#: A function gets the swept or varied parameters, and the other keywords, by name.
FormulaLike: TypeAlias = Formula | Callable[..., Formula]
R = TypeVar("R", bound=Result)

_DATA = ("rhs", "exact", "start")


def is_formula(a: object) -> bool:
    return isinstance(a, Formula) or (callable(a) and not hasattr(a, "matvec"))


def request(command: str, a: Any, keywords: Mapping[str, Any]) -> _core.Options:
    """What an operator holds for a solve, such as its data, does not get in an analysis's way."""
    keywords = method_keywords(keywords, command)
    if "plot" in keywords or "plot_history" in keywords:
        raise TypeError("draw a result by its method plot()")
    if is_formula(a):
        raise TypeError(f"{command} takes an operator and a method, not a formula")
    if isinstance(keywords.get("inner"), Composable):
        raise TypeError("inner is the inner product of a formula")
    if "inner" in keywords and "formula" not in keywords:
        keywords["set"] = {**keywords.get("set", {}), "inner": keywords.pop("inner")}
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


class FormulaRequest:
    """Its options borrow the functions that it holds, so it must outlive them."""

    def __init__(self, a: Any, keywords: Mapping[str, Any]) -> None:
        asked = sort_keywords(method_keywords(keywords))
        inner, self._fixed = asked.pop("inner", None), asked.pop("set")
        tables = [asked[name] for name in ("sweep", "worst", "vary") if name in asked]
        names = {
            *self._fixed,
            *(k for table in tables if isinstance(table, Mapping) for k in table),
        }
        if not callable(a) and not callable(inner) and names - {"n"}:
            raise TypeError(
                f"a formula has no parameter {min(names - {'n'})!r}; pass a function that makes it"
            )
        self._kept = self._built(a), None if inner is None else self._built(inner)
        self.options = _core.with_formula(to_options(asked, None), *self._kept)

    def _built(self, given: Any) -> _core.Formula | Callable[[dict[str, float]], _core.Formula]:
        if not callable(given):
            return tree_of(given if isinstance(given, Composable | int | float) else stencil(given))
        fixed = self._fixed

        def build(values: dict[str, float]) -> _core.Formula:
            made = given(**fixed, **{k: value for k, value in values.items() if k != "n"})
            if not isinstance(made, Composable):
                raise TypeError(f"the function must return a formula, not {type(made).__name__}")
            return tree_of(made)

        return build


class StatusLine:
    """Shows how far long work has come, in a terminal or a notebook."""

    def __init__(self, command: str) -> None:
        self._command, self._width, self._start = command, 0, time.monotonic()

    def __call__(self, status: str) -> None:
        is_seen = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        if is_seen and time.monotonic() - self._start > 2:
            self._write(f"{self._command}: {status}")

    def _write(self, line: str) -> None:
        print("\r" + line.ljust(self._width), end="\r", file=sys.stderr, flush=True)
        self._width = len(line)

    def __enter__(self) -> "StatusLine":
        return self

    def __exit__(self, *raised: object) -> None:
        if self._width:
            self._write("")


def run(kind: type[R], command: str, a: Any, keywords: Mapping[str, Any]) -> R:
    takes_formula = is_formula(a) and "formula" in _core.option_names(command)
    held = FormulaRequest(a, keywords) if takes_formula else None
    with StatusLine(command) as show:
        outcome = _core.run(command, held.options if held else request(command, a, keywords), show)
    outcome.write_files()
    result = kind._from(outcome, keywords)
    result._panels = lambda: (outcome.figure(), held)[0]
    return result
