"""The table of the kinds of wave function. A new kind is a class with its protocols, and a line."""

from collections.abc import Callable
from typing import Any, cast

from pyshapes.ecg.expansion import GaussianExpansion
from pyshapes.oscillators.state import TrapState
from pyshapes.wavefunctions.callables.pyqmc_functions import PyQMCFunction
from pyshapes.wavefunctions.callables.turned import Turned
from pyshapes.wavefunctions.callables.user_function import UserFunction
from pyshapes.wavefunctions.expansions import ExpansionState
from pyshapes.wavefunctions.orbital_states.determinants import Determinants
from pyshapes.wavefunctions.orbital_states.pair_densities import PairDensity
from pyshapes.wavefunctions.protocols import HasDoubts, State
from pyshapes.wavefunctions.trap_states import TrapKind

# The classes that implement `State` themselves.
KINDS: list[type[State]] = [
    Determinants,
    PairDensity,
    PyQMCFunction,
    TrapKind,  # as it is in renamed axes
    Turned,
]
# Public classes get an adapter, so that the protocols do not become a part of their surface.
ADAPTERS: dict[type, Callable[[Any], State]] = {
    GaussianExpansion: ExpansionState,
    TrapState: TrapKind,
}


def is_wave_function(psi: object) -> bool:
    """Whether `state_of` takes it."""
    return callable(psi) or isinstance(psi, (*KINDS, *ADAPTERS))


def state_of(psi: Any) -> State:
    """The door: whatever is in neither table is a user's function, and is wrapped as one."""
    for kind in KINDS:
        if isinstance(psi, kind):
            return psi
    for public_class, adapter in ADAPTERS.items():
        if isinstance(psi, public_class):
            return adapter(psi)
    return UserFunction(psi)


def doubts_of(state: State) -> tuple[str, ...]:
    """`isinstance` on a protocol would be slow beside `decompose` at one point; this is cached."""
    return cast(HasDoubts, state).doubts() if issubclass(type(state), HasDoubts) else ()
