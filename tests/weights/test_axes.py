"""Weights in turned, principal and averaged axes."""

import numpy as np
import pytest
from pyscf import gto, scf
from scipy.spatial.transform import Rotation
from support import DATA, MIXED_WEIGHTS, assert_agrees, bare, mixed, oscillator

import pyshapes
from pyshapes import AccuracyWarning, block_weights
from pyshapes.frames.rotations import gauss_rule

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
    assert "no principal axes" in str(block_weights(psi, target_error=1e-2))
    assert "tilted" not in str(block_weights(hydrogens(TETRAHEDRON), target_error=1e-2))


def test_sampled_principal_axes_and_their_noise():
    psi = hydrogens(TRIANGLE)
    result = block_weights(bare(psi), axes="principal", samples=8000)
    assert_agrees(result, block_weights(psi, axes="principal").weights)


def test_mirror_planes_make_sampled_axes_exact():
    result = block_weights(lambda r: mixed(r / [3, 1.5, 1]), axes="principal", samples=20000)
    assert abs(result.axes).tolist() == [[0, 0, 1], [0, 1, 0], [1, 0, 0]]
    assert_agrees(result, MIXED_WEIGHTS[[2, 1, 0, 3, 8, 9, 6, 7, 4, 5, 10]])


@pytest.mark.parametrize("degree", [7, 11])
def test_the_rule_for_orientations(degree):
    axes, shares = gauss_rule(degree)
    powers = ((axes @ TURN[0]) ** (degree - 1)).mean(axis=1)
    assert shares @ powers == pytest.approx(1 / degree, abs=1e-14)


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
