"""The contractions that a state needs, and its weights from their results."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyshapes.contraction.determinant import DeterminantNetworks
from pyshapes.contraction.overlaps import overlaps
from pyshapes.contraction.states import Spin, State
from pyshapes.contraction.symmetries import EVERY_FLIP, FOR_SYMMETRY, MIRRORS, with_symmetries
from pyshapes.contraction.tensors import EPSILON, NEGLIGIBLE, OrbitalTensor, Sizes, orbital_tensor
from pyshapes.contraction.vectors import VectorNetworks
from pyshapes.core.arrays import Array, Integers, Reals

Networks = DeterminantNetworks | VectorNetworks


@dataclass(frozen=True)
class Job:
    """The projectors of one spin's blocks, between some vectors of that spin."""

    spin: Spin
    tensor: OrbitalTensor
    vectors: Array | None  # (strings, vectors); None for a determinant
    species: Integers  # of the vectors

    @cached_property
    def rounding(self) -> float:
        amplification = abs(overlaps(self.spin.electrons).to_weights).sum(axis=1).max()
        return float(self.tensor.rounding + 16 * EPSILON * amplification)

    def rough_work(self, target: float) -> float:
        """The largest products run over six edges, or seven for CI; small blocks are slower."""
        tensor, edges = self.tensor, 6 if self.vectors is None else 7
        functions = np.prod(tensor.sectors * tensor.smallest_sizes(target), dtype=float)
        return float(functions ** (edges / 3) / tensor.symmetries**1.5)

    def networks(self, sizes: Sizes) -> Networks:
        if self.vectors is None:
            return DeterminantNetworks(self.tensor, sizes)
        return VectorNetworks(self.tensor, sizes, self.spin, self.vectors, self.species)

    def projectors(self, by_overlap: Sequence[Array]) -> Array:
        """(blocks, vectors, vectors), from every overlap."""
        return np.tensordot(overlaps(self.spin.electrons).to_weights, np.array(by_overlap), 1)


def prepared(state: State, target: float) -> tuple[State, list[Job]]:
    """With the symmetries that pay, and its jobs. A half turn or the inversion may not pay, since
    the odd functions of each axis that it splits are padded to the number of the even ones."""
    options = [with_symmetries(state, EVERY_FLIP, target * FOR_SYMMETRY)]
    if not set(options[0].flips) <= set(MIRRORS):
        options.append(with_symmetries(state, MIRRORS, target * FOR_SYMMETRY))
    pairs = [(option, jobs_of(option, target * NEGLIGIBLE)) for option in options]
    return min(pairs, key=lambda pair: max(job.rough_work(target) for job in pair[1]))


def jobs_of(state: State, negligible: float) -> list[Job]:
    """With two spins, the first is taken between the vectors that go with the second's strings."""

    def job(number: int, density: Array, vectors: Array | None) -> Job:
        tensor = orbital_tensor(state, number, density, negligible)
        return Job(state.spins[number], tensor, vectors, species)

    last = state.spins[-1]
    species = last.species_of_strings
    if len(state.spins) == 1:
        species = species[:1]
        return [job(0, state.density(0), None if state.is_determinant else state.amplitudes)]
    if _are_twins(*state.spins):
        return [job(1, state.density(0) + state.density(1), np.eye(len(last.sets)))]
    first = job(0, state.density(0), state.amplitudes)
    if last.electrons == 1:
        return [first]
    return [first, job(1, state.density(1), np.eye(len(species)))]


def block_norms(state: State, projectors: Sequence[Array]) -> tuple[Reals, list[Reals]]:
    """(blocks, the second spin's blocks or 1), and each spin's with the other one left uncut."""
    if len(state.spins) == 1:
        weights = projectors[0][:, 0].real
        return weights, [weights[:, 0]]
    amplitudes = state.amplitudes
    if _are_twins(*state.spins):
        first, second = amplitudes.conj().T @ projectors[0] @ amplitudes, projectors[0]
    elif len(projectors) == 2:
        first, second = projectors
    else:  # the second spin is a lone electron, with a single block
        first, second = projectors[0], np.eye(amplitudes.shape[1])[None]
    joint = np.tensordot(first, second, ((1, 2), (1, 2))).real
    of_first = np.trace(first, axis1=1, axis2=2).real
    of_second = np.tensordot(second, amplitudes.conj().T @ amplitudes, 2).real
    return joint, [of_first, of_second]


def _are_twins(first: Spin, second: Spin) -> bool:
    """Whether two spins have the same determinants, so that one job serves both."""
    ours, theirs = first.orbitals, second.orbitals
    return (
        np.array_equal(first.sets, second.sets)
        and ours.lines is theirs.lines
        and np.array_equal(ours.coefficients, theirs.coefficients)
    )
