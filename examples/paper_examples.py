"""The paper's two small examples."""

import numpy as np

import pyshapes

random = np.random.default_rng(0)

# Two fermions in 3D: Ψ = Φ_0 xyz + Φ_1 x + Φ_2 y + Φ_3 z, where x = x1 − x2 and so on.
r = pyshapes.exact.coordinates(2, 3)
print([pyshapes.exact.shape(i, r) for i in range(4)])
print(pyshapes.exact.decompose(r[0, 0] * r[1, 2] ** 2 - r[1, 0] * r[0, 2] ** 2, r))

# Three particles on a line, with no symmetry at all: six harmonic polynomials serve any function.
x = random.normal(size=3)
x1, x2, x3 = pyshapes.harmonic_orbit(x).T
values = np.exp(x1) * np.sin(x2 + 2 * x3)
phi = pyshapes.harmonic_transform(x, values)
print(f"\nΨ = {values[0]:.12f}, and Σ Φ h = {phi @ pyshapes.harmonics(x):.12f}")
