"""A state without some of its filled orbitals: its valence, or its active space."""

from collections.abc import Sequence

import numpy as np

from pyshapes.core.arrays import Array, Integers
from pyshapes.core.errors import WaveFunctionError
from pyshapes.orbitals.cores import core_directions
from pyshapes.orbitals.primitives import Primitives
from pyshapes.orbitals.valence import Split, split_of, warn_of_doubts
from pyshapes.wavefunctions.orbital_states.determinants import Determinants, Orbitals
from pyshapes.wavefunctions.orbital_states.strings import filled_orbitals, without
from pyshapes.wavefunctions.potentials import SOME_ELECTRONS


def valence_part(psi: Determinants, *, is_canonical: bool = False) -> Determinants:
    """Without the atoms' noble-gas cores, which every determinant must hold.

    Unless the orbitals are known to be canonical, they are judged by their energies.
    """
    up, down = psi.by_spin[0], psi.by_spin[-1]
    splits = [_split(psi, up, is_canonical)]
    if len(psi.by_spin) == 2:
        are_alike = down.primitives is up.primitives and np.array_equal(down.sets, up.sets)
        splits.append(splits[0] if are_alike else _split(psi, down, is_canonical))
    cores = [split.cores for split in splits]
    valence = _without_cores(psi, [split.turn for split in splits], cores)
    if warn_of_doubts(splits):
        valence.other_valence = _without_cores(psi, [split.by_size for split in splits], cores)
    return valence


def _split(psi: Determinants, spin: Orbitals, is_canonical: bool) -> Split:
    """Of the orbitals that are filled in every determinant."""
    every, filled = np.eye(spin.primitives.coefficients.shape[1]), filled_orbitals(spin.sets)
    others = spin.primitives.combined(every[:, np.setdiff1d(spin.sets, filled)])
    if core_directions(others, psi.atoms)[0].size:
        raise WaveFunctionError(
            f"{psi.description} correlates its core electrons, so it has no valence apart from "
            "them; leave out the orbitals, or keep the cores out of the active space"
        )
    energies = np.full(len(filled), np.nan) if spin.energies is None else spin.energies[filled]
    orbitals = spin.primitives.combined(every[:, filled])
    return split_of(orbitals, psi.atoms, None if is_canonical else energies)


def _without_cores(psi: Determinants, turns: Sequence[Array], cores: Sequence[int]) -> Determinants:
    """Each turn mixes the filled orbitals of a spin, and puts so many cores first."""
    by_spin, dropped = [], []
    for spin, turn, count in zip(psi.by_spin, turns, cores, strict=True):
        filled = filled_orbitals(spin.sets)
        every = np.eye(spin.primitives.coefficients.shape[1], dtype=turn.dtype)
        every[np.ix_(filled, filled)] = turn
        by_spin.append(Orbitals(spin.primitives.combined(every), spin.sets))
        dropped.append(filled[:count])
    return _without(psi, by_spin, dropped, "the valence")


def active_part(psi: Determinants) -> Determinants:
    """Without the orbitals that both spins fill in every determinant."""
    if len(psi.by_spin) == 1:
        return psi
    up, down = (filled_orbitals(spin.sets) for spin in psi.by_spin)
    overlaps = Primitives.joined([spin.primitives for spin in psi.by_spin]).overlaps()
    squares = abs(overlaps[np.ix_(up, psi.by_spin[0].primitives.coefficients.shape[1] + down)]) ** 2
    dropped = [up[squares.sum(axis=1) > 0.5], down[squares.sum(axis=0) > 0.5]]
    return _without(psi, psi.by_spin, dropped, "the active space")


def _without(
    psi: Determinants, by_spin: Sequence[Orbitals], dropped: Sequence[Integers], name: str
) -> Determinants:
    """Takes the `dropped` orbitals of each spin out of every determinant; `name` remains."""
    coefficients, kept = psi.coefficients, []
    for axis, (spin, filled) in enumerate(zip(by_spin, dropped, strict=True)):
        remaining, sets, signs = without(spin.sets, filled)
        coefficients = (coefficients.swapaxes(axis, -1) * signs).swapaxes(axis, -1)
        if len(remaining):
            columns = np.eye(spin.primitives.coefficients.shape[1])[:, remaining]
            energies = None if spin.energies is None else spin.energies[remaining]
            kept.append(Orbitals(spin.primitives.combined(columns).compacted(), sets, energies))
    if not kept:
        raise WaveFunctionError(
            f"{name} of {psi.description} is empty, once the filled orbitals are left out"
        )
    coefficients = coefficients.reshape([len(spin.sets) for spin in kept])
    reason = SOME_ELECTRONS if any(map(len, dropped)) else psi.why_no_potential
    return Determinants(kept, coefficients, psi.atoms, f"{name} of {psi.description}", reason)
