"""Examines an operator where the states live, before it is sampled."""

import numpy as np

from pyshapes.core.arrays import TINY, Array, Reals
from pyshapes.core.errors import WaveFunctionError
from pyshapes.core.operators import Moment
from pyshapes.matrices.operators import Operator, UserOperator
from pyshapes.sampling.ensembles import Ensemble
from pyshapes.sampling.markov.centre_of_mass import free_directions
from pyshapes.sampling.statistics.errors import tail_index
from pyshapes.wavefunctions.checks.examination import neighbours_exchanged
from pyshapes.wavefunctions.wave import Wave

_DRAWS = 2**14  # their 64 largest values give the power of a tail to an eighth
_PROBES = 32  # configurations, as the sampler's search takes
_OF_THE_SPREAD = 1e-4  # the change of a function that still counts as none
_OF_THE_SIZE = 2e-6  # the same, for one in single precision
_HEAVY_TAIL = 0.6  # the variance is infinite from 1/2 on; 1/r² has 2/3, and 1/r has 1/3
_FEWEST_EVENTS = 16  # draws on which a function leaves its usual value; fewer show no tail
_FREE_SHIFT = 1.3  # in sizes of the cloud
_SAME_PHASE = 1e-2  # radians


def doubts_about(operator: Operator, ensemble: Ensemble) -> list[str]:
    """It refuses a function that tells like particles apart, and doubts one with a heavy tail."""
    function = operator.function
    if not (isinstance(function, UserOperator) or isinstance(operator.name, Moment)):
        return []
    r = ensemble.pilot[0] if ensemble.walkers else ensemble.draw(_DRAWS)
    values = operator.local_values(r)
    if isinstance(function, UserOperator):
        _require_symmetry(operator, function.argument, ensemble.wave.system.spins, r, values)
    rounding = _OF_THE_SIZE * abs(values).mean() + TINY
    deviations = abs(values - np.median(values.real))
    is_rare = 0 < (deviations > rounding).sum() < _FEWEST_EVENTS
    is_unseen = operator.name is None and not values.any()  # a potential may well be zero
    if not (is_rare or is_unseen or tail_index(deviations + rounding) > _HEAVY_TAIL):
        return []
    return [
        "the operator is large only on rare samples, if on any, so the elements may be off by more "
        "than their errors, or be infinite"
    ]


def _require_symmetry(
    operator: Operator, argument: str, spins: tuple[int, int], r: Reals, values: Array
) -> None:
    """Exchanges of neighbours make up all others. `values` are the function's at `r`."""
    for second, exchanged in neighbours_exchanged(r, spins).items():
        after = operator.local_values(exchanged)
        if not _are_same(values, after):
            place = abs(after - values).argmax()
            advice = "Sum it over all particles of a spin, in r[configuration, particle, axis]"
            if _are_same(values, -after):
                advice = "If it is a wave function, give it as the ket, after the operator"
            raise ValueError(
                f"the {argument} treats like particles differently: exchanging particles "
                f"{second - 1} and {second} turns {values[place]:.6g} into {after[place]:.6g}. "
                + advice
            )


def _are_same(values: Array, others: Array) -> bool:
    spread = abs(values - values.mean()).mean()
    allowed = _OF_THE_SPREAD * spread + _OF_THE_SIZE * abs(values).max()
    return bool(abs(others - values).max() <= allowed)


def require_bound_centres(operator: Operator, waves: list[Wave], r: Reals) -> None:
    """Where a centre of mass is free, nothing that is measured may depend on it.

    The waves know their noise, and `r` are samples of the first.
    """
    if waves[0].cell is not None or all(wave.state.is_gaussian for wave in waves):
        return
    r = r[:_PROBES]
    with np.errstate(all="ignore"):
        free, *others = (free_directions(wave, r) for wave in waves)
    for direction in free:
        shifted = r + _FREE_SHIFT * np.ptp(r, axis=1).max() * direction
        if not _are_same(operator.local_values(r), operator.local_values(shifted)):
            raise WaveFunctionError(
                "the wave function leaves its centre of mass free, and the operator depends on "
                "that; give a function of the positions relative to the centre"
            )
        if others and not _keep_their_ratio(waves, r, shifted):
            raise _different_centres()
    if others and len(others[0]) > len(free):
        raise _different_centres()


def _keep_their_ratio(waves: list[Wave], r: Reals, shifted: Reals) -> bool:
    """Whether the shift multiplies both by one number."""
    factors = []
    with np.errstate(all="ignore"):
        for wave in waves:
            (before, scale), (after, its_scale) = (
                wave.values(x, strict=False) for x in (r, shifted)
            )
            factors.append(after / before * np.exp(its_scale - scale))
        changes = abs(factors[0] - factors[1])
    return not (changes > _SAME_PHASE).mean() > 0.5  # where one is zero, the change is NaN


def _different_centres() -> WaveFunctionError:
    return WaveFunctionError(
        "one state leaves its centre of mass free, and the other does not move it in the same way, "
        "so they cannot both be normalised"
    )
