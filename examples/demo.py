"""Decomposes a published lithium wave function. `make demo` runs this.

python examples/demo.py [CHART]
"""

import sys

import numpy as np
from lithium import psi

import pyshapes

system = pyshapes.system()
r = np.random.default_rng(1).normal(size=(3, 3, 3))  # configuration, electron, axis
values = psi(pyshapes.orbit(r).reshape(-1, 3, 3)).reshape(3, 36)
phi = pyshapes.transform(r, values)
terms, components = phi * pyshapes.shapes(r), pyshapes.block_components(values)

print(f"Lithium 1s2s2p ⁴P (Nader and Rubenstein); instruction set: {pyshapes.instruction_set()}")
for n, value in enumerate(values[:, 0]):
    print(
        f"\nConfiguration {n}: Ψ = {value:.6e}, reconstruction error "
        f"{abs(terms[n].sum() / value - 1):.0e}"
    )
    for i in np.argsort(-abs(terms[n]))[:4]:
        print(f"  Φ_{i:<2} = {phi[n, i]:13.6e}  {system.shape_labels[i]}")

print("\nBlock components of Ψ at the three configurations")
for k, label in enumerate(system.block_labels):
    print(f"{k:5}  {label:<11}", *(f"{component:13.5e}" for component in components[:, k]))

weights = pyshapes.block_weights(psi, target_error=1e-3)
print(f"\n{weights}")
chart = sys.argv[1] if len(sys.argv) > 1 else "lithium_weights.png"
pyshapes.plot.save(pyshapes.plot.bar_chart(weights), chart)
print(f"\nSaved {chart}")
