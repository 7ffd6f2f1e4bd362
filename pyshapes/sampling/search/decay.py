"""Whether Ψ decays far from where it lives, so that it can be normalised."""

import numpy as np

from pyshapes.core.arrays import Array, Reals
from pyshapes.core.errors import WaveFunctionError, warn
from pyshapes.sampling.markov.chains import Chains
from pyshapes.wavefunctions.wave import Wave

NO_DECAY = (
    "the wave function does not decay {}, so it cannot be normalised; for the weights of a "
    "periodic one, give cell= (--cell)"
)

_FAR = 1e4  # in sizes of the cloud; a function that can be normalised falls by more than this there
_PERIODIC = 0.05  # in log|Ψ|²: the change across a cell, whose size the walkers show only roughly
_AT_A_WALL = 1.5  # in log|Ψ|²: the fall towards a wall
_LEAST_COMPONENT = 0.1  # of a direction; with less, the tether holds that axis
_ESCAPED = 0.25  # of the chains; fewer may have met a stray lobe


def escapes(wave: Wave, chains: Chains) -> dict[str, Array]:
    """For several ways to leave, which of the chains find |Ψ| undiminished far away."""
    r = chains.r
    n, d, _ = chains.x.shape
    near = wave.log_density(r, strict=False)
    distance = _FAR * np.ptp(r, axis=(0, 1)).max()
    bound = np.eye(d)  # projects on the directions in which the centre of mass is not free
    if chains.tether is not None:
        bound -= np.linalg.pinv(chains.tether) @ chains.tether
    movers = {
        "one particle moves": (np.eye(n)[0], np.eye(d)),
        "the last particle moves": (np.eye(n)[-1], np.eye(d)),
        "all particles move together": (np.ones(n), bound),
    }
    by_way = {}
    for name, (mover, directions) in movers.items():
        for axis, direction in zip("xyz", directions, strict=False):
            if abs(direction).max() > _LEAST_COMPONENT:
                shift = distance * np.outer(mover, direction)
                far = wave.log_density(np.concatenate([r + shift, r - shift]), strict=False)
                is_undiminished = far.reshape(2, -1) > near - np.log(_FAR)
                by_way[f"as {name} along {axis}"] = is_undiminished.any(axis=0)
    return by_way


def check_decay_at_walkers(wave: Wave, r: Reals, box: Reals, is_turned: bool) -> None:
    """They may be of a periodic function whose cell was not given. `box` (2, d) holds them all."""

    def change(axis: int, coordinates: Reals) -> Reals:
        """In log|Ψ|², as the first particle goes there."""
        moved = r.copy()
        moved[:, 0, axis] = coordinates
        return np.asarray(wave.log_density(moved, strict=False) - here)

    edges = box[1] - box[0]
    is_open = np.zeros(len(edges), dtype=bool)  # Ψ does not decay along this axis
    is_boxed = np.zeros(len(edges), dtype=bool)  # but it is periodic in the box, or has walls
    try:
        with np.errstate(all="ignore"):
            here = wave.log_density(r, strict=False)
            for axis, edge in enumerate(edges):
                x = r[:, 0, axis]
                is_undiminished = change(axis, x + _FAR * edges.max()) > -np.log(_FAR)
                is_open[axis] = is_undiminished.mean() > 1 - _ESCAPED
                is_periodic = np.median(abs(change(axis, x + edge))) < _PERIODIC
                is_boxed[axis] = is_periodic or np.median(change(axis, box[0, axis])) < -_AT_A_WALL
    except Exception:  # Ψ need not be defined far from its walkers, but a periodic one is
        return
    if is_turned and is_open.any():
        raise WaveFunctionError(
            "the wave function does not decay, so walkers in other axes do not sample it. If it is "
            "periodic, give cell= (--cell), and leave out axes"
        )
    is_in_doubt = is_open & ~is_boxed if wave.reduction is None else is_open
    if is_in_doubt.any():
        warn(
            "the wave function does not decay. If it is periodic, give cell= (--cell): its weights "
            "mean nothing unless the cell's edges lie along the axes"
        )


def require_decay(wave: Wave, chains: Chains) -> None:
    for way, escaped in escapes(wave, chains).items():
        if escaped.mean() > _ESCAPED:
            raise WaveFunctionError(NO_DECAY.format(way))
