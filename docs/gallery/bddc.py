"""BDDC for bilinear elements: the Dirichlet variant grows like log², the lumped one far faster."""

from itertools import product

import matplotlib.pyplot as plt
import modegrid as mg
import numpy as np
from modegrid.algebra import Formula, I, block, inv, kron, part, select, stencil

A = stencil("[-1 -1 -1; -1 8 -1; -1 -1 -1]/3")


def bddc(c: int, dirichlet: bool) -> Formula:
    points = list(product(range(c + 1), repeat=2))
    slope = np.diff(np.eye(c + 1), axis=0)
    stiffness = slope.T @ slope
    mass = np.diag(stiffness.diagonal()) / 2 - stiffness / 6
    K = kron(np.kron(stiffness, mass) + np.kron(mass, stiffness), I)

    # The subdomains share their corners, and have their own copies of the rest.
    W, corner = select(A, points, every=c), select(A, every=c)
    rest = select(A, [(x, y) for x, y in points if x % c or y % c], every=c)
    G = block([[part(W * rest.H, "cell"), W * corner.H]])
    R = block([[inv(part(rest * W.H * W * rest.H, "diagonal")) * rest], [corner]])
    M = R.H * inv(G.H * K * G) * R
    if not dirichlet:
        return M * A
    V = select(A, product(range(1, c), repeat=2), every=c)
    N = V.H * inv(part(V * A * V.H, "cell")) * V
    return (N + (I - N * A) * M * (I - A * N)) * A


print(mg.check(bddc(4, True), n=32))
sizes = [2, 4, 6, 8, 12]
for dirichlet, label in ((False, "lumped"), (True, "Dirichlet")):
    found = [mg.predict(bddc(c, dirichlet), n=4 * c).condition for c in sizes]
    plt.plot(sizes, np.array(found), "o-", label=label)
plt.gca().set(xlabel="elements along a subdomain", ylabel="condition number")
plt.legend()
plt.savefig("bddc.png", dpi=80)
