"""The stiffest cantilever of a given weight, by the SIMP method of Bendsoe and Sigmund."""

import matplotlib.pyplot as plt
import modegrid as mg
import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter

Array = NDArray[np.float64]
NY, NX, VOLUME, VOID = 48, 96, 0.4, 1e-9


def smoothed(values: Array) -> Array:
    return np.asarray(gaussian_filter(values, 1.0))


def cantilever(density: Array) -> mg.Operator:
    return mg.elasticity(VOID + density**3, h=1, boundary="neumann, west=dirichlet")


def energies(displacement: Array) -> Array:
    """Of each element, for a modulus of 1."""
    element = mg.elasticity(np.ones((1, 1)), h=1, boundary="neumann").matrix().toarray()
    u = np.pad(displacement, ((0, 0), (0, 0), (1, 0)))  # with the nodes that the wall holds
    corners = [part[y : y + NY, x : x + NX] for part in u for y in (0, 1) for x in (0, 1)]
    return np.asarray(np.einsum("iyx,ij,jyx->yx", corners, element, corners))


def moved(design: Array, gain: Array) -> Array:
    """Material goes where it gains most. Bisection finds the price that keeps the volume."""
    low, high = 1e-12, 1e12
    for _ in range(60):
        price = np.sqrt(low * high)
        trial = np.clip(design * np.sqrt(gain / price), design - 0.2, design + 0.2).clip(0, 1)
        low, high = (price, high) if trial.mean() > VOLUME else (low, price)
    return np.asarray(trial)


design = np.full((NY, NX), VOLUME)
solver = mg.Solver(cantilever(design))
load = np.zeros(solver.grid_shape)
load[1, NY // 2, -1] = -1
x, compliances = None, []
for _ in range(40):
    density = smoothed(design)
    solver.update(cantilever(density))
    x = solver.solve(load, x0=x, rtol=1e-6).x
    compliances.append(float(np.vdot(load, x)))
    design = moved(design, smoothed(3 * density**2 * energies(x).clip(0)))

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3), width_ratios=(3, 2), layout="tight")
left.imshow(density, cmap="gray_r", origin="lower")
left.set_title("density")
right.plot(compliances)
right.set(xlabel="step", ylabel="compliance")
figure.savefig("topology.png", bbox_inches="tight", dpi=80)
