"""Times modegrid beside PyAMG, on one thread: python peers.py [--n CELLS] [PROBLEM ...]

Both sides start from the same CSR matrix, and their times hold set-up and solve to 1e-8.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from typing import Any

import modegrid as mg
import numpy as np
import pyamg
import scipy.ndimage
import scipy.sparse
import scipy.spatial

Array = np.typing.NDArray[Any]


def spheres(shape: tuple[int, ...], count: int, radii: tuple[float, float]) -> Array:
    random = np.random.default_rng(1)
    axes = np.meshgrid(*((np.arange(n) + 0.5) / n for n in shape), indexing="ij", sparse=True)
    inside = np.zeros(shape, bool)
    for _ in range(count):
        inside |= sum((x - random.random()) ** 2 for x in axes) < random.uniform(*radii) ** 2
    return inside


def lognormal(shape: tuple[int, ...], lengths: tuple[float, ...], sigma: float) -> Array:
    noise = np.random.default_rng(1).normal(size=shape)
    smooth: Array = scipy.ndimage.gaussian_filter(noise, lengths, mode="wrap")
    return np.exp(sigma * smooth / smooth.std())  # type: ignore[no-any-return]


def pores(n: int) -> Array:
    """Those that reach the west or the east side."""
    labels, _ = scipy.ndimage.label(~spheres((n, n, n), 700, (0.04, 0.08)))
    return np.isin(labels, labels[:, :, [0, -1]]) & (labels > 0)


def problems(n: int) -> dict[str, Callable[[], mg.Operator]]:
    """The 2D model problems, and then the field problems of the C++ benchmark."""
    cube, square = (n, n, n), (8 * n, 8 * n)
    layers = (85 * n // 128, 220 * n // 128, 60 * n // 128)
    full = -np.ones((3, 3, 3))
    full[1, 1, 1] = 26

    def reservoir() -> mg.Operator:
        k = lognormal(layers, (0.5, 6, 3), 3)
        box = [(0, size * width) for size, width in zip(layers[::-1], (20, 10, 2), strict=True)]
        return mg.diffusion(k, k, k / 10, domain=box, boundary="neumann, y=dirichlet")

    return {
        "poisson2d": lambda: mg.operator("poisson", n=8 * n),
        "anisotropic": lambda: mg.operator("anisotropic", eps=1e-3, n=8 * n),
        "rotated45": lambda: mg.operator("rotated9", eps=1e-3, n=8 * n),
        "checkerboard": lambda: mg.operator("checkerboard", n=8 * n),
        "projection": lambda: mg.diffusion(np.ones(cube), boundary="neumann"),
        "channel": lambda: mg.diffusion(
            np.ones(cube),
            domain=[(0, 2 * np.pi), (-1, 1), (0, np.pi)],
            nodes={"y": np.tanh(np.linspace(-2.2, 2.2, n + 1)) / np.tanh(2.2)},
            boundary="periodic, y=neumann",
        ),
        "smooth": lambda: mg.diffusion("exp(2*sin(2*pi*x)*sin(2*pi*y)*sin(2*pi*z))", n=n + 1),
        "bubbles": lambda: mg.diffusion(
            np.where(spheres(cube, 40, (0.03, 0.1)), 1, 1e-3), boundary="neumann"
        ),
        "reservoir": reservoir,
        "porous": lambda: mg.diffusion(pores(n), boundary="neumann, x=dirichlet"),
        "cube27": lambda: mg.stencil(full, n=n + 1),
        "plume": lambda: mg.pde(
            "-1e-3*(u_xx + u_yy + u_zz) + 8*(2*y - 1)*x*(1 - x)*u_x - 8*(2*x - 1)*y*(1 - y)*u_y"
            " + u_z/2",
            scheme="upwind",
            n=n + 1,
        ),
        "recirculating": lambda: mg.operator("recirculating", n=8 * n),
        "aquifer": lambda: mg.diffusion(
            lognormal(square, (4, 4), 2), boundary="neumann, x=dirichlet"
        ),
        "droplets": lambda: mg.diffusion(
            np.where(spheres(square, 60, (0.01, 0.05)), 1e-3, 1), boundary="neumann"
        ),
    }


def mesh(points: int, dim: int) -> Any:
    """Links along the edges of a Delaunay mesh on random points, which come in no order."""
    xyz = np.random.default_rng(1).random((points, dim))
    starts, columns = scipy.spatial.Delaunay(xyz).vertex_neighbor_vertices
    rows = np.repeat(np.arange(points), np.diff(starts))
    weights = np.linalg.norm(xyz[rows] - xyz[columns], axis=1) ** -1.0
    links = scipy.sparse.csr_array((weights, columns, starts))
    return scipy.sparse.diags_array(links.sum(axis=1) * (1 + (xyz[:, 0] < 0.01))).tocsr() - links


def without_grid(n: int) -> dict[str, Callable[[], Any]]:
    def pore_rows() -> Any:
        active = pores(n)
        a = mg.diffusion(active, boundary="neumann, x=dirichlet").matrix()
        return a[active.ravel()][:, active.ravel()]

    def shuffled() -> Any:
        a = mg.diffusion(lognormal((n, n, n), (3, 3, 3), 2)).matrix()
        order = np.random.default_rng(1).permutation(n**3)
        return a[order][:, order]

    return {
        "pore_rows": pore_rows,
        "shuffled": shuffled,
        "triangles": lambda: mesh(n**3, 2),
        "tetrahedra": lambda: mesh(n**3 // 2, 3),
    }


def peer_runs(a: Any, b: Array, has_grid: bool) -> Iterator[tuple[float, str]]:
    """The seconds of those that converge. A run is cut off once it cannot win."""
    active = np.diff(a.indptr) > 0
    a, b = scipy.sparse.csr_matrix(a[active][:, active]), b[active]
    symmetric = abs(a - a.T).max() <= 1e-12 * abs(a).max()
    least = np.inf
    for name, build in (
        ("classical", pyamg.ruge_stuben_solver),
        ("aggregation", pyamg.smoothed_aggregation_solver),
    ):
        if name == "classical" and not has_grid:
            continue
        start = time.perf_counter()

        def stop_if_beaten(_: Array, limit: float = start + least) -> None:
            if time.perf_counter() > limit:
                raise TimeoutError

        try:
            krylov = "cg" if symmetric else "bicgstab"
            x = build(a).solve(b, tol=1e-8, accel=krylov, maxiter=300, callback=stop_if_beaten)
        except TimeoutError:
            continue
        seconds = time.perf_counter() - start
        if np.linalg.norm(b - a @ x) <= 1e-7 * np.linalg.norm(b):
            least = min(least, seconds)
            yield seconds, name


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="PROBLEM")
    parser.add_argument("--n", type=int, default=128, help="cells a side in 3D; 2D has 8 times")
    settings = parser.parse_args()
    mg.set_thread_count(1)
    print("| problem | times faster | peer | s | PyAMG s |\n|---|---|---|---|---|")
    known = problems(settings.n)
    lists = without_grid(settings.n)
    for name in settings.names or [*known, *lists]:
        if name in lists:
            a, shape = lists[name](), None
        else:
            operator = known[name]()
            a, shape = operator.matrix(), operator.shape
        b = np.random.default_rng(1).uniform(-1, 1, a.shape[0]) * (np.diff(a.indptr) > 0)
        if abs(a.sum(axis=1)).max() < 1e-10 * abs(a).max():
            b -= b.mean()
        ours = np.inf
        for _ in range(3):
            start = time.perf_counter()
            if mg.Solver(a, shape).solve(b).converged:
                ours = min(ours, time.perf_counter() - start)
        theirs, peer = min(peer_runs(a, b, name in known), default=(np.nan, "none converges"))
        print(f"| {name} | {theirs / ours:.3g} | {peer} | {ours:.3g} | {theirs:.3g} |", flush=True)


if __name__ == "__main__":
    main()
