"""The types of the keywords, and a method as a value."""

import os
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, TypeAlias

from numpy.typing import ArrayLike

from . import _core
from ._options import texts_of

#: Text is a formula, as in the command.
Parameter: TypeAlias = complex | str
Number: TypeAlias = float | str
Count: TypeAlias = int | str
#: One for all axes, or one for each, x first.
Sizes: TypeAlias = int | Sequence[int] | str
File: TypeAlias = str | os.PathLike[str]
#: One for all levels, or one for each.
Texts: TypeAlias = str | Sequence[str]
Counts: TypeAlias = Count | Sequence[Count]
Numbers: TypeAlias = Number | Sequence[Number]
#: A name, a stencil as text or as an array, or "@FILE".
Transfer: TypeAlias = Texts | ArrayLike
#: A formula, one for each field, a file, or values.
Data: TypeAlias = File | Mapping[str, Parameter] | Sequence[Parameter] | ArrayLike
Ranges: TypeAlias = Mapping[str, ArrayLike] | Texts
Cycle: TypeAlias = Literal["V", "W", "F", "K", "sawtooth", "adaptive"] | str
Phases: TypeAlias = Mapping[Any, float] | str
Krylov: TypeAlias = Literal["none", "cg", "bicgstab", "cgs", "gmres", "orthomin", "minres"] | str


@dataclass(frozen=True, repr=False)
class Method:
    """A cycle and its Krylov method, for the keyword ``method``. What is None stays standard.

    A list gives each level its own value. It prints as options of the command.

    >>> method = Method("jacobi(omega=0.8)", pre=2, cycle="W")
    >>> print(method.replace(krylov="cg"))
    --smoother 'jacobi(omega=0.8)' --pre 2 --cycle W --krylov cg
    >>> Method.parse("--smoother gs --pre 2 --fmg")
    Method(smoother='gs', pre=2, fmg=True)
    """

    smoother: Texts | None = None
    post_smoother: Texts | None = None
    pre: Counts | None = None
    post: Counts | None = None
    cycle: Cycle | None = None
    visits: Counts | None = None
    levels: Count | None = None
    coarse: Transfer | None = None
    restrict: Transfer | None = None
    prolong: Transfer | None = None
    coarsening: Counts | None = None
    residual_scale: Numbers | None = None
    correction_scale: Numbers | None = None
    coarsest: int | None = None
    coarsest_sweeps: int | None = None
    over_correction: bool | None = None
    local_smoothing: Sequence[float] | str | None = None
    krylov: Krylov | None = None
    complex_shift: Number | None = None
    fmg: bool | None = None
    mrs: bool | None = None
    mixed_precision: bool | None = None

    def __post_init__(self) -> None:
        # As text, equal methods compare equal, and no list or array can change under it.
        for name, value in self.to_dict().items():
            if not isinstance(value, int | float):
                text = "; ".join(texts_of(name.replace("_", "-"), value))
                object.__setattr__(self, name, _as_number(text))

    @classmethod
    def parse(cls, line: str) -> "Method":
        """From options of the command, as the ``method`` of a result states them."""
        takes_value = _core.option_names("Method Iteration")
        words = iter(shlex.split(line))
        stated: dict[str, Any] = {}
        for word in words:
            if not word.startswith("--") or word[2:] not in takes_value or word == "--method":
                raise _core.Error(f"{word!r} is no option of a method")
            stated[word[2:].replace("-", "_")] = next(words, "") if takes_value[word[2:]] else True
        return cls(**stated)

    def to_dict(self) -> dict[str, Any]:
        """The keywords that are stated."""
        stated = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in stated.items() if value is not None}

    def replace(self, **changes: Any) -> "Method":
        """The same with some fields changed."""
        return replace(self, **changes)

    def __repr__(self) -> str:
        return f"Method({', '.join(f'{k}={value!r}' for k, value in self.to_dict().items())})"

    def __str__(self) -> str:
        words = []
        for name, value in self.to_dict().items():
            words += [] if value is False else ["--" + name.replace("_", "-")]
            words += [] if isinstance(value, bool) else [str(value)]
        return shlex.join(words)


def _as_number(text: str) -> int | float | str:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


def stated(arguments: Mapping[str, Any], *others: str) -> dict[str, Any]:
    """From a function's ``locals()``: the keywords that were given, with its parameters."""
    unwanted = {"parameters", "self", "__class__", *others}
    given = {k: value for k, value in arguments.items() if k not in unwanted}
    return {k: value for k, value in (given | arguments["parameters"]).items() if value is not None}


def method_keywords(options: Mapping[str, Any], selection: str | None = None) -> dict[str, Any]:
    """A `Method`, or its text, becomes keywords.

    What a command does not take of a `Method`, as `smoothing` takes no cycle, is left out.
    """
    method = options.get("method")
    if isinstance(method, str) and method.startswith("--"):
        method, selection = Method.parse(method), None
    if not isinstance(method, Method):
        return dict(options)
    taken = _core.option_names(selection or "Method Iteration")
    own = {k: value for k, value in method.to_dict().items() if k.replace("_", "-") in taken}
    return own | {name: value for name, value in options.items() if name != "method"}
