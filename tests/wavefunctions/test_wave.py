"""Calling a wave function: its noise, its antisymmetry, its arrays and its failures."""

import numpy as np
import pytest
from support import MIXED_WEIGHTS, assert_agrees, lopsided, mixed, separated, wave_of

import pyshapes
from pyshapes import WaveFunctionError, block_weights, from_log
from pyshapes.wavefunctions.checks.examination import examined


def single(r):
    return lopsided(r.astype(np.float32).astype(float)).astype(np.float32)


def in_logarithms(psi):
    return from_log(lambda r: (np.sign(psi(r)), np.log(abs(psi(r)) + 1e-300, dtype=float) - 900))


def interpolated(r):
    knots, squares = np.linspace(0, 60, 3001), (r * r).sum(axis=2)
    envelope = np.interp(squares, knots, np.exp(-knots / 4)) * np.exp(squares / 4)
    return lopsided(r) * envelope.prod(axis=1)


def cusps(r):
    apart = abs(r - np.roll(r, 1, axis=1)).sum(axis=(1, 2))
    return mixed(r) * np.exp(-apart - 8 * np.linalg.norm(r, axis=2).sum(axis=1))


@pytest.mark.parametrize(
    ("psi", "least", "most"),
    [
        (lopsided, 1e-16, 3e-15),
        (cusps, 1e-16, 2e-14),
        (lambda r: 1e-200 * single(r).astype(float), 2e-8, 5e-7),
        (in_logarithms(single), 2e-8, 5e-7),
        (lambda r: np.array([float(f"{v:.4e}") for v in lopsided(r)]), 3e-6, 5e-5),
        (interpolated, 3e-7, 1e-5),
        (lambda r: mixed(r) + 1e-6 * abs(mixed(r)), 1e-6, 3e-6),
    ],
    ids=["double", "cusps", "scaled", "logarithm", "printed", "interpolated", "asymmetric"],
)
def test_the_noise_is_measured(random, psi, least, most):
    for _ in range(5):
        wave = examined(wave_of(psi), random.normal(0, 0.8, (16, 3, 3)))
        assert least < wave.noise < most


def test_a_distant_origin_is_not_noise(random):
    wave = examined(wave_of(lambda r: mixed(r - 2.0**24)), 2.0**24 + random.normal(size=(16, 3, 3)))
    assert wave.noise < 3e-15


def test_a_coarse_function_is_antisymmetric_within_its_noise():
    def coarse(r):
        return mixed(r) * (1 + 2e-3 * np.sin(1e7 * r[:, 0].prod(axis=1)))

    result = block_weights(coarse, samples=2000)
    assert_agrees(result, MIXED_WEIGHTS)
    assert result.weights[10] > 1e-8  # an empty block, which the errors have to cover

    def lopsided_a_little(r):
        return mixed(r) * (1 + 2e-3 * np.tanh(r[:, 0, 0]))

    with pytest.raises(WaveFunctionError, match="not antisymmetric.*precision="):
        block_weights(lopsided_a_little, samples=500)
    assert_agrees(block_weights(lopsided_a_little, samples=2000, precision=2e-3), MIXED_WEIGHTS)


def test_far_tails_that_are_only_rounding_pass_as_antisymmetric(random):
    def psi(r):
        common = np.exp(-(r * r).sum(axis=(1, 2)) / 100) * (2 + np.sin(r[:, 0, 0]))
        return (mixed(r) + common) - np.sqrt(common) ** 2

    examined(wave_of(psi), 9 + random.normal(size=(8, 3, 3)))
    with pytest.raises(WaveFunctionError, match="not antisymmetric"):
        examined(wave_of(lambda r: abs(psi(r))), random.normal(size=(8, 3, 3)))


@pytest.mark.parametrize("precision", [0, -1e-7, 1, 32, np.nan, "single"])
def test_bad_precision(precision):
    with pytest.raises(ValueError, match="precision"):
        block_weights(mixed, precision=precision)


def test_a_phase_is_undefined_only_where_the_function_vanishes():
    def pair(r):
        values = mixed(r) * (1 + 1j)
        with np.errstate(all="ignore"):
            return values / abs(values), np.log(abs(values))

    assert_agrees(block_weights(from_log(pair), samples=2000), MIXED_WEIGHTS)
    on_nodes = np.eye(3) + [0, 0, 0.5]
    expected = (1 + 1j) * pyshapes.decompose(mixed, on_nodes, tolerance=1e-3)
    found = pyshapes.decompose(from_log(pair), on_nodes, tolerance=1e-3)
    np.testing.assert_allclose(found, expected, atol=1e-5)
    for angle in (False, True):
        with pytest.raises(WaveFunctionError, match="NaN as the sign or phase"):
            block_weights(from_log(lambda r: (np.nan * mixed(r), pair(r)[1]), angle=angle))
    with pytest.raises(WaveFunctionError, match=r"NaN as log\|Ψ\|"):
        block_weights(from_log(lambda r: (pair(r)[0], np.nan * mixed(r))))


@pytest.mark.parametrize(
    ("psi", "message"),
    [
        (lambda r: r[:, 3, 0], r"IndexError.*particle, axis\] of shape \(5, 3, 3\).*particles="),
        (lambda r: r.reshape(9), r"ValueError.*\(5, 3, 3\).*from_single"),
        (from_log(lambda r: r.norm()), r"AttributeError.*NumPy array"),
        (pyshapes.from_single(lambda r: r[3]), r"r\[particle, axis\] of shape \(3, 3\)"),
    ],
)
def test_a_function_that_fails_is_told_what_it_was_given(psi, message):
    with pytest.raises(WaveFunctionError, match=message) as caught:
        block_weights(psi)
    assert caught.value.__cause__ is not None


class Tensor:
    """As little of another library's array as it takes to be seen as one."""

    __dlpack__ = None

    def __init__(self, values):
        self.values = values

    def __array__(self, dtype=None, copy=None):
        return self.values


def test_only_a_function_of_another_library_gets_padded_batches(random):
    r = separated(random, 40)
    r[::3, 0, 0] = r[::3, 1, 0]
    found = {}
    for wrap in (Tensor, np.array):
        sizes = []

        def psi(x, wrap=wrap, sizes=sizes):
            sizes.append(len(x))
            return wrap(mixed(x))

        weights = block_weights(psi, samples=9000, chains=1100).weights
        found[wrap] = set(sizes), [*weights, *pyshapes.decompose(psi, r).ravel()]
    assert found[Tensor][0] == {5, 256, 1024, 16384} and len(found[np.array][0]) > 8
    assert found[Tensor][1] == found[np.array][1]


def test_a_turned_wave(random):
    psi = in_logarithms(lopsided).sign_and_log
    source = type("Source", (), {"__call__": None, "atoms": [(3, 1, 2, 3)], "precision": 1e-9})()
    source.sign_and_log = psi
    axes = np.linalg.qr(random.normal(size=(3, 3)))[0]
    wave = wave_of(source)
    turned, r = wave.turned(axes), separated(random, 4)
    np.testing.assert_allclose(turned.log_density(r @ axes.T), wave.log_density(r))
    np.testing.assert_allclose(turned.atoms, [(3, *axes @ [1, 2, 3])])
    assert (turned.noise, turned.description) == (1e-9, "an object of class Source")


def test_an_examination_leaves_the_wave_as_it_was(random):
    wave = wave_of(single)
    assert examined(wave, random.normal(size=(16, 3, 3))).noise > 1e-8 > 1e-15 > wave.noise


@pytest.mark.parametrize("is_single", [False, True])
def test_a_complex_logarithm(random, is_single):
    def psi(r):
        return np.linalg.det(r + 0.5j * r**2) * np.exp(-(r * r).sum(axis=(-2, -1)))

    def logarithm(r):
        with np.errstate(divide="ignore"):
            return np.log(psi(r))

    r = random.normal(size=(4, 3, 3))
    r[0] = 0  # a node
    wrapped = pyshapes.from_log(pyshapes.from_single(logarithm) if is_single else logarithm)
    np.testing.assert_allclose(wrapped(r), psi(r))
    np.testing.assert_allclose(
        pyshapes.decompose(wrapped, r[1:]), pyshapes.decompose(psi, r[1:]), atol=1e-9
    )
    with pytest.raises(pyshapes.WaveFunctionError, match="has lost the sign"):
        pyshapes.from_log(lambda r: logarithm(r).real)(r)
