"""Counts, orderings and limits of every system, and products of two spins."""

import hashlib
from itertools import combinations, product

import numpy as np
import pytest
import sympy
from support import COMPUTED, PAPER, assert_close, lopsided, on_orbit, separated
from sympy.polys.matrices import DomainMatrix

import pyshapes

# Users publish these indices: a change here breaks compatibility.
PINNED = {
    (2, 1): ("fe5e2e2d833b", 1.169186246),
    (2, 2): ("6939fcaf2649", 0.33464944469),
    (2, 3): ("25e1854da9be", -1.1868429073),
    (3, 1): ("65073dd2c6e9", -0.92914482892),
    (3, 2): ("c5dad45fd2bc", 2.0204484385),
    (3, 3): ("592857ac52a0", 8.2672499711),
    (4, 1): ("56b074dc5849", 0.66746176727),
    (4, 2): ("3ec5e44c6659", 2.776023561),
    (4, 3): ("ef2865cd4983", -9.184236382),
    (5, 1): ("4ec907c100ec", 0.2483334778),
    (5, 2): ("f1b721f6f5e9", -1.2683442001),
    (5, 3): ("7330b7c7c05e", 60.317329729),
}
SPINS = [((2, 1), 3), ((1, 2), 3), ((2, 2), 3), ((3, 2), 3), ((4, 2), 2), ((1, 1), 3), ((3, 2), 1)]


@pytest.mark.parametrize("key", COMPUTED["blocks"])
def test_counts(key):
    own = pyshapes.system(*map(int, key.split(",")))
    assert np.bincount(own.degrees.sum(axis=1)).tolist() == COMPUTED["shapes_by_degree"][key]
    assert (
        own.block_count
        == len(set(own.blocks))
        == len(set(own.block_labels))
        == COMPUTED["blocks"][key]
    )
    assert len(set(own.shape_labels)) == own.shape_count


def fingerprint(n, d):
    """The tables; and a sum that changes with the order, sign or scale of any shape."""
    own = pyshapes.system(n, d)
    tables = repr(
        [own.degrees.tolist(), own.blocks.tolist(), own.permutations.tolist(), own.partitions]
    )
    shapes = pyshapes.shapes(np.sin(np.arange(1, n * d + 1) ** 2).reshape(n, d))
    return hashlib.sha256(tables.encode()).hexdigest()[:12], float(
        np.cbrt(shapes) @ np.cos(np.arange(len(shapes)))
    )


@pytest.mark.parametrize("system", PINNED)
def test_orderings_and_scales_are_pinned(system):
    tables, total = fingerprint(*system)
    assert (tables, total) == (PINNED[system][0], pytest.approx(PINNED[system][1], rel=1e-8))


def test_labels():
    own = pyshapes.system()
    assert own.blocks.tolist() == PAPER["block_of_shape"]
    assert [own.block_labels[k] for k in (2, 4, 5, 10)] == ["Δ_z", "S_xy Δ_z", "A_xy", "A_xyz"]
    assert pyshapes.system(4).block_labels[0] == "[1111][1111][1111]"
    assert pyshapes.system(spins=(2, 2)).block_labels[1] == "[11][11][11] | [11][2][2]"


@pytest.mark.long
def test_derivatives_of_the_source_shape_span_all_shapes_of_four_particles():
    """Modulo a prime, which can only lower a rank. A polynomial is a tensor of harmonics."""
    prime = 32003
    field = sympy.GF(prime)
    ring, *x = sympy.ring("x:4", field)

    def extends(echelon, vector):
        for pivot, row in echelon.items():
            vector = (vector - vector[pivot] * row) % prime
        if vector.any():
            pivot = np.flatnonzero(vector)[0]
            echelon[pivot] = vector * pow(int(vector[pivot]), -1, prime) % prime
        return vector.any()

    monomials = list(product(range(4), repeat=4))

    def dense(polynomial):
        return np.array([int(polynomial.get(m, 0)) % prime for m in monomials])

    harmonics, echelon = [sympy.prod(a - b for a, b in combinations(x, 2))], {}
    extends(echelon, dense(harmonics[0]))
    for h in harmonics:
        harmonics += [h.diff(v) for v in x if extends(echelon, dense(h.diff(v)))]
    assert len(harmonics) == 24

    def at_pivots(polynomials):
        return DomainMatrix.from_list(
            [dense(p)[list(echelon)].tolist() for p in polynomials], field
        )

    inverse = at_pivots(harmonics).inv()
    slopes = [
        np.array((at_pivots([h.diff(v) for h in harmonics]) * inverse).to_list(), dtype=int) % prime
        for v in x
    ]
    powers = [
        [np.linalg.matrix_power(slope.astype(object), k) % prime for k in range(4)]
        for slope in slopes
    ]
    powers = np.array(powers, dtype=int)

    of_degree = [[n for n, h in enumerate(harmonics) if sum(h.LM) == k] for k in range(7)]

    def derivative(tensor, degrees, orders):
        total = 0
        for own in powers:
            term = tensor
            for k, order in zip(degrees, orders, strict=True):
                term = (
                    np.tensordot(
                        term, own[order][np.ix_(of_degree[k], of_degree[k - order])], (0, 0)
                    )
                    % prime
                )
            total = total + term
        return total % prime

    found, by_degree = [((6, 6, 6), np.ones((1, 1, 1), dtype=int))], {}
    # Polarized power sums of degree up to N generate the diagonal invariants.
    words = [w for w in product(range(4), repeat=3) if 2 <= sum(w) <= 4 and max(w) < sum(w)]
    for degrees, tensor in found:
        for word in words:
            lower = tuple(np.subtract(degrees, word))
            if min(lower) >= 0 and extends(
                by_degree.setdefault(lower, {}),
                (image := derivative(tensor, degrees, word)).ravel(),
            ):
                found.append((lower, image))
    assert sorted(degrees for degrees, _ in found) == sorted(map(tuple, pyshapes.system(4).degrees))


@pytest.mark.parametrize(("spins", "d"), SPINS)
def test_two_spins(random, spins, d):
    up, own = spins[0], pyshapes.system(dimensions=d, spins=spins)

    def psi(r):
        correlation = np.exp(
            0.3j * (r[:, :up].sum(axis=1) * (r[:, up:] ** 2).sum(axis=1)).sum(axis=1)
            + 0.1 * np.linalg.norm(r[:, :up, None] - r[:, None, up:], axis=-1).sum(axis=(1, 2))
        )
        return lopsided(r[:, :up]) * lopsided(r[:, up:]) * correlation

    r = separated(random, 3, sum(spins), d)
    values = on_orbit(psi, r, spins=spins)
    matrix = pyshapes.shapes(pyshapes.orbit(r, spins=spins), spins=spins)
    phi = pyshapes.transform(r, values, spins=spins)
    assert_close(phi, np.linalg.solve(matrix, values[..., None])[..., 0], 1e-8)
    assert_close(pyshapes.inverse_transform(r, phi, spins=spins), values, 1e-10)
    assert_close(
        (pyshapes.transform_matrix(r, spins=spins) @ values[..., None])[..., 0], phi, 1e-10
    )

    elsewhere = pyshapes.orbit(r, spins=spins)[:, -1]
    again = pyshapes.decompose(psi, elsewhere, spins=spins)
    assert (abs(again - phi) <= 100 * pyshapes.error_bound(r, values, spins=spins)).all()

    parts = np.einsum("nji,ni,ik->njk", matrix, phi, np.eye(own.block_count)[own.blocks])
    assert_close(pyshapes.block_components(values, spins=spins), parts[:, 0], 1e-9)
    assert_close(
        pyshapes.block_fractions(values, spins=spins),
        (abs(parts) ** 2).sum(axis=1) / (abs(values) ** 2).sum(axis=1)[:, None],
        1e-9,
    )

    step = 1e-6 * random.normal(size=r.shape[1:])
    difference = (
        pyshapes.shapes(r + step, spins=spins) - pyshapes.shapes(r - step, spins=spins)
    ) / 2
    np.testing.assert_allclose(
        (pyshapes.shape_gradients(r, spins=spins) * step).sum(axis=(2, 3)), difference, atol=1e-10
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pyshapes.system(6).degrees, "518,400 shapes"),
        (lambda: pyshapes.system(11), "counted for up to 10"),
        (lambda: pyshapes.system(spins=(7, 7)).block_labels, "at most 1,048,576 are listed"),
        (lambda: pyshapes.orbit(np.ones((9, 3)), spins=(5, 4)), "8,294,400 shapes"),
        (lambda: pyshapes.system(10**6), "at least 10"),
        (lambda: pyshapes.system(spins=(5, 4)).permutations, "8,294,400 shapes"),
        (lambda: pyshapes.system(3, spins=(2, 2)), "add up to 3"),
        (lambda: pyshapes.system(3, 4), "1, 2 or 3 dimensions"),
        (lambda: pyshapes.transform_matrix(np.ones((2, 5, 3))), "3.3 GB"),
        (lambda: pyshapes.block_weights(lopsided, particles=6), "518,400 shapes"),
    ],
)
def test_limits(call, message):
    with pytest.raises(ValueError, match=message):
        call()
