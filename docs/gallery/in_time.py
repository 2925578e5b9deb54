"""Multigrid in time for the heat equation. All eigenvalues are zero, so norms tell the rate."""

import matplotlib.pyplot as plt
import modegrid as mg
import numpy as np
from modegrid.algebra import Formula, I, inv, kron, select, stencil

L = stencil("[-1 2 -1]")


def steps(count: int, dt: float) -> Formula:
    return I - kron(np.eye(count + 1, k=-1), inv(I + dt * L))


A = steps(32, 1)
C, F = select(A, fields=range(0, 33, 4)), select(A, fields=[t for t in range(33) if t % 4])
SC, SF = (I - V.H * inv(V * A * V.H) * V * A for V in (C, F))
correction = SF * (I - C.H * inv(steps(8, 4)) * C * A)

print(mg.check((correction * SF) ** 3, n=32))
for E, label, last in ((correction * SF, "Parareal", 7), (correction * SF * SC * SF, "MGRIT", 3)):
    norms = [mg.predict(E**k, n=32).norm for k in range(1, last + 1)]
    plt.semilogy(range(1, last + 1), np.array(norms), "o-", label=label)
plt.gca().set(xlabel="iterations", ylabel="norm of the error propagation")
plt.legend()
plt.savefig("in_time.png", dpi=80)
