"""Times elasticity and flow beside PyAMG and PETSc: python mechanics.py [PROBLEM ...]

All start from one CSR matrix, on one thread; times hold set-up and solve to 1e-8. The peers get
the rigid-body modes. PETSc needs Debian's libpetsc3.18-dev-examples, whose ex72 reads a matrix.
"""

import argparse
import contextlib
import itertools
import math
import re
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import modegrid as mg
import numpy as np
import pyamg
import scipy.ndimage
import scipy.sparse
import scipy.sparse.linalg
from peers import Array, lognormal, spheres
from tutorials import built, output_of


class System(NamedTuple):
    """The unknowns of a point of the grid follow each other."""

    a: Any
    b: Array
    shape: tuple[int, ...]

    @property
    def kinds(self) -> int:
        return len(self.b) // math.prod(self.shape)


def system_of(operator: mg.Operator) -> System:
    kinds, *shape = operator.shape
    if not shape:
        # The fields of a flow in a periodic square or cube come as one list.
        dim = 2 if math.isqrt(kinds // 3) ** 2 * 3 == kinds else 3
        shape = [round((kinds / (dim + 1)) ** (1 / dim))] * dim
        kinds = dim + 1
    order = np.arange(kinds * math.prod(shape)).reshape(kinds, -1).T.ravel()
    a = scipy.sparse.csr_matrix(operator.matrix()[order][:, order])
    return System(a, operator.rhs().ravel()[order], tuple(shape))


def foam(shape: tuple[int, ...], share: float) -> Array:
    field = lognormal(shape, (2,) * len(shape), 1)
    labels, _ = scipy.ndimage.label(field < np.quantile(field, share))
    return labels == np.bincount(labels.ravel())[1:].argmax() + 1  # type: ignore[no-any-return]


def lattice(shape: tuple[int, ...]) -> Array:
    """Chords and diagonal struts in a soft filling, as topology optimisation leaves them."""
    *across, along = (np.indices(shape) + 0.5) / shape[0]
    bars = [
        np.minimum(abs((along - y) % 1 - 0.5), abs((along + y) % 1 - 0.5)).clip(
            max=0.5 - abs(y - 0.5)
        )
        for y in across
    ]
    return 1e-9 + np.clip((0.1 - np.max(bars, axis=0)) * shape[0], 0, 1) ** 3  # type: ignore[no-any-return]


def problems(scale: float) -> dict[str, Callable[[], mg.Operator]]:
    def cells(*sizes: int) -> tuple[int, ...]:
        return tuple(round(scale * size) for size in sizes)

    held = "neumann, west=dirichlet"
    return {
        "truss2d": lambda: mg.elasticity(
            lattice(cells(160, 320)), boundary=held, rhs="v=-(x > 0.9)*(y < 0.03)"
        ),
        "truss3d": lambda: mg.elasticity(
            lattice(cells(24, 24, 64)), boundary=held, rhs="v=-(x > 0.9)*(y < 0.03)*(z < 0.03)"
        ),
        "foam": lambda: mg.elasticity(foam(cells(40, 40, 40), 0.35), boundary=held, rhs="u=-1"),
        "pores": lambda: mg.stokes(foam(cells(36, 36, 36), 0.5), boundary="periodic", rhs="u=1"),
        "suspension": lambda: mg.stokes(
            np.where(spheres(cells(192, 192), 8, (0.05, 0.08)), 1e4, 1),
            boundary="periodic",
            rhs="u=sin(2*pi*y)",
        ),
    }


def coupled(system: System) -> Array:
    return np.diff(system.a.indptr) > 1  # type: ignore[no-any-return]


def rigid_modes(system: System) -> Array:
    """With zeros for a pressure."""
    dim = len(system.shape)
    at = np.indices(system.shape).reshape(dim, -1)[::-1].T / max(system.shape)
    pairs = list(itertools.combinations(range(dim), 2))
    modes = np.zeros((len(at), system.kinds, dim + len(pairs)))
    modes[:, range(dim), range(dim)] = 1
    for k, (one, other) in enumerate(pairs, dim):
        modes[:, one, k], modes[:, other, k] = -at[:, other], at[:, one]
    return modes.reshape(len(system.b), -1)


def iterate(a: Any, b: Array, cycle: Any, krylov: Any, deadline: float) -> bool:
    """MINRES has a norm of its own, so a true residual, in every tenth step, ends each method."""
    steps = itertools.count(1)

    def watch(x: Array) -> None:
        if next(steps) % 10 == 0 and np.linalg.norm(b - a @ x) <= 1e-8 * np.linalg.norm(b):
            raise StopIteration
        if time.perf_counter() > deadline:
            raise TimeoutError

    try:
        x, _ = krylov(
            a,
            b,
            M=cycle,
            rtol=1e-8 if krylov is scipy.sparse.linalg.cg else 1e-30,
            maxiter=3000,
            callback=watch,
        )
    except StopIteration:
        return True
    except (TimeoutError, ValueError):
        return False
    return bool(np.linalg.norm(b - a @ x) <= 1e-7 * np.linalg.norm(b))


def pyamg_seconds(system: System, limit: float) -> float:
    """The best of smoothed aggregation by rows and by blocks. A flow takes it on the velocities."""
    keep, modes, dim = coupled(system), rigid_modes(system), len(system.shape)
    a, b = system.a[keep][:, keep], system.b[keep]
    moves = a.diagonal() != 0
    ways = [(a[moves][:, moves], modes[keep][moves])]
    if not moves.all():
        ways.append((ways[0][0], ways[0][1][:, :dim]))
    elif keep.reshape(-1, dim).all(axis=1).sum() * dim == keep.sum():
        ways.append((a.tobsr((dim, dim)), modes[keep]))
    gradient = a[moves][:, ~moves]
    schur = gradient.multiply(gradient).T @ (1 / a.diagonal()[moves])
    best = math.inf
    for matrix, near_null in ways:
        start = time.perf_counter()
        inner = pyamg.smoothed_aggregation_solver(
            matrix, B=near_null, max_coarse=300
        ).aspreconditioner()

        def apply(r: Array, inner: Any = inner) -> Array:
            z = np.empty_like(r)
            z[moves], z[~moves] = inner @ r[moves], r[~moves] / schur
            return z

        cycle = scipy.sparse.linalg.LinearOperator(a.shape, apply)
        krylov = scipy.sparse.linalg.cg if moves.all() else scipy.sparse.linalg.minres
        if iterate(a, b, cycle, krylov, start + min(best, limit)):
            best = min(best, time.perf_counter() - start)
    return best


def write_for_petsc(path: Path, a: Any, vectors: list[Array]) -> None:
    with path.open("wb") as file:
        head = [1211216, *a.shape, a.nnz]
        np.concatenate([head, np.diff(a.indptr), a.indices]).astype(">i4").tofile(file)
        a.data.astype(">f8").tofile(file)
        for vector in vectors:
            np.array([1211214, len(vector)], ">i4").tofile(file)
            vector.astype(">f8").tofile(file)


def petsc_seconds(system: System, program: Path, limit: float) -> tuple[float, str]:
    """The best of GAMG and BoomerAMG for systems, under CG."""
    keep = coupled(system).reshape(-1, system.kinds).any(axis=1).repeat(system.kinds)
    a = system.a[keep][:, keep].sorted_indices()
    modes = np.linalg.qr(rigid_modes(system)[keep])[0]
    path = program.with_name("system.bin")
    write_for_petsc(path, a, [*modes.T, system.b[keep]])
    common = (
        f"{program} -f0 {path} -matload_block_size {system.kinds} -nearnulldim {modes.shape[1]}"
        " -ksp_type cg -ksp_norm_type unpreconditioned -ksp_rtol 1e-8 -ksp_divtol 1e12"
        " -ksp_max_it 3000 -ksp_converged_reason -log_view -pc_type"
    )
    found = [(math.inf, "none")]
    for name, options in {
        "GAMG": "gamg -pc_gamg_threshold 0.01",
        "GAMG, no threshold": "gamg",
        "BoomerAMG": "hypre -pc_hypre_boomeramg_coarsen_type HMIS -pc_hypre_boomeramg_P_max 4"
        " -pc_hypre_boomeramg_interp_type ext+i -pc_hypre_boomeramg_strong_threshold 0.5",
    }.items():
        # A run is cut off once it cannot win.
        with contextlib.suppress(subprocess.CalledProcessError):
            log = output_of(
                f"timeout {min(limit, min(found)[0] + 3):.0f} {common} {options}".split()
            )
            times = re.findall(r"^(?:PCSetUp|KSPSolve) +\S+ +\S+ +(\S+)", log, re.MULTILINE)
            if "CONVERGED_RTOL" in log:
                found.append((sum(map(float, times)), name))
    return min(found)


def own_solve(system: System) -> tuple[float, int]:
    start = time.perf_counter()
    result = mg.Solver(system.a).solve(system.b)
    return (time.perf_counter() - start if result.converged else math.inf), result.iterations


def compare(name: str, system: System, halved: System, program: Path, limit: float = 60) -> None:
    seconds, iterations = min(own_solve(system) for _ in range(3))
    is_flow = system.kinds > len(system.shape)
    petsc, peer = (math.nan, "") if is_flow else petsc_seconds(system, program, limit)
    cells = [
        f"{name} | {seconds:.2f} | {pyamg_seconds(system, limit) / seconds:.2g}",
        f"{petsc / seconds:.2g} {peer} | {own_solve(halved)[1]}, {iterations}",
    ]
    print("|", " | ".join(cells), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="PROBLEM", default=list(problems(1)))
    parser.add_argument("--scale", type=float, default=1, help="multiplies the cells a side")
    settings = parser.parse_args()
    mg.set_thread_count(1)
    print("| problem | s | PyAMG, times slower | PETSc | iterations at half the size, and here |")
    print("|---" * 5 + "|")
    with tempfile.TemporaryDirectory() as folder:
        program = built("ex72", Path(folder))
        for name in settings.names:
            whole, halved = (system_of(problems(settings.scale * s)[name]()) for s in (1, 0.5))
            compare(name, whole, halved, program)


if __name__ == "__main__":
    main()
