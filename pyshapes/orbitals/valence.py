"""Parts filled orbitals into the atoms' cores and the valence, and says what is in doubt.

The valence is that of the canonical orbitals. Where two of them are each half a core, that rule
would jump along a scan, so it gives way gradually to parting them by size (`cores.py`).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pyshapes.core.arrays import Array, Reals
from pyshapes.core.errors import warn
from pyshapes.orbitals.atoms import Atom
from pyshapes.orbitals.cores import core_projector
from pyshapes.orbitals.primitives import Primitives, monomials

# Of the gap in core share between the last core orbital and the first of the valence. Above the
# first the orbitals alone decide, and below the second the sizes alone.
_CLEAR_GAP = 0.5
_NO_GAP = 0.2
_MIXED = 0.09  # a share on the wrong side, which moves a weight by 0.02; water has 0.003
_UNCLEAR_SIZE = 0.1  # of a share in the model cores, from a half
# Of the misfit in `_look_canonical`. Canonical orbitals of 360 public files stay below 0.35 between
# core and valence, and those of Boys exceed 0.9.
_LARGEST_MISFIT = 0.6
_LEAST_GRADIENT = 0.05  # per bohr; smaller ones are lost in the errors of a basis
_DIRECTION = np.array([2, 3, 6]) / 7  # along no symmetry axis
_SHIFT = 1e-4  # bohr, for a derivative


@dataclass(frozen=True, eq=False)
class Split:
    """Unitary matrices in terms of the orbitals, whose first `cores` columns are the cores."""

    cores: int
    turn: Array  # it only reorders the orbitals if it can
    by_size: Array
    doubt: str  # or nothing


def split_of(orbitals: Primitives, atoms: Sequence[Atom], energies: Reals | None) -> Split:
    """`energies` are those that the source lists; None if the orbitals are surely canonical."""
    sizes, by_size = np.linalg.eigh(core_projector(orbitals, atoms))
    sizes, by_size = sizes[::-1], by_size[:, ::-1]
    count = int((sizes > 0.5).sum())
    doubt = ""
    if (abs(sizes - 0.5) < _UNCLEAR_SIZE).any():
        doubt = "an orbital lies between the sizes of the atoms' cores and of the valence"
    if count in (0, len(sizes)):
        return Split(count, np.eye(len(sizes)), np.eye(len(sizes)), doubt)

    projector = by_size[:, :count] @ by_size[:, :count].conj().T
    shares = projector.diagonal().real
    is_core = np.isin(np.arange(len(shares)), np.argsort(-shares, kind="stable")[:count])
    mixing = abs(is_core - shares).max()
    if energies is not None and not _look_canonical(orbitals, energies, is_core):
        doubt = (
            "the orbitals may not be canonical, since their energies are missing or do not fit "
            "them, and the valence depends on how they were localised or turned"
        )
    elif mixing > _MIXED:
        doubt = (
            "some orbitals mix the atoms' cores with the valence, which is thus not well defined"
        )

    gap = shares[is_core].min() - shares[~is_core].max()
    if gap >= _CLEAR_GAP:
        return Split(
            count, np.eye(len(shares))[:, np.argsort(~is_core, kind="stable")], by_size, doubt
        )
    progress = min((_CLEAR_GAP - gap) / (_CLEAR_GAP - _NO_GAP), 1)
    blend = progress**2 * (3 - 2 * progress)  # whose slope is 0 at both ends
    turn = np.linalg.eigh((1 - blend) * np.diag(is_core) + blend * projector)[1][:, ::-1]
    return Split(count, turn, by_size, f"{doubt}; they were recombined towards their sizes")


def warn_of_doubts(splits: Sequence[Split]) -> bool:
    """Those of each spin. It tells whether there are any."""
    doubts = [split.doubt for split in splits if split.doubt]
    if doubts:
        warn(doubts[0])
    return bool(doubts)


def _look_canonical(orbitals: Primitives, energies: Reals, is_core: Array) -> bool:
    """By the hypervirial relation ⟨i|∂/∂x|j⟩ = (ε_j − ε_i)⟨i|x|j⟩, of Hirschfelder, J. Chem.
    Phys. 33, 1462 (1960). Exchange and a finite basis make it only roughly true."""
    if not np.isfinite(energies).all() or not energies.any():
        return False
    count = len(energies)
    shifted = replace(orbitals, centres=orbitals.centres - _SHIFT * _DIRECTION)
    overlaps = Primitives.joined([orbitals, shifted]).overlaps()[:count, count:]
    gradients = (overlaps - overlaps.conj().T) / (2 * _SHIFT)
    positions = np.tensordot(_DIRECTION, [orbitals.moments(p) for p in monomials(1)], 1)
    expected = (energies - energies[:, None]) * positions
    for rows in (is_core, ~is_core):
        block = np.ix_(rows, ~is_core)
        size = max(float(np.linalg.norm(side[block])) for side in (gradients, expected))
        misfit = np.linalg.norm((gradients - expected)[block])
        if misfit > _LARGEST_MISFIT * max(size, _LEAST_GRADIENT):
            return False
    return True
