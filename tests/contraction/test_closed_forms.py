"""Sums of s Gaussians, whose overlaps are plain sums over every product of them."""

from functools import cache, reduce
from itertools import combinations, permutations, product
from math import factorial
from operator import xor

import numpy as np
import pytest
from support import parity, schedule

from pyshapes.contraction.determinant import DeterminantNetworks
from pyshapes.contraction.jobs import Job, jobs_of
from pyshapes.contraction.overlaps import overlaps
from pyshapes.contraction.runs import all_overlaps
from pyshapes.contraction.states import state_of
from pyshapes.core.characters import character, dimension
from pyshapes.kernels.labels import ordered_blocks
from pyshapes.orbitals.primitives import Primitives
from pyshapes.wavefunctions.orbital_states.determinants import Determinants, Orbitals


@pytest.fixture(autouse=True)
def every_symmetry_pays(monkeypatch):
    monkeypatch.setattr(Job, "rough_work", lambda job, target: -job.tensor.symmetries)


def gaussians(random, count, orbitals, dtype=float):
    coefficients = random.normal(size=(count, orbitals, 2)) @ [1, 1j if dtype is complex else 0]
    centres, exponents = random.normal(0, 0.8, (count, 3)), random.uniform(0.3, 1.5, count)
    return Primitives(centres, exponents, np.zeros((count, 3), int), coefficients)


def symmetric(random, flips, count):
    """Orbitals that span a space with these symmetries, but have no parities themselves."""
    seeds = gaussians(random, count, 1)
    masks = {reduce(xor, chosen, 0) for chosen in product(*((0, flip) for flip in flips))}
    signs = 1 - 2 * (np.array(sorted(masks))[:, None] >> np.arange(3) & 1)
    centres = (seeds.centres[:, None] * signs).reshape(-1, 3) + [3.0, -2.0, 0.5]
    exponents = seeds.exponents.repeat(len(signs))
    mixing = np.eye(len(centres)) + random.normal(0, 0.2, (len(centres),) * 2)
    return Primitives(centres, exponents, np.zeros(centres.shape, int), mixing)


def strings(orbitals, electrons):
    return np.array(list(combinations(range(orbitals), electrons)))


class ClosedForm:
    """Between the determinants of one spin. In doubles, it would round worse than what it tests."""

    def __init__(self, orbitals):
        own, self.electrons = orbitals.primitives, orbitals.sets.shape[1]
        b, centres = own.exponents.astype(np.longdouble), own.centres.T.astype(np.longdouble)
        a, apart = b[:, None], centres[:, :, None] - centres[:, None]
        self.lines = np.sqrt(np.pi / (a + b)) * np.exp(-a * b / (a + b) * apart**2)
        self.products = np.array(list(permutations(range(len(b)), self.electrons)))
        coefficients, places = own.coefficients * np.ones(1, np.longdouble), range(self.electrons)
        minors = coefficients[self.products[:, None, :, None], orbitals.sets[:, None]]
        terms = (parity(p) * minors[..., places, p].prod(axis=-1) for p in permutations(places))
        self.vectors = sum(terms) / np.sqrt(factorial(self.electrons))

    def overlap(self, y, z):
        matrix = 1.0
        for line, order in zip(self.lines, (range(self.electrons), y, z), strict=True):
            for bra, ket in enumerate(order):
                matrix = matrix * line[self.products[:, bra]][:, self.products[:, ket]]
        return self.vectors.conj().T @ matrix @ self.vectors

    def projectors(self):
        group = list(permutations(range(self.electrons)))
        every = [[self.overlap(y, z) for z in group] for y in group]
        return np.tensordot(projector_coefficients(self.electrons), every, 2)


@cache
def projector_coefficients(electrons):
    """Straight from the definition: a permutation of x is undone by relabelling the particles."""
    group = list(permutations(range(electrons)))
    table = np.array([[group.index(tuple(a[k] for k in b)) for b in group] for a in group])

    def projector(irrep):
        return np.array([dimension(irrep) * character(irrep, cycles(g)) for g in group]) / len(
            group
        )

    signs = np.array([parity(g) for g in group])
    return np.array(
        [
            np.einsum("r,rs,rt->st", signs * projector(x), projector(y)[table], projector(z)[table])
            for x, y, z in ordered_blocks(electrons, 3)
        ]
    )


def cycles(order):
    def orbit(start):
        members = [start]
        while order[members[-1]] != start:
            members.append(order[members[-1]])
        return frozenset(members)

    return tuple(sorted(map(len, set(map(orbit, order))), reverse=True))


def true_weights(psi):
    """(up blocks, down blocks or 1)."""
    up, down = [*(ClosedForm(own).projectors() for own in psi.by_spin), np.ones((1, 1, 1))][:2]
    vector = psi.coefficients.reshape(up.shape[1], -1)
    norms = np.einsum("aij,bij->ab", vector.conj().T @ up @ vector, down).real
    return (norms / norms.sum()).astype(float)  # rounding leaves the orbitals off normal


def assert_bounded(psi, target, expected=None, below=1e-10, **options):
    expected = true_weights(psi) if expected is None else expected
    planned = schedule(psi, target, **options)
    joint, *by_spin = planned.run().whole_then_spins
    truths = expected.ravel(), expected.sum(axis=1), expected.sum(axis=0)
    assert len(by_spin) == len(psi.by_spin)
    for (weights, errors), truth in zip([joint, *by_spin], truths, strict=False):
        assert weights.shape == errors.shape == truth.shape
        assert errors.max() <= planned.bound <= target
        assert (abs(truth - weights) <= errors + 2e-14).all()
        assert (truth - weights).min() >= -below
    return planned


def flip_count(planned):
    return len(planned.workload.factors[0].state.flips)


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("electrons", [2, 3, 4])
def test_one_determinant(random, electrons, dtype):
    orbitals = gaussians(random, max(4, electrons), electrons, dtype)
    assert_bounded(Determinants.single([orbitals], [], ""), 1e-9)


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("spins", [(3,), (2,), (1, 1), (2, 1), (1, 3), (2, 2), (2, 3), (3, 3)])
def test_ci_vectors(random, spins, dtype):
    shared = gaussians(random, 5, 5, dtype)
    by_spin = [Orbitals(shared, strings(5, count)) for count in spins]
    parts = random.normal(size=[len(own.sets) for own in by_spin] + [2])
    vector = parts @ [1, 1j if dtype is complex else 0]
    assert_bounded(Determinants(by_spin, vector, []), 1e-9)


@pytest.mark.parametrize("counts", [(1, 1), (1, 3), (4, 1), (2, 5)])
def test_spins_with_their_own_orbitals_and_few_strings(random, counts):
    by_spin = [
        Orbitals(gaussians(random, 5, 5), random.permutation(strings(5, electrons))[:count])
        for electrons, count in zip((3, 2), counts, strict=True)
    ]
    assert_bounded(Determinants(by_spin, random.normal(size=counts), []), 1e-9)


@pytest.mark.parametrize("spins", [(3,), (3, 2), (2, 2)])
def test_the_bound_holds_as_it_tightens(random, spins):
    shared = gaussians(random, 6, 4)
    by_spin = [Orbitals(shared, strings(4, count)) for count in spins]
    psi = Determinants(by_spin, random.normal(size=[len(own.sets) for own in by_spin]), [])
    expected = true_weights(psi)
    plans = [assert_bounded(psi, 10.0**-digits, expected) for digits in range(1, 9)]
    assert plans[0].bound > 1e-3 and plans[0].seconds < plans[-1].seconds


@pytest.mark.parametrize("flips", [(2,), (1, 4), (5,), (7,), (3, 5), (4, 3)])
def test_symmetries_are_found_wherever_they_are(random, flips):
    psi = Determinants.single([symmetric(random, flips, 3 - len(flips))], [], "")
    assert assert_bounded(psi, 1e-9).workload.factors[0].state.flips == flips


def symmetric_vector(random, spins, noise, flip=4):
    """Odd under the flip but for the noise, in orbitals that are neither."""
    orbitals = symmetric(random, (flip,), 3).orthonormalised()
    swapped = orbitals.coefficients[[1, 0, 3, 2, 5, 4]]
    reflection = np.linalg.solve(orbitals.coefficients, swapped)
    by_spin = [Orbitals(orbitals, strings(6, count)) for count in spins]
    image = vector = random.normal(size=[len(own.sets) for own in by_spin])
    for own in by_spin:
        minors = np.linalg.det(reflection[own.sets[:, None, :, None], own.sets[:, None]])
        image = (minors @ image).T
    return Determinants(by_spin, vector - image + noise * (vector + image), [])


@pytest.mark.parametrize(("spins", "flip"), [((3,), 4), ((3, 1), 3), ((2, 3), 2), ((2, 2), 7)])
def test_ci_vectors_with_a_symmetry(random, spins, flip):
    assert flip_count(assert_bounded(symmetric_vector(random, spins, 0, flip), 1e-8)) == 1
    mixed = symmetric_vector(random, spins, 1e-3, flip)
    assert flip_count(assert_bounded(mixed, 1e-9)) == 0
    assert flip_count(assert_bounded(mixed, 1e-3, below=1e-5)) == 1


@pytest.mark.parametrize("shift", [1e-6, 1e-4, 1e-3, 1e-2])
def test_a_mirror_that_is_nearly_one_enters_the_bound(random, shift):
    own = symmetric(random, (1,), 2)
    centres = own.centres + random.normal(0, shift, own.centres.shape)
    psi = Determinants.single(
        [Primitives(centres, own.exponents, own.powers, own.coefficients)], [], ""
    )
    expected = true_weights(psi)
    plans = [assert_bounded(psi, 10.0**-digits, expected, 1) for digits in (1, 3, 5, 7, 10)]
    assert flip_count(plans[0]) >= (shift < 1e-3) and flip_count(plans[-1]) == 0


def test_slices_add_up(random):
    psi = symmetric_vector(random, (3,), 1)
    roomy = schedule(psi, 1e-9)
    tight = assert_bounded(psi, 1e-9, memory=roomy.bytes / 8)
    assert tight.bytes <= roomy.bytes / 8 and tight.seconds > roomy.seconds


def test_the_number_of_overlaps():
    assert [len(overlaps(n).pairs) for n in range(2, 7)] == [4, 11, 43, 155, 761]


@pytest.mark.long
@pytest.mark.parametrize(("electrons", "dtype"), [(5, complex), (6, float)])
def test_overlaps_of_five_and_six(random, electrons, dtype):
    own = gaussians(random, electrons, electrons, dtype)
    # Two heights and three depths keep the networks small, and forbid most blocks.
    centres = np.column_stack(
        [own.centres[:, 0], np.arange(electrons) % 3, np.arange(electrons) % 2]
    )
    orbitals = Primitives(centres, np.ones(electrons), own.powers, own.coefficients)
    psi = Determinants.single([orbitals], [], "")
    (job,) = jobs_of(state_of(psi.by_spin, psi.coefficients), 0)
    sizes = electrons, 3, 2
    (found,) = all_overlaps([(DeterminantNetworks(job.tensor, sizes), sizes)], 4e9, None, 1, False)

    closed_form, pairs = ClosedForm(psi.by_spin[0]), overlaps(electrons).pairs
    for number in random.choice(len(pairs), 25, replace=False):
        assert found[number].real == pytest.approx(
            closed_form.overlap(*pairs[number]).real, abs=1e-11
        )
    weights = job.projectors(found).real.ravel()
    allowed = np.array([len(y) <= 3 and len(z) <= 2 for _, y, z in ordered_blocks(electrons, 3)])
    assert abs(weights[~allowed]).max() < 1e-11 and weights.min() > -1e-11
    assert weights.sum() == pytest.approx(1, abs=1e-11)
