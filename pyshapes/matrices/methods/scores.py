"""What is measured on each sample, for a matrix.

With v and u the bra and the ket on an orbit, a function O scores Σ_j (P_k v)*_j O_j (P_l u)_j, over
the sum on that orbit of the density that is sampled. So no node makes a score large.

The kinetic energy scores v* ∇²u, by second differences between neighbouring orbits. Where a whole
orbit lies on a node, that grows as 1/distance and keeps a finite variance, which |∇Ψ|² would not.
The step is long enough that samples straddle any kink of Ψ, and its bias is measured as they go.
"""

from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from pyshapes.core.arrays import TINY, Array, Reals
from pyshapes.kernels.functions import run
from pyshapes.matrices.methods.bridges import Ladder, log_squares
from pyshapes.matrices.operators import Operator
from pyshapes.projection import projected_orbits
from pyshapes.sampling.measures import Orbits
from pyshapes.wavefunctions.wave import Wave

_USUAL_STEP = 1 / 32  # of the length over which Ψ changes, for a relative bias below 1e-4
_NOISY_STEP = 2  # times the fourth root of Ψ's noise, which then matters as much as the bias
_SHORTEST_STEP = 4  # times the third root of that noise, which then still leaves a digit or more
_REFINEMENT = 4  # from one step to the next
# A second difference lacks step²/24 × ⟨∂²Ψ|∂²Ψ⟩ of the energy, and three times that at a kink.
_BIAS = 3 / 24


class Columns(NamedTuple):
    """Those of the measure, in their order. The last four have one each."""

    elements: Array  # the allowed ones; complex ones take two columns
    fractions: Reals  # of each block, in the sampled state
    biases: Reals  # of each block's kinetic energy
    lower_share: Reals  # in the sum of all densities, of the one below that which is sampled
    upper_share: Reals
    size: Reals  # of the operator, without its signs
    scale: Reals  # of the elements, were nothing to cancel


def steps_for(waves: list[Wave]) -> list[float]:
    """Those to try in turn, from the waves' measured lengths and noise.

    Each is a power of two, which is added to a position exactly.
    """
    length, noise = min(wave.measured.length for wave in waves), max(wave.noise for wave in waves)
    share = min(max(_USUAL_STEP, _NOISY_STEP * noise ** (1 / 4)), 1)
    steps = [float(2 ** np.round(np.log2(share * length)))]
    while steps[-1] / _REFINEMENT > _SHORTEST_STEP * noise ** (1 / 3) * length:
        steps.append(steps[-1] / _REFINEMENT)
    return steps


class _State(NamedTuple):
    """One state on some orbits, scaled so that products of two are scores."""

    values: Array  # (n, orbit)
    parts: Array  # (n, blocks, orbit)
    kinetic: Array  # −∇²/2 of the values
    curvatures: Reals  # (n, blocks): the sums of the squared second differences


@dataclass(frozen=True)
class Scores:
    """The `Measure` for one rung of a ladder. With one state, that has a single rung."""

    waves: tuple[Wave, ...]  # the bra, and then any other ket
    operator: Operator
    allowed: Array
    step: float
    is_complex: bool
    ladder: Ladder
    rung: int

    @property
    def width(self) -> int:
        return sum(self._widths)

    def split(self, rows: Reals) -> Columns:
        """From (…, width)."""
        elements, *others = np.split(rows, list(accumulate(self._widths[:-1])), axis=-1)
        if self.is_complex:
            elements = elements[..., ::2] + 1j * elements[..., 1::2]
        return Columns(elements, *others[:2], *(column[..., 0] for column in others[2:]))

    def __call__(self, wave: Wave, r: Reals, orbits: Orbits, random: np.random.Generator) -> Reals:
        sampled = orbits()  # the chains then move along the orbit too
        last = len(self.ladder.mixes) - 1
        on_orbit = [
            sampled if self.rung == end else state.on_orbit(r)
            for state, end in zip(self.waves, (0, last), strict=False)
        ]
        densities = self.ladder.log_densities(*(log_squares(*on_orbit[k]) for k in (0, -1)))
        log_total = np.logaddexp.reduce(densities, axis=0)
        states = [
            self._scaled(state, r, *orbit, (log_total + self.ladder.log_norms[end]) / 2)
            for state, orbit, end in zip(self.waves, on_orbit, (0, last), strict=False)
        ]
        bra, ket = states[0], states[-1]
        nearer = ket if self.rung == last else bra

        points = run("orbit", wave.system, r)[0]
        local = self.operator.local_values(points.reshape(-1, *r.shape[1:])).reshape(len(r), -1)
        elements = self._elements(bra, local, ket)
        if not self.is_complex and elements.imag.any():
            raise ValueError(
                "a function gave real numbers at first, and then complex ones; have it always give "
                "complex ones"
            )
        size = abs(local).mean(axis=1) + _norms(nearer.kinetic) / (_norms(nearer.values) + TINY)
        with np.errstate(under="ignore"):
            shares = np.exp(densities - log_total)
        columns = Columns(
            elements=np.ascontiguousarray(elements, complex).view(float)
            if self.is_complex
            else elements.real,
            fractions=wave.fractions(sampled[0]),
            biases=_BIAS * self.step**2 * np.sqrt(bra.curvatures) * np.sqrt(ket.curvatures),
            lower_share=shares[max(self.rung - 1, 0)],
            upper_share=shares[min(self.rung + 1, last)],
            size=size,
            scale=size * _norms(bra.values) * _norms(ket.values),
        )
        return np.column_stack(columns)

    @property
    def _widths(self) -> list[int]:
        blocks = len(self.allowed)
        return [int(self.allowed.sum()) * (1 + self.is_complex), blocks, blocks, 1, 1, 1, 1]

    def _scaled(self, wave: Wave, r: Reals, values: Array, logs: Reals, log_unit: Reals) -> _State:
        system = wave.system
        values = _in_unit(values, logs, log_unit)
        kinetic = np.zeros_like(values)
        curvatures = np.zeros((len(r), system.block_count))
        if self.operator.has_kinetic_energy:
            for shift in self.step * np.eye(r[0].size).reshape(-1, *r.shape[1:]):
                ahead, behind = (_in_unit(*wave.on_orbit(r + s), log_unit) for s in (shift, -shift))
                second = (ahead + behind - 2 * values) / self.step**2
                kinetic = kinetic - second / 2
                curvatures += np.nan_to_num(wave.fractions(second)) * _norms(second)[:, None] ** 2
        return _State(values, projected_orbits(system, values), kinetic, curvatures)

    def _elements(self, bra: _State, local: Array, ket: _State) -> Array:
        """(n, allowed elements)."""
        left = bra.parts.conj()
        # What commutes with the projectors needs them on one side only.
        diagonal = np.einsum("nkj,nj->nk", left, ket.kinetic) / 2
        diagonal = diagonal + np.einsum("nj,nkj->nk", bra.kinetic.conj(), ket.parts) / 2
        rows, columns = self.allowed.nonzero()
        if np.array_equal(rows, columns):
            return np.asarray(diagonal + np.einsum("nkj,nj->nk", left, local * ket.values))[:, rows]
        matrices = (left * local[:, None]) @ ket.parts.swapaxes(1, 2)
        return np.asarray(matrices[:, rows, columns] + diagonal[:, rows] * (rows == columns))


def _in_unit(values: Array, logs: Reals, log_unit: Reals) -> Array:
    """The values may be so small that their factor alone would overflow."""
    largest = abs(values).max(axis=1).clip(TINY)
    with np.errstate(under="ignore"):
        factors = np.exp(np.where(largest > TINY, logs + np.log(largest) - log_unit, -np.inf))
        return np.asarray(values / largest[:, None] * factors[:, None])


def _norms(values: Array) -> Reals:
    with np.errstate(under="ignore"):
        return np.asarray(np.linalg.norm(values, axis=1))
