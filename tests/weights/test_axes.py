"""Weights in turned, principal and averaged axes."""

from itertools import product

import numpy as np
import pytest
from pyscf import gto, scf
from scipy.spatial.transform import Rotation
from support import DATA, MIXED_WEIGHTS, assert_agrees, bare, mixed, oscillator

import pyshapes
from pyshapes import AccuracyWarning, block_weights
from pyshapes.frames.harmonic_fit import Harmonics
from pyshapes.frames.rotations import random_axes
from pyshapes.frames.symmetries import symmetries_of
from pyshapes.weights import average_axes

TURN = Rotation.from_rotvec([0.4, -0.7, 0.3]).as_matrix()
CYCLE = [[0, 1, 0], [0, 0, 1], [1, 0, 0]]
TRIANGLE = np.array([[0, 0, 0], [0.3, 2.1, 0.2], [1.9, 0.1, -0.6]])
TETRAHEDRON = 1.1 * np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])


def hydrogens(places):
    atoms = [("H", place) for place in places]
    molecule = gto.M(atom=atoms, unit="bohr", spin=len(atoms), basis="sto-3g", verbose=0)
    return pyshapes.from_pyscf(scf.ROHF(molecule).run())


def plane_weights(normal):
    """Of the orbitals 1, u and v of a trap: u × v is a sum of A_yz, A_xz and A_xy."""
    return np.square(normal) @ np.eye(11)[[9, 7, 5]]


def test_a_matrix_turns_a_callable():
    assert_agrees(block_weights(oscillator, axes=TURN, samples=6000), plane_weights(TURN[:, 2]))


def test_a_matrix_turns_walkers_and_the_start(random):
    r = random.normal(size=(4000, 3, 3))
    weights = np.square(oscillator(r)) * np.exp(np.square(r).sum(axis=(1, 2)) / 2)
    result = block_weights(oscillator, axes=TURN, walkers=r, walker_weights=weights)
    assert_agrees(result, plane_weights(TURN[:, 2]))
    start = 1e7 + np.eye(3)
    remote = block_weights(lambda r: oscillator(r - 1e7), axes=TURN, start=start, samples=3000)
    assert_agrees(remote, plane_weights(TURN[:, 2]))


def test_turning_the_axes_is_turning_the_molecule():
    result = block_weights(hydrogens(TRIANGLE), axes=TURN)
    assert_agrees(result, block_weights(hydrogens(TRIANGLE @ TURN.T)).weights, 1e-6)
    np.testing.assert_allclose(result.axes, TURN)
    assert "given, with x = (" in str(result)


def test_a_gaussian_expansion_in_turned_axes():
    small = pyshapes.ecg.lithium(9)
    sizes = abs(small.shifts).max(axis=1)
    psi = type(small)(small.matrices, small.shifts / sizes[:, None] / 2, small.coefficients * sizes)
    exact = block_weights(psi, axes=TURN)
    assert exact.samples == 0
    assert_agrees(block_weights(bare(psi), axes=TURN, samples=10000), exact.weights)
    cycled, upright = block_weights(psi, axes=CYCLE), block_weights(psi)
    assert cycled["Δ_y"] == pytest.approx(upright["Δ_z"], abs=1e-12)
    assert cycled["A_xy"] == pytest.approx(upright["A_yz"], abs=1e-12)


def test_principal_axes_give_one_answer_and_a_tilt_is_named():
    first, second = hydrogens(TRIANGLE), hydrogens(TRIANGLE @ TURN + 40)
    aligned = block_weights(first, axes="principal")
    assert_agrees(block_weights(second, axes="principal"), aligned.weights, 1e-6)
    assert np.all(np.diff((TRIANGLE @ aligned.axes.T).var(axis=0)) > 0)
    assert np.linalg.det(aligned.axes) == pytest.approx(1)
    assert 'axes="principal"' in str(block_weights(second))
    assert "tilted" not in str(aligned) + str(block_weights(first.turned(aligned.axes)))


def test_degenerate_axes_that_do_not_matter():
    upright = pyshapes.load(DATA / "li_rohf_ccpvtz.molden")
    result = block_weights(upright.turned(TURN), axes="principal")
    assert_agrees(result, block_weights(upright).weights, 1e-6)
    assert "x and y are degenerate" in str(result) and "changed no weight" in str(result)


def test_degenerate_axes_that_matter():
    psi = hydrogens(TETRAHEDRON @ TURN)
    with pytest.warns(AccuracyWarning, match="degenerate"):
        block_weights(psi, axes="principal", target_error=1e-3)
    with pytest.warns(AccuracyWarning, match="degenerate"):
        block_weights(psi, axes="principal", samples=600)
    assert "no principal axes" in " ".join(str(block_weights(psi, target_error=1e-2)).split())
    assert "tilted" not in str(block_weights(hydrogens(TETRAHEDRON), target_error=1e-2))


@pytest.mark.long
def test_sampled_principal_axes_and_their_noise():
    psi = hydrogens(TRIANGLE)
    result = block_weights(bare(psi), axes="principal", samples=8000)
    assert_agrees(result, block_weights(psi, axes="principal").weights)


def test_mirror_planes_make_sampled_axes_exact():
    result = block_weights(lambda r: mixed(r / [3, 1.5, 1]), axes="principal", samples=20000)
    assert abs(result.axes).tolist() == [[0, 0, 1], [0, 1, 0], [1, 0, 0]]
    assert_agrees(result, MIXED_WEIGHTS[[2, 1, 0, 3, 8, 9, 6, 7, 4, 5, 10]])


@pytest.mark.parametrize(
    ("places", "harmonics"),
    [  # of degrees 4 and 6: the totally symmetric ones of C2h, D2h, D3h, Oh, and of a line
        (TRIANGLE, 5 + 7),
        ([[0, 0, 0], [0, 1.4, 1.5], [0, -1.4, 1.5]], 3 + 4),
        (2 * np.eye(3), 1 + 2),
        (TETRAHEDRON, 1 + 1),
        (np.outer([0, 2, 4.5], [0, 0, 1]), 1 + 1),
    ],
)
def test_symmetry_is_found_in_any_orientation(places, harmonics):
    psi = hydrogens(np.round(np.array(places) @ TURN + 7, 4))
    assert Harmonics(symmetries_of(psi.density())).values_needed(7) == 8 + int(1.5 * harmonics)


@pytest.mark.parametrize("bend", [0.003, 0.005, 0.02])
def test_a_slightly_bent_molecule_keeps_only_its_true_symmetry(bend):
    psi = hydrogens([[0, 0, 0], [bend, 0, 2.2], [0, 0, 4.4]])
    traces = np.trace(symmetries_of(psi.density()), axis1=1, axis2=2)
    assert sorted(traces) == pytest.approx([-1, -1, -1, 3])  # three half turns, and the identity


def test_a_missed_target_of_the_average_is_announced(monkeypatch):
    monkeypatch.setattr(average_axes, "_MOST_ORIENTATIONS", 20)
    chain = hydrogens(np.outer([0, 5, 10], [0, 0, 1]))
    with pytest.warns(AccuracyWarning, match="short of the target.* more than 18 orientations"):
        block_weights(chain, axes="average", method="exact", target_error=1e-5)


def powers_along(direction, axes, degree):
    """Its mean over all orientations is 1 / (degree + 1)."""
    return ((axes @ direction) ** degree).mean(axis=1, keepdims=True)


@pytest.mark.parametrize("degree", [7, 11, 19])
def test_a_fit_gives_the_mean_of_a_polynomial(random, degree):
    for group, direction in [(np.eye(3)[None], TURN[0]), (symmetries_of(None), [0, 0, 1])]:
        model = Harmonics(group)
        axes = random_axes(model.values_needed(degree), 3, random)
        mean = model.mean(axes, powers_along(direction, axes, degree - 1), degree)
        assert mean.means == pytest.approx(1 / degree, abs=1e-12) and mean.errors < 1e-11


def test_the_errors_of_a_fit_hold_even_with_the_wrong_symmetry(random):
    model, misses = Harmonics(symmetries_of(None)), 0
    for direction in [[0, 0, 1], TURN[0]] * 50:
        axes = random_axes(model.values_needed(11), 3, random)
        mean = model.mean(axes, powers_along(direction, axes, 14), 11)
        misses += abs(mean.means[0] - 1 / 15) > mean.errors[0]
    assert misses <= 4


def test_the_average_of_a_linear_molecule_is_an_integral_over_its_direction():
    """Gauss-Legendre in the height and even steps in the angle, over an eighth of the sphere."""
    psi, expected = hydrogens(np.outer([0, 1.4, 3], [0, 0, 1])), np.zeros(11)
    heights, shares = (part[5:] for part in np.polynomial.legendre.leggauss(10))
    for (height, share), angle in product(zip(heights, shares, strict=True), range(9, 90, 18)):
        axes = Rotation.from_euler("yz", [np.arccos(height), np.radians(angle)]).as_matrix()
        expected += share / 5 * block_weights(psi, axes=axes, target_error=1e-5).weights
    result = block_weights(psi.turned(TURN), axes="average", target_error=1e-4)
    assert result.method == "exact" and result.errors.max() < 1e-4
    assert result.weights == pytest.approx(expected, abs=1e-4)


def test_an_atom_needs_few_orientations():
    lithium = pyshapes.load(DATA / "li_rohf_ccpvtz.molden")
    result = block_weights(lithium, axes="average")
    assert "among 11 orientations" in str(result) and result.errors.max() < 1e-6
    # From a Gauss rule of degree 11 in four random positions, with an error of 4e-7.
    assert result["A_xyz"] == pytest.approx(0.0813351, abs=1e-6)


def test_the_average_over_orientations():
    assert_agrees(
        block_weights(oscillator, axes="average", samples=2000), plane_weights([3**-0.5] * 3)
    )
    psi = hydrogens(TRIANGLE)
    exact = block_weights(psi, axes="average", target_error=4e-3, method="exact")
    assert (exact.axes, exact.samples) == ("average", 0) and exact.errors.max() < 4e-3
    assert_agrees(
        block_weights(bare(psi), axes="average", samples=6000), exact.weights, exact.errors / 4
    )


def test_the_average_of_a_long_molecule_is_sampled():
    chain = hydrogens(np.outer([0, 12, 24], [0, 0, 1]))
    assert block_weights(chain, axes="average", target_error=1e-2).method == "sample"


def test_the_average_of_a_p_state_is_that_of_its_three_directions():
    lithium = pyshapes.ecg.lithium(9)
    upright, result = block_weights(lithium), block_weights(lithium, axes="average")
    assert "among 8 orientations" in str(result)
    assert result["Δ_x"] == pytest.approx(upright.weights[[0, 2, 3]].mean(), abs=1e-6)


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ("longest", '"principal" or "average"'),
        (np.eye(2), "3 × 3"),
        (2 * np.eye(3), "unit vectors"),
        (np.full((3, 3), np.nan), "unit vectors"),
    ],
)
def test_bad_axes(axes, message):
    with pytest.raises(ValueError, match=message):
        block_weights(mixed, axes=axes)
