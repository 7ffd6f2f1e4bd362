"""Which method answers, control variates, and results as they print and keep."""

import json
import pickle
import re

import numpy as np
import pandas
import pytest
from pyscf import gto, mcscf, scf
from support import DATA, assert_agrees, lopsided, mixed

import pyshapes
from pyshapes import block_weights, plot

LITHIUM = DATA / "li_rohf_ccpvtz.molden"


def mean_field(atom, spin, basis="sto-3g"):
    return scf.ROHF(
        gto.M(atom=atom, spin=spin, basis=basis, symmetry=" " not in atom and "D2h", verbose=0)
    ).run()


@pytest.fixture(scope="module")
def nitrogen():
    return block_weights(mean_field("N", 3), target_error=1e-4)


def test_auto_is_exact_unless_an_option_asks_for_sampling():
    for source in (LITHIUM, pyshapes.ecg.lithium(9)):
        exact, sampled = block_weights(source), block_weights(source, samples=4000)
        assert (exact.method, exact.samples, sampled.method) == ("exact", 0, "sample")
        assert exact.errors.max() <= 1e-6
        assert_agrees(sampled, exact.weights, 2e-4)
    assert block_weights(LITHIUM, target_error=1e-9).errors.max() <= 1e-9


def test_what_a_method_cannot_do_is_refused_with_the_reason():
    neon = mean_field("Ne", 0)
    for source, options, message in [
        (mixed, {"method": "exact"}, "must be sampled"),
        (LITHIUM, {"method": "exact", "samples": 1000}, "takes no samples"),
        (LITHIUM, {"method": "exact", "memory": 1e3}, "GB"),
        (neon, {"method": "sample"}, "too large to sample.*exact"),
        (mean_field("Si", 2), {}, "limit is 6 of each spin.*orbitals="),
        (mixed, {"nearby": neon}, "nearby has spins"),
    ]:
        with pytest.raises(ValueError, match=message):
            block_weights(source, **options)


def test_auto_samples_where_memory_is_short():
    assert block_weights(LITHIUM, memory=1e3, target_error=2e-2).samples > 0


def test_the_open_shell_needs_no_counting():
    done = mean_field("N", 3)
    shell = block_weights(done, orbitals="open")
    assert shell.system == pyshapes.system()
    assert_agrees(shell, block_weights(done, orbitals=[3, 4, 5]).weights, 1e-6)


def test_each_spin_of_a_sampled_result():
    done = mean_field("B", 1)
    exact, sampled = block_weights(done), block_weights(done, samples=4000)
    for spin, (expected, found) in enumerate(zip(exact.by_spin, sampled.by_spin, strict=True)):
        assert found.system == pyshapes.system(3 - spin)
        assert_agrees(found, expected.weights, 3e-4)
    assert (sampled.by_spin[1].errors < sampled.errors.reshape(11, 4).sum(axis=0)).all()
    assert block_weights(LITHIUM).by_spin[1].weights.tolist() == [1]


def test_a_control_variate_lowers_the_errors_of_a_ci_vector():
    done = mcscf.CASCI(mean_field("H 0 0 0; H 0.3 1.1 0.2; H 1 0.1 -0.6", 3, "6-31g"), 6, 3).run()
    plain, helped = (block_weights(done, samples=8000, method=m) for m in ("sample", "auto"))
    assert "control variate" in str(helped) and helped.errors.max() < plain.errors.max() / 2
    assert_agrees(helped, block_weights(done).weights)


@pytest.mark.long
def test_the_errors_of_a_control_variate_cover():
    state = pyshapes.from_pyscf(mean_field("H 0 0 0; H 0.3 1.1 0.2; H 1 0.1 -0.6", 3))

    def psi(r):
        apart = np.linalg.norm(r - r[:, [1, 2, 0]], axis=-1)
        return 1e40 * state(r) * np.exp((apart / (2 + apart)).sum(axis=1))

    results = [block_weights(psi, nearby=state, samples=2000, seed=seed) for seed in range(6)]
    plain = block_weights(psi, samples=30_000)
    assert all("control variate" in " ".join(result.provenance.notes) for result in results)
    weights, errors = (
        np.array([getattr(r, name) for r in results]) for name in ("weights", "errors")
    )
    assert (
        0.5 < np.sqrt(np.mean(weights.var(axis=0, ddof=1) / np.square(errors).mean(axis=0))) < 1.5
    )
    assert_agrees(plain, weights.mean(axis=0), errors.mean(axis=0) / np.sqrt(6))


def test_a_determinant_that_is_not_nearby_is_left_out():
    assert "control variate" not in str(block_weights(lopsided, nearby=LITHIUM, samples=1000))


def test_a_large_result_prints_each_spin_heaviest_first(nitrogen):
    text = str(nitrogen)
    up, down = text.split("Spin down")
    rows = re.findall(r"(?m)^(\[\S+)(?: ×(\d))? +(\S+)", up)
    weights = [float(row[2]) for row in rows]
    assert weights == sorted(weights, reverse=True) and len(text.splitlines()) < 30
    rest = float(up.split(" blocks hold ")[1].split()[0])
    assert sum(int(row[1] or 1) * float(row[2]) for row in rows) + rest == pytest.approx(
        1, abs=3e-3
    )
    assert "×3" in down and "exact" in up and "Axes: the source's own" in down
    assert [nitrogen[row[0]] for row in rows] == pytest.approx(weights, abs=1e-3)
    assert len(nitrogen.table().rows) == 143 * 4
    assert [len(ax.patches) for ax in plot.bar_chart(nitrogen).axes] == [12 + 2]


def test_unequal_blocks_keep_their_own_rows():
    text = str(block_weights(lopsided, particles=4, samples=2000))
    assert text.count("[") == 3 * 12 and "×" not in text


def test_lookup_and_pandas(nitrogen):
    result = block_weights(LITHIUM)
    assert result["A_xy"] == result[5] == result["[21][21][3]"] == result.weights[5]
    assert result["S_xy Delta_z"] == result["S_xyΔ_z"] == result.weights[4]
    with pytest.raises(KeyError, match="did you mean 'A_yz'"):
        result["A_zz"]
    with pytest.raises(KeyError, match="the labels are 'Δ_x'"):
        result["qqq"]
    frame = pandas.DataFrame(result.to_dict()).set_index("label")
    assert frame.loc["A_xyz", "weight"] == result.weights[10]
    assert frame["shapes"].tolist() == np.bincount(result.system.blocks).tolist()
    assert nitrogen.to_dict()["shapes"] == np.bincount(nitrogen.system.blocks).tolist()


def test_results_keep_every_bit(nitrogen, tmp_path):
    turned = block_weights(
        lopsided, spins=(2, 1), dimensions=2, axes=[[0.6, 0.8], [-0.8, 0.6]], samples=600, seed=5
    )
    for result in (nitrogen, turned):
        result.save(tmp_path / "w.json")
        for back in (pyshapes.load_result(tmp_path / "w.json"), pickle.loads(pickle.dumps(result))):
            assert (str(back), back.provenance) == (str(result), result.provenance)
            for one, other in zip((back, *back.by_spin), (result, *result.by_spin), strict=True):
                assert one.to_dict() == other.to_dict()
    kept = back.provenance
    assert (kept.seed, kept.method, kept.version) == (5, "sample", pyshapes.__version__)
    assert "lopsided" in kept.source


def test_files_that_are_no_results(nitrogen, tmp_path):
    nitrogen.save(path := tmp_path / "w.json")
    fields = json.loads(text := path.read_text())
    for content, message in [
        (text[:200], "not a whole result"),
        ("[1, 2]", "not a whole result"),
        (json.dumps(fields | {"version": 3}), "format version 3"),
        (json.dumps(fields | {"weights": [1]}), "damaged"),
    ]:
        path.write_text(content)
        with pytest.raises(ValueError, match=message):
            pyshapes.load_result(path)
    with pytest.raises(ValueError, match=r"\.json"):
        nitrogen.save(tmp_path / "w.txt")


@pytest.mark.parametrize(("samples", "error"), [(1000, 0.1), (0, 1e-3)])
def test_agreement_within_huge_errors_counts_for_nothing(samples, error):
    vague = pyshapes.BlockWeights(np.eye(11)[0], np.full(11, error), samples, pyshapes.system())
    with pytest.raises(AssertionError):
        assert_agrees(vague, vague.weights)
