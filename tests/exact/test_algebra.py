"""Counting the shapes, their derivatives, and exact weights."""

from math import factorial

import numpy as np
import pytest
import sympy
from support import COMPUTED, SYSTEMS, assert_agrees

import pyshapes
from pyshapes import WaveFunctionError, exact
from pyshapes.core.characters import antisymmetric_copies, partitions

R = exact.coordinates()
X1, Y1, Z1, X2 = R[:4]


def gaussian(r):
    return sympy.exp(-sum(x**2 for x in r) / 2)


def nonzero(weights):
    return {label: weight for label, weight in weights.items() if weight != 0}


def by_degree(*arguments):
    return exact.shape_polynomial(*arguments).all_coeffs()[::-1]


@pytest.mark.parametrize(("particles", "dimensions"), SYSTEMS)
def test_the_polynomial_counts_the_shapes_of_the_kernels(particles, dimensions):
    degrees = pyshapes.system(particles, dimensions).degrees.sum(axis=1)
    assert by_degree(particles, dimensions) == np.bincount(degrees).tolist()


def test_twenty_particles():
    """The lowest shape fills four shells of a trap, and the highest is the source shape."""
    counts = by_degree(20, 3)
    assert sum(counts) == factorial(20) ** 2 and len(counts) == 1 + 3 * 190
    assert counts[:46] == [0] * (3 * 1 + 6 * 2 + 10 * 3) + [1] and counts[-1] == 1


@pytest.mark.parametrize("particles", [2, 5, 9])
def test_bosons_mirror_fermions(particles):
    """Along an axis, the harmonics of degree n and of the top less n differ by the sign."""
    fermions = by_degree(particles, 3)
    bosons = by_degree(particles, 3, "bosons")
    assert bosons == fermions[::-1][: len(bosons)] and sum(bosons) == sum(fermions)


def test_blocks_are_counted_without_kernels():
    for key, count in COMPUTED["blocks"].items():
        assert pyshapes.system(*map(int, key.split(","))).block_count == count
    irreps = partitions(7)
    triples = [(a, b, c) for a in irreps for b in irreps for c in irreps]
    assert pyshapes.system(7, 3).block_count == sum(map(bool, map(antisymmetric_copies, triples)))
    assert pyshapes.system(10, 2).block_count == 42  # an irrep and its conjugate
    assert len(pyshapes.system(10).partitions) == pyshapes.system(10).block_count


def test_the_shapes_are_derivatives_of_the_source_shape():
    for entry in COMPUTED["derivative_words"]:
        shape = exact.shape(0)
        for orders in entry["derivatives"]:
            shape = exact.derivative(shape, orders)
        assert (entry["factor"] * shape - exact.shape(entry["shape"])).expand() == 0


def test_derivatives_of_other_functions():
    x4, a, b = sympy.symbols("x4 a b", positive=True)
    assert exact.derivative(X1**2 + a * x4**3, (1, 0, 0)) == 2 * X1 + 3 * a * x4**2
    assert exact.derivative(sympy.sin(X1) * Y1, (1, 1, 0)) == sympy.cos(X1)
    assert exact.derivative(a**3 - b**3, [2], [a, b]) == 6 * a - 6 * b
    assert exact.derivative(exact.shape(0), (1, 0, 0)) == 0 == exact.derivative(7, (0, 1, 0))


def test_weights_by_gaussian_moments():
    a, omega = sympy.symbols("a omega")
    mixture = 3 * exact.shape(35) + exact.shape(32)
    weights = exact.block_weights(mixture * gaussian(R))
    assert list(weights) == list(pyshapes.system().block_labels)
    assert nonzero(weights) == {"Δ_x": sympy.Rational(1, 10), "A_xy": sympy.Rational(9, 10)}
    general = a * exact.shape(35) + sympy.I * sympy.sqrt(2) * exact.shape(32)
    weights = exact.block_weights(general * sympy.exp(-omega * sum(x**2 for x in R) / 2))
    assert sympy.simplify(weights["Δ_x"] - 2 / (2 + a**2 * omega)) == 0
    rooted = 3 * sympy.sqrt(a) * exact.shape(35) + 3 * sympy.sqrt(1 - a) * exact.shape(32)
    assert exact.block_weights(rooted * gaussian(R))["A_xy"].subs(a, 0.5) == pytest.approx(0.5)
    free = sympy.exp(sum(sum(R[:, axis]) ** 2 for axis in range(3)) / 6)
    assert exact.block_weights(mixture * gaussian(R) * free)["Δ_x"] == sympy.Rational(1, 10)


@pytest.mark.parametrize(("spins", "dimensions"), [((3, 0), 3), ((4, 0), 2), ((2, 2), 2)])
def test_weights_against_sampling(spins, dimensions):
    """The Gaussian is shifted, and ties the centres of two axes together."""
    r = exact.coordinates(sum(spins), dimensions)
    rows = [
        [1 + y, x + y * y / 2, y + sympy.I * x * z, x * x]
        for x, y, *_, z in (row + row[-1:] for row in r.tolist())
    ]
    up, down = sympy.Matrix(rows[: spins[0]]), rows[spins[0] :]
    polynomial = up[:, : spins[0]].det(method="berkowitz")
    if down:
        polynomial *= sympy.Matrix(down)[:, 1:3].det() + down[0][0] - down[1][0]
    x, y = sum(r[:, 0]), sum(r[:, 1])
    psi = polynomial * gaussian(r) * sympy.exp(x * y / 10 - x * x / 5 + y / 2)
    weights = exact.block_weights(psi, spins=spins)
    assert sum(weights.values()) == 1 and all(weight.is_Rational for weight in weights.values())
    function = sympy.lambdify(list(r), psi, cse=True)
    sampled = pyshapes.block_weights(
        lambda q: function(*q.reshape(len(q), -1).T),
        spins=spins,
        dimensions=dimensions,
        samples=8000,
    )
    assert_agrees(sampled, np.array(list(weights.values()), float))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: exact.block_weights(exact.shape(35)), WaveFunctionError, "need a Gaussian"),
        (lambda: exact.block_weights(exact.shape(35) / gaussian(R)), WaveFunctionError, "grows"),
        (
            lambda: exact.block_weights(exact.shape(35) * gaussian(R[:, 0])),
            WaveFunctionError,
            "fall off along y",
        ),
        (lambda: exact.block_weights(X1 * gaussian(R)), WaveFunctionError, "not antisymmetric"),
        (lambda: exact.block_weights(0, R), WaveFunctionError, "is zero"),
        (lambda: exact.derivative(X1, (1, 0), R), ValueError, "each of 3 axes"),
        (lambda: exact.derivative(Z1, (1, 0)), ValueError, "each of 3 axes"),
        (lambda: exact.derivative(X1, (1, -1, 0)), ValueError, "an order must be"),
        (lambda: exact.derivative(sympy.Symbol("x0") - X2, (1,)), ValueError, "x0 looks like"),
        (lambda: exact.shape_polynomial(3, 3, "boson"), ValueError, "did you mean 'bosons'"),
        (lambda: exact.shape_polynomial(31, 3), ValueError, "from 0 to 30"),
    ],
)
def test_refusals(call, error, message):
    with pytest.raises(error, match=message):
        call()
