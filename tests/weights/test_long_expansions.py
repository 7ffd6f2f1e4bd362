"""Reduced weights of CI expansions that use few of all the determinants."""

import tracemalloc
from functools import cache
from itertools import combinations
from math import comb

import numpy as np
import pytest
from reduced_support import NITROGEN, WATER, reduced, solved
from support import assert_agrees

import pyshapes
from benchmarks import trexio_writer
from benchmarks.molecules import selected_determinants
from pyshapes.sampling.independent.active_matrices import ActiveMatrix, size_of
from pyshapes.wavefunctions.orbital_states.strings import ActiveVector


@pytest.mark.parametrize("unit", [1, 1j])
@pytest.mark.parametrize(
    ("electrons", "others", "share", "m"),
    [
        (5, 30, 0.03, 3),
        (4, 30, 0.01, 2),
        (4, 30, 1, 2),
        (3, 30, 0.03, 3),
        (3, 1, 1, 3),
        (2, 3, 1, 2),
    ],
)
def test_a_factor_gives_the_matrix(random, electrons, others, share, m, unit):
    """Against sums over the first-quantised Ψ, with the other electrons in each set of orbitals."""
    orbitals = 13
    every = np.array(list(combinations(range(orbitals), electrons)))
    sets = every[np.sort(random.choice(len(every), 60, replace=False))]
    amplitudes = np.tensordot([1, unit], random.normal(size=(2, len(sets), others)), 1)
    amplitudes *= random.random(amplitudes.shape) < share
    vector = ActiveVector(sets, amplitudes / np.linalg.norm(amplitudes), orbitals)
    values = np.tensordot([1, unit], random.normal(size=(2, orbitals, m, 1, 4)), 1)

    expected = np.zeros((4, 4), complex)
    for rest in combinations(range(orbitals), electrons - m):
        held = np.broadcast_to(np.eye(orbitals)[:, rest, None], (orbitals, len(rest), 4))
        slater = np.concatenate([values[:, :, 0], held], axis=1).transpose(2, 0, 1)[:, sets]
        psi = np.linalg.det(slater) @ vector.amplitudes
        expected += psi @ psi.conj().T
    matrix = ActiveMatrix.of(vector, m)
    assert matrix.is_factor == size_of(vector, m).is_factor == ((electrons, share) != (4, 1))
    np.testing.assert_allclose(matrix.between(values)[0], expected, atol=1e-11)


def test_a_factor_of_many_electrons_keeps_to_its_memory(random):
    """Its rests are too long for one integer, and must not be held whole."""
    sets = np.tile(np.arange(20), (200, 1))
    for row in sets[1:]:
        row[random.choice(20, 2, replace=False)] = random.choice(range(20, 48), 2, replace=False)
    sets = np.unique(np.sort(sets), axis=0)
    vector = ActiveVector(sets, np.full((len(sets), 1), len(sets) ** -0.5), 48)
    rests = np.concatenate([np.delete(sets, pair, axis=1) for pair in combinations(range(20), 2)])
    numbers = np.unique(rests[:, ::-1], axis=0, return_inverse=True)[1].ravel()
    assert (vector.removals(2).rests == numbers).all()
    tracemalloc.start()
    size = size_of(vector, 3)
    for_planning = tracemalloc.get_traced_memory()[1]
    matrix = ActiveMatrix.of(vector, 3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert for_planning < 1e5 and size.bytes / 2 < peak < size.bytes
    assert np.square(matrix.transposed.data).sum() == pytest.approx(comb(20, 3))


@cache
def heaviest(atoms, basis, count):
    return selected_determinants(solved(atoms, basis), count)


@pytest.mark.parametrize("size", [2, 3])
def test_samples_of_a_selected_expansion_match_its_exact_weights(tmp_path, size):
    ground, *excited = heaviest(WATER, "6-31g", 40)
    determinants = [ground, *((up, down, 8 * value) for up, down, value in excited)]
    path = trexio_writer.written(tmp_path / "ci.h5", solved(WATER, "6-31g"), determinants)
    exact = reduced(path, size, target_error=1e-4)
    reference = reduced(solved(WATER, "6-31g"), size)
    sampled = reduced(path, size, samples=10_000)
    assert_agrees(sampled, exact.weights, exact.errors)
    assert abs((sampled.weights - reference.weights) / sampled.errors).max() > 5


@pytest.mark.long
def test_a_long_expansion_needs_no_chains(tmp_path):
    done = solved(NITROGEN, "cc-pvtz")
    path = trexio_writer.written(tmp_path / "ci.h5", done, heaviest(NITROGEN, "cc-pvtz", 2000))
    psi = pyshapes.load(path)
    result = reduced(psi, samples=1000, memory=1e8)
    assert result.samples == 1000  # chains would round it up
    assert_agrees(result, reduced(done).weights, 2e-3)  # correlation moves a weight by about that
