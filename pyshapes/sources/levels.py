"""Warns of a root that is one of a degenerate level, whose members a solver mixes at its whim."""

from collections.abc import Callable, Sequence

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.core.errors import warn
from pyshapes.orbitals.density import OneParticleDensity
from pyshapes.sources.choices import in_ranges

_SAME_ENERGY = 1e-4  # hartree; a solver's residual of 1e-5 mixes closer states by a tenth
_SAME_MOMENT = 1e-3  # bohr², summed over the electrons; an excitation changes a hundred times that
_SAME_DENSITY = 1e-3  # relative
_PROBES = 32  # points at which ρ is compared

DensityOf = Callable[[int], OneParticleDensity | None]  # None for a root of other spins


def warn_if_degenerate(
    root: int, energies: Sequence[float], density_of: DensityOf | None, is_averaged: bool
) -> None:
    """`energies` are those of all the roots, and NaN where the source does not give them.

    The mean over orientations is the same for all the states that a symmetry turns into each other.
    """
    gaps = abs(np.subtract(energies, energies[root]))
    members = np.flatnonzero(gaps < _SAME_ENERGY).tolist()
    has_energies = bool(np.isfinite(gaps).all())
    if not has_energies and density_of:
        members = list(range(len(energies)))
    if len(members) < 2:
        return

    is_multiplet = False
    if density_of:
        densities = {number: density_of(number) for number in members}
        comparable = {number: rho for number, rho in densities.items() if rho is not None}
        alike = _alike_in_size(comparable, root)
        members = list(comparable) if has_energies else alike
        is_multiplet = alike == members and _differ([comparable[number] for number in alike])
    if len(members) < 2 or (is_multiplet and is_averaged):
        return
    advice = '; the weights of axes="average" (--axes average) do not' if is_multiplet else ""
    warn(
        f"roots {in_ranges(members, longest=2)} {'are' if has_energies else 'seem to be'} one "
        f"degenerate level, so what is found of root {root} depends on how they happen to be "
        f"mixed{advice}"
    )


def _alike_in_size(densities: dict[int, OneParticleDensity], root: int) -> list[int]:
    """Those with the root's ⟨r²⟩ and ⟨r⁴⟩ about the centre of the atoms, which symmetry keeps."""
    moments = {number: _radial_moments(rho) for number, rho in densities.items()}
    mean_square = moments[root][0] / densities[root].occupations.sum()
    tolerances = _SAME_MOMENT * np.array([1, mean_square])
    return [n for n, its in moments.items() if (abs(its - moments[root]) < tolerances).all()]


def _radial_moments(density: OneParticleDensity) -> Reals:
    centred, unit = density.about(_centre(density)), 2 * np.eye(3, dtype=int)
    squares = centred.means(unit).sum()
    fourths = centred.means((unit[:, None] + unit).reshape(-1, 3)).sum()
    return np.asarray(density.occupations.sum() * np.array([squares, fourths]))


def _differ(densities: Sequence[OneParticleDensity]) -> bool:
    """States that differ only in how their spins are coupled have the same ρ."""
    atoms = np.array(densities[0].atoms)[:, 1:]
    points = np.resize(atoms, (_PROBES, 3)) + np.random.default_rng(0).normal(size=(_PROBES, 3))
    values = np.array([density.at(points)[0] for density in densities])
    return bool((np.ptp(values, axis=0) > _SAME_DENSITY * values.max(axis=0)).any())


def _centre(density: OneParticleDensity) -> Reals:
    return np.asarray(np.array(density.atoms)[:, 1:].mean(axis=0))
