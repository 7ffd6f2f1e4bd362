"""The paper's equations, typed in as it prints them. docs/theory/paper.md has their numbers."""

from math import factorial

import numpy as np
import pytest
import sympy
from support import MIXED_WEIGHTS, PAPER, assert_close, mixed, on_orbit, separated

import pyshapes
from pyshapes import exact

SYSTEM = pyshapes.system()
ALONG_Y, ALONG_Z = [0, 6, 7, 24], [0, 1, 2, 4]


@pytest.fixture
def r(random):
    return separated(random, 1)[0]


def transforms(r, phi):
    """g[k, j], which is g_k(v_j), of the Ψ that has these bosonic functions."""
    values = pyshapes.shapes(pyshapes.orbit(pyshapes.orbit(r))) @ phi
    return np.array(exact.characters(), float) @ values.T


def test_the_harmonic_polynomials_are_the_determinants(random):
    x = random.normal(size=3)

    def printed(powers):
        rows = [
            [
                (x[i] ** (p - row) / factorial(p - row) if p >= row else 0)
                for i, p in enumerate(powers)
            ]
            for row in range(3)
        ]
        return np.linalg.det(rows)

    indices = [(2, 2, 2), (2, 1, 2), (2, 2, 1), (2, 1, 1), (1, 2, 1), (2, 1, 0)]
    assert_close(pyshapes.harmonics(x), list(map(printed, indices)))
    assert np.linalg.matrix_rank(pyshapes.harmonics(pyshapes.harmonic_orbit(x))) == 6


def test_the_nonlinear_syzygy(r):
    x222, x212, x221, x211, x121, x210 = pyshapes.harmonics(r[:, 0])
    x1, x2, x3 = r[:, 0]
    assert (2 * x222, x210) == pytest.approx(((x1 - x2) * (x1 - x3) * (x2 - x3), -1))
    assert x121 * x212 + x211 * x212 + x121 * x221 == pytest.approx(3 * x222)


def test_the_matrix_of_two_fermions():
    r = exact.coordinates(2, 3)
    x, y, z = r[0, :] - r[1, :]
    s = x * y * z
    printed = sympy.Matrix([[s, x, y, z], [-s, -x, y, z], [-s, x, -y, z], [-s, x, y, -z]])
    # The paper transposes x, y or z. Our orbit transposes z, y or both; both is minus Ψ_x.
    on_our_orbit = sympy.Matrix([printed[0, :], printed[3, :], printed[2, :], -printed[1, :]])
    assert sympy.simplify(exact.transform_matrix(r) * on_our_orbit) == sympy.eye(4)


def test_the_slater_determinants_of_two_fermions_are_misprinted():
    r = exact.coordinates(2, 3)

    def slater(*orbitals):
        return sympy.Matrix([[f(*r[i, :]) for i in (0, 1)] for f in orbitals]).det()

    def expansion(second, mixed):
        total = slater(lambda *q: q[0] ** 3, lambda *q: 1)
        total += second * slater(lambda *q: q[0] ** 2, lambda *q: q[0])
        for a in (1, 2):
            total += slater(lambda *q, a=a: q[0] * q[a] ** 2, lambda *q: 1)
            total -= slater(lambda *q, a=a: q[a] ** 2, lambda *q: q[0])
            total += mixed * slater(lambda *q, a=a: q[0] * q[a], lambda *q, a=a: q[a])
        return total

    x, y, z = r[0, :] - r[1, :]
    assert sympy.expand(expansion(1, 2) - (x**2 + y**2 + z**2) * x) != 0
    assert sympy.expand(expansion(-3, -2) - (x**2 + y**2 + z**2) * x) == 0


def test_the_transforms_on_a_line(random):
    x, phi = random.normal(size=3), random.normal(size=6)
    table = np.array([[1, 1, 1, 1, 1, 1], [1, -1, -1, -1, 1, 1], [2, 0, 0, 0, -1, -1]])
    values = pyshapes.harmonics(pyshapes.harmonic_orbit(pyshapes.harmonic_orbit(x))) @ phi
    g_s, g_a, g_e = table @ values.T
    x222, x212, x221, x211, x121, _ = pyshapes.harmonics(x)
    printed = np.array(
        [
            [x212, x221, x211, x121],
            [-x221, -x212, -x211, x211 + x121],
            [x212 + x221, -x221, -x121, -x211],
            [-x212 - x221, x212, -x211 - x121, x211],
        ]
    )
    assert (g_s[0], g_a[0]) == pytest.approx((-6 * phi[5], 6 * phi[0] * x222))
    assert_close(g_e[[0, 1, 2, 5]], 3 * printed @ phi[1:5])  # at 123, 132, 213 and 312
    assert abs(np.linalg.det(printed)) == pytest.approx(27 * x222**2)


def test_what_each_character_extracts(r, random):
    phi = random.normal(size=36)
    parts = np.bincount(PAPER["block_of_shape"], phi * pyshapes.shapes(r))
    expected = [*36 * parts[:4], *18 * parts[4:8], 9 * parts[8:].sum()]
    assert_close(transforms(r, phi)[:, 0], expected)


def test_the_papers_recipe_gives_the_bosonic_functions(r, random):
    phi = random.normal(size=36)
    g, (dx, dy, dz) = transforms(r, phi), 2 * pyshapes.harmonics(r.T)[:, 0]
    column = np.array([eval(text, {f"g{j}": g[8, j] for j in range(36)}) for text in PAPER["Gg"]])
    last = 2**3 / 3**5 / (dx * dy * dz)
    recipes = {
        4: 2**2 / 3**5 / (dx * dy * dz) * g[4, ALONG_Y],
        5: 2 / 3**6 / (dx * dy) * g[5, ALONG_Y],
        6: 2**2 / 3**5 / (dx * dy * dz) * g[6, ALONG_Z],
        7: 2 / 3**6 / (dx * dz) * g[7, ALONG_Z],
        8: last * column[:4],
        9: last * dx / 2 * column[4:8],
        10: last / 3 * column[8:],
    }
    for block, inputs in recipes.items():
        matrix = np.array(exact.inverse_matrix(block, r), float)
        assert_close(matrix @ inputs, phi[SYSTEM.blocks == block], 1e-10)


def test_the_characters_of_the_blocks(r):
    eta = np.array(exact.characters("eta"), int)
    products = 36 * pyshapes.shapes(r)[:, None] * pyshapes.transform_matrix(r)
    assert_close(np.array([products[SYSTEM.blocks == k].sum(axis=0) for k in range(11)]), eta)
    assert eta.sum(axis=0).tolist() == [36] + [0] * 35
    assert (np.square(eta).sum(axis=1) == 36 * np.bincount(SYSTEM.blocks)).all()

    # The rule of multiplication, with the number of each σ_j σ_J in `table`.
    points = pyshapes.orbit(r)
    table = (pyshapes.orbit(points)[:, :, None] == points).all(axis=(-2, -1)).argmax(axis=-1)
    sums = np.einsum("kj,lJj->klJ", eta, eta[:, table])
    assert (sums == 36 * np.eye(11, dtype=int)[:, :, None] * eta).all()


def test_the_amplitudes_are_misprinted():
    """Ψ is a polynomial times a Gaussian, so the Gauss-Hermite rule is exact."""
    nodes, masses = np.polynomial.hermite.hermgauss(3)
    places = np.indices([3] * 9).reshape(9, -1).T
    r = nodes[places].reshape(-1, 3, 3)
    measure = (masses * np.exp(nodes**2))[places].prod(axis=1)
    values = on_orbit(mixed, r)
    values /= np.sqrt(measure @ values[:, 0] ** 2)
    blocks = MIXED_WEIGHTS > 0
    sums = (values @ np.array(exact.characters("eta"), float).T / 36)[:, blocks]
    bracket = (measure * values[:, 0]) @ sums
    assert_close(bracket, MIXED_WEIGHTS[blocks])

    def holds(a, xi):
        """Whether the Ξ_k are orthonormal; whether Ψ = Σ a_k Ξ_k; whether w_k = a_k²."""
        return (
            np.allclose((measure * xi.T) @ xi, np.eye(len(a))),
            np.allclose(xi @ a, values[:, 0]),
            np.allclose(a**2, bracket),
        )

    printed, root = bracket**-0.5, bracket**0.5
    assert holds(printed, printed * sums) == (True, False, False)
    assert holds(root, root * sums) == (False, False, True)  # with only the power corrected
    assert holds(root, sums / root) == (True, True, True)


def test_the_matrices_of_the_irrep_e():
    printed = [[2, 0, 0, 2], [1, 1, 3, -1], [-2, 0, 0, 2], [1, -1, -3, -1], [-1, 1, -3, -1]]
    matrices = np.reshape([*printed, [-1, -1, 3, -1]], (6, 2, 2)) / 2
    basis = np.array([[1, -1, 0], [1, 1, -2]])
    for matrix, point in zip(matrices, pyshapes.harmonic_orbit([2, 3, 7]), strict=True):
        assert_close(matrix @ basis @ [2, 3, 7], basis @ point)
    printed = [[2, 0, 0, 2], [1, 3, 1, -1], [-2, 0, 0, 2], [1, -3, -1, -1], [-1, 3, -1, -1]]
    barred = np.reshape([*printed, [-1, -3, 1, -1]], (6, 2, 2)) / 2
    assert_close(barred, matrices[[0, 1, 2, 3, 5, 4]].swapaxes(1, 2))


def test_the_contours_of_the_second_figure_fit_its_cage():
    lithium, cage = pyshapes.ecg.lithium(41), pyshapes.grid(0.5, 11)
    rho = pyshapes.electron_density(lithium, cage)
    densities = [rho, *pyshapes.bosonic_density(lithium, [32, 26, 23], cage).split()]
    for density, level in zip(densities, [0.5, 9e-5, 9e-5, 4e-3], strict=True):
        on_faces = max(density.values.take([0, -1], axis).max() for axis in range(3))
        assert on_faces == pytest.approx(level, rel=0.1)


def test_the_shape_of_the_section_on_densities():
    x1, x2, x3 = exact.coordinates()[:, 0]
    assert sympy.expand(exact.shape(32) - 3 * (x1 - x2) * (x1 - x3) * (x2 - x3)) == 0


def test_the_corrected_q_basis_is_orthogonal_by_rows():
    change = pyshapes.from_q_basis(np.eye(36))
    products = change @ change.T
    assert_close(products, np.diag(products.diagonal()))
