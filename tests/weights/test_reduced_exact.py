"""Exact reduced weights, against a separate implementation and against identities."""

import copy
import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations
from math import comb

import numpy as np
import pytest
from pyscf import cc, ci, fci, gto, mcscf, mp, scf
from pyscf.cc.qcisd import QCISD
from reduced_support import BENZENE, NITROGEN, REFERENCE, SKEW, WATER, reduced, solved
from scipy.stats import unitary_group
from support import DATA

import pyshapes
from pyshapes import WaveFunctionError, block_weights, from_pyscf
from pyshapes.wavefunctions.orbital_states.determinants import Determinants, Orbitals


def assert_matches(result, case, allowed=1e-7):
    """A repeated SCF moves the weights by about `allowed`."""
    assert result.method == "exact" and result.errors.max() <= 1e-6
    slack = result.errors.max() + REFERENCE[case]["lost_norm"] + allowed
    assert len(result.weights) == len(REFERENCE[case]["weights"])
    assert max(abs(result[label] - w) for label, w in REFERENCE[case]["weights"].items()) < slack


def assert_same(first, weights, bound=1e-6):
    assert first.errors.max() <= bound
    assert first.weights == pytest.approx(weights, abs=2 * bound)


@pytest.mark.parametrize(
    ("case", "atoms"), [("water_3", WATER), ("water_2", WATER), ("n2_3", NITROGEN)]
)
def test_determinants_match_the_reference(case, atoms):
    assert solved(atoms).e_tot == pytest.approx(REFERENCE[case]["energy"], abs=1e-8)
    assert_matches(reduced(solved(atoms), int(case[-1]), target_error=1e-8), case)


def test_benzene_from_a_file():
    assert_matches(reduced(BENZENE), "benzene_3")


def test_each_spin_counts_by_its_number_of_triples():
    result = reduced(solved("O 0 0 0; O 0 0 2.28", spin=2, symmetry="D2h"))
    up, down = result.by_spin
    assert_matches(up, "o2_up_3")
    assert_matches(down, "o2_down_3")
    assert result.weights == pytest.approx((84 * up.weights + 35 * down.weights) / 119)
    assert (result.spins, up.spins, down.spins, down.reduced) == ((9, 7), (9, 0), (7, 0), 3)
    assert "spin down" in str(result) and f"{down['A_xy']:.8f}" in str(result)


def test_an_active_space_with_its_core():
    casci = mcscf.CASCI(solved(NITROGEN, symmetry="D2h"), 6, 6).run()
    assert_matches(reduced(casci), "n2_casci_3")


def test_ccsd_and_the_object_is_left_alone():
    ccsd = cc.CCSD(solved(WATER)).run(conv_tol=1e-10, conv_tol_normt=1e-8)
    assert_matches(result := reduced(ccsd, 2, target_error=1e-8), "water_ccsd_2")
    assert "not rigorous" in str(result) and "CCSD state" in str(result) and ccsd.l1 is None


def test_with_k_electrons_they_are_the_ordinary_weights():
    lithium = DATA / "li_rohf_ccpvtz.molden"
    assert_same(result := reduced(lithium), block_weights(lithium).weights)
    assert result.by_spin[1] is None and block_weights(lithium).reduced is None
    casci = mcscf.CASCI(solved(SKEW, "sto-3g", 1, charge=1), 4, 3).run()  # three up and two down
    up, down = block_weights(casci, target_error=1e-5).by_spin
    assert_same(reduced(casci, 3, target_error=1e-5), up.weights, 1e-5)
    assert_same(reduced(casci, 2, target_error=1e-5).by_spin[1], down.weights, 1e-5)


def complex_determinant(count):
    done = copy.copy(solved(SKEW, "sto-3g"))
    done.mo_coeff = done.mo_coeff @ unitary_group.rvs(done.mol.nao, random_state=1)
    return done, from_pyscf(done, orbitals=range(1, count + 1))


@pytest.mark.filterwarnings("ignore:orbitals .* are degenerate")
@pytest.mark.parametrize("size", [2, 3])
def test_a_determinant_gives_the_mean_over_its_sets_of_orbitals(size):
    done, psi = complex_determinant(4)
    sets = combinations(range(1, 5), size)
    parts = [block_weights(done, orbitals=chosen, target_error=1e-5).weights for chosen in sets]
    assert_same(reduced(psi, size, target_error=1e-5), np.mean(parts, axis=0), 1e-5)


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize(("core", "electrons", "active"), [([0, 3], 3, 5), ([], 4, 6), ([2], 2, 5)])
def test_a_determinant_written_as_a_complex_ci_vector(size, core, electrons, active):
    """Its core lies among the active orbitals, so every sign and conjugate must be right."""
    orbitals = complex_determinant(len(core) + active)[1].by_spin[0].primitives
    columns = np.zeros((len(core) + active, len(core) + electrons), complex)
    others = np.delete(np.arange(len(columns)), core)
    columns[core, range(len(core))] = 1
    columns[others, len(core) :] = unitary_group.rvs(active, random_state=2)[:, :electrons]
    sets = np.sort([[*core, *chosen] for chosen in combinations(others, electrons)])
    vector = Determinants([Orbitals(orbitals, sets)], np.linalg.det(columns[sets]), ())
    single = Determinants.single([orbitals.combined(columns)], (), "a determinant")
    expected = reduced(single, size, target_error=1e-3).weights
    assert_same(reduced(vector, size, target_error=1e-3), expected, 1e-3)
    sampled = reduced(vector, size, samples=3000)
    assert (abs(sampled.weights - expected) < 4.5 * sampled.errors + 1e-3).all()


def test_pairs_follow_from_triples():
    """A block has the mean character of an exchange, and so the pairs' weights are fixed."""
    casci = mcscf.CASCI(solved(WATER, "sto-3g"), 6, 8).set(natorb=False)
    casci.fcisolver.nroots = 2
    roots = [from_pyscf(casci.run(), root=root) for root in (0, 1)]
    for psi in (roots[1], pyshapes.ecg.lithium(9)):
        triples, pairs = reduced(psi, 3), reduced(psi, 2)
        rows = [
            np.array([list(map(len, b)) for b in r.system.partitions]) for r in (triples, pairs)
        ]
        exchanges = triples.weights @ (2 - rows[0]), pairs.weights @ (3 - 2 * rows[1])
        assert exchanges[0] == pytest.approx(exchanges[1], abs=3e-6)
        assert pairs.weights.sum() == pytest.approx(1, abs=1e-6)
    assert abs(reduced(roots[0], 2).weights - reduced(roots[1], 2).weights).max() > 1e-3


def test_particles_far_apart_give_each_block_its_share_of_the_shapes(random):
    places = 40 * np.array([random.permutation(8) for _ in range(3)]).T
    atoms = "; ".join(f"H {x} {y} {z}" for x, y, z in places)
    result = reduced(solved(atoms, "sto-3g", 8))
    assert_same(result, np.array(result.to_dict()["shapes"]) / 36)


@pytest.mark.parametrize("target", [0.1, 1e-2, 1e-4])
def test_the_bound_holds(target):
    casci = mcscf.CASCI(solved(NITROGEN, symmetry="D2h"), 6, 6).run()
    result = reduced(casci, method="exact", target_error=target)
    gaps = np.array([w - result[k] for k, w in REFERENCE["n2_casci_3"]["weights"].items()])
    assert (
        gaps.min() > -1e-6 and target / 30 < gaps.sum() <= result.errors[0] + 1e-6 <= 1.02 * target
    )


def test_correlated_methods_agree_where_they_are_exact():
    """For two electrons CCSD and CISD are full CI, whose vector takes another path."""
    triplet = solved("H 0 0 0; H 0.4 0.9 1.3; H 1.5 0 0", "6-31g", 2, scf.UHF, charge=1)
    expected = reduced(from_pyscf(fci.FCI(triplet).run(), mo_coeff=triplet.mo_coeff), 2).weights
    assert abs(reduced(triplet, 2).weights - expected).max() > 1e-4
    for method in (cc.CCSD, ci.CISD):
        assert_same(result := reduced(method(triplet).run(conv_tol=1e-11), 2), expected, 2e-6)
        assert result.by_spin[1] is None


@pytest.mark.parametrize("method", [cc.CCSD, mp.MP2, ci.CISD])
def test_a_singlet_s_pairs_of_one_spin_are_those_of_the_unrestricted_method(method):
    restricted = solved(WATER, "6-31g")
    pair = restricted, scf.addons.convert_to_uhf(restricted)
    first, second = (reduced(method(done, frozen=1).run(conv_tol=1e-10), 2) for done in pair)
    assert_same(first, second.weights)
    assert abs(first.weights - reduced(restricted, 2).weights).max() > 3e-4


def test_a_correlated_state_is_never_taken_for_its_reference():
    water = solved(WATER, "sto-3g")
    ccsd, cisd = cc.CCSD(water).run(), ci.CISD(water).run(nroots=2)
    for source, options, message in [
        (ccsd, {}, "reduced=2"),
        (ccsd, {"reduced": 3}, "no three-particle density matrix"),
        (ccsd, {"reduced": 2, "chains": 64}, "no values"),
        (from_pyscf(ccsd, reduced=2), {}, "only for weights with reduced=2"),
        (cc.CCSD(water), {"reduced": 2}, "no amplitudes"),
        (QCISD(water).run(), {"reduced": 2}, "QCISD state is not one determinant"),
        (cisd, {"reduced": 2}, "holds 2 states"),
    ]:
        with pytest.raises(WaveFunctionError, match=message):
            block_weights(source, **options)
    with pytest.raises(WaveFunctionError, match="leave out mo_coeff"):
        from_pyscf(ccsd, mo_coeff=water.mo_coeff, reduced=2)
    roots = [reduced(from_pyscf(cisd, root=root, reduced=2), 2).weights for root in (0, 1)]
    assert_same(reduced(ci.CISD(water).run(), 2), roots[0], 1e-5)
    assert abs(roots[0] - roots[1]).max() > 1e-3


def test_a_matrix_that_is_not_positive_is_shown_as_it_is():
    """CCSD fails for a nearly square H4. The values are from integrating its matrix on a grid."""
    atoms = "H 0 0 0; H 0 0 2.5; H 0 2.5 0; H 0 2.5 2.6"
    ccsd = cc.CCSD(scf.RHF(gto.M(atom=atoms, basis="sto-3g", verbose=0)).run()).run()
    with pytest.warns(pyshapes.AccuracyWarning, match="negative weight"):
        result = reduced(pickle.loads(pickle.dumps(from_pyscf(ccsd, reduced=2))), 2)
    assert result.weights[2:] == pytest.approx([1.066, -0.079], abs=2e-3)


def test_axes():
    water = from_pyscf(solved(WATER, "sto-3g"))
    plain, tilt = reduced(water), np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    tilted = water.turned(tilt)
    assert abs(reduced(tilted, target_error=1e-3).weights - plain.weights).max() > 3e-3
    assert_same(reduced(tilted, axes=tilt.T), plain.weights)
    assert np.sort(reduced(tilted, axes="principal").weights) == pytest.approx(
        np.sort(plain.weights), abs=2e-6
    )
    oxygen = solved("O", "sto-3g", 2)  # a P state, for which the orders of the axes are the average
    mean, aligned = reduced(oxygen, axes="average"), reduced(oxygen)
    for averaged, part in zip((mean, *mean.by_spin), (aligned, *aligned.by_spin), strict=True):
        assert averaged.method == "exact" and averaged.errors.max() < 1e-6
        assert averaged["A_xy"] == pytest.approx(part.weights[[5, 7, 9]].mean(), abs=2e-6)


def test_workers_and_little_memory_change_nothing():
    casci = mcscf.CASCI(solved(WATER, "sto-3g"), 5, 6).run()
    expected = reduced(casci).weights
    with ThreadPoolExecutor(3) as executor:
        assert (reduced(casci, executor=executor).weights == expected).all()
    assert (reduced(casci, workers=2).weights == expected).all()
    assert reduced(casci, memory=1.5e7).weights == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "21 up and 21 down: .*reduced=3"),
        ({"reduced": 4}, "reduced must be a whole number from 2 to 3"),
        ({"reduced": True}, "reduced must be a whole number"),
        ({"reduced": 3, "orbitals": "20-21"}, "at most 2; give reduced=2"),
        ({"reduced": 3, "cell": 5}, "not periodic"),
        ({"reduced": 3, "nearby": BENZENE}, "nearby does not serve"),
        ({"reduced": 3, "method": "exact", "target_error": 1e-8, "memory": 1e7}, "would fit"),
        ({"reduced": 3, "method": "sample", "target_error": 1e-7}, "the limit is a day"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        block_weights(BENZENE, **options)


def test_a_large_active_space_is_refused_before_its_matrices_are_made():
    orbitals = from_pyscf(solved(NITROGEN), orbitals="1-28").by_spin[0].primitives
    sets = np.array(list(combinations(range(28), 4)))
    psi = Determinants([Orbitals(orbitals, sets)], np.ones(comb(28, 4)), ())
    with pytest.raises(WaveFunctionError, match="density matrices .* GB.*reduced=2"):
        reduced(psi, method="exact", memory=1e7)


def test_a_pair_density_is_priced_before_it_is_made(monkeypatch):
    done = mp.MP2(solved(NITROGEN)).run()
    monkeypatch.setattr(type(done), "make_rdm2", lambda _: pytest.fail("it is too large"))
    with pytest.raises(WaveFunctionError, match="would take 0.015 GB"):  # for all 28 orbitals
        reduced(done, 2, memory=1.2e7, axes="principal", orbitals="valence")


def test_files_pickles_and_pictures(tmp_path):
    result = reduced(solved("C", "sto-3g", 2))
    result.save(path := tmp_path / "a.json")
    for loaded in (pyshapes.load_result(path), pickle.loads(pickle.dumps(result))):
        assert (loaded.reduced, loaded.spins, loaded.by_spin[1]) == (3, (4, 2), None)
        assert (loaded.weights == result.weights).all() and str(loaded) == str(result)
    # Release 0.2.0 reads version 1 alone, and must not take these for the weights of the whole.
    assert json.loads(path.read_text())["version"] == 2
    block_weights(pyshapes.ecg.lithium(9)).save(path)
    assert [json.loads(path.read_text())[key] for key in ("version", "reduced")] == [1, None]
    assert "Reduced weights (k = 3)" in result._repr_html_()
    assert "reduced" in pyshapes.plot.bar_chart(result).axes[0].get_xlabel()
    assert "reduced" in pyshapes.plot.histogram_3d(result).axes[0].get_title()
