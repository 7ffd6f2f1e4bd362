"""What is to be taken between the blocks: the kinetic energy, a function of positions, or both."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast, get_args

import numpy as np

from pyshapes.core.arrays import Array, Reals
from pyshapes.core.errors import WaveFunctionError, nearest
from pyshapes.core.operators import Moment, NamedOperator, Quantity
from pyshapes.wavefunctions.callables.caller import Caller
from pyshapes.wavefunctions.callables.parcels import Parcel, unpacked
from pyshapes.wavefunctions.callables.user_function import UserFunction
from pyshapes.wavefunctions.potentials import Potential

_PRODUCT = re.compile("[xyz]+")
_MOST_DEGREE = 8  # of a moment; higher ones tell only of the tails
_IN_WORDS = {
    "overlap": "the overlap",
    "kinetic": "the kinetic energy",
    "potential": "the potential energy",
    "hamiltonian": "the Hamiltonian",
}


class UserOperator:
    """A user's function of the positions. It is called and sent to workers as Ψ is."""

    def __init__(self, function: Any, argument: str) -> None:
        if not callable(function):
            raise TypeError(
                f"{argument} must be a function from positions (n, N, d) to n numbers; got "
                f"{function!r}"
            )
        self.argument = argument
        self.description = UserFunction(function).description
        self._caller = Caller(function)

    def __call__(self, r: Reals) -> Array:
        try:
            values, _ = self._caller(r.copy())
        except WaveFunctionError as error:
            message = str(error).replace("the wave function", f"the {self.argument}")
            raise ValueError(message) from error
        if not np.isfinite(values).all():
            place = r[np.isfinite(values).argmin()].tolist()
            raise ValueError(
                f"the {self.argument} is not finite at r = {place}. Blocks need it wherever an "
                "exchange of coordinates along one axis leads, even if Ψ is zero there"
            )
        return values

    @cached_property
    def _parcel(self) -> Parcel:
        return Parcel.of(self._caller.function, None)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_caller": None, "_parcel": self._parcel}

    def __setstate__(self, pickled: dict[str, Any]) -> None:
        vars(self).update(pickled, _caller=unpacked(pickled["_parcel"]))


@dataclass(frozen=True)
class Operator:
    """A moment is along the axes of the blocks. A function takes positions in the source's axes."""

    name: NamedOperator | None  # None for a user's function
    function: Potential | UserOperator | None = None
    axes: Reals | None = None  # those of the blocks, as rows

    @property
    def label(self) -> str:
        """The argument, if that was text."""
        return str(self.name or cast(UserOperator, self.function).description)

    @property
    def has_user_function(self) -> bool:
        return isinstance(self.function, UserOperator)

    @property
    def has_kinetic_energy(self) -> bool:
        return self.name in ("kinetic", "hamiltonian")

    def local_values(self, r: Reals) -> Array:
        """All but the kinetic energy, at (n, N, d) in the axes of the blocks."""
        if self.function is not None:
            return self.function(r if self.axes is None else r @ self.axes)
        if not isinstance(self.name, Moment):
            return np.full(len(r), float(self.name == "overlap"))
        products = np.ones(r.shape[:2])
        for axis, power in enumerate(self.name.powers):
            if power:
                products *= r[..., axis] ** power
        return np.asarray(products.sum(axis=1))


def is_operator_name(text: str) -> bool:
    return text in get_args(Quantity) or bool(_PRODUCT.fullmatch(text))


def named_operator(text: str, dimensions: int) -> NamedOperator:
    """From one of the names, or from a moment such as "xy"."""
    word = text.strip().lower()
    if word in get_args(Quantity):
        return cast(Quantity, word)
    if not _PRODUCT.fullmatch(word):
        raise ValueError(
            'operator must be "overlap", "kinetic", "potential", "hamiltonian", a product of axes '
            f'such as "z", "zz" or "xy", or a function; got {text!r}'
            + nearest(text, get_args(Quantity))
        )
    axes = "xyz"[:dimensions]
    if not set(word) <= set(axes):
        raise ValueError(
            f"in {dimensions}D an operator can have only {', '.join(axes)}; got {text!r}"
        )
    if len(word) > _MOST_DEGREE:
        raise ValueError(f"a product may have up to {_MOST_DEGREE} axes; give a function for more")
    return Moment(tuple(map(word.count, axes)))


def label_in_words(label: str) -> str:
    """For the title of a table or a picture."""
    if _PRODUCT.fullmatch(label):
        return f"the sum of {label} over the particles"
    return _IN_WORDS.get(label, label)
