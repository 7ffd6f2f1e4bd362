"""What an analysis is about: a state, with the system that the user and the state agree on."""

from dataclasses import dataclass, replace

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.core.errors import WaveFunctionError
from pyshapes.kernels.systems import System
from pyshapes.orbitals.atoms import Atom
from pyshapes.wavefunctions.cells import Cell
from pyshapes.wavefunctions.protocols import State, Turnable
from pyshapes.wavefunctions.reductions import Reduction


@dataclass(frozen=True, eq=False, kw_only=True)
class Subject:
    """A state of any kind. If it has values, its subject is a `Wave`."""

    state: State
    system: System
    reduction: Reduction | None = None  # with it, an orbit is that of a few particles of each spin
    cell: Cell | None = None

    @property
    def description(self) -> str:
        return self.state.description

    @property
    def atoms(self) -> tuple[Atom, ...]:
        return self.state.atoms

    @property
    def block_system(self) -> System:
        """The system whose blocks are weighed."""
        return self.system if self.reduction is None else self.reduction.system

    @property
    def width(self) -> int:
        """The length of a row of weights. Reduced ones hold their mean, and then each spin's."""
        parts = 1 if self.reduction is None else 1 + len(self.reduction.spin_shares)
        return parts * self.block_system.block_count

    def turned(self, axes: Reals) -> "Subject":
        """In the frame whose axes are the rows of an orthogonal matrix."""
        if np.array_equal(axes, np.eye(len(axes))):
            return self
        if not isinstance(self.state, Turnable):
            raise WaveFunctionError(f"{self.description} has only its own axes; leave out axes")
        return replace(self, state=self.state.turned(axes))
