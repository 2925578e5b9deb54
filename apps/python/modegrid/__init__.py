"""Predict multigrid convergence by Fourier analysis, and confirm it with a fast solver.

Keywords are the options of the ``modegrid`` command, with ``_`` for ``-``; any other keyword binds
a parameter. A result's attributes are the command's JSON keys. Arrays on grids are indexed
[z, y, x].

>>> import modegrid as mg
>>> round(mg.smoothing([[0, -1, 0], [-1, 4, -1], [0, -1, 0]], smoother="red-black").rho, 6)
0.25
"""

from . import algebra
from ._commands import check, optimize, predict, smoothing
from ._core import Breakdown, Error, set_thread_count, thread_count
from ._core import version as __version__
from ._images import effective, elasticity, stokes
from ._keywords import Method
from ._operators import Operator, diffusion, element, matrix, operator, pde, stencil
from ._results import (
    Check,
    ConvergenceWarning,
    Effective,
    Measurement,
    ModegridWarning,
    Optimum,
    Prediction,
    Result,
    Smoothing,
    Solution,
    Tuning,
)
from ._runs import measure, solve, tune
from ._solver import Solver
from ._symbols import cycle_symbol, smoother_symbol, spectrum, symbol

__all__ = [
    "Breakdown", "Check", "ConvergenceWarning", "Effective", "Error", "Measurement", "Method",
    "ModegridWarning", "Operator", "Optimum", "Prediction", "Result", "Smoothing", "Solution",
    "Solver", "Tuning", "__version__", "algebra", "check", "cycle_symbol", "diffusion", "effective",
    "elasticity", "element", "matrix", "measure", "operator", "optimize", "pde", "predict",
    "set_thread_count", "smoother_symbol", "smoothing", "solve", "spectrum", "stencil", "stokes",
    "symbol", "thread_count", "tune",
]  # fmt: skip
