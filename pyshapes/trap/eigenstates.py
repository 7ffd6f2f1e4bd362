"""What a finished run says of each state: its symmetries, and how sure its weights are."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from math import comb

import numpy as np

from pyshapes.core.arrays import TINY, Reals
from pyshapes.oscillators.basis import Basis
from pyshapes.oscillators.hamiltonian import PairOperator
from pyshapes.oscillators.jacobi import JacobiFunctions
from pyshapes.oscillators.model import Trap
from pyshapes.trap.extrapolation import cusp_power
from pyshapes.trap.sectors import Sector, level_numbers

_ENOUGH_NORM = 0.5  # of a state, in the shells from which its symmetries are read
_INCOMMENSURATE = 1 / np.pi  # between operators that are diagonalised together
_WEIGHT_SAFETY = 3  # times the change that the last steps foretell
_STEPS_FOR_WEIGHTS = 2  # one change alone may pass through zero
_SOLVER_AMPLITUDE = 1e-6  # what the eigensolver may leave of other states


@dataclass(frozen=True, eq=False)
class Eigenstate:
    basis: Basis
    vector: Reals
    eigenvalue: float  # in that basis
    energy: float  # as it is reported
    error: float
    amplitude_error: float  # of the square root of each weight
    total_spin: float | None
    angular_momentum: int | None

    @property
    def weights(self) -> Reals:
        return np.asarray(self.basis.weights(self.vector[:, None])[0])

    @property
    def weight_errors(self) -> Reals:
        weights, error = self.weights, self.amplitude_error
        errors = 2 * np.sqrt((weights * (1 - weights)).clip(0)) * error + error**2
        return np.asarray(errors.clip(0, np.maximum(weights, 1 - weights)))


def lowest_levels(sectors: list[Sector], count: int, extrapolates: bool) -> list[list[Eigenstate]]:
    """By rising energy, enough levels to hold `count` states. The last is whole too."""
    trap = sectors[0].trap
    states = [state for sector in sectors for state in _states_of(sector, extrapolates)]
    states.sort(key=lambda state: state.eigenvalue)
    numbers = level_numbers(trap, np.array([state.eigenvalue for state in states]))
    levels = []
    for members in np.split(np.arange(len(states)), 1 + np.flatnonzero(np.diff(numbers))):
        best = min((states[k] for k in members), key=lambda state: state.error)
        error = best.error + states[members[-1]].eigenvalue - states[members[0]].eigenvalue
        level = [replace(states[k], energy=best.energy, error=error) for k in members]
        levels.append(sorted(level, key=lambda state: state.basis.parity))
    levels.sort(key=lambda level: level[0].energy)
    needed = 1 + np.searchsorted(np.cumsum([len(level) for level in levels]), count)
    return levels[:needed]


def _states_of(sector: Sector, extrapolates: bool) -> Iterator[Eigenstate]:
    """Those that it follows, and their images in the parities that it stands for."""
    if not sector.steps:
        return
    trap, basis = sector.trap, sector.steps[-1].basis
    vectors = sector.steps[-1].vectors[:, : sector.count]
    vectors, spins, momenta = _with_symmetries(trap, basis, sector.energies, vectors)
    amplitude_errors = _amplitude_errors(sector, vectors)
    for number, order in enumerate(sector.images):
        its_basis, its_vectors = basis.with_axes(order, vectors) if number else (basis, vectors)
        for k, (eigenvalue, limit) in enumerate(zip(sector.energies, sector.limits, strict=True)):
            vector = its_vectors[:, k]
            energy = limit.energy if extrapolates else float(eigenvalue)
            yield Eigenstate(
                its_basis,
                vector * np.sign(vector[abs(vector).round(6).argmax()]),
                float(eigenvalue),
                energy,
                limit.error + abs(energy - limit.energy),
                float(amplitude_errors[k]),
                None if spins is None else float(spins[k]),
                None if momenta is None else int(momenta[k]),
            )


def _with_symmetries(
    trap: Trap, basis: Basis, energies: Reals, vectors: Reals
) -> tuple[Reals, Reals | None, Reals | None]:
    """Vectors that have a total spin and an angular momentum where those are conserved; and both.

    Neither changes the number of quanta, so the lowest shells tell them.
    """
    has_spin, planes = bool(trap.system.spins[1]), trap.round_planes
    if len(basis.blocks) < trap.system.block_count or not (has_spin or planes):
        return vectors, None, None
    ends = basis.shell_sizes.cumsum()
    norms = np.vstack([np.zeros(len(energies)), np.cumsum(vectors**2, axis=0)])[ends]
    small = basis.with_quanta(int(np.argmax(norms.min(axis=1) >= _ENOUGH_NORM)))
    cut = vectors[: small.size]
    zeros = np.zeros((len(energies), len(energies)))
    squared_spin = _squared_spin(small, cut) if has_spin else zeros
    by_plane = [zeros]
    if planes:
        functions = JacobiFunctions.of(trap, small, cut)
        by_plane = [functions.squared_angular_momentum(*plane) for plane in planes]

    # Within a degenerate level, the eigensolver gives any mixture. The operators commute, so the
    # eigenvectors of a generic sum are those of each.
    together = sum(by_plane) + _INCOMMENSURATE * (by_plane[0] + _INCOMMENSURATE * squared_spin)
    rotation = np.eye(len(energies))
    levels = level_numbers(trap, energies)
    for level in np.flatnonzero(np.bincount(levels) > 1):
        members = np.ix_(levels == level, levels == level)
        rotation[members] = np.linalg.eigh(together[members])[1]

    def means(matrix: Reals) -> Reals:
        return np.asarray(
            (matrix @ rotation * rotation).sum(axis=0) / ((cut @ rotation) ** 2).sum(axis=0)
        )

    spins = (np.sqrt(1 + 4 * means(squared_spin)) - 1).round() / 2
    squares = means(sum(by_plane, zeros)).clip(0)
    momenta = np.sqrt(squares) if len(planes) == 1 else np.sqrt(squares + 0.25) - 0.5
    return vectors @ rotation, abs(spins) if has_spin else None, momenta.round() if planes else None


def _squared_spin(basis: Basis, vectors: Reals) -> Reals:
    """S² between the vectors: M(M + 1) + the down particles − the exchanges of unlike pairs."""
    up, down = basis.system.spins
    d = basis.system.dimensions

    def exchange(odd: tuple[int, ...], depth: int) -> Reals:
        return np.asarray((-1.0) ** sum(odd) * np.eye(comb(depth + d, d)))

    projection = (up - down) / 2
    exchanged = PairOperator(basis, (1, 1), exchange)(vectors)
    return vectors.T @ ((projection * (projection + 1) + down) * vectors - up * down * exchanged)


def _amplitude_errors(sector: Sector, vectors: Reals) -> Reals:
    """How far the square root of any weight may be from its limit, for each of the vectors.

    The changes of the last steps are carried on for as many steps as the energy's are.
    """
    trap, basis = sector.trap, sector.steps[-1].basis
    count = vectors.shape[1]
    if trap.is_diagonal or len(basis.blocks) == 1:
        return np.zeros(count)
    roots = [np.sqrt(basis.weights(vectors))]
    energies = [sector.energies]
    for step, earlier, its_energies in islice(sector.ancestors(vectors), _STEPS_FOR_WEIGHTS):
        with np.errstate(invalid="ignore"):  # a state that is lost has no weights
            roots.append(np.sqrt(step.basis.weights(earlier)))
        energies.append(its_energies)
    if len(roots) == 1:
        return np.ones(count)
    changes = abs(np.diff(roots, axis=0)).max(axis=(0, 2))
    ahead = sector.energies - [limit.lowest for limit in sector.limits]
    changes[np.isinf(ahead)] = np.nan  # nothing is known
    with np.errstate(over="ignore"):
        steps_ahead = (ahead / abs(energies[1] - energies[0]).clip(TINY)).clip(1, basis.quanta)
    if cusp_power(trap) is not None:  # the weights of high blocks grow for long
        steps_ahead = steps_ahead.clip(basis.quanta / 8)
    errors = _WEIGHT_SAFETY * changes * steps_ahead + _SOLVER_AMPLITUDE
    return np.asarray(np.nan_to_num(errors, nan=1))
