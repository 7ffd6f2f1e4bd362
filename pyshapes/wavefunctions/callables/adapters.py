"""Adapters for functions that are not (n, N, d) → (n,). They pickle if the function does."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyshapes.core.arrays import Array, Reals, numbers, reals
from pyshapes.core.errors import WaveFunctionError
from pyshapes.wavefunctions.callables.foreign import on_host

_MODULUS_TOLERANCE = 1e-2  # a phase may be in half precision
_SUBNORMAL_LOGS = ((-746, -708), (-104, -87))  # in double and in single precision


@dataclass(frozen=True)
class OneAtATime:
    """Calls a function of one configuration on each in turn."""

    function: Callable[[Reals], Any]

    def __call__(self, r: Reals) -> Any:
        """The results for (n, N, d), with pairs gathered into a pair of arrays."""
        results = list(map(self._at, r))
        if any(isinstance(result, tuple) for result in results):
            pairs = (x if isinstance(x, tuple) else (x, x) for x in results)
            return tuple(np.array(part) for part in zip(*pairs, strict=True))
        return np.array(results)

    def _at(self, configuration: Reals) -> Any:
        try:
            result = self.function(configuration)
        except OverflowError:  # math.exp raises it at the far reaches of the sampler's search
            return np.nan
        return tuple(map(on_host, result)) if isinstance(result, tuple) else on_host(result)


@dataclass(frozen=True)
class LogWaveFunction:
    """Wraps a function that returns a sign, a phase factor or an angle, and log|Ψ|; or log Ψ."""

    function: Callable[[Reals], Any]
    angle: bool

    def sign_and_log(self, r: Reals) -> tuple[Array, Reals]:
        """The sign or phase factor, and log|Ψ|."""
        return self.interpreted(self.function(r))

    def interpreted(self, returned: Any) -> tuple[Array, Reals]:
        """The same, from what the function returned."""
        if not isinstance(returned, tuple | list):
            logs = on_host(returned)
            if np.iscomplexobj(logs):
                return _parts_of_complex_log(numbers(logs, "log Ψ"))
        if not isinstance(returned, tuple | list) or len(returned) != 2:
            raise WaveFunctionError(
                "from_log needs a function that returns a pair, (sign, log|Ψ|), or a complex "
                "log Ψ; a real log alone has lost the sign"
            )
        sign, log = numbers(on_host(returned[0]), "the sign"), reals(on_host(returned[1]), "log|Ψ|")
        if self.angle:
            with np.errstate(invalid="ignore"):
                sign = np.exp(1j * reals(sign, "the angle"))
        is_proper = (abs(abs(sign) - 1) <= _MODULUS_TOLERANCE) | (sign == 0)
        if is_proper.all() or sign.shape != log.shape:
            return sign, log
        # Ψ/|Ψ| is 0/0 on a node, and fails where Ψ is subnormal.
        is_subnormal = [(low < log) & (log < high) for low, high in _SUBNORMAL_LOGS]
        vanishes = np.any([log == -np.inf, *is_subnormal], axis=0)
        if (~is_proper & ~vanishes & np.isfinite(sign)).any():
            raise WaveFunctionError(
                "from_log needs (sign, log|Ψ|) in that order, with a sign or phase of modulus 1; "
                "for a phase in radians, pass angle=True"
            )
        return np.where(vanishes & ~is_proper, 0, sign), log

    def __call__(self, r: Reals) -> Array:
        """Ψ itself."""
        sign, log = self.sign_and_log(r)
        return np.asarray(sign * np.exp(log))


def _parts_of_complex_log(logs: Array) -> tuple[Array, Reals]:
    """On a node, the phase may be anything."""
    with np.errstate(invalid="ignore"):
        return np.exp(1j * np.where(logs.real == -np.inf, 0, logs.imag)), logs.real.copy()


def from_single(function: Callable[[Reals], Any]) -> OneAtATime:
    """A wave function from a function that takes one configuration at a time.

    It is called in a Python loop, so a function that takes whole batches is much faster. It is not
    called here, so any fault in it is raised by the analysis.

    Parameters
    ----------
    function : callable
        Maps positions of shape (N, d) to one number, or to a pair for `from_log`.

    Returns
    -------
    callable
        The same for positions of shape (n, N, d).

    Examples
    --------
    >>> import numpy as np, pyshapes
    >>> r = np.array([[[0.0, 1, 2], [1, 3, 0], [3, 0, 1]]])
    >>> psi = pyshapes.from_single(lambda q: q[0] @ np.cross(q[1], q[2]))
    >>> psi(r).tolist()
    [-19.0]
    """
    return OneAtATime(function)


def from_log(function: Callable[[Reals], Any], *, angle: bool = False) -> LogWaveFunction:
    """A wave function from a function that returns its logarithm.

    Weights and densities never form exp(log|Ψ|) itself, so Ψ may be far too large or small for a
    float. A network that takes flat positions is wrapped as in `from_log(lambda r:
    network(parameters, r.reshape(len(r), -1)))`.

    Parameters
    ----------
    function : callable
        Maps positions of shape (n, N, d) to a pair of arrays, the sign or phase factor and log|Ψ|;
        or to one array of complex log Ψ. It is not called here, so any fault in it is raised by the
        analysis.
    angle : bool, default False
        Whether the first of the pair is a phase in radians instead.

    Returns
    -------
    callable
        Ψ, which every analysis takes.

    Examples
    --------
    >>> import numpy as np, pyshapes
    >>> r = np.array([[[0.0, 1, 2], [1, 3, 0], [3, 0, 1]]])
    >>> psi = pyshapes.from_log(np.linalg.slogdet)
    >>> psi(r).round(9).tolist()
    [-19.0]
    """
    return LogWaveFunction(function, angle)
