from collections.abc import Callable, Sequence
from typing import Any

from numpy import complex128, float64, int32, int64
from numpy.typing import NDArray

HELD: str
version: str

class Error(ValueError): ...
class Breakdown(Error): ...

class GridArray:
    def __init__(self, values: NDArray[float64], /) -> None: ...

class Equation:
    @staticmethod
    def matrix(
        starts: NDArray[int64],
        columns: NDArray[int32],
        values: NDArray[float64],
        parts: int,
        shape: Sequence[int],
        unknowns: int | None,
        interleaved: bool | None,
        active: GridArray | None,
        points: GridArray | None,
        /,
    ) -> Equation: ...
    @staticmethod
    def diffusion(arrays: Sequence[GridArray], /) -> Equation: ...
    def coefficients(self) -> list[tuple[list[int], NDArray[float64]]]: ...
    @staticmethod
    def element(text: str, dim: int, /) -> Equation: ...

class Options:
    def __init__(
        self,
        pairs: Sequence[tuple[str, str]],
        equation: Equation | None,
        mask: GridArray | None,
        nodes: Sequence[Sequence[float]],
        /,
    ) -> None: ...

class Outcome:
    warnings: list[str]
    def json(self) -> str: ...
    def text(self) -> str: ...
    def write_files(self) -> None: ...
    def figure(self) -> list[dict[str, Any]]: ...
    def solution(self) -> tuple[NDArray[float64], NDArray[float64], list[float]] | None: ...

class Problem:
    dim: int
    shape: list[int]
    interleaved: bool
    allowed_incompatibility: float
    fields: list[tuple[str, list[int]]]
    def __init__(self, options: Options, /) -> None: ...
    def rhs(self, source: NDArray[float64] | None, /) -> NDArray[float64]: ...

class Run:
    converged: bool
    status: str
    iterations: int
    relative_residual: float
    incompatibility: float
    scaled_residual: float | None
    backward_error: float | None
    history: list[float]

class Level:
    unknowns: int
    storage: str
    is_single: bool
    smoother: str
    bytes: int

class State:
    is_complex: bool
    is_shifted: bool
    method: str
    reason: str | None
    warnings: list[str]

class Solver:
    def __init__(self, problem: Problem, options: Options, /) -> None: ...
    def solve(
        self,
        b: NDArray[float64],
        x: NDArray[float64],
        from_zero: bool,
        tolerance: float,
        most_iterations: int,
        allowed_incompatibility: float,
        /,
    ) -> Run: ...
    def apply(self, r: NDArray[float64], z: NDArray[float64], /) -> None: ...
    def update(self, problem: Problem, /) -> None: ...
    def levels(self) -> list[Level]: ...
    def state(self) -> State: ...

def option_names(selection: str, /) -> dict[str, bool]: ...
def thread_count() -> int: ...
def set_thread_count(threads: int, /) -> None: ...
def run(command: str, options: Options, /) -> Outcome: ...
def optimize_with(
    options: Options,
    build: Callable[[dict[str, float]], Options],
    figure_around: list[float] | None,
    /,
) -> Outcome: ...
def spectrum(options: Options, /) -> NDArray[complex128]: ...
def symbols(
    options: Options, of_method: bool, angles: NDArray[float64], /
) -> tuple[NDArray[complex128], int]: ...
def entries(options: Options, /) -> tuple[NDArray[int64], NDArray[int64], NDArray[complex128]]: ...
