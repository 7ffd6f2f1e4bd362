"""A state without some of its filled orbitals: its valence, or its active space."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyshapes.core.arrays import Array, Integers
from pyshapes.core.errors import WaveFunctionError, warn
from pyshapes.orbitals.atoms import Atom
from pyshapes.orbitals.cores import core_directions
from pyshapes.orbitals.primitives import Primitives
from pyshapes.wavefunctions.determinants import Determinants, Orbitals
from pyshapes.wavefunctions.pair_densities import PairDensity
from pyshapes.wavefunctions.strings import filled_orbitals, without

_CLEAR = 0.9  # the share of an orbital, in the cores or out of them, that leaves no doubt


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
        turn, count = _cores_first(spin.primitives.combined(every[:, filled]), psi.atoms)
        every = every.astype(turn.dtype)
        every[np.ix_(filled, filled)] = turn
        by_spin.append(replace(spin, primitives=spin.primitives.combined(every)))
        dropped.append(filled[:count])
        turns.append(turn)
    _warn_if_recombined(turns)
    return _without(psi, by_spin, dropped, "the valence")


def valence_pairs(psi: PairDensity) -> PairDensity:
    """The pairs of which neither electron is in a noble-gas core of the reference."""
    parts, turns = {}, []
    for orbitals, pairs in dict.fromkeys(psi.by_spin):
        kept = np.eye(pairs.orbital_count, dtype=orbitals.coefficients.dtype)
        turn, count = _cores_first(orbitals.combined(kept[:, : pairs.electrons]), psi.atoms)
        kept[: len(turn), : len(turn)] = turn
        kept = kept[:, count:]
        parts[pairs] = orbitals.combined(kept), pairs.within(kept, pairs.electrons - count)
        turns.append(turn)
    _warn_if_recombined(turns)
    by_spin = [parts[pairs] for _, pairs in psi.by_spin]
    return replace(psi, by_spin=by_spin, description=f"the valence of {psi.description}")


def active_part(psi: Determinants) -> Determinants:
    """Without the orbitals that both spins fill in every determinant."""
    if len(psi.by_spin) == 1:
        return psi
    up, down = (filled_orbitals(spin.sets) for spin in psi.by_spin)
    overlaps = Primitives.joined([spin.primitives for spin in psi.by_spin]).moments()
    squares = abs(overlaps[np.ix_(up, psi.by_spin[0].primitives.coefficients.shape[1] + down)]) ** 2
    dropped = [up[squares.sum(axis=1) > 0.5], down[squares.sum(axis=0) > 0.5]]
    return _without(psi, psi.by_spin, dropped, "the active space")


def _cores_first(orbitals: Primitives, atoms: Sequence[Atom]) -> tuple[Array, int]:
    """A unitary matrix, which only reorders the orbitals if it can; and the number of cores."""
    cores, rest = core_directions(orbitals, atoms)
    shares = np.square(abs(cores)).sum(axis=1)
    if (np.maximum(shares, 1 - shares) > _CLEAR).all() and (shares > 0.5).sum() == cores.shape[1]:
        return np.eye(len(shares))[:, np.argsort(shares < 0.5, kind="stable")], cores.shape[1]
    return np.hstack([cores, rest]), cores.shape[1]


def _warn_if_recombined(turns: Sequence[Array]) -> None:
    if any(np.count_nonzero(turn) > len(turn) for turn in turns):
        warn(
            "some orbitals mix the atoms' cores with the valence, so they were recombined to part "
            "the two by their sizes; that may move a weight by a few thousandths"
        )


def _without(
    psi: Determinants, by_spin: Sequence[Orbitals], dropped: Sequence[Integers], name: str
) -> Determinants:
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
    return Determinants(kept, coefficients, psi.atoms, f"{name} of {psi.description}")
