"""The arithmetic of wave functions that can be scaled and added."""

import cmath
import numbers
from abc import ABC, abstractmethod
from typing import Any


class Summable(ABC):
    """Gives a class `a * psi + b * phi`, and with it `-`, `/` and `sum`."""

    __array_ufunc__ = None  # a NumPy number then leaves the product to `__rmul__`

    @abstractmethod
    def _times(self, factor: complex) -> Any: ...

    @abstractmethod
    def _plus(self, other: Any) -> Any:
        """`other` is of the same class."""

    def __mul__(self, factor: Any) -> Any:
        if getattr(factor, "shape", None) == ():  # as an entry of an array may be
            factor = factor.item()
        if not isinstance(factor, numbers.Complex):
            return NotImplemented
        if not cmath.isfinite(factor):
            raise ValueError(f"the factor of a wave function must be finite; got {factor}")
        return self._times(complex(factor))

    def __rmul__(self, factor: Any) -> Any:
        return self.__mul__(factor)

    def __truediv__(self, divisor: Any) -> Any:
        return self.__mul__(1 / divisor)

    def __neg__(self) -> Any:
        return self._times(-1)

    def __add__(self, other: Any) -> Any:
        if isinstance(other, int) and other == 0:  # with which `sum` begins
            return self
        return self._plus(other) if isinstance(other, type(self)) else NotImplemented

    def __radd__(self, other: Any) -> Any:
        return self.__add__(other)

    def __sub__(self, other: Any) -> Any:
        return self._plus(-other) if isinstance(other, type(self)) else NotImplemented
