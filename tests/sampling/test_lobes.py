"""Functions that live in several places, or on which single steps make little headway."""

from dataclasses import replace

import numpy as np
import pytest
from support import MIXED_WEIGHTS, assert_agrees, mixed, oscillator, wave_of

import pyshapes
from pyshapes import AccuracyWarning, block_weights
from pyshapes.core.options import Options
from pyshapes.sampling.ensembles import Ensemble
from pyshapes.sampling.independent.mixture import StudentMixture
from pyshapes.sampling.markov.chains import Chains
from pyshapes.sampling.markov.moves import collective
from pyshapes.sampling.markov.moves.lobes import Lobes
from pyshapes.sampling.markov.moves.redraw import Redraw
from pyshapes.sampling.markov.run import average
from pyshapes.sampling.statistics.errors import standard_errors
from pyshapes.weights.methods.sampling import fractions

BLOCK = np.eye(11)


def gaussian(points, centre=0):
    return np.exp(-((points - centre) ** 2).sum(-1))


def two_lobes(distance):
    """The up pair lies along x in a quarter of the norm, and along y in the rest."""
    x, y, _ = distance * np.eye(3)

    def pair(r, end):
        return gaussian(r[:, 0]) * gaussian(r[:, 1], end) - gaussian(r[:, 1]) * gaussian(
            r[:, 0], end
        )

    return lambda r: pair(r, x) * gaussian(r[:, 2], y) + 3**0.5 * pair(r, y) * gaussian(r[:, 2], x)


def two_copies(centre, scale=1):
    """A fifth of the norm is in block 5, at the origin, and the rest in block 9."""
    return lambda r: oscillator(r) + 2 * oscillator((r - centre)[..., ::-1] / scale) / scale**4.5


@pytest.mark.parametrize("distance", [6, 20])
def test_lobes_that_differ_by_which_particle_is_where(distance):
    result = block_weights(two_lobes(distance), spins=(2, 1), samples=20_000)
    assert_agrees(result, [0, 0.25, 0.75, 0], 1e-6)
    assert result.errors.max() < 0.006


@pytest.mark.long
@pytest.mark.parametrize(
    ("centre", "scale", "start"),
    [([8, 0, 0], 1, None), ([0, -60, 0], 1, None), (0, 30, None), ([0, 0, 12], 1, np.eye(3))],
    ids=["near", "far", "of another size", "from a start in one"],
)
def test_lobes_that_all_particles_must_enter_at_once(centre, scale, start):
    result = block_weights(two_copies(centre, scale), samples=6000, start=start)
    assert_agrees(result, 0.2 * BLOCK[5] + 0.8 * BLOCK[9], 1e-6)
    assert result.errors.max() < 0.02


def test_atoms_lead_the_search_to_what_it_would_miss():
    centres = np.array([[0, 0, 0], [900, 0, 0], [2000, 0, 0]])

    def psi(r):
        # Older LAPACK turns denormal numbers into NaN.
        orbitals = gaussian(r[:, :, None], centres)
        return np.linalg.det(orbitals * (orbitals > 1e-250))

    with pytest.raises(pyshapes.WaveFunctionError, match="zero wherever"):
        block_weights(psi)
    psi.atoms = [(1, *centre) for centre in centres]
    assert_agrees(block_weights(psi, samples=500), BLOCK[0])


def test_a_stretched_molecule_whose_tails_are_rounding():
    pyscf = pytest.importorskip("pyscf")
    atoms = "H 0 0 0; H 0 0 24; H 0 0 48"
    calculation = pyscf.M(atom=atoms, basis="cc-pvdz", spin=3, unit="bohr", verbose=0).ROHF().run()
    psi = pyshapes.from_pyscf(calculation)
    exact = block_weights(psi, method="exact", target_error=1e-4)
    for source in (psi, lambda r: psi(r)):  # with and without its atoms
        assert_agrees(block_weights(source, samples=2000, method="sample"), exact.weights, 2e-4)


def test_a_wigner_molecule_turns_from_a_single_start():
    def psi(r):
        sides = np.linalg.norm(r - np.roll(r, 1, axis=1), axis=-1)
        area = np.linalg.det(r[:, 1:] - r[:, :1])
        return area * np.exp(-((sides - 1) ** 2).sum(1) / 2e-3 - (r.mean(1) ** 2).sum(1) / 0.01)

    start = np.array([[0, 2], [-(3**0.5), -1], [3**0.5, -1]]) / 12**0.5
    result = block_weights(psi, dimensions=2, start=start, samples=3000)
    # An equilateral triangle has two thirds in the mixed block, and x and y share the rest.
    assert_agrees(result, [1 / 6, 2 / 3, 1 / 6], 5e-4)


def test_core_and_valence_raise_no_false_alarm():
    def lithium(r):
        radii = np.linalg.norm(r, axis=-1)
        core, valence = np.exp(-2.7 * radii), (1 - 0.8 * radii) * np.exp(-0.65 * radii)
        return (core[:, 0] * valence[:, 1] - core[:, 1] * valence[:, 0]) * core[:, 2]

    for seed in range(3):
        result = block_weights(lithium, spins=(2, 1), target_error=3e-3, seed=seed)
        assert result.errors.max() <= 3e-3
        assert_agrees(result, [result.weights[0], *[(1 - result.weights[0]) / 3] * 3])


def by_chain(wave, count):
    options = Options()
    return Ensemble(wave, options).sampler.draw(count, options.side_seed("draw"))


def test_a_run_to_a_target_ends_when_the_chains_are_stuck():
    wave = wave_of(two_copies([12, 0, 0]))
    options = Options(target_error=1e-3, chains=64)
    stuck = replace(Ensemble(wave, options).sampler, moves=())
    with pytest.warns(AccuracyWarning, match="different places disagree.*short of the target"):
        assert average(stuck, fractions, 11, options).samples < 64 * 1000


def test_long_rows_are_bundled():
    def measure(wave, r, orbits, random):
        return np.tile(fractions(wave, r, orbits, random), 400)

    found = Ensemble(wave_of(mixed), Options(samples=4000, chains=500)).average(measure, 4400, None)
    assert 64 <= len(found.replicas) <= 125
    assert abs(found.values[5] - 0.9) < 4.5 * standard_errors(found.replicas)[5] < 0.03


@pytest.mark.parametrize("free", [np.eye(3), np.eye(3)[:2], np.array([[1, 2, 2]]) / 3])
@pytest.mark.parametrize("dtype", [float, np.float32])
def test_a_free_centre_of_mass(free, dtype):
    def psi(r):
        r = r.astype(dtype)
        return mixed(r - r.mean(axis=1, keepdims=True) @ (free.T @ free).astype(dtype))

    wave, options = wave_of(psi), Options(samples=3000)
    sampler = Ensemble(wave, options).sampler
    np.testing.assert_allclose(sampler.free.T @ sampler.free, free.T @ free, atol=1e-3)
    found = average(sampler, fractions, 11, options)
    assert (abs(found.values - MIXED_WEIGHTS) < 4.5 * found.errors + 1e-9).all()
    assert abs(sampler.draw(1, options.side_seed("draw")).mean(axis=2) @ free.T).max() < 1e-3


def test_a_moving_centre_of_mass_and_walkers_that_drift(random):
    def psi(r):
        centre = r.mean(axis=1, keepdims=True)
        return mixed(r - centre) * np.exp(2j * centre[:, 0, 0])

    assert_agrees(block_weights(psi, samples=3000), MIXED_WEIGHTS)
    r = by_chain(wave_of(psi), 3000).swapaxes(0, 1)
    drift = random.normal(0, 100, (*r.shape[:2], 1, 3))
    assert_agrees(block_weights(psi, walkers=r + drift), MIXED_WEIGHTS)


@pytest.mark.long
def test_a_wide_trap_is_not_a_free_centre_of_mass():
    wave = wave_of(lambda r: mixed(r - 0.99 * r.mean(axis=1, keepdims=True)))
    centres = by_chain(wave, 2000).mean(axis=2)
    assert centres.std() == pytest.approx(100 / 6**0.5, rel=0.06)


CENTRES = np.array([[[0, 0], [1, 0], [0, 2]], [[2, 1], [3, 2], [1, -1]]], dtype=float)
WIDTHS = np.array([0.6, 1.1])


def mixture(r):
    """Its square is a sum of Gaussians, symmetric in the first two particles."""
    parts = [
        share * np.exp(-((x - centres) ** 2).sum(axis=(1, 2)) / 2 / width**2) / width**6
        for share, centres, width in zip((0.3, 0.7), CENTRES, WIDTHS, strict=True)
        for x in (r, r[:, [1, 0, 2]])
    ]
    return np.sqrt(sum(parts))


def along_orbits(wave, chains):
    chains.move_along_orbits(wave, slice(None), wave.on_orbit(chains.r)[0])


@pytest.mark.parametrize(
    "move",
    [
        Redraw(
            StudentMixture(
                np.array([0.8, 0.2]), np.array([[0, 1.0], [3, 0]]), np.array([[1, 2.0], [0.5, 0.7]])
            )
        ),
        collective.SpinExchange((2, 1)),
        collective.reflection,
        collective.dilation,
        collective.ClusterShift(2, np.array([9.0, 5.0])),
        Lobes(
            CENTRES + 0.3,
            np.array([0.5, 1.3])[:, None, None] * np.ones((2, 3, 2)),
            np.array([0.6, 0.4]),
            (2, 1),
        ),
        along_orbits,
    ],
    ids=["redraw", "exchange", "reflection", "dilation", "shift", "lobes", "orbit"],
)
def test_each_move_leaves_exact_samples_exact(random, move):
    wave, count = wave_of(mixture, 2, (2, 1)), 20_000
    which = (random.random(count) < 0.7).astype(int)
    r = CENTRES[which] + WIDTHS[which, None, None] * random.normal(size=(count, 3, 2))
    r[::2] = r[::2, [1, 0, 2]]
    chains = Chains(r.transpose(1, 2, 0), wave.log_density(r), random)
    before = chains.summary_statistics((2, 1))
    for _ in range(6):
        start = chains.x.copy()
        if move is along_orbits:
            along_orbits(wave, chains)
        else:
            chains.apply(wave, move)
        assert (abs(chains.x - start) > 1e-9).any(axis=(0, 1)).mean() > 0.05
    change = chains.summary_statistics((2, 1)) - before
    assert (abs(change.mean(axis=0)) <= 4.5 * standard_errors(change) + 1e-12).all()
    np.testing.assert_allclose(chains.log_density, wave.log_density(chains.r), atol=1e-9)
