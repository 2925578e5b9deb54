"""From an image to an operator, or straight to a number."""

import os
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _core
from ._keywords import Data, File, Parameter, Phases, Sizes, Texts, stated
from ._operators import Operator, _made, coefficients, diffusion
from ._options import text_of, to_options
from ._requests import StatusLine
from ._results import Effective


def _on_voxels(kind: str, image: Any, options: dict[str, Any]) -> Operator:
    if isinstance(image, str | os.PathLike):
        return _made(kind, text_of(image), options)
    values = coefficients(image, options.pop("phases", None))
    return _made(kind, _core.HELD, options, getattr(_core.Equation, kind)(values))


def elasticity(
    modulus: File | ArrayLike,
    /,
    nu: float | None = None,
    *,
    phases: Phases | None = None,
    dtype: DTypeLike | None = None,
    n: Sizes | None = None,
    set: Mapping[str, Parameter] | None = None,
    domain: ArrayLike | None = None,
    boundary: Mapping[str, str] | Texts | None = None,
    nodes: Mapping[str, File | ArrayLike] | Texts | None = None,
    rhs: Data | None = None,
    start: Data | None = None,
    mask: File | ArrayLike | None = None,
    exact: Data | None = None,
    **parameters: Parameter,
) -> Operator:
    """Q1 elasticity with Young's modulus in each cell of an array [z, y, x], or of a file.

    A zero is a void. Poisson's ratio ``nu`` is 0.3 by default, and 2D is plane stress. Cells are
    squares or cubes, and the longest side is 1 unless ``h`` or ``domain`` says otherwise.

    >>> elasticity(np.ones((4, 8)), boundary="neumann, west=dirichlet").shape
    (2, 5, 8)
    """
    return _on_voxels("elasticity", modulus, stated(locals(), "modulus"))


def stokes(
    viscosity: File | ArrayLike,
    /,
    solid: File | ArrayLike | None = None,
    *,
    phases: Phases | None = None,
    dtype: DTypeLike | None = None,
    n: Sizes | None = None,
    set: Mapping[str, Parameter] | None = None,
    domain: ArrayLike | None = None,
    boundary: Mapping[str, str] | Texts | None = None,
    nodes: Mapping[str, File | ArrayLike] | Texts | None = None,
    rhs: Data | None = None,
    start: Data | None = None,
    **parameters: Parameter,
) -> Operator:
    """Marker-and-cell flow with the full stress, and a viscosity in each cell [z, y, x].

    A cell is solid where ``solid`` is true or the viscosity is zero, and its faces are walls. With
    an array ``solid``, one number will do as the viscosity. Lengths are as in `elasticity`.

    >>> stokes(1, solid=np.eye(4), boundary="periodic").shape
    (48,)
    """
    options = stated(locals(), "viscosity", "solid")
    if solid is not None:
        options["mask"] = solid
    if not isinstance(viscosity, str | os.PathLike) and np.ndim(viscosity) == 0:
        viscosity = np.full(np.shape(options.get("mask", 0)), viscosity)
    return _on_voxels("stokes", viscosity, options)


def effective(
    image: File | ArrayLike,
    /,
    axis: Literal["x", "y", "z"] | None = None,
    *,
    property: Literal["conductivity", "permeability"] | None = None,
    phases: Phases | None = None,
    dtype: DTypeLike | None = None,
    n: Sizes | None = None,
    dim: int | None = None,
    tol: float | None = None,
    max_iterations: int | None = None,
    output: File | None = None,
) -> Effective:
    """The conductivity, porosity and tortuosity of an image [z, y, x], or its permeability.

    Zeros insulate, or are solid. Without an axis there is a row for each.

    >>> round(effective([[1, 3], [1, 3]], axis="x").conductivity, 6)
    1.5
    """
    given = locals()
    options = {k.replace("_", "-"): v for k, v in given.items() if v is not None and k != "image"}
    equation = None
    if isinstance(image, str | os.PathLike):
        options["subject"] = text_of(image)
    elif np.ndim(image) == 0:
        raise TypeError("the image is an array, or the name of a file")
    else:
        equation = diffusion(image, phases=options.pop("phases", None))._equation
        options["subject"] = _core.HELD
    with StatusLine("effective") as show:
        outcome = _core.run("effective", to_options(options, equation), show)
    outcome.write_files()
    return Effective._from(outcome, options)._announce()
