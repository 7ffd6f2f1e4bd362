"""Rounding errors, against exact rational arithmetic."""

from fractions import Fraction
from functools import cache
from itertools import product

import numpy as np
import pytest
from support import assert_close, exact_shapes, separated
from sympy import QQ
from sympy.polys.matrices import DomainMatrix

import pyshapes
from generator.lower import steps
from generator.systems import derive_system

CASES = [
    "plain",
    "close pair",
    "close on every axis",
    "close triple",
    "far",
    "tiny",
    "huge",
    "flat",
]


def awkward(case, random, particles=3, dimensions=3):
    r = random.normal(size=(particles, dimensions))
    if case.startswith("close"):
        axes = slice(None) if case == "close on every axis" else 1
        r[2, axes] = r[0, axes] + 1e-8
    if case == "close triple":
        r[1, 1] = r[0, 1] - 2.3e-8
    return r * {"tiny": 1e-9, "huge": 1e3, "flat": [1e3, 1e-9, 1][:dimensions]}.get(
        case, 1
    ) + 1e6 * (case == "far")


@cache
def exact_problem(case, seed):
    """F comes from inverting the matrix of the paper's printed shapes."""
    random = np.random.default_rng([seed, CASES.index(case)])
    r, values = awkward(case, random), random.normal(size=36)
    rows = [
        [QQ(s.numerator, s.denominator) for s in exact_shapes(point)] for point in pyshapes.orbit(r)
    ]
    matrix = DomainMatrix(rows, (36, 36), QQ).to_sparse().inv().to_list()
    exact = [QQ(*v.as_integer_ratio()) for v in values]
    phi = [float(sum(f * v for f, v in zip(row, exact, strict=True))) for row in matrix]
    return r, values, np.array(phi), np.array([[float(f) for f in row] for row in matrix])


@pytest.mark.parametrize(("case", "seed"), list(product(CASES, [0])))
def test_three_particles(case, seed):
    r, values, phi, matrix = exact_problem(case, seed)
    unit = 2.0**-53 * abs(matrix).sum(axis=1)
    batch = np.broadcast_to(r, (15, 3, 3))
    for name in reversed(pyshapes.instruction_sets()):
        pyshapes.set_instruction_set(name)
        errors = abs(pyshapes.transform(batch, values) - phi)
        assert (errors <= 20 * unit * abs(values).max()).all()
        bound = pyshapes.error_bound(batch, values)
        assert (errors <= bound).all() and (bound <= 300 * unit * abs(values).max()).all()
        assert (abs(pyshapes.transform_matrix(batch) - matrix).sum(axis=2) <= 20 * unit).all()


def exact_transform(r, values):
    """The factors in rational arithmetic. The build has proved that they invert the shapes."""
    system = derive_system(*r.shape)
    axes = [list(map(Fraction, x)) for x in r.T]
    inverses = [steps.inverse_matrices(x, 1 / steps.vandermonde(x)) for x in axes]
    slots = steps.multiply_axes(
        system, inverses, steps.analyse(system, list(map(Fraction, values)))
    )
    return np.array([float(slots[shape.slot]) for shape in system.shapes])


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("n", "d"), [(3, 2), (4, 2), (4, 3), (5, 2)])
def test_the_bound_holds_for_other_systems(random, case, n, d):
    r, values = awkward(case, random, n, d), random.normal(size=pyshapes.system(n, d).shape_count)
    assert (
        abs(pyshapes.transform(r, values) - exact_transform(r, values))
        <= pyshapes.error_bound(r, values)
    ).all()


@pytest.mark.long
@pytest.mark.parametrize(("offset", "scale"), [(0, 1), (2**20, 2.0**-10), (-50, 64)])
def test_five_particles_in_three_dimensions(random, offset, scale):
    r = np.round(separated(random, 1, 5)[0] * 64) / 64 * scale + offset
    values = random.integers(-99, 100, 14400).astype(float)
    exact, found = exact_transform(r, values), pyshapes.transform(r, values)
    assert_close(found, exact, 1e-11)
    assert (abs(found - exact) <= pyshapes.error_bound(r, values)).all()


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
def test_the_bound_allows_for_values_in_single_precision(dtype, random):
    r, phi = random.normal(size=(50, 3, 3)), random.normal(size=36)
    values = pyshapes.inverse_transform(r, phi).astype(dtype)
    shares = abs(pyshapes.transform(r, values) - phi) / pyshapes.error_bound(r, values)
    assert 1e-3 < shares.max() < 1
