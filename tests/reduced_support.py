"""States of many particles whose reduced weights are known without the code under test."""

import json
from functools import cache
from itertools import combinations, product

import numpy as np
from pyscf import gto, scf
from support import DATA, ROOT

import pyshapes

REFERENCE = json.loads((DATA / "contraction" / "reduced_weights.json").read_text())
BENZENE = ROOT / "examples" / "benzene.molden"
WATER, NITROGEN = "O 0 0 0; H 0 1.43 1.11; H 0 -1.43 1.11", "N 0 0 0; N 0 0 2.074"
SKEW = "Li 0 0 0; H 0.3 2.6 0.9; H 2.2 0.1 -1.5; H -1.4 -0.7 1.9"  # without any symmetry


@cache
def solved(atoms, basis="cc-pvdz", spin=0, method=scf.RHF, **options):
    molecule = gto.M(atom=atoms, basis=basis, spin=spin, unit="bohr", verbose=0, **options)
    return method(molecule).run(conv_tol=1e-12)


def reduced(source, size=3, **options):
    return pyshapes.block_weights(source, reduced=size, **options)


def of_levels(levels, size=3):
    """The mean over all sets of orbitals that are products of orthonormal functions of each axis.

    The number of such a function serves as its coordinate, where it is 1.
    """
    sets = np.array(list(combinations(levels, size)), dtype=float)
    is_there = (pyshapes.orbit(sets)[:, :, :, None] == sets[:, None, None]).all(axis=-1)
    return pyshapes.block_fractions(np.linalg.det(is_there.astype(float))).mean(axis=0)


def trap_levels(count, dimensions=3):
    return np.array(sorted(product(range(count), repeat=dimensions), key=sum)[:count])


def trap(*spins, dimensions=3):
    """The ground state of a harmonic trap."""
    levels = trap_levels(max(spins), dimensions)

    def psi(r):
        powers = np.polynomial.polynomial.polyvander(r, levels.max())
        orbitals = np.prod([powers[:, :, a, levels[:, a]] for a in range(dimensions)], axis=0)
        parts = np.split(orbitals, spins[:1], axis=1)
        values = [np.linalg.det(part[..., : part.shape[1]]) for part in parts]
        return values[0] * values[1] * np.exp(-(r * r).sum(axis=(1, 2)) / 2)

    return psi


def gas_levels(count):
    return np.array(sorted(product((0, 1, -1), repeat=3), key=lambda k: np.dot(k, k))[:count])


def gas(count, cell=1.0, twist=0.0):
    waves = (2 * np.pi * gas_levels(count) + twist) / cell
    return lambda r: np.linalg.det(np.exp(1j * (r @ waves.T)))


def _cubic(delta, three_deltas, s_delta, plane, solid):
    return np.array([delta, three_deltas, delta, delta, *[s_delta, plane] * 3, solid])


GAS = {
    7: _cubic(1 / 15, 0, 0, 4 / 15, 0),
    19: _cubic(325 / 8721, 2 / 8721, 56 / 2907, 1936 / 8721, 1432 / 8721),
    27: _cubic(4 / 117, 1 / 2925, 64 / 2925, 128 / 585, 512 / 2925),
}


def assert_spread_fits(results, weights):
    """Over seeds, the deviations in units of the errors must scatter as a normal variable does."""
    counts = np.asarray(weights) > 1e-3
    z = np.array([((r.weights - weights) / r.errors)[counts] for r in results])
    assert 0.75 < np.sqrt(np.mean(z**2)) < 1.3
    assert abs(z.mean(axis=0)).max() < 4.5 / np.sqrt(len(z))
