"""Trains Ψ = Σ Φ_i S_i for three electrons of one spin in a harmonic trap, in JAX.

    python examples/train_in_jax.py [STEPS [WALKERS]]

There is no determinant and no Jastrow factor: the shapes carry all the antisymmetry, and a small
network of symmetric polynomials of each axis gives the Φ_i. The units are atomic.
"""

import sys
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree

import pyshapes
from pyshapes import array_api

jax.config.update("jax_enable_x64", True)

OMEGA = 0.5
KNOWN_ENERGY = 4.3106903  # of the ⁴P state; see docs/how-to/array-libraries.md
STEPS = int(sys.argv[1]) if len(sys.argv) > 1 else 400
WALKERS = int(sys.argv[2]) if len(sys.argv) > 2 else 1024
HIDDEN = 12
GROUND = 35  # the shape of the state without interaction, which is odd in x and y and even in z

random = np.random.default_rng(0)
walkers = random.normal(size=(WALKERS, 3, 3)) / np.sqrt(OMEGA)
SIZES = pyshapes.shapes(walkers).std(axis=0)
# Every term must have the parities of the state along the three axes.
DEGREES = pyshapes.system().degrees
NEEDS_ODD_FACTOR = (DEGREES - DEGREES[GROUND]) % 2 == 1

parameters, unravel = ravel_pytree(
    {
        "inner": random.normal(size=(6, HIDDEN)),
        "bias": random.normal(size=HIDDEN) / 2,
        "outer": np.zeros((HIDDEN, 36)),
        "constant": np.eye(36)[GROUND],
        "width": 0.0,
    }
)


def psi(parameters, r):
    """Of one configuration, r[particle, axis]."""
    net = unravel(parameters)
    relative = (r - r.mean(axis=0)) * np.sqrt(OMEGA)
    even, odd = (relative**2).sum(axis=0), (relative**3).sum(axis=0)
    features = jnp.log1p(jnp.concatenate([even, odd**2])) - 0.5
    phi = net["constant"] + jnp.tanh(features @ net["inner"] / 2 + net["bias"]) @ net["outer"]
    phi *= jnp.where(NEEDS_ODD_FACTOR, odd / (1 + even), 1).prod(axis=-1)
    envelope = jnp.exp(net["width"] * even.sum() - OMEGA * (r * r).sum() / 2)
    return envelope * (phi / SIZES) @ array_api.shapes(r)


def local_energy(parameters, r):
    def curvature(direction):
        def slope(r):
            return jax.jvp(partial(psi, parameters), [r], [direction])[1]

        return jax.jvp(slope, [r], [direction])[1]

    laplacian = jax.lax.map(curvature, jnp.eye(9).reshape(9, 3, 3)).sum()
    repulsion = (1 / jnp.linalg.norm(r - jnp.roll(r, 1, axis=0), axis=1)).sum()
    return -laplacian / psi(parameters, r) / 2 + OMEGA**2 * (r * r).sum() / 2 + repulsion


values = jax.jit(jax.vmap(psi, (None, 0)))
local_energies = jax.jit(jax.vmap(local_energy, (None, 0)))
log_slopes = jax.jit(jax.vmap(jax.grad(lambda *x: jnp.log(abs(psi(*x)))), (None, 0)))


def metropolis(parameters, r, moves):
    density = np.square(values(parameters, r))
    for _ in range(moves):
        trial = r + random.normal(size=r.shape) * 0.4 / np.sqrt(OMEGA)
        proposed = np.square(values(parameters, trial))
        accepted = random.random(len(r)) * density < proposed
        r = np.where(accepted[:, None, None], trial, r)
        density = np.where(accepted, proposed, density)
    return r


@jax.jit
def improvement(slopes, energies):
    """A step of stochastic reconfiguration, with the outliers near the nodes tamed."""
    deviations = energies - jnp.median(energies)
    limit = 5 * abs(deviations).mean()
    slopes -= slopes.mean(axis=0)
    metric = slopes.T @ slopes / len(slopes)
    force = slopes.T @ deviations.clip(-limit, limit) / len(slopes)
    step = -jax.scipy.linalg.solve(metric + 1e-4 * jnp.eye(len(metric)), force, assume_a="pos")
    return step / jnp.maximum(1, 3 * jnp.sqrt(-step @ force))


walkers = metropolis(parameters, walkers, 100)
for step in range(STEPS):
    walkers = metropolis(parameters, walkers, 10)
    energies = local_energies(parameters, walkers)
    rate = 0.2 / (1 + 4 * step / STEPS)
    parameters += rate * improvement(log_slopes(parameters, walkers), energies)
    if step % max(1, STEPS // 8) == 0:
        print(f"step {step:4}: {energies.mean():.4f}", flush=True)

# The walkers are independent, so the spread of their own means gives the error.
run = [walkers := metropolis(parameters, walkers, 10) for _ in range(max(1, STEPS // 2))]
means = np.mean([local_energies(parameters, r) for r in run], axis=0)
print(f"\nE = {means.mean():.5f} ± {means.std(ddof=1) / np.sqrt(WALKERS):.5f}")
print(f"known: {KNOWN_ENERGY}\n")
print(pyshapes.block_weights(lambda r: values(parameters, r), walkers=run[::4]))
