"""F and the paper's matrices in sympy, against the kernels, the shapes and the printed tables."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy
from support import PAPER, SYSTEMS, assert_close, exact_shapes, generator, separated

import pyshapes
from pyshapes import exact


def whole_numbers(random, particles=3, dimensions=3):
    return np.array([random.permutation(60)[:particles] - 30 for _ in range(dimensions)]).T


@pytest.mark.parametrize("system", [system for system in SYSTEMS if system[0] <= 3])
def test_f_is_that_of_the_compiled_kernel(system, random):
    r = separated(random, 1, *system)[0]
    assert_close(np.array(exact.transform_matrix(r), float), pyshapes.transform_matrix(r), 1e-11)


def test_f_inverts_the_printed_shapes_exactly(random):
    for r in (whole_numbers(random), whole_numbers(random) / 4):
        shapes = sympy.Matrix([exact_shapes(point.tolist()) for point in pyshapes.orbit(r)])
        assert exact.transform_matrix(r) * shapes == sympy.eye(36)


@pytest.mark.long
@pytest.mark.parametrize("system", [(2, 3), (3, 2)])
def test_f_inverts_the_shapes_as_an_identity(system):
    r, tables = exact.coordinates(*system), pyshapes.system(*system)
    orbit = [sympy.Matrix(*r.shape, lambda i, a, p=p: r[p[a][i], a]) for p in tables.permutations]
    shapes = sympy.Matrix([[exact.shape(i, v) for i in range(len(orbit))] for v in orbit])
    product = (exact.transform_matrix(r) * shapes).to_DM()
    assert product.to_Matrix() == sympy.eye(len(orbit))


@pytest.mark.long
def test_the_formulas_are_factored_and_have_the_same_values(random):
    matrix, r = exact.transform_matrix(), whole_numbers(random)
    for i, j in enumerate(random.permutation(36)):
        assert i % 3 or matrix[i, j] == sympy.factor(matrix[i, j])
    numbers = dict(zip(exact.coordinates(), map(sympy.Integer, r.flat), strict=True))
    assert matrix.xreplace(numbers) == exact.transform_matrix(r)


@pytest.mark.parametrize(
    ("r", "difference"),
    [
        (np.array([[1234567], [0]], np.float32), "1234567"),
        (np.array([[1001], [1013]], np.float16), "-12"),
        ([[1.0000000000000002], [1.0]], "2e-16"),
        (sympy.Matrix([1234567890123456.0, 0.1]), "1234567890123455.9"),
        ([Decimal("1.00000000000000000001"), Fraction(1)], "1e-20"),
    ],
)
def test_numbers_keep_every_digit(r, difference):
    assert exact.shape(0, r) == sympy.Rational(difference)


def test_the_users_own_symbols():
    a, b = sympy.symbols("a b", real=True)
    assert sympy.simplify(exact.transform_matrix([[a], [a + b]])[0, 0]) == -1 / b
    x2, x1 = exact.coordinates(2, 1)  # the default names, in other places
    assert exact.transform_matrix([[x1], [x2]])[0, 0] == 1 / (x1 - x2)


@pytest.mark.parametrize("block", range(4, 11))
def test_the_matrices_are_the_printed_ones(block, random):
    r = whole_numbers(random)
    names = {
        f"{axis}{index}": sympy.Rational(round(2 * value), 2)
        for axis, line in zip("xyz", r.T, strict=True)
        for index, value in zip((222, 212, 221, 211, 121), pyshapes.harmonics(line), strict=False)
    }
    printed = sympy.Matrix([[eval(text, names) for text in row] for row in PAPER["M"][str(block)]])
    numbers = dict(zip(exact.coordinates(), map(sympy.Integer, r.flat), strict=True))
    assert exact.inverse_matrix(block, r) == printed
    assert exact.inverse_matrix(block).xreplace(numbers) == printed


def test_the_characters_are_the_printed_ones():
    assert exact.characters().tolist() == PAPER["chi"]
    assert exact.characters("eta").tolist() == PAPER["eta"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: exact.transform_matrix([[0, 1, 2], [1, 2, 3], [2, 1.0, 4]]), "y1 = y3"),
        (lambda: exact.transform_matrix([[0], [np.nan]]), "finite numbers"),
        (lambda: exact.shape(0, [[None], [True]]), "finite numbers"),
        (lambda: exact.shape(0, range(9)), r"r\[particle\]\[axis\]"),
        (lambda: exact.shape(0, np.ones((2, 3, 3))), "one table"),
        (lambda: exact.transform_matrix(["1 / (a + 1) + a / (a + 1)", 1]), "x1 = x2"),
        (lambda: exact.transform_matrix(exact.coordinates(4, 3)), "two or three particles"),
        (lambda: exact.inverse_matrix(3), "from 4 to 10"),
        (lambda: exact.inverse_matrix(4, exact.coordinates(3, 2)), "three particles in 3D"),
        (lambda: exact.characters("psi"), '"chi" or "eta"'),
        (lambda: exact.decompose(0, [[0], [1]]), "distinct symbols"),
    ],
)
def test_what_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.long
def test_show_prints_the_first_column(random):
    r = separated(random, 1)[0]
    names = {}
    for axis, line in zip("xyz", r.T, strict=True):
        h = dict(zip((222, 212, 221, 211, 121), pyshapes.harmonics(line), strict=False))
        names |= {f"{axis}{index}": h[index] for index in h} | {f"Delta_{axis}": 2 * h[222]}
    lines = [line for line in generator("show", "F").stdout.splitlines() if line.startswith("F_")][
        :36
    ]
    column = [eval(line.split(maxsplit=1)[1], names) for line in lines]
    assert_close(np.array(column), pyshapes.transform_matrix(r)[:, 0])
    latex = generator("show", "f", "--latex", "--particles", "2").stdout
    assert r"F_{1,0} & \frac{1}{4 \Delta_{x}}" in latex
    assert "two or three" in generator("show", "F", "--particles", "4", status=1).stderr
