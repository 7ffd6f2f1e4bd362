"""How orthonormal a file's orbitals are, measured against the digits that it prints."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyshapes.core.arrays import Array, Integers, Reals
from pyshapes.orbitals.calculation import WORST_OVERLAP, OrbitalSet
from pyshapes.orbitals.primitives import norms

FILLED = 0.1  # the least occupation of an orbital that has to be sound
FEWEST_DECIMALS = 4  # no program rounds to fewer, so shorter numbers are exact

_MOST_EMPTY_ORBITALS = 200  # that help to judge
_MOST_DECIMALS = 6  # the rounding of more lies below the floor
_NUMBERS_TO_TELL = 2000  # from which the printed digits are read
_WHOLE = 1e-3  # of the last digit, for a number that has been parsed and scaled
# In 475 public files, no overlap was off by more than 3 units of the last digit or by 4e-6.
_STEPS = 5
_FLOOR = 1e-5
_FOREIGN = 0.3  # an overlap that marks an empty orbital as one of another set
_WEIGHT_FOR_A_DEFECT = 2  # a weight is quadratic in Ψ


@dataclass(frozen=True, eq=False)
class Judges:
    """The orbitals of one spin that are tested: the `filled` ones first, and then empty ones."""

    numbers: Integers
    filled: int

    @classmethod
    def among(cls, occupations: Reals) -> "Judges":
        is_filled = abs(occupations) > FILLED
        empty = np.flatnonzero(~is_filled)
        stride = 1 + len(empty) // _MOST_EMPTY_ORBITALS
        numbers = np.concatenate([np.flatnonzero(is_filled), empty[::stride]])
        return cls(numbers, int(is_filled.sum()))


@dataclass(frozen=True, eq=False)
class Defects:
    """How far the overlaps of some judges are from those of orthonormal orbitals."""

    overlaps: Array
    judges: Judges
    lengths: Reals  # of their coefficients; terms that cancel magnify any rounding
    step: float  # the last printed digit

    @classmethod
    def of(cls, spin: OrbitalSet, step: float) -> "Defects":
        judges, every = Judges.among(spin.occupations), spin.orbitals
        weights, c = norms(every.exponents, every.powers) ** 2, every.coefficients
        lengths = np.sqrt(np.einsum("p,pi,pi->i", weights, c, c.conj()).real)
        return cls(every.overlaps(judges.numbers), judges, lengths[judges.numbers], step)

    @property
    def of_filled(self) -> Array:
        """The overlaps among the filled orbitals."""
        return self.overlaps[: self.judges.filled, : self.judges.filled]

    @property
    def worst_of_filled(self) -> float:
        count = self.judges.filled
        return float(self._sizes[:count, :count].max(initial=0))

    @property
    def passes(self) -> bool:
        """Whether the filled orbitals can be used at all."""
        return self.worst_of_filled < WORST_OVERLAP

    @property
    def in_roundings(self) -> Reals:
        """Each defect, where rounding explains up to 1."""
        return self._scaled() / max(_STEPS * self.step, _FLOOR)

    @property
    def effect(self) -> float:
        """About how far a weight may be off; 0 if rounding explains the filled orbitals."""
        is_foreign = np.triu(self._sizes, 1).max(axis=0, initial=0) > _FOREIGN
        rows = np.s_[: self.judges.filled, ~is_foreign]
        if self.in_roundings[rows].max(initial=0) <= 1:
            return 0
        return _WEIGHT_FOR_A_DEFECT * float(np.linalg.norm(self._scaled()[rows]))

    @property
    def _sizes(self) -> Reals:
        """Not kept, since a large file has little memory to spare."""
        sizes = abs(self.overlaps)
        np.fill_diagonal(sizes, abs(self.overlaps.diagonal() - 1))
        sizes[np.isnan(sizes)] = np.inf
        return np.asarray(sizes)

    def _scaled(self) -> Reals:
        lengths = np.nan_to_num(self.lengths, nan=1, posinf=1).clip(1)
        return np.asarray(self._sizes / lengths / lengths[:, None])


def last_digit(numbers: Sequence[Array]) -> float:
    """The unit of the last decimal or significant digit to which all were printed, or else 0."""
    values = np.concatenate(
        [part.real.flat[:: 1 + part.size // _NUMBERS_TO_TELL] for part in numbers]
    )
    values = abs(values[np.isfinite(values) & (abs(values) > np.finfo(float).tiny)])
    mantissas = values / 10 ** np.floor(np.log10(values))
    for decimals in range(FEWEST_DECIMALS, _MOST_DECIMALS):
        for form in (values, mantissas):
            shifted = form * 10**decimals
            if (abs(shifted - shifted.round()) < _WHOLE).all():
                return 10.0**-decimals
    return 0


def flaw_in_words(effect: float) -> str:
    """A warning, or nothing."""
    if not effect:
        return ""
    return (
        "its orbitals are less orthonormal than the digits that it prints explain, so its atoms, "
        "basis and coefficients may not quite belong together. A weight may be off by up to "
        f"about {min(effect, 1):.1g}"
    )
