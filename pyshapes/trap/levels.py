"""The summary of the states that have one energy."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.oscillators.model import Trap
from pyshapes.trap.eigenstates import Eigenstate


@dataclass(frozen=True, eq=False)
class Level:
    """The states of a spectrum that have one energy.

    Attributes
    ----------
    states : range
        Their places in the spectrum. The last level may have more states than `count` kept, and
        the other fields are of all of them.
    energy, error : float
        Those of each state.
    weights, weight_errors : ndarray, shape (block_count,)
        The mean over the states, which does not depend on how they are chosen; and its errors.
    parities : tuple
        For each state, 1 or −1 along each axis.
    symmetries : dict
        From each of `"S"`, `"L"` and `"|M|"` that is conserved, to the values that occur.

    Examples
    --------
    >>> from pyshapes import trap
    >>> ground = trap.spectrum(0.5, count=1).levels[0]
    >>> ground.degeneracy, ground.symmetries, ground.weights[[5, 7, 9]].round(3).tolist()
    (3, {'L': (1,)}, [0.333, 0.333, 0.333])
    """

    states: range
    energy: float
    error: float
    weights: Reals
    weight_errors: Reals
    parities: tuple[tuple[int, ...], ...]
    symmetries: dict[str, tuple[float, ...]]

    @property
    def degeneracy(self) -> int:
        """How many states it has, among the parities that were asked for."""
        return len(self.parities)


def momentum_name(trap: Trap) -> str:
    """Of the angular momentum that this trap conserves, if it conserves any."""
    return "L" if len(trap.round_planes) > 1 else "|M|"


def level_of(trap: Trap, members: Sequence[Eigenstate], places: range) -> Level:
    """Of all its members, of which the spectrum has those at these places."""
    spins = {state.total_spin for state in members if state.total_spin is not None}
    momenta = {state.angular_momentum for state in members if state.angular_momentum is not None}
    symmetries: dict[str, tuple[float, ...]] = {}
    if spins:
        symmetries["S"] = tuple(sorted(spins))
    if momenta:
        symmetries[momentum_name(trap)] = tuple(sorted(momenta))
    return Level(
        states=places,
        energy=members[0].energy,
        error=members[0].error,
        weights=np.mean([state.weights for state in members], axis=0),
        weight_errors=np.mean([state.weight_errors for state in members], axis=0),
        parities=tuple(state.basis.parity for state in members),
        symmetries=symmetries,
    )
