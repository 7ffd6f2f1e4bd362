"""The operators that have names, as the exact methods take them."""

from dataclasses import dataclass
from typing import Literal

Quantity = Literal["overlap", "kinetic", "potential", "hamiltonian"]


@dataclass(frozen=True)
class Moment:
    """The sum over the particles of x^a y^b z^c."""

    powers: tuple[int, ...]  # one for each axis

    def __str__(self) -> str:
        return "".join(axis * power for axis, power in zip("xyz", self.powers, strict=False))

    @property
    def parity(self) -> tuple[int, ...]:
        return tuple((-1) ** power for power in self.powers)


NamedOperator = Quantity | Moment
