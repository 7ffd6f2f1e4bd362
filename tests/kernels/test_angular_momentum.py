"""The multiplets, against operators applied in sympy and the paper's state of L = M = 3."""

from itertools import combinations

import numpy as np
import pytest
import sympy
from support import assert_close, separated

import pyshapes
from generator.paper import polynomials
from generator.paper.angular_momentum import angular_basis
from generator.show import describe
from generator.systems import derive_system
from pyshapes import angular_labels, angular_shapes, from_angular_basis, to_angular_basis

RING = polynomials.RING.clone(domain=sympy.QQ_I)
X, Y, Z = (RING.gens[start : start + 3] for start in (0, 3, 6))


def momentum(h, first, second):
    pairs = zip(first, second, strict=True)
    return sum(a * h.diff(b) - b * h.diff(a) for a, b in pairs) * sympy.QQ_I(0, -1)


def test_two_triplets_and_a_septiplet():
    multiplets = [(2, 1), (3, 1), (3, 3)]
    expected = tuple((n, t, m) for n, t in multiplets for m in range(t, -t - 1, -1))
    assert angular_labels() == expected


def test_eigenfunctions_in_exact_arithmetic():
    for state in angular_basis():
        h = sum(polynomials.shapes()[i].set_ring(RING) * w for i, w in state.weights.items())
        squared = sum(momentum(momentum(h, *pair), *pair) for pair in ((Y, Z), (Z, X), (X, Y)))
        assert h and {sum(monomial) for monomial in h} == {state.degree}
        assert momentum(h, X, Y) == state.projection * h
        assert squared == state.total * (state.total + 1) * h


def test_the_ladder_has_the_usual_phases_and_norms(random):
    r = separated(random, 5)
    weights = from_angular_basis(np.eye(13))
    gradients = np.einsum("ki,nipa->nkpa", weights, pyshapes.shape_gradients(r))
    x, y, z = np.moveaxis(-1j * np.cross(r[:, None], gradients).sum(axis=2), -1, 0)
    _, total, m = np.transpose(angular_labels())
    states = angular_shapes(r)
    assert_close(z, m * states)
    assert_close(x + 1j * y, np.sqrt(total * (total + 1) - m * (m + 1)) * np.roll(states, 1, 1))


def test_the_highest_state_is_the_papers(random):
    r = random.normal(size=(4, 3, 3))
    w = (r[..., 0] + 1j * r[..., 1]).T
    expected = np.prod([a - b for a, b in combinations(w, 2)], axis=0)
    assert_close(angular_shapes(r)[:, angular_labels().index((3, 3, 3))], expected)


def test_the_change_of_basis_keeps_the_wave_function(random):
    r, phi = separated(random, 4), random.normal(size=(4, 36))
    phi[0, 3] = np.nan
    angular = to_angular_basis(phi)
    low = np.where(np.arange(36) >= 23, phi, 0)
    assert_close((angular * angular_shapes(r)).sum(axis=1), (low * pyshapes.shapes(r)).sum(axis=1))
    assert_close(from_angular_basis(angular), low)


def test_bad_shapes():
    with pytest.raises(ValueError, match=r"\(\.\.\., 3, 3\) for the multiplets"):
        angular_shapes(np.ones((4, 3)))
    with pytest.raises(ValueError, match=r"\(\.\.\., 13\)"):
        from_angular_basis(np.ones(36))


def test_show():
    lines = describe(derive_system(3, 3), ["angular-momentum"], latex=False).splitlines()
    (highest,) = (line.split(maxsplit=3)[3] for line in lines if line.split()[:3] == ["3"] * 3)
    printed = "(2*S29 + S32 - I*(2*S31 + S26))/3"
    assert len(lines) == 14 and sympy.expand(f"{highest} - {printed}") == 0
