"""A wave function that has values, in the one form in which the analyses evaluate it."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from pyshapes.core.arrays import Array, Reals, slices
from pyshapes.kernels.functions import run
from pyshapes.kernels.systems import MOST_PARTICLES
from pyshapes.wavefunctions.callables.caller import (
    MOST_CONFIGURATIONS,
    Caller,
    Scaled,
    require_finite,
)
from pyshapes.wavefunctions.callables.parcels import Parcel, Witness, unpacked
from pyshapes.wavefunctions.callables.turned import Turned, TurnedInLogarithms
from pyshapes.wavefunctions.checks import noise
from pyshapes.wavefunctions.checks.noise import ROUNDING, Noise
from pyshapes.wavefunctions.kinds import state_of
from pyshapes.wavefunctions.protocols import HasValues, Turnable
from pyshapes.wavefunctions.subject import Subject

_SHARED_ORBIT_GAIN = 3  # how much cheaper a point is where Ψ shares work over an orbit


@dataclass(frozen=True, eq=False, kw_only=True)
class Wave(Subject):
    """A subject whose values are checked, and come in bounded batches.

    Values come with the logarithm of a factor left out, so that log|Ψ| may be of any size.
    `checks/examination.py` makes a copy that also knows the noise of its values.
    """

    caller: Caller  # of the object that `state` was made from
    precision: float | None = None  # the relative error of the values, if the user states it
    measured: Noise = Noise()
    witness: Witness | None = None

    @property
    def noise(self) -> float:
        """The relative error of the values: `precision`, or else what was measured."""
        return max(ROUNDING, self.measured.relative if self.precision is None else self.precision)

    @property
    def weight_of_noise(self) -> float:
        """The noise has a norm of its own, which it adds to blocks that would be empty."""
        return (2 * self.noise) ** 2

    @property
    def has_many_particles(self) -> bool:
        """More of one spin than have kernels. A value is then dear, and N! orders are too many."""
        return max(self.system.spins) > MOST_PARTICLES

    @property
    def orbit_gain(self) -> int:
        """Roughly how many points of an orbit cost as much as one value by itself."""
        return _SHARED_ORBIT_GAIN if self.caller.has_orbits else 1

    @property
    def orbit_size(self) -> int:
        """The values of Ψ that `on_orbit` gives for a configuration."""
        orbits = 1 if self.reduction is None else len(self.reduction.spin_shares)
        return orbits * self.block_system.shape_count

    def fractions(self, values: Array) -> Reals:
        """Each block's share of Σ|Ψ|², from the values of `on_orbit`; see `Reduction.with_mean`."""
        system = self.block_system
        by_orbit = values.reshape(len(values), -1, system.shape_count)
        fractions = run("block_fractions", system, None, by_orbit)[0]
        return fractions[:, 0] if self.reduction is None else self.reduction.with_mean(fractions)

    def shuffled(self, r: Reals, random: np.random.Generator) -> Reals:
        """Ready to be measured. Samples seldom hold the particles of a spin in a random order."""
        return r if self.reduction is None else self.reduction.shuffled(r, random)

    def turned(self, axes: Reals) -> "Wave":
        """In the frame whose axes are the rows of an orthogonal matrix: new(r) = old(r @ axes)."""
        if isinstance(self.state, Turnable):
            turned = self.state.turned(axes)
            assert isinstance(turned, HasValues)
            return replace(self, state=turned, caller=Caller(turned), witness=None)
        state = Turned(self.caller, self.state, axes)
        if self.caller.in_logarithms:
            state = TurnedInLogarithms(self.caller, self.state, axes)
        return replace(self, state=state, caller=Caller(state), witness=None)

    def values(self, r: Reals, *, strict: bool = True) -> Scaled:
        """Ψ at (n, N, d). Unless `strict`, it may be NaN or infinite."""
        values, scale = self.caller(r.copy())
        if strict:
            require_finite(values, scale, lambda: r)
        return values, scale

    def log_density(self, r: Reals, *, strict: bool = True) -> Reals:
        """log|Ψ|² at (n, N, d)."""
        values, scale = self.values(r, strict=strict)
        with np.errstate(divide="ignore"):
            return np.asarray(2 * (np.log(abs(values)) + scale))

    def on_orbit(self, r: Reals, *, strict: bool = True) -> tuple[Array, Reals]:
        """(n, orbit) values, and one logarithm for each orbit."""
        shape = (len(r), self.orbit_size)

        def points() -> Reals:
            return self._orbits(r).reshape(-1, *r.shape[1:])

        if self.caller.has_scaled_orbits and self.reduction is None:
            values, logs = self.caller.scaled_on_orbit(r.copy())
            if strict:
                require_finite((values + np.maximum(logs, 0)[:, None]).ravel(), 0.0, points)
            return values, logs
        scale: Reals | float
        if self.caller.has_orbits and self.reduction is None:
            values, scale = self.caller.on_orbit(r.copy(), shape[1]).ravel(), 0.0
        else:
            values, scale = self.caller(points())
        if strict:
            require_finite(values, scale, points)
        if isinstance(scale, float):
            return values.reshape(shape), np.zeros(len(r))
        logs = scale.reshape(shape)
        largest = np.nan_to_num(logs.max(axis=1), neginf=0)
        return values.reshape(shape) * np.exp(logs - largest[:, None]), largest

    def on_turned_orbit(self, r: Reals, axes: Reals) -> tuple[Array, Reals]:
        """As `on_orbit`, with coordinates exchanged along each configuration's axes, (n, d, d)."""
        points = self._orbits(r @ axes.swapaxes(1, 2)) @ axes[:, None]
        values, logs = self.values(points.reshape(-1, *r.shape[1:]))
        logs = np.broadcast_to(logs, values.shape).reshape(len(r), -1)
        largest = logs.max(axis=1)
        return values.reshape(len(r), -1) * np.exp(logs - largest[:, None]), largest

    def orbit_batches(self, count: int) -> list[slice]:
        """Of `count` configurations, as many at a time as have their orbits in one call."""
        return slices(count, MOST_CONFIGURATIONS // self.orbit_size)

    def log_noise_at(self, r: Reals) -> Reals:
        """The absolute noise at each configuration, once the typical one has been measured."""
        with np.errstate(all="ignore"):
            return noise.log_noise_at(partial(self.values, strict=False), r, self.measured)

    def _orbits(self, r: Reals) -> Reals:
        return self.reduction.orbits(r) if self.reduction else run("orbit", self.system, r)[0]

    @cached_property
    def parcel(self) -> Parcel:
        """Ψ is packed once, however many tasks it goes with."""
        return Parcel.of(self.caller.function, self.witness)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"state": None, "caller": None, "parcel": self.parcel}

    def __setstate__(self, pickled: dict[str, Any]) -> None:
        fields = {name.lstrip("_"): value for name, value in pickled.items()}  # as in 0.2.0
        caller = unpacked(fields["parcel"])
        vars(self).update(fields, caller=caller, state=state_of(caller.function))
