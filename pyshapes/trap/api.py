"""`spectrum`: it checks its arguments, runs the ladder of bases, and makes the result."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pyshapes.core.arrays import reals
from pyshapes.core.errors import nearest, positive_number, warn, whole_number
from pyshapes.core.kept_warnings import as_notes
from pyshapes.core.options import DEFAULT_MEMORY
from pyshapes.core.tables import first_few
from pyshapes.core.tasks import worker_count
from pyshapes.kernels.systems import MOST_PARTICLES, Spins, System, system_of_any_size
from pyshapes.keys import block_numbers
from pyshapes.oscillators.basis import MOST_QUANTA
from pyshapes.oscillators.model import InteractionKind, Trap
from pyshapes.trap.eigenstates import lowest_levels
from pyshapes.trap.ladder import Goal, Ladder
from pyshapes.trap.result import Spectrum, spectrum_of
from pyshapes.trap.sectors import sectors_of

_MOST_OF_TWO_SPINS = 6  # particles in all
_MOST_STATES = 2000  # beyond, Davidson's subspace is itself a large matrix
_MOST_ANISOTROPY = 1e6  # the ratio of two frequencies; the integral for 1/r grows with it
_RANGE = (1e-50, 1e50)  # of a frequency or a width, whose powers must fit a double
_ROUNDING = 1e-12  # relative, of a frequency
_MOST_NAMED = 6  # blocks, in a message


@dataclass(frozen=True)
class Gaussian:
    """The pair potential exp(−r²/2w²)."""

    width: float


def gaussian(width: float) -> Gaussian:
    """The pair potential exp(−r²/2w²), for the `interaction` of `spectrum`.

    Parameters
    ----------
    width : float
        w. One far below the trap's length 1/√ω needs a large basis.

    Returns
    -------
    object
        The interaction. `strength` gives it its size and sign.

    Raises
    ------
    ValueError
        If the width is not positive.

    Examples
    --------
    >>> from pyshapes import trap
    >>> well = trap.spectrum([1, 1], interaction=trap.gaussian(1), strength=-2, count=1)
    >>> print(f"{well.energies[0]:.3f}")
    3.144
    """
    return Gaussian(_within_range(width, "width"))


def spectrum(
    omega: ArrayLike,
    *,
    particles: int | None = None,
    dimensions: int | None = None,
    spins: Spins = None,
    interaction: Literal["coulomb", "harmonic"] | Gaussian = "coulomb",
    strength: float = 1,
    count: int = 10,
    parity: Sequence[int] | None = None,
    blocks: int | str | Iterable[int | str] | None = None,
    quanta: int | None = None,
    target_error: float | None = None,
    memory: float = DEFAULT_MEMORY,
    workers: int = 1,
    progress: bool | None = None,
) -> Spectrum:
    """The lowest states of a few fermions in a harmonic trap, with the weights of their blocks.

    H = Σ (p² + Σ_a ω_a² x_a²)/2 + Σ_{i<j} V(r_ij), with ħ = m = 1. The centre of mass stays in its
    ground state, whose energy is included. Exciting it would add multiples of ω, and change no
    weight.

    Parameters
    ----------
    omega : float or array_like
        The trap's frequency, or one for each axis.
    particles : int, optional
        Two to five of one spin, or up to six of two. By default the sum of `spins`, or else 3.
    dimensions : {1, 2, 3}, optional
        By default as many as `omega` has entries, or else 3.
    spins : (int, int), optional
        How many particles have spin up, which come first, and spin down. By default all are up.
    interaction : "coulomb", "harmonic" or gaussian(w), default "coulomb"
        V is `strength` times 1/r, r²/2 or exp(−r²/2w²).
    strength : float, default 1
        Of either sign, or 0.
    count : int, default 10
        How many states. Each member of a degenerate level counts.
    parity : sequence of int, optional
        1 or −1 for each axis, to get only the states that are so even or odd along it.
    blocks : int, str or iterable of those, optional
        The best states within these blocks, which are named by number or by label.
    quanta : int, optional
        A fixed basis: all states with at most so many oscillator quanta, up to 200. The energies
        are then its eigenvalues. By default the basis grows, and the energies are extrapolated.
    target_error : float, optional
        The absolute error to reach in every energy, in at most about ten minutes. By default it
        aims at 1e-4 of the lowest frequency, or at what it can reach in about ten seconds; but it
        takes up to two minutes where it needs them for errors that can be trusted.
    memory : float, default 4e9
        The most bytes that it may use.
    workers : int, default 1
        Threads that take a parity each, or -1 for one on each core. One leaves the cores to BLAS.
    progress : bool, optional
        Whether to show a progress bar. By default it shows on a terminal.

    Returns
    -------
    Spectrum
        The energies, weights and symmetries. It prints as a table, and `result[i]` is a state.

    Raises
    ------
    ValueError
        If an argument is out of range, the particles are not bound, the blocks and the parity hold
        no state, or the basis would not fit; the message then names one that would.

    Warns
    -----
    AccuracyWarning
        If the target is missed, or the largest basis that fits is too small for sure errors.

    Examples
    --------
    >>> from pyshapes import trap
    >>> dot = trap.spectrum([0.4, 0.53, 0.71], count=3)
    >>> dot.energies.round(3).tolist()
    [4.442, 4.643, 4.654]
    >>> [dot.system.block_labels[k] for k in dot.weights.argmax(axis=1)]
    ['A_xy', 'Δ_x', 'A_xz']

    The head of one band is the best state within its block.

    >>> print(f"{trap.spectrum(0.5, blocks='Δ_z', count=1).energies[0]:.3f}")
    4.775
    """
    frequencies = _checked_omega(omega, dimensions)
    system = _checked_system(particles, len(frequencies), spins)
    trap = _checked_trap(system, frequencies, interaction, strength)
    if quanta is None:  # a harmonic interaction only changes the frequencies
        trap = replace(trap, basis_omega=tuple(trap.frequencies.tolist()))
    elif target_error is not None:
        raise ValueError("quanta fixes the basis, and so the error; leave out it or target_error")
    goal = Goal(
        count=whole_number(count, "count", 1, _MOST_STATES),
        quanta=None if quanta is None else whole_number(quanta, "quanta", 0, MOST_QUANTA),
        target=None if target_error is None else positive_number(target_error, "target_error"),
        memory=positive_number(memory, "memory"),
        threads=worker_count(workers),
        progress=progress,
    )
    signs = None if parity is None else _checked_parity(parity, system.dimensions)
    allowed = tuple(range(system.block_count) if blocks is None else block_numbers(system, blocks))
    restriction = _restriction_in_words(system, signs, allowed)
    sectors = sectors_of(trap, signs, allowed)
    if not sectors:
        raise ValueError(f"{trap.description} have no state{restriction}")
    ladder = Ladder(trap, sectors, goal)
    if goal.quanta is not None:
        _require_states(ladder, goal.quanta, goal.count, _quanta_that_hold(ladder, goal))
    ladder.climb()
    _require_states(ladder, ladder.quanta, goal.count, ladder.obstacle)

    levels = lowest_levels(ladder.sectors, goal.count, extrapolates=goal.quanta is None)
    notes = _notes(ladder, goal, max(level[0].error for level in levels))
    return spectrum_of(trap, levels, goal.count, restriction, notes)


def _checked_omega(omega: ArrayLike, dimensions: int | None) -> tuple[float, ...]:
    """One for each axis."""
    given = reals(omega, "omega")
    if dimensions is not None:
        dimensions = whole_number(dimensions, "dimensions", 1, 3)
    if given.ndim == 0:
        given = np.full(dimensions or 3, given)
    if given.ndim != 1 or not 1 <= len(given) <= 3 or dimensions not in (None, len(given)):
        axes = "one to three axes" if dimensions is None else f"the {dimensions} axes"
        raise ValueError(f"omega must be a number, or one for each of {axes}; got {omega!r}")
    frequencies = tuple(_within_range(value, "omega") for value in given.tolist())
    if max(frequencies) > _MOST_ANISOTROPY * min(frequencies):
        raise ValueError(
            f"the frequencies may differ by a factor of at most {_MOST_ANISOTROPY:g}; leave out "
            "the axis along which the particles cannot move"
        )
    # Those that differ by rounding alone are meant to be equal, and the trap to be round.
    return tuple(
        next(other for other in frequencies if math.isclose(value, other, rel_tol=_ROUNDING))
        for value in frequencies
    )


def _within_range(value: float, name: str) -> float:
    least, most = _RANGE
    if not least <= positive_number(value, name) <= most:
        raise ValueError(f"{name} must be from {least:g} to {most:g}; got {value!r}")
    return float(value)


def _checked_system(particles: int | None, dimensions: int, spins: Spins) -> System:
    system = system_of_any_size(particles, dimensions, spins)
    if max(system.spins) > MOST_PARTICLES or system.particles > _MOST_OF_TWO_SPINS:
        raise ValueError(
            f"a trap may hold up to {MOST_PARTICLES} fermions of one spin, or {_MOST_OF_TWO_SPINS} "
            f"of two spins in all; got spins {system.spins}"
        )
    return system


def _checked_trap(
    system: System, omega: tuple[float, ...], interaction: object, strength: float
) -> Trap:
    """With a basis of its own frequencies."""
    if not (isinstance(strength, numbers.Real) and abs(strength) <= _RANGE[1]):
        raise ValueError(f"strength must be a finite, real number; got {strength!r}")
    kinds: tuple[InteractionKind, ...] = ("coulomb", "harmonic")
    if isinstance(interaction, Gaussian):
        trap = Trap(system, omega, "gaussian", float(strength), interaction.width, omega)
    elif isinstance(interaction, str) and interaction.lower() in kinds:
        kind = kinds[kinds.index(interaction.lower())]
        trap = Trap(system, omega, kind, float(strength), None, omega)
    else:
        raise ValueError(
            'interaction must be "coulomb", "harmonic" or trap.gaussian(width); got '
            f"{interaction!r}{nearest(interaction, kinds)}"
        )
    if trap.squared_frequencies.min() <= 0:
        raise ValueError(
            f"a harmonic repulsion of strength {strength:g} overcomes the trap, and the particles "
            f"are not bound; it must be above −ω²/N = {-(min(omega) ** 2) / system.particles:g}"
        )
    has_unlike_pairs = system.spins[1] > 0
    if trap.interaction == "coulomb" and strength and system.dimensions == 1 and has_unlike_pairs:
        outcome = "diverges" if strength > 0 else "has no lowest state"
        raise ValueError(
            f"in 1D, 1/r between unlike spins {outcome}; use trap.gaussian(width) (--width), or "
            "add a stiff second axis"
        )
    return trap


def _checked_parity(parity: Sequence[int], dimensions: int) -> tuple[int, ...]:
    signs = np.atleast_1d(np.array(parity, dtype=object))
    if signs.shape != (dimensions,) or not all(sign in (1, -1) for sign in signs):
        raise ValueError(
            f"parity must be 1 or -1 for each of the {dimensions} axes; got {parity!r}"
        )
    return tuple(map(int, signs))


def _restriction_in_words(
    system: System, parity: tuple[int, ...] | None, blocks: tuple[int, ...]
) -> str:
    """The end of a sentence about the states, or nothing."""
    words = "" if parity is None else f" of parity ({', '.join(f'{sign:+}' for sign in parity)})"
    if len(blocks) < system.block_count:
        words += f" within {first_few([system.block_labels[k] for k in blocks], _MOST_NAMED)}"
    return words


def _quanta_that_hold(ladder: Ladder, goal: Goal) -> str:
    for quanta in range(goal.quanta or 0, MOST_QUANTA + 1):
        if ladder.states_within(quanta) >= goal.count:
            return f"give quanta={quanta} (--quanta {quanta}) or more"
    return f"the limit is {MOST_QUANTA} quanta"


def _require_states(ladder: Ladder, quanta: int, count: int, about_more: str) -> None:
    held = ladder.states_within(quanta)
    if held < count:
        fewer = f"; or ask for count={held} (--count {held})" if held else ""
        raise ValueError(
            f"the basis of {quanta} quanta holds {held} such states, and not {count}; "
            f"{about_more}{fewer}"
        )


def _notes(ladder: Ladder, goal: Goal, error: float) -> list[str]:
    """For the foot of the table. What is in doubt is also a warning, unless the user chose it."""
    doubt = ""
    if not ladder.holds_every_low_state:
        doubt = "a low state may be missing"
    elif not ladder.is_sound:
        doubt = (
            "the errors are rough" if error < math.inf else "the energies have not begun to settle"
        )
    if goal.quanta is not None:
        notes = [f"Energies are eigenvalues in {goal.quanta} quanta; errors reach to the limit."]
        return [*notes, f"This basis is so small that {doubt}."] if doubt else notes

    notes = [f"Energies are extrapolated from bases of up to {ladder.quanta} quanta."]
    if not ladder.obstacle:
        return notes
    if doubt:
        warning = f"with {ladder.quanta} quanta {doubt}, and {ladder.obstacle}"
    elif goal.target is not None and error > goal.target:
        warning = (
            f"reached ±{error:.1e}, short of the target of ±{goal.target:g}: {ladder.obstacle}"
        )
    else:
        return notes
    warn(warning)
    return [*notes, *as_notes([warning])]
