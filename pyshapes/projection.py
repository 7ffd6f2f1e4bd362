"""The part of a wave function in some of the blocks."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyshapes.core.arrays import Array, Reals
from pyshapes.core.errors import WaveFunctionError
from pyshapes.core.kept_warnings import (
    RemembersWarnings,
    keeping_warnings,
    kept_warnings,
    remembering,
)
from pyshapes.core.options import Options
from pyshapes.core.tables import first_few
from pyshapes.kernels.arrays import positions_of
from pyshapes.kernels.functions import run
from pyshapes.kernels.systems import Spins, System
from pyshapes.keys import block_numbers
from pyshapes.problem import pose_for_shapes
from pyshapes.sampling.ensembles import Ensemble
from pyshapes.sources.choices import Choice, OrbitalChoice
from pyshapes.sources.source import Source
from pyshapes.wavefunctions.checks.examination import examined
from pyshapes.wavefunctions.protocols import Projectable, State
from pyshapes.wavefunctions.subject import Subject
from pyshapes.wavefunctions.wave import Wave

_FAINTEST = 1e3  # amplitude, in units of the noise of Ψ
_NEVER_NOISE = 1e-3  # an amplitude that is accepted however noisy Ψ is
_MOST_NAMED = 6  # blocks, so that a description fits on a line
_PROBES = 256  # random configurations, for a function that cannot be sampled


class Projection(RemembersWarnings):
    """The part of Ψ in some blocks. One value takes an orbit of Ψ, and so does a whole orbit."""

    thread_safe = True  # its wave takes the lock

    def __init__(self, wave: Wave, blocks: Sequence[int]) -> None:
        system = wave.system
        self._wave = wave
        self.blocks = tuple(blocks)
        self.atoms = wave.atoms
        self.particles = system.particles
        self.dimensions = system.dimensions
        self.spins = system.spins
        self.description = _description(wave, blocks)

    def __repr__(self) -> str:
        return f"<Projection: {self.description}>"

    @property
    def state_of_whole(self) -> State:
        """Ψ itself, which may know its potential energy."""
        return self._wave.state

    def __call__(self, r: ArrayLike) -> Array:
        """Its values at r."""
        sign, log = self.sign_and_log(r)
        return np.asarray(sign * np.exp(log))

    def sign_and_log(self, r: ArrayLike) -> tuple[Array, Reals]:
        """The same as a sign or phase factor and a logarithm, which cannot underflow."""
        array, wave = positions_of(r, self.particles, self.dimensions), self._wave
        flat = array.reshape(-1, *array.shape[-2:])
        parts: list[Array] = [np.zeros(0)]
        logs = np.zeros(len(flat))
        for batch in wave.orbit_batches(len(flat)):
            values, logs[batch] = wave.on_orbit(flat[batch], strict=False)
            components = run("block_components", wave.system, None, values)[0]
            parts.append(components[:, self.blocks].sum(axis=1))
        values = np.concatenate(parts)
        with np.errstate(divide="ignore"):
            logs += np.log(abs(values))
        signs = np.exp(1j * np.angle(values)) if values.dtype.kind == "c" else np.sign(values)
        return signs.reshape(array.shape[:-2]), logs.reshape(array.shape[:-2])

    def scaled_on_orbit(self, r: Reals) -> tuple[Array, Reals]:
        """Its values on each orbit, and the logarithm of the scale that they were divided by."""
        values, logs = self._wave.on_orbit(r, strict=False)
        kept = np.isin(self._wave.system.blocks, self.blocks)
        return projected_orbits(self._wave.system, values, kept[None])[:, 0], logs


def projected_orbits(system: System, values: Array, kept: Array | None = None) -> Array:
    """(n, parts, orbit) from (n, orbit).

    Each row of `kept` marks the shapes of one part. By default the parts are the blocks.
    """
    if kept is None:
        kept = system.blocks == np.arange(system.block_count)[:, None]
    # A projector is the same on every orbit, so it is applied at a well-conditioned one.
    nodes = [np.cos(np.pi * (np.arange(n) + 0.5) / max(n, 1)) for n in system.spins]
    anywhere = np.outer(np.concatenate(nodes), np.ones(system.dimensions))
    phi = run("transform", system, anywhere, values)[0]
    return run("inverse_transform", system, anywhere, phi[:, None] * kept)[0]


def project(
    psi: Any,
    blocks: int | str | Iterable[int | str],
    *,
    particles: int | None = None,
    dimensions: int | None = None,
    spins: Spins = None,
    orbitals: OrbitalChoice = None,
    root: int | None = None,
    reference: bool = False,
    precision: float | None = None,
) -> Any:
    """The part of a wave function that lies in some of the blocks.

    It is not normalised, so the parts in all the blocks add up to Ψ. Each of its values costs a
    whole orbit of values of Ψ. That of a trap's state is such a state again, and stays exact.

    Parameters
    ----------
    psi : callable, path or calculation
        The wave function, as for `block_weights`.
    blocks : int, str or iterable of those
        The blocks to keep, by number or by label, as in `["A_xz", "A_yz"]`.
    particles, dimensions : int, optional
        N and d of a callable. By default they are the source's own, or else 3 and 3.
    spins : (int, int), optional
        How many particles have spin up, which come first, and spin down. By default they are the
        source's own; those of a bare callable are all up.
    orbitals : str or sequence of int, optional
        A part of the source, such as `[3, 4, 5]` or "valence". See `load`.
    root, reference : optional
        Which of the source's states to take. See `load`.
    precision : float, optional
        The relative error of Ψ's values, such as 1e-7. By default it is measured.

    Returns
    -------
    callable
        A wave function, which every analysis takes.

    Raises
    ------
    WaveFunctionError
        If that part is zero within the noise of Ψ, or Ψ cannot be analysed.
    ValueError
        If a key names no block.
    TypeError
        If `psi` is none of the kinds that are listed.
    OSError
        If a file cannot be opened.

    Examples
    --------
    >>> import pyshapes
    >>> part = pyshapes.project(pyshapes.ecg.lithium(9), "Δ_z")
    >>> round(pyshapes.block_weights(part, samples=512)["Δ_z"], 6)
    1.0
    """
    choice = Choice(orbitals=orbitals, spins=spins, root=root, reference=reference)
    source = Source(psi, choice, particles=particles, dimensions=dimensions, precision=precision)
    with keeping_warnings():
        part = _projected(source, blocks)
        return remembering(part, kept_warnings())


def _projected(source: Source, blocks: int | str | Iterable[int | str]) -> Any:
    problem = pose_for_shapes(source, Options())
    system = problem.subject.system
    numbers = block_numbers(system, blocks)
    if isinstance(problem.state, Projectable):
        return problem.state.projected(numbers, _description(problem.subject, numbers))
    wave, r = _where_it_lives(problem.require_ensemble())
    part = Projection(wave, numbers)
    first_batch = wave.orbit_batches(len(r))[0]
    values, _ = wave.on_orbit(r[first_batch])
    shares = run("block_fractions", system, None, values)[0][:, numbers].sum(axis=1)
    if np.median(shares) < min(_FAINTEST * wave.noise, _NEVER_NOISE) ** 2:
        raise WaveFunctionError(f"{part.description} is zero, within the noise of its values")
    return part


def _description(subject: Subject, blocks: Sequence[int]) -> str:
    labels = first_few([subject.system.block_labels[k] for k in blocks], _MOST_NAMED)
    return f"the part of {subject.description} in {labels}"


def _where_it_lives(ensemble: Ensemble) -> tuple[Wave, Reals]:
    """The examined wave, and configurations at which it is large."""
    with suppress(WaveFunctionError):  # `decompose` also takes functions that cannot be sampled
        return ensemble.sampler.wave, ensemble.draw(1)
    system = ensemble.wave.system
    r = np.random.default_rng(0).normal(size=(_PROBES, system.particles, system.dimensions))
    return examined(ensemble.wave, r), r
