"""The states of one parity along each axis, followed from each basis to the next."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import permutations, product

import numpy as np

from pyshapes.core.arrays import Integers, Reals
from pyshapes.oscillators.basis import Basis, blocks_with_axes, lowest_degrees
from pyshapes.oscillators.hamiltonian import Hamiltonian, PairMatrices
from pyshapes.oscillators.model import Trap
from pyshapes.trap.davidson import lowest_eigenpairs
from pyshapes.trap.extrapolation import STEPS_TO_FIT, Limit, cusp_power, limit_of, smooth_span

# These four are in units of the lowest frequency.
_RESIDUAL = 1e-6  # leaves an error of 1e-12 in an energy, which the fits magnify
_FINAL_RESIDUAL = 1e-7  # in a basis that the user chose, for weights to eight decimals
_DEGENERATE = 1e-8  # a gap that the eigensolver can tell from none
_NOISE = 1e-11  # of an energy, from those residuals

_ROUNDING = 1e-14  # relative, of an energy
_LARGEST_DENSE = 120  # states, up to which the whole matrix is quicker than iterating
_DENSE_FOR_A_STATE = 8  # or so many for each eigenpair, whose subspace would hold most of them
_LEAST_GAP = 0.25  # of the interaction energy, in the preconditioner; this took the fewest steps
_STIRRING = 0.3  # of a random vector, added to a guess so that no symmetry stays hidden
_STIRRING_DECAY = 3  # the power of the energy by which its entries fall off
_SAME_STATE = 0.5  # the share of a state that a level of the basis before must hold


@dataclass(frozen=True, eq=False)
class Step:
    """The lowest eigenpairs in one basis."""

    basis: Basis
    energies: Reals
    vectors: Reals  # (states of the basis, eigenpairs)


def kept_steps(trap: Trap, quanta: int) -> int:
    """How many bases the extrapolation may look at."""
    if cusp_power(trap) is not None or trap.is_diagonal:
        return STEPS_TO_FIT + 1
    return max(STEPS_TO_FIT, math.ceil(smooth_span(trap) * quanta / 2)) + 1


def level_numbers(trap: Trap, energies: Reals) -> Integers:
    """For rising energies. Those that are degenerate get one number."""
    tolerance = _DEGENERATE * min(trap.basis_omega) + 100 * _ROUNDING * abs(energies)
    return np.cumsum(np.diff(energies, prepend=-math.inf) > tolerance) - 1


class Sector:
    """One parity, which also stands for those that differ from it by a symmetry of the trap.

    While it is open, its highest state is a guard: it lies above those that are wanted, and so
    shows that none of them is missing.
    """

    def __init__(self, trap: Trap, basis: Basis, images: list[tuple[int, ...]]) -> None:
        self.trap = trap
        self.images = images  # orders of the axes that give each of those parities
        self.count = 1  # of the states that it follows
        self.is_open = True
        self.steps: list[Step] = []
        self.limits: list[Limit] = []
        self.free_energies = np.zeros(0)  # of as many states, with only the harmonic potentials
        self._basis = basis
        self._matrix = np.zeros((0, 0))
        by_block = (basis.copies_of(block) for block in basis.blocks)
        # (blocks that have this parity, d): the quanta of each one's simplest state.
        self.heads = np.array([[q[0] for q in axes] for axes in by_block if all(map(len, axes))])

    def basis_for(self, quanta: int) -> Basis:
        """The quanta of its states are all even, or all odd."""
        odd = self._basis.parity.count(-1)
        return self._basis.with_quanta(max(0, quanta - (quanta - odd) % 2))

    @property
    def energies(self) -> Reals:
        """In the largest basis so far."""
        return self.steps[-1].energies[: self.count] if self.steps else np.zeros(0)

    @property
    def coupling(self) -> float:
        """The energy of the interaction over the lowest frequency, as far as it is known."""
        if not self.steps:
            return 0
        return float(abs(self.energies[0] - self.free_energies[0])) / min(self.trap.basis_omega)

    def climb(self, quanta: int, matrices: PairMatrices, is_final: bool) -> None:
        basis = self.basis_for(quanta)
        if not basis.size:
            return
        step = self._solved(basis, self.steps[-1] if self.steps else None, matrices, is_final)
        kept = kept_steps(self.trap, quanta)
        self.steps = [*self.steps, step][-kept:]
        self._extrapolate()

    def widen(self, count: int, matrices: PairMatrices, is_final: bool) -> None:
        """Follows more states, also back through the smaller bases."""
        self.count = count
        for place, step in enumerate(self.steps):
            if len(step.energies) < min(count, step.basis.size):
                is_last = is_final and step is self.steps[-1]
                self.steps[place] = self._solved(step.basis, step, matrices, is_last)
        self._extrapolate()

    def close(self, count: int) -> None:
        """From now on it follows only so many states, without a guard."""
        self.is_open = False
        self.count = count
        self.limits = self.limits[:count]

    def ancestors(self, vectors: Reals) -> Iterator[tuple[Step, Reals, Reals]]:
        """What vectors of the largest basis were in each smaller one, going backwards.

        It gives the step, the vectors and their energies. States change their order as the basis
        grows, so they are matched by overlap. From where one is lost, its energy is NaN.
        """
        is_lost = np.zeros(vectors.shape[1], dtype=bool)
        for step in self.steps[-2::-1]:
            overlaps = step.vectors.T @ vectors[: len(step.vectors)]
            levels = level_numbers(self.trap, step.energies)
            is_alike = levels[:, None] == levels
            shares = is_alike @ overlaps**2
            best = shares.argmax(axis=0)
            is_lost |= shares.max(axis=0) < _SAME_STATE
            mixtures = np.where(is_lost, 0, overlaps * is_alike[:, best])
            vectors = step.vectors @ mixtures / np.sqrt(shares.max(axis=0).clip(_SAME_STATE))
            yield step, vectors, np.where(is_lost, np.nan, step.energies[best])

    def _extrapolate(self) -> None:
        """Sets the limit of each state that it follows."""
        last = self.steps[-1]
        vectors = last.vectors[:, : self.count]
        earlier = [energies for _, _, energies in self.ancestors(vectors)]
        histories = np.array([*earlier[::-1], self.energies]).T
        quanta = np.array([step.basis.quanta for step in self.steps])
        means = last.basis.members.quanta.sum(axis=1) @ vectors**2
        noise = _NOISE * min(self.trap.basis_omega) + _ROUNDING * abs(self.energies).max()
        free = self.trap.oscillator_energies(last.basis.members.quanta, self.trap.frequencies)
        self.free_energies = np.sort(free)[: self.count]
        floors = self.free_energies + self.trap.least_interaction
        self.limits = []
        for history, mean, floor in zip(histories, means, floors, strict=True):
            is_known = ~np.isnan(history)
            limit = limit_of(self.trap, quanta[is_known] - mean, history[is_known], floor, noise)
            self.limits.append(limit)

    def _solved(
        self, basis: Basis, start: Step | None, matrices: PairMatrices, is_final: bool
    ) -> Step:
        """By the whole matrix if that is small, and otherwise by iterating from `start`."""
        trap = self.trap
        count = min(self.count, basis.size)
        if trap.is_diagonal:
            energies = trap.oscillator_energies(basis.members.quanta, trap.frequencies)
            lowest = np.argsort(energies, kind="stable")[:count]
            vectors = np.zeros((basis.size, count))
            vectors[lowest, np.arange(count)] = 1
            return Step(basis, energies[lowest], vectors)
        if basis.size <= max(_LARGEST_DENSE, _DENSE_FOR_A_STATE * count):
            return Step(basis, *np.linalg.eigh(self._whole_matrix(basis, matrices)))

        hamiltonian = Hamiltonian(trap, basis, matrices)
        diagonal = hamiltonian.harmonic_diagonal[:, None]
        softest = min(trap.basis_omega)

        def precondition(residuals: Reals, vectors: Reals, energies: Reals) -> Reals:
            means = (diagonal * vectors**2).sum(axis=0)
            least_gaps = (_LEAST_GAP * abs(energies - means)).clip(softest)
            return np.asarray(residuals / ((diagonal - means).clip(0) + least_gaps))

        guesses = self._guesses(start, (diagonal - diagonal.min()) / softest, count)
        tolerance = softest * (_FINAL_RESIDUAL if is_final else _RESIDUAL)
        return Step(basis, *lowest_eigenpairs(hamiltonian, guesses, precondition, tolerance))

    def _whole_matrix(self, basis: Basis, matrices: PairMatrices) -> Reals:
        """It is made for the next steps too, while they are small. Each takes its corner."""
        if len(self._matrix) < basis.size:
            ahead = (basis.with_quanta(basis.quanta + 2 * k) for k in range(STEPS_TO_FIT))
            largest = [basis, *(b for b in ahead if b.size <= _LARGEST_DENSE)][-1]
            self._matrix = Hamiltonian(self.trap, largest, matrices)(np.eye(largest.size))
        return self._matrix[: basis.size, : basis.size]

    def _guesses(self, start: Step | None, excitations: Reals, count: int) -> Reals:
        """The earlier vectors, and random ones for any more. A guard is stirred too."""
        guesses = np.zeros((len(excitations), count))
        settled = 0
        if start is not None:
            earlier = start.vectors[:, :count]
            guesses[: len(earlier), : earlier.shape[1]] = earlier
            settled = min(earlier.shape[1], count - 1 if self.is_open else count)
        random = np.random.default_rng(len(excitations))
        noise = random.normal(size=(len(excitations), count - settled))
        highest_wanted = max(1, np.sort(excitations[:, 0])[count])
        noise /= (1 + excitations / highest_wanted) ** _STIRRING_DECAY  # mostly the low states
        guesses[:, settled:] += _STIRRING * noise / np.linalg.norm(noise, axis=0)
        return guesses


def sectors_of(trap: Trap, parity: Sequence[int] | None, blocks: tuple[int, ...]) -> list[Sector]:
    """One for each set of parities that hold states, and are alike by symmetry."""
    system = trap.system
    axes = tuple(range(system.dimensions))
    symmetries = [axes]
    if parity is None:
        symmetries = [order for order in permutations(axes) if _is_symmetry(trap, blocks, order)]
    # One more quantum along each axis would change its parity; for N = 3 it may take three.
    enough = int(lowest_degrees(system)[list(blocks)].sum(axis=1).max()) + 3 * len(axes)
    sectors = []
    covered: set[tuple[int, ...]] = set()
    for signs in product((-1, 1), repeat=len(axes)) if parity is None else [tuple(parity)]:
        basis = Basis(system, signs, enough, blocks)
        if signs in covered or not basis.size:
            continue
        images: dict[tuple[int, ...], tuple[int, ...]] = {}
        for order in symmetries:
            images.setdefault(tuple(signs[axis] for axis in order), order)
        covered |= set(images)
        sectors.append(Sector(trap, basis, list(images.values())))
    return sectors


def _is_symmetry(trap: Trap, blocks: tuple[int, ...], order: tuple[int, ...]) -> bool:
    keeps_trap = trap.omega == tuple(trap.omega[axis] for axis in order)
    return keeps_trap and set(blocks_with_axes(trap.system, order)[list(blocks)]) == set(blocks)
