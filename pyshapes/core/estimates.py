"""The one type in which every method and every engine hands back its numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

from pyshapes.core.arrays import Reals


@dataclass(frozen=True)
class Estimate:
    """Values with their errors: standard errors if they were sampled, and otherwise bounds."""

    values: Reals
    errors: Reals
    samples: int = 0
    notes: tuple[str, ...] = ()  # for the result's provenance
    bias: float = 0  # bounds an error that is not statistical, and is yet to be added to all
    # Independent estimates of `values`, of equal weight, as rows: the means of chains or of
    # batches. They give the error of any sum of the values.
    replicas: Reals | None = None
    by_spin: tuple["Estimate", ...] = ()  # the weights of each spin, with errors of their own

    @classmethod
    def of_spins(
        cls, whole_then_spins: Sequence[tuple[Reals, Reals]], samples: int = 0
    ) -> "Estimate":
        """From pairs of values and errors: the whole's, and then each spin's."""
        (values, errors), *spins = whole_then_spins
        return cls(values, errors, samples, by_spin=tuple(cls(*spin) for spin in spins))

    @property
    def whole_then_spins(self) -> list[tuple[Reals, Reals]]:
        """The inverse of `of_spins`."""
        return [(part.values, part.errors) for part in (self, *self.by_spin)]

    @property
    def largest_error(self) -> float:
        return float(self.errors.max())
