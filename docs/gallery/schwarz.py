"""Additive Schwarz: how the condition number grows with the subdomains, and falls with overlap."""

from itertools import product

import matplotlib.pyplot as plt
import modegrid as mg
from modegrid.algebra import Formula, inv, part, prolong, select, stencil

A = stencil("[0 -1 0; -1 4 -1; 0 -1 0]")


def schwarz(size: float, overlap: float) -> Formula:
    c, d = int(size), int(overlap)
    V = select(A, product(range(-d, c + d + 1), repeat=2), every=c)
    P = prolong(A, "linear", c)
    return (V.H * inv(part(V * A * V.H, "cell")) * V + P * inv(P.H * A * P) * P.H) * A


print(mg.check(schwarz(4, 0), n=32))
sizes = [2, 4, 6, 8, 12]
for overlap in (0, 1, 2):
    table = mg.predict(schwarz, n=48, overlap=overlap, sweep={"size": sizes})
    plt.plot(sizes, table.column("condition"), "o-", label=f"{overlap} more points a side")
plt.gca().set(xlabel="cells along a subdomain", ylabel="condition number")
plt.legend()
plt.savefig("schwarz.png", dpi=80)
