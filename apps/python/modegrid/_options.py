"""From Python's keywords and arrays to the options of the command."""

import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core

Array = NDArray[Any]

_KNOWN = _core.option_names(
    "Operator Formula Matrix Domain Data Tables Method Iteration Stopping Sampling Command"
)
#: With a number these are parameters, as a Stokes number is.
_ALSO_PARAMETERS = {"elasticity", "stokes", "phases", "dtype"}
_STENCILS = {"stencil", "restrict", "prolong", "coarse", "preconditions", "mass"}
_BY_LEVEL = set(_core.option_names("Method")) - {"smoother"}
_JOINED = {"n": "x", "period": "x", "grid": "x", "local-smoothing": ",", "rhs": ";", "exact": ";"}


def numbers(values: ArrayLike, what: str, *, real: bool = False) -> Array:
    """Contiguous float64 or complex128. An array that is so already is not copied."""
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        raise ValueError(f"{what} has masked entries; fill them first")
    array = np.asarray(values)
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{what} must hold numbers, not {array.dtype}")
    if real and array.dtype.kind == "c":
        raise TypeError(f"{what} must be real")
    return np.require(
        array, np.complex128 if array.dtype.kind == "c" else np.float64, ["C", "A", "E"]
    )


def text_of(value: object) -> str:
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, complex):
        return f"({value.real!r}{value.imag:+.17g}i)"
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, str | int | float):
        return str(int(value) if isinstance(value, bool) else value)
    raise TypeError(f"expected a number or text, not {type(value).__name__}")


def stencil_text(values: ArrayLike) -> str:
    array = numbers(values, "a stencil")
    if not 1 <= array.ndim <= 3 or any(size % 2 == 0 or size > 33 for size in array.shape):
        raise ValueError(
            f"a stencil has one to three axes of odd length up to 33, not the shape {array.shape};"
            " for coefficients use diffusion(), and for a matrix, matrix()"
        )
    planes = array.reshape((1,) * (3 - array.ndim) + array.shape)
    rows = [[", ".join(map(text_of, row)) for row in plane] for plane in planes]
    return "[" + " | ".join("; ".join(plane) for plane in rows) + "]"


def _is_list(value: object) -> bool:
    return (
        isinstance(value, list | tuple | range) or isinstance(value, np.ndarray) and value.ndim > 0
    )


def _assignment(option: str, name: str, value: Any) -> str:
    separator = ":" if option == "vary" else ","
    return f"{name}={separator.join(map(text_of, value)) if _is_list(value) else text_of(value)}"


def phases_text(phases: Mapping[Any, Any] | str) -> str:
    """A key is a label, or the two ends of a range."""
    if isinstance(phases, str):
        return phases
    labels = (":".join(map(text_of, key if isinstance(key, tuple) else [key])) for key in phases)
    return ",".join(f"{k}={text_of(v)}" for k, v in zip(labels, phases.values(), strict=True))


def texts_of(option: str, value: Any) -> Iterator[str]:
    if option == "phases":
        yield phases_text(value)
    elif option == "dtype":
        yield value if isinstance(value, str) else np.dtype(value).str
    elif isinstance(value, Mapping):
        parts = [_assignment(option, name, each) for name, each in value.items()]
        yield from ["; ".join(parts)] if option in ("fields", "rhs", "exact") else parts
    elif not _is_list(value):
        yield text_of(value)
    elif option in _STENCILS and not any(isinstance(each, str) for each in value):
        yield stencil_text(value)
    elif option == "domain":
        yield ",".join(":".join(map(text_of, ends)) for ends in np.atleast_2d(value))
    elif option in _BY_LEVEL or option in _JOINED:
        yield _JOINED.get(option, ";").join(map(text_of, value))
    else:
        yield from map(text_of, value)


def sort_keywords(keywords: Mapping[str, Any], selection: str | None = None) -> dict[str, Any]:
    """By the options' own names. Keywords that name none go to ``set``, as parameters."""
    known = _KNOWN if selection is None else _core.option_names(selection)
    options: dict[str, Any] = {}
    parameters = keywords.get("set") or {}
    if isinstance(parameters, str):
        raise TypeError("set takes a dict of parameters")
    parameters = dict(parameters)
    for keyword, value in keywords.items():
        name = keyword.removesuffix("_")
        if name == "set" or value is None:
            continue
        is_parameter = name in _ALSO_PARAMETERS and isinstance(value, int | float | complex)
        if name.replace("_", "-") in known and not is_parameter:
            options[name.replace("_", "-")] = value
        else:
            parameters[name] = value
    return options | {"set": parameters}


def to_options(options: Mapping[str, Any], equation: _core.Equation | None) -> _core.Options:
    pairs: list[tuple[str, str]] = []
    mask = None
    nodes: list[list[float]] = [[], [], []]
    for name, value in options.items():
        if name == "mask" and _is_list(value):
            mask, value = _core.GridArray(numbers(value, "the mask", real=True)), _core.HELD
        if name == "nodes" and isinstance(value, Mapping):
            value = dict(value)
            for axis, letter in enumerate("xyz"):
                if _is_list(value.get(letter)):
                    nodes[axis] = numbers(value[letter], "the nodes", real=True).ravel().tolist()
                    value[letter] = _core.HELD
        if not _KNOWN.get(name, True) and name != "subject":
            pairs += [(name, "")] if value else []
        else:
            pairs += [(name, text) for text in texts_of(name, value)]
    return _core.Options(pairs, equation, mask, nodes)
