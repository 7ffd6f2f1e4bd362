"""A state without some of its filled orbitals: its valence, or its active space."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyshapes.core.arrays import Integers
from pyshapes.core.errors import WaveFunctionError
from pyshapes.orbitals.cores import core_directions, cores_first, warn_if_recombined
from pyshapes.orbitals.primitives import Primitives
from pyshapes.wavefunctions.orbital_states.determinants import Determinants, Orbitals
from pyshapes.wavefunctions.orbital_states.strings import filled_orbitals, without
from pyshapes.wavefunctions.potentials import SOME_ELECTRONS


def valence_part(psi: Determinants) -> Determinants:
    """Without the atoms' noble-gas cores, which every determinant must hold."""
    by_spin, dropped, turns = [], [], []
    for spin in psi.by_spin:
        every, filled = np.eye(spin.primitives.coefficients.shape[1]), filled_orbitals(spin.sets)
        others = spin.primitives.combined(every[:, np.setdiff1d(spin.sets, filled)])
        if core_directions(others, psi.atoms)[0].size:
            raise WaveFunctionError(
                f"{psi.description} correlates its core electrons, so it has no valence apart from "
                "them; leave out the orbitals, or keep the cores out of the active space"
            )
        turn, count = cores_first(spin.primitives.combined(every[:, filled]), psi.atoms)
        every = every.astype(turn.dtype)
        every[np.ix_(filled, filled)] = turn
        by_spin.append(replace(spin, primitives=spin.primitives.combined(every)))
        dropped.append(filled[:count])
        turns.append(turn)
    warn_if_recombined(turns)
    return _without(psi, by_spin, dropped, "the valence")


def active_part(psi: Determinants) -> Determinants:
    """Without the orbitals that both spins fill in every determinant."""
    if len(psi.by_spin) == 1:
        return psi
    up, down = (filled_orbitals(spin.sets) for spin in psi.by_spin)
    overlaps = Primitives.joined([spin.primitives for spin in psi.by_spin]).moments()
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
            kept.append(Orbitals(spin.primitives.combined(columns).compacted(), sets))
    if not kept:
        raise WaveFunctionError(
            f"{name} of {psi.description} is empty, once the filled orbitals are left out"
        )
    coefficients = coefficients.reshape([len(spin.sets) for spin in kept])
    reason = SOME_ELECTRONS if any(map(len, dropped)) else psi.why_no_potential
    return Determinants(kept, coefficients, psi.atoms, f"{name} of {psi.description}", reason)
