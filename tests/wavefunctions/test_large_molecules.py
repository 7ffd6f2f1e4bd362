"""Screened overlaps and orbitals, against PySCF's."""

import pickle
from functools import cache

import numpy as np
import pytest
from pyscf.tools import molden
from scipy.stats import unitary_group

import pyshapes
from benchmarks.molecules import water_cluster
from pyshapes.orbitals import overlaps
from pyshapes.orbitals.character import populations
from pyshapes.orbitals.primitives import Primitives
from pyshapes.orbitals.screened import ScreenedOrbitals, spatial_order
from pyshapes.sampling.independent.shells import ShellMixture

cluster = cache(water_cluster)


@pytest.fixture
def small_groups(monkeypatch):
    monkeypatch.setattr(overlaps, "_MOST_UNGROUPED", 0)
    monkeypatch.setattr(overlaps, "_IN_A_GROUP", 20)


def orbitals_of(done):
    return pyshapes.from_pyscf(done).by_spin[0].primitives


@pytest.mark.parametrize(("count", "basis"), [(18, "6-31g"), (4, "aug-cc-pvtz")])
def test_integrals_in_groups(small_groups, count, basis):
    done = cluster(count, basis)
    orbitals, c, molecule = orbitals_of(done), done.mo_coeff, done.mol
    pairs = sum(len(block.rows) * len(block.columns) for block in orbitals.half_of_pairs())
    assert pairs < (0.4 if count > 10 else 0.55) * len(orbitals.exponents) ** 2
    np.testing.assert_allclose(orbitals.moments((0, 0, 0)), np.eye(5 * count), atol=1e-13)
    xz = c.T @ molecule.intor("int1e_rr")[2] @ c
    np.testing.assert_allclose(orbitals.moments((1, 0, 1)), xz, atol=1e-11)
    psi = pyshapes.from_pyscf(done)
    assert psi.density().means(np.array([[1, 0, 1]])) == pytest.approx(xz.trace() / len(xz))
    mulliken = c * (done.get_ovlp() @ c)
    by_atom = np.add.reduceat(mulliken, molecule.aoslice_by_atom()[:, 2])
    np.testing.assert_allclose(populations(orbitals, psi.atoms), by_atom.T, atol=1e-11)


def test_a_large_file_forms_its_overlaps_once(tmp_path, monkeypatch):
    done = cluster(18, "6-31g")
    molden.from_scf(done, str(tmp_path / "waters.molden"))
    passes, half_of_pairs = [], Primitives.half_of_pairs
    monkeypatch.setattr(Primitives, "half_of_pairs", lambda p: passes.append(p) or half_of_pairs(p))
    orbitals = pyshapes.load(tmp_path / "waters.molden").by_spin[0].primitives
    assert len(passes) == 1 and len(orbitals.exponents) > overlaps._MOST_UNGROUPED
    points = done.mol.atom_coords() + 0.3
    expected = done.mol.eval_gto("GTOval", points) @ done.mo_coeff
    np.testing.assert_allclose(orbitals(points).T, expected, atol=1e-10)


def test_remembered_overlaps_follow_the_choice_of_orbitals(random):
    orbitals = orbitals_of(cluster(4, "6-31g")).combined(random.normal(size=(20, 6)))
    every = orbitals.moments((0, 0, 0))
    orbitals.overlaps(np.array([4, 0, 2]))[:] = np.nan  # the caller's own copy
    for numbers in ([2, 4], [4, 1], [5, 4, 3, 2, 1, 0]):
        expected = every[np.ix_(numbers, numbers)]
        np.testing.assert_allclose(orbitals.chosen(numbers).overlaps(), expected, atol=1e-12)
    np.testing.assert_allclose(orbitals.combined(2 * np.eye(6)).overlaps(), 4 * every, atol=1e-11)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize(("count", "basis"), [(18, "6-31g"), (18, "sto-3g"), (4, "aug-cc-pvtz")])
def test_screening_loses_next_to_nothing(random, count, basis):
    done = cluster(count, basis)
    unitary = (
        unitary_group.rvs(5 * count, random_state=0) if basis == "sto-3g" else np.eye(5 * count)
    )
    screened = ScreenedOrbitals(orbitals_of(done).combined(unitary))
    points = done.mol.atom_coords().repeat(30, axis=0)
    points += random.normal(size=points.shape) * random.choice([0.1, 1, 4], (len(points), 1))
    expected = done.mol.eval_gto("GTOval", points) @ done.mo_coeff @ unitary
    values = screened(points)
    assert 1e-13 < np.sqrt(np.mean(abs(values - expected) ** 2)) < 1e-8
    assert (pickle.loads(pickle.dumps(screened))(points) == values).all()
    if basis == "sto-3g":  # a row for each contracted function
        assert len(set(screened.shortcuts.leaders)) == done.mol.nao


def test_sorted_points_are_neighbours(random):
    points = random.normal(size=(4000, 3)) * [1, 2, 3]
    order = spatial_order(points)
    assert sorted(order) == list(range(len(points)))
    assert np.median(np.linalg.norm(np.diff(points[order], axis=0), axis=1)) < 0.6


def test_the_mixture_draws_what_its_density_says(random):
    """Only then is the mean of the importance weights the number of electrons."""
    orbitals = orbitals_of(cluster(4, "aug-cc-pvtz"))

    def rho(points):
        return (orbitals(points) ** 2).sum(axis=0)

    mixture = ShellMixture.fitted_to(orbitals, rho, random)
    points = mixture.draw(40_000, random)
    weights = rho(points) / mixture.density(points) / 20
    assert weights.std() < 0.8
    assert weights.mean() == pytest.approx(1, abs=0.015)
