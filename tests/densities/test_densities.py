"""Sampled densities of callables, against closed forms."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import mixed, oscillator

import pyshapes
from pyshapes.densities.integration import of_callables

POINTS = np.array([[0, 0, 0], [0.5, -0.3, 0.2], [0, 1.2, 0.8]])


def gaussian(points):
    return np.exp(-(points**2).sum(axis=-1)) / np.pi ** (points.shape[-1] / 2)


def assert_within_errors(density, expected):
    assert (abs(density.values - expected) <= 4.5 * density.errors + 1e-25).all()
    assert (density.errors <= 0.05 * np.max(expected)).all()


@pytest.mark.parametrize("d", [2, 3])
def test_electron_density_of_three_oscillator_orbitals(d):
    points = POINTS[:, :d]
    density = pyshapes.electron_density(lambda r: 1e-120j * oscillator(r), points, samples=20000)
    assert_within_errors(density, gaussian(points) * (1 + 2 * (points[:, :2] ** 2).sum(axis=1)))


@pytest.mark.filterwarnings("ignore:a few samples dominate")  # of those that are only rounding
def test_all_bosonic_densities():
    """Φ35 = G/3 and Φ32 = G/9, and ∫Ψ² is 5/3 of ∫G²."""
    density = pyshapes.bosonic_density(mixed, range(36), POINTS, samples=8000)
    assert_within_errors(
        density, np.outer(gaussian(POINTS), np.eye(36)[35] / 9 + np.eye(36)[32] / 81) * 3 / 5
    )


@pytest.mark.long
def test_density_errors_cover():
    results = [
        pyshapes.electron_density(oscillator, POINTS[0, :2], samples=2000, seed=seed)
        for seed in range(8)
    ]
    scores = [(result.values - gaussian(POINTS[0, :2])) / result.errors for result in results]
    assert 0.5 < np.sqrt(np.mean(np.square(scores))) < 1.6


def test_two_spins():
    def psi(r):
        return (r[:, 0, 2] - r[:, 1, 2]) * np.exp(
            -((r - [[0], [0], [1]]) ** 2).sum(axis=(1, 2)) / 2
        )

    up, down = gaussian(POINTS), gaussian(POINTS - 1)
    assert_within_errors(
        pyshapes.electron_density(psi, POINTS, spins=(2, 1), samples=9000),
        up * (1 + 2 * POINTS[:, 2] ** 2) + down,
    )
    for particle, expected in ((0, up), (2, down)):
        assert_within_errors(
            pyshapes.bosonic_density(psi, 3, POINTS, spins=(2, 1), particle=particle, samples=9000),
            expected,
        )


def test_four_particles():
    def psi(r):
        return np.linalg.det(r[:, 1:] - r[:, :1]) * np.exp(-(r * r).sum(axis=(1, 2)) / 2)

    ratio = psi(r := np.eye(4, 3)[None] / 1e3)[0] / pyshapes.shapes(r)[0, -1]
    assert_within_errors(
        pyshapes.bosonic_density(psi, 575, POINTS[1], particles=4, samples=1500),
        gaussian(POINTS[1]) * ratio**2 / 3,
    )


@pytest.mark.parametrize(
    ("shape", "points", "message"),
    [
        (36, POINTS, "0 to 35"),
        (-1, POINTS, "0 to 35"),
        ([], POINTS, "empty"),
        (0, np.ones(4), r"\(\.\.\., d\)"),
        (0, [np.inf, 0, 0], "finite"),
    ],
)
def test_bad_arguments(shape, points, message):
    with pytest.raises(ValueError, match=message):
        pyshapes.bosonic_density(mixed, shape, points)


@pytest.mark.parametrize(
    ("width", "count", "message"),
    [(1, 300, "limit"), (-1, 3, "positive"), (1, [2, 2], "count"), (1, 2.5, "whole")],
)
def test_bad_grids(width, count, message):
    with pytest.raises(ValueError, match=message):
        pyshapes.grid(width, count)


def test_a_free_centre_of_mass_is_the_origin():
    """The Gaussian of one particle then has the variance 1/3."""

    def psi(r):
        return oscillator(r - r.mean(axis=1, keepdims=True))

    cloud = gaussian(POINTS * 1.5**0.5) * 1.5**1.5
    rho = pyshapes.electron_density(psi, POINTS, samples=2048)
    assert_within_errors(rho, cloud * 4.5 * (POINTS[:, :2] ** 2).sum(axis=1))
    assert "centre of mass" in str(rho)
    assert_within_errors(pyshapes.bosonic_density(psi, 35, POINTS, samples=2048), cloud / 13.5)

    def in_a_tube(r):
        return oscillator(r - r.mean(axis=1, keepdims=True) * [0, 0, 1])

    with pytest.raises(pyshapes.WaveFunctionError, match="Multiply Ψ by a Gaussian"):
        pyshapes.electron_density(in_a_tube, POINTS)


def test_a_target_error_is_met_or_missed_aloud():
    density = pyshapes.bosonic_density(mixed, [35, 34], POINTS, target_error=5e-3)
    assert 1024 < density.samples < 10**5
    assert density.errors.max() < 5e-3 * density.values.max()
    assert_within_errors(density, np.outer(gaussian(POINTS), [1 / 15, 0]))
    with pytest.warns(pyshapes.AccuracyWarning, match="stopped at 2,048 samples"):
        pyshapes.electron_density(oscillator, POINTS, samples=2048, target_error=1e-5)


def test_axes_turn_the_shapes():
    """With the old y and z as x and y, the shape A_xy becomes A_xz, of the same scale."""
    turn = np.eye(3)[[1, 2, 0]]
    density = pyshapes.bosonic_density(oscillator, [34, 35], POINTS, axes=turn, samples=1024)
    assert_within_errors(density, np.outer(gaussian(POINTS), [2 / 27, 0]))
    np.testing.assert_array_equal(density.axes, turn)


def test_tasks_share_their_draws_on_any_executor(monkeypatch):
    monkeypatch.setattr(of_callables, "_EVALUATIONS_IN_A_TASK", 2**10)
    line = np.linspace([0, 0], [0.1, 0.2], 900)
    with ThreadPoolExecutor(2) as executor:
        whole = pyshapes.electron_density(oscillator, line, samples=256, executor=executor)
    alone = pyshapes.electron_density(oscillator, line, samples=256)
    np.testing.assert_array_equal(whole.values, alone.values)
    assert abs(np.diff(whole.values, 2)).max() < 1e-5 * whole.values.max()


@pytest.mark.long
def test_memory_does_not_grow_with_the_samples():
    def peak(samples):
        tracemalloc.start()
        pyshapes.electron_density(lambda r: oscillator(r), POINTS[0, :2], samples=samples)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    pyshapes.electron_density(oscillator, POINTS[0, :2], samples=64)  # imports SciPy
    assert peak(80_000) < 1.2 * peak(8000)


def test_a_grid_follows_the_cloud():
    on = pyshapes.grid_around(lambda r: oscillator(r / 1e-3 - [50, 0, 0]), [5, 5, 1])
    np.testing.assert_allclose([axis.mean() for axis in on.axes], [0.05, 0, 0], atol=3e-4)
    assert 2e-3 < on.axes[1][-1] < 3e-3


@pytest.mark.parametrize("points", [POINTS, pyshapes.grid(1, [3, 1, 2])], ids=["list", "grid"])
def test_a_saved_density_comes_back(points, tmp_path):
    density = pyshapes.bosonic_density(pyshapes.ecg.lithium(9), [35, 23], points)
    density.save(tmp_path / "d.npz")
    loaded = pyshapes.load_result(tmp_path / "d.npz")
    assert str(loaded) == str(density) and loaded.powers == (-7, -9)
    np.testing.assert_array_equal(loaded.errors, density.errors)
    if density.grid:
        np.testing.assert_array_equal(loaded.grid.points, points.points)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "exact"}, "exact only for a Gaussian expansion"),
        ({"method": "exact", "samples": 100}, "for sampling"),
        ({"axes": "average"}, "one set of axes"),
        ({"target_error": -1}, "positive"),
        ({"particle": 3}, "0 to 2"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        pyshapes.bosonic_density(mixed, 35, POINTS, **options)
