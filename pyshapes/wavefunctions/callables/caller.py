"""Calls a wave function in bounded batches, and checks what it returns."""

import sys
from collections.abc import Callable
from math import ceil
from typing import Any, cast

import numpy as np

from pyshapes.core.arrays import Array, Reals, numbers
from pyshapes.core.errors import WaveFunctionError
from pyshapes.wavefunctions.callables.adapters import LogWaveFunction, OneAtATime
from pyshapes.wavefunctions.callables.foreign import (
    double_precision_defaults,
    is_foreign,
    jax_settings,
    on_host,
)
from pyshapes.wavefunctions.callables.locks import lock_for
from pyshapes.wavefunctions.protocols import (
    HasLogarithms,
    HasOrbitValues,
    HasScaledOrbitValues,
    HasValues,
)

MOST_CONFIGURATIONS = 2**14  # in one call of Ψ, which bounds the memory that it needs
_FIXED_SIZES = (MOST_CONFIGURATIONS, 1024, 256)  # for a function that compiles each new size
_FEW_PARTICLES = 10  # beyond them, batches shrink, since Ψ may hold something for every pair
_LEAST_FILL = 0.75  # of a fixed size; the rest is padding, and wasted
_NEAR_OVERFLOW = 1e250  # beside a NaN, such a value points to an overflow
# What NumPy, JAX and PyTorch raise for an array of the wrong shape or type.
_MISFITS = (IndexError, ValueError, TypeError, AttributeError, AssertionError, RuntimeError)

Scaled = tuple[Array, Reals | float]  # values, and the logarithm of a factor that they leave out


class Caller:
    """Calls one function. Its first answer shows whether it compiles each new size of batch."""

    def __init__(self, function: HasValues) -> None:
        self.function = function
        self.in_logarithms = _has_method(function, "sign_and_log")
        self.has_orbits = _has_method(function, "on_orbit")
        self.has_scaled_orbits = _has_method(function, "scaled_on_orbit")
        self._has_returned = self._compiles = False
        self._doubles = double_precision_defaults()

    def __call__(self, r: Reals) -> Scaled:
        """At (n, N, d), which Ψ may overwrite."""
        if not self.in_logarithms:
            return self._in_batches(self._plain, r, 1)[0], 0.0
        values, logs = self._in_batches(self._logarithmic, r, 1)
        return values, logs

    def on_orbit(self, r: Reals, size: int) -> Array:
        """Through the function's own `on_orbit`."""
        on_orbit = cast(HasOrbitValues, self.function).on_orbit

        def call(batch: Reals) -> list[Array]:
            return [_checked(self._returned(on_orbit, batch), (len(batch), size))]

        return self._in_batches(call, r, size)[0]

    def scaled_on_orbit(self, r: Reals) -> tuple[Array, Reals]:
        """Through the function's own `scaled_on_orbit`."""
        with lock_for(self.function), jax_settings(self._doubles):
            values, logs = cast(HasScaledOrbitValues, self.function).scaled_on_orbit(r)
            return np.array(values), np.array(logs)

    def _plain(self, r: Reals) -> list[Array]:
        return [_checked(self._returned(self.function, r), (len(r),))]

    def _logarithmic(self, r: Reals) -> list[Array]:
        if isinstance(self.function, LogWaveFunction):
            pair = self.function.interpreted(self._returned(self.function.function, r))
        else:
            pair = self._returned(cast(HasLogarithms, self.function).sign_and_log, r)
        return [_checked(part, (len(r),)) for part in pair]

    def _in_batches(self, call: Callable[[Reals], list[Array]], r: Reals, cost: int) -> list[Array]:
        """Joins the arrays that `call` gives. A row of `r` stands for `cost` configurations."""
        bulk = ceil((r.shape[1] / _FEW_PARTICLES) ** 2)
        parts, done = [], 0
        while done < len(r):
            size = self._batch_size(len(r) - done, cost * bulk)
            batch = r[done : done + size]
            count = len(batch)
            if count < size:
                batch = batch[np.arange(size) % count]
            with lock_for(self.function), jax_settings(self._doubles):
                parts.append([column[:count] for column in call(batch)])
            done += count
        if not parts:
            return [np.zeros((0, cost) if cost > 1 else 0)] * 2
        if len(parts) == 1:
            return parts[0]
        return [np.concatenate(columns) for columns in zip(*parts, strict=True)]

    def _batch_size(self, left: int, cost: int) -> int:
        if not self._compiles:
            return min(left, max(1, MOST_CONFIGURATIONS // cost))
        sizes = [max(1, size // cost) for size in _FIXED_SIZES]
        return next((size for size in sizes if left > _LEAST_FILL * size), sizes[-1])

    def _returned(self, function: Callable[[Reals], Any], r: Reals) -> Any:
        if self._has_returned:
            return function(r)
        try:
            returned = function(r)
        except _MISFITS as error:
            if isinstance(error, WaveFunctionError):
                raise
            raise WaveFunctionError(
                f"the wave function raised {type(error).__name__}: {str(error).rstrip('.')}. "
                + _what_it_was_given(function, r)
            ) from error
        self._has_returned, self._compiles = True, is_foreign(returned)
        return returned


def _has_method(function: object, name: str) -> bool:
    """`isinstance` with a protocol would miss the methods that an object hands on to another."""
    return callable(getattr(function, name, None))


def _what_it_was_given(function: Any, r: Reals) -> str:
    other_system = "For another system, give particles=, dimensions= or spins=."
    if "torch" in sys.modules:
        other_system = f"If it needs a tensor, begin with torch.as_tensor(r). {other_system}"
    if isinstance(function, OneAtATime):
        return (
            f"It was given a NumPy array r[particle, axis] of shape {r.shape[1:]}. {other_system}"
        )
    return (
        f"It was given a NumPy array r[configuration, particle, axis] of shape {r.shape}. "
        f"{other_system} If it takes one configuration, wrap it in pyshapes.from_single; if it "
        "takes flat rows, pass it r.reshape(len(r), -1)."
    )


def _checked(returned: Any, shape: tuple[int, ...]) -> Array:
    """What a function returned, as a new NumPy array of this shape."""
    if isinstance(returned, tuple) and len(returned) == 2 and np.ndim(returned[0]):
        raise WaveFunctionError(
            "the wave function returned a pair; if that is (sign, log|Ψ|), wrap it in "
            "pyshapes.from_log"
        )
    try:
        values = numbers(on_host(returned), "what the wave function returns")
    except (TypeError, ValueError) as error:
        raise WaveFunctionError(str(error)) from None
    if values.shape != shape:
        hint = "; if it takes one configuration, wrap it in pyshapes.from_single"
        raise WaveFunctionError(
            f"the wave function returned shape {values.shape} for {shape[0]} configurations; "
            f"expected {shape}{'' if values.ndim else hint}"
        )
    return values.copy()  # Ψ may reuse its buffer


def require_finite(values: Array, scale: Reals | float, positions: Callable[[], Reals]) -> None:
    """`positions` gives the configurations of the values, for the message."""
    suspects = values if isinstance(scale, float) else values + np.maximum(scale, 0)
    if (finite := np.isfinite(suspects)).all():
        return
    place = int(finite.argmin())
    fault = "NaN" if np.isnan(suspects[place]) else "infinity"
    role = advice = ""
    if not isinstance(scale, float):
        role = " as log|Ψ|" if np.isfinite(values[place]) or np.isnan(scale[place]) else ""
        role = role or f" as the sign or phase, with log|Ψ| = {scale[place]:.6g},"
    elif np.isinf(values).any() or abs(values[finite]).max(initial=0) > _NEAR_OVERFLOW:
        advice = "; it overflows, so it does not decay or needs pyshapes.from_log"
    raise WaveFunctionError(
        f"the wave function returned {fault}{role} at r = {positions()[place].tolist()}{advice}"
    )
