"""Densities of noisy functions, and those that do not exist."""

import re
import warnings

import numpy as np
import pytest
from support import lopsided

import pyshapes

POINT = [0.2, 0.1, 0.3]
DEGREES = pyshapes.system().degrees


def smooth(r):
    centres = np.array([[0.3, 0.0, 0.1], [-0.2, 0.4, 0.0], [0.0, -0.3, 0.5]], dtype=r.dtype)
    return np.linalg.det(np.exp(-0.5 * ((r[:, :, None] - centres) ** 2).sum(-1)))


def with_warnings(*arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        density = pyshapes.bosonic_density(*arguments, **options)
    assert all(warning.category is pyshapes.AccuracyWarning for warning in caught)
    return density, [str(warning.message) for warning in caught]


def named(messages, words):
    return {int(n) for text in messages if words in text for n in re.findall(r"D(\d+)", text)}


@pytest.fixture(scope="module")
def in_double():
    density = pyshapes.bosonic_density(smooth, range(36), POINT, samples=2048)
    np.testing.assert_allclose(density.values[[7, 0]], [2.57e-8, 1.18e-12], rtol=0.05)
    return density


@pytest.mark.long
@pytest.mark.parametrize(
    ("noisy", "options"),
    [
        (lambda r: smooth(r.astype(np.float32)).astype(float), {}),
        (lambda r: smooth(r).round(8), {}),
        (lambda r: smooth(r.astype(np.float32)), {"precision": 3e-7}),
    ],
    ids=["single", "decimals", "declared"],
)
def test_noise(noisy, options, in_double):
    density, messages = with_warnings(noisy, range(36), POINT, samples=2048, seed=1, **options)
    errors = np.hypot(density.errors, in_double.errors)
    assert (abs(density.values - in_double.values) < 4.5 * errors).all() and density.values.all()
    is_low = DEGREES.sum(axis=1) <= 4
    assert (errors < 0.05 * in_double.values)[is_low].all() and errors[7] < 0.2 * density.values[7]
    assert 0 in named(messages, "noise") and not is_low[list(named(messages, "D"))].any()
    assert not named(messages, "cusps")


@pytest.mark.parametrize("seed", range(3))
def test_the_cusps_of_lithium(lithium, seed):
    """Where three electrons meet, Φ of degree g grows as ε^(3 − g) in six dimensions."""
    density, messages = with_warnings(lithium, range(36), POINT, samples=256, seed=seed)
    degrees = DEGREES.sum(axis=1)
    assert set(np.flatnonzero(degrees >= 6)) <= named(messages, "diverges")
    assert set(np.flatnonzero(degrees >= 5)) <= named(messages, "cusps")
    assert not named(messages, "cusps") & set(np.flatnonzero(degrees <= 2))
    assert set(np.flatnonzero(np.isinf(density.errors))) == named(messages, "diverges")
    assert "diverges" in str(density)


def test_a_nucleus_is_found_and_spoils_only_its_own_point():
    """There, Φ of Δ_z is a second difference of |z|."""
    nucleus = np.array([5.0, -2, 1])

    def psi(r):
        radii = np.linalg.norm(r - nucleus, axis=-1)
        orbitals = np.exp(-2 * radii), np.exp(-radii), (r - nucleus)[..., 2] * np.exp(-radii)
        return np.linalg.det(np.stack(orbitals, axis=-1))

    density, messages = with_warnings(psi, 23, nucleus + [[0, 0, 0], POINT], samples=1024)
    assert np.isinf(density.errors).tolist() == [True, False]
    assert any("D23 at 1 of the 2 points" in text for text in messages)


@pytest.mark.parametrize(
    "psi",
    [lambda r: lopsided(r * 1e6), lambda r: pyshapes.ecg.lithium(9)(r)],
    ids=["tiny", "tight"],
)
def test_a_smooth_function_has_no_cusps(psi):
    _, messages = with_warnings(psi, range(36), np.zeros(3), samples=256)
    assert not named(messages, "cusps") and not named(messages, "noise")
