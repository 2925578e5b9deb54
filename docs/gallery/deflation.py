"""Helmholtz's equation: deflation takes the spectrum of a shifted cycle away from zero."""

import matplotlib.pyplot as plt
import modegrid as mg
import numpy as np
from modegrid.algebra import I, inv, part, prolong, stencil

L, kh = stencil("[0 -1 0; -1 4 -1; 0 -1 0]"), 0.625
A, F = L - kh**2, L - (1 - 0.5j) * kh**2

W, P = 0.8 * inv(part(F, "diagonal")), prolong(F, "linear")
Y = (I - (I - W * F) * (I - P * inv(P.H * F * P) * P.H * F) * (I - W * F)) * inv(F)
weights = np.array([1, 4, 6, 4, 1]) / 8
Z = prolong(A, np.outer(weights, weights))
Q = Z * inv(Z.H * A * Z) * Z.H
deflated = (Y * (I - A * Q) + Q) * A

print(mg.check(deflated, n=32))
for X, label in ((Y * A, "shifted cycle"), (deflated, "with deflation")):
    values, field = mg.spectrum(X, n=32), mg.spectrum(X, n=32, field_of_values=True)
    (dots,) = plt.plot(values.real, values.imag, ".", label=label)
    plt.fill(field.real, field.imag, color=dots.get_color(), alpha=0.15)
plt.plot(0, 0, "k+")
plt.gca().set(aspect="equal", title="Eigenvalues, and fields of values")
plt.legend()
plt.savefig("deflation.png", dpi=80)
