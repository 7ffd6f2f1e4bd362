"""The principal axes of ρ, from its covariance: exact for orbitals, and sampled otherwise."""

from itertools import combinations

import numpy as np

from pyshapes.core.arrays import Reals, evenly_spaced
from pyshapes.frames.frame import AVERAGE_OR_MATRIX, Frame
from pyshapes.frames.rotations import nearest_orthogonal, turn
from pyshapes.orbitals.density import OneParticleDensity
from pyshapes.sampling.ensembles import Ensemble
from pyshapes.sampling.markov.centre_of_mass import centred, free_directions
from pyshapes.wavefunctions.checks.examination import with_noise_measured
from pyshapes.wavefunctions.wave import Wave

_RESOLUTION = 1e-3  # of a variance; geometries and coefficients are printed to a few digits
_DISTINCT = 5  # standard errors between two variances, which chance does not reach
_ALIGNED = 1e-9  # axes this near to the source's are those, so that its symmetry stays exact
_PROBING_ANGLES = (0.3, 0.7)  # no symmetry of a molecule turns by either
_MOST_FOR_A_REMARK = 2000  # primitives; with more, the remark on a tilt would take many seconds
_BATCHES = 32  # whose scatter gives the errors of a sampled covariance
_FEWEST_DRAWS = 2**17  # which fix a variance to about 4e-3
_MOST_DRAWS = 2**21  # which fix it to about 1e-3
_FEW_PARTICLES = 10  # the most that have kernels
_PROBES = 32  # walkers at which the noise of Ψ is measured; twice as many test a symmetry
_SAME_LOG = 1e-9  # how far log|Ψ|² may change under one, near nodes too
_IN_NOISES = 1e3  # and how far beyond that, as a multiple of the noise of Ψ


def principal_frame(covariances: Reals) -> Frame:
    """From independent estimates, (n, d, d); a single one is exact. The x axis is the shortest."""
    d = covariances.shape[-1]
    variances, vectors = np.linalg.eigh(covariances.mean(axis=0))
    axes = vectors.T
    gaps = np.diff(np.einsum("ai,nij,aj->na", axes, covariances, axes), axis=1).T
    pairs = zip(gaps, _resolutions(variances).diagonal(1), strict=True)
    is_close = [gap.mean() < max(least, _DISTINCT * _error(gap)) for gap, least in pairs]
    degenerate = sorted({b for a in range(d - 1) if is_close[a] for b in (a, a + 1)})
    axes = _conventional(axes, degenerate)

    planes = list(combinations(degenerate, 2))
    alternatives = [
        np.linalg.multi_dot([np.eye(d), *(turn(*plane, angle, d) for plane in planes)])
        for angle in (_PROBING_ANGLES if planes else ())
    ]
    jitters = []
    for a, b in combinations(range(d), 2):
        if (a, b) not in planes:
            angle = _error(axes[a] @ covariances @ axes[b]) / (variances[b] - variances[a])
            if angle:
                jitters += [turn(a, b, angle, d), turn(a, b, -angle, d)]
    names = " and ".join(", ".join("xyz"[a] for a in degenerate).rsplit(", ", 1))
    notes = (f"The principal axes {names} are degenerate.",) if degenerate else ()
    return Frame("principal", axes, notes, tuple(alternatives), tuple(jitters))


def tilt_notes(density: OneParticleDensity) -> tuple[str, ...]:
    """A remark for a result in the source's own axes, if the state lies askew in them."""
    if len(density.orbitals.exponents) > _MOST_FOR_A_REMARK:
        return ()
    covariance = density.covariance()
    variances = covariance.diagonal()
    if (abs(covariance - np.diag(variances)) > _resolutions(variances)).any():
        advice = 'axes="principal" (--axes principal) aligns it'
    elif np.ptp(variances) < _RESOLUTION * variances.mean() and density.cubic_tilt() > _RESOLUTION:
        advice = f"it has no principal axes, so use {AVERAGE_OR_MATRIX}"
    else:
        return ()
    return (f"The state is tilted against the axes, and the result depends on them: {advice}.",)


def sampled_covariances(ensemble: Ensemble) -> Reals:
    """(batches, d, d): independent estimates."""
    wave, r, weights = _configurations(ensemble)
    weights = weights / weights.sum()
    offsets = r - weights @ r.mean(axis=1)
    batches = np.array_split(offsets, _BATCHES), np.array_split(weights, _BATCHES)
    sums = np.array([np.einsum("n,nia,nib->ab", w, x, x) for x, w in zip(*batches, strict=True)])
    shares = np.array([w.sum() for w in batches[1]])[:, None, None]
    covariances = (sums.sum(axis=0) * (1 - _BATCHES * shares) + _BATCHES * sums) / r.shape[1]
    for axis in _mirrored_axes(wave, r[:: len(r) // (2 * _PROBES)]):
        others = np.arange(r.shape[2]) != axis
        covariances[:, axis, others] = covariances[:, others, axis] = 0
    return np.asarray(covariances)


def _configurations(ensemble: Ensemble) -> tuple[Wave, Reals, Reals]:
    """The wave with its noise known, and samples with their weights, one chain after another."""
    walkers, options = ensemble.walkers, ensemble.options
    if walkers is None:
        wanted = options.samples or (1 / options.target_error**2 if options.target_error else 0)
        # A configuration of many particles says more of ρ, and takes longer.
        saving = max(1, ensemble.wave.system.particles / _FEW_PARTICLES) ** 2
        draws = max(np.clip(wanted, _FEWEST_DRAWS, _MOST_DRAWS) / saving, _BATCHES * 2 * _PROBES)
        r = ensemble.draw(int(draws))
        return ensemble.sampler.wave, r, np.ones(len(r))
    steps, population = walkers.r.shape[:2]
    walker, step = np.divmod(evenly_spaced(len(walkers), min(len(walkers), _MOST_DRAWS)), steps)
    r, weights = walkers.take(step * population + walker)
    probes = r[:: len(r) // _PROBES]
    wave = with_noise_measured(ensemble.wave, probes)
    with np.errstate(all="ignore"):
        return wave, centred(r, free_directions(wave, probes)), weights


def _mirrored_axes(wave: Wave, r: Reals) -> list[int]:
    """Those whose reversal leaves |Ψ| as it is: they are principal, free of any noise."""
    here, mirrors = wave.log_density(r), 1 - 2 * np.eye(r.shape[2])
    with np.errstate(all="ignore"):
        changes = [abs(wave.log_density(r * mirror, strict=False) - here) for mirror in mirrors]
    tolerance = _SAME_LOG + _IN_NOISES * wave.noise
    return [axis for axis, change in enumerate(changes) if change.max() < tolerance]


def _resolutions(variances: Reals) -> Reals:
    """For each pair of axes, from their own variances: a third may be far longer."""
    return np.asarray(_RESOLUTION * np.sqrt(np.outer(variances, variances)))


def _conventional(axes: Reals, degenerate: list[int]) -> Reals:
    """Of all the axes that are as principal as these, the nearest to the source's own."""
    if degenerate:
        nearest = np.sort(np.argsort(-np.square(axes[degenerate]).sum(axis=0))[: len(degenerate)])
        axes[degenerate] = nearest_orthogonal(axes[degenerate][:, nearest]).T @ axes[degenerate]
    axes *= np.sign(axes[range(len(axes)), abs(axes).argmax(axis=1)])[:, None]
    axes[0] *= np.sign(np.linalg.det(axes))  # a mirror image would be another molecule
    return axes.round() + 0.0 if abs(axes - axes.round()).max() < _ALIGNED else axes


def _error(estimates: Reals) -> float:
    return float(estimates.std() / np.sqrt(max(len(estimates) - 1, 1)))
