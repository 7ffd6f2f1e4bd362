"""`reduced="auto"`, `root=` and `reference=`: Python does what the command line does."""

import json

import numpy as np
import pytest
from pyscf import cc, gto, mcscf, scf
from support import ROOT, lopsided, mixed

import pyshapes
from pyshapes import AccuracyWarning, WaveFunctionError, block_weights, from_pyscf
from pyshapes.cli import main
from pyshapes.policy import Method, Refusal
from pyshapes.weights import planning

EXAMPLES = ROOT / "examples"
R = np.array([[0.1, 0.7, -0.4], [0.9, -0.2, 0.3], [-0.6, 0.4, 1.0]])
LINE = pyshapes.grid(1, [1, 1, 3], centre=0.2)


@pytest.fixture(scope="module")
def lithium():
    return scf.ROHF(gto.M(atom="Li", basis="6-31g", spin=1, verbose=0)).run()


@pytest.fixture(scope="module")
def two_roots(lithium):
    casci = mcscf.CASCI(lithium, 2, 1)
    casci.fcisolver.nroots = 2
    return casci.run()


@pytest.fixture(scope="module")
def ccsd(lithium):
    return cc.CCSD(lithium).run()


@pytest.mark.parametrize(("name", "reduced"), [("benzene", 3), ("lithium", None)])
def test_auto_is_the_command_line(name, reduced, capsys):
    path = EXAMPLES / f"{name}.molden"
    result = block_weights(path, reduced="auto", target_error=1e-3)
    assert (
        main(["weights", str(path), "--reduced", "auto", "--target-error", "1e-3", "--json"]) == 0
    )
    printed = json.loads(capsys.readouterr().out)
    assert result.reduced == printed["reduced"] == reduced
    assert result.weights.tolist() == printed["weights"]


def test_auto_takes_pairs_where_there_is_nothing_else(ccsd):
    expected = block_weights(ccsd, reduced=2).weights
    for source in (ccsd, from_pyscf(ccsd, reduced="auto"), from_pyscf(ccsd, reduced=2)):
        result = block_weights(source, reduced="auto")
        assert result.reduced == 2 and result.weights == pytest.approx(expected, abs=1e-6)
    assert block_weights(ccsd, reduced="auto", reference=True).reduced is None


def test_auto_takes_pairs_where_triples_are_out_of_reach(monkeypatch):
    def only_pairs(method):
        def plan(problem, budget):
            is_pair = problem.subject.reduction.size == 2
            return method.plan(problem, budget) if is_pair else Refusal("too large")

        return Method(method.kind, plan)

    monkeypatch.setattr(planning, "REDUCED_METHODS", [*map(only_pairs, planning.REDUCED_METHODS)])
    assert block_weights(EXAMPLES / "benzene.molden", reduced="auto").reduced == 2
    with pytest.raises(WaveFunctionError, match="too large"):
        block_weights(EXAMPLES / "benzene.molden", reduced=3)


@pytest.mark.parametrize("flags", [[], ["--reduced", "2"]])
def test_a_source_that_cannot_be_opened_does_not_stop_a_comparison(flags, tmp_path, capsys):
    sources = tmp_path / "missing.molden", EXAMPLES / "lithium.molden"
    assert main(["weights", *map(str, sources), "--json", *flags]) == 1
    printed = json.loads(capsys.readouterr().out)
    assert (len(printed["results"]), len(printed["failures"])) == (1, 1)


def test_no_option_changes_the_quantity():
    """Water's whole Ψ is in reach, though not by sampling."""
    with pytest.raises(WaveFunctionError, match="too large to sample"):
        block_weights(EXAMPLES / "water.molden", reduced="auto", samples=1000)


@pytest.mark.filterwarnings("ignore:the walkers are not distributed")
def test_auto_reads_the_particles_from_the_walkers(random):
    walkers = random.normal(size=(128, 7, 3))
    result = block_weights(lopsided, reduced="auto", walkers=walkers)
    assert (result.reduced, result.spins) == (3, (7, 0))


@pytest.mark.parametrize("reduced", ["Auto", "3", 4, True])
def test_other_values_of_reduced(reduced):
    with pytest.raises(ValueError, match="reduced must be"):
        block_weights(mixed, reduced=reduced)


ANALYSES = {
    "weights": lambda psi, **k: block_weights(psi, **k).weights,
    "decompose": lambda psi, **k: pyshapes.decompose(psi, R, **k),
    "project": lambda psi, **k: pyshapes.project(psi, [0, 1, 2, 3], **k)(R),
    "rho": lambda psi, **k: pyshapes.electron_density(psi, R, **k).values,
    "D": lambda psi, **k: pyshapes.bosonic_density(psi, 1, LINE, samples=512, **k).values,
    "grid": lambda psi, **k: pyshapes.grid_around(psi, 3, **k).points,
    "sheet": lambda psi, **k: (
        pyshapes.density_sheet(psi, LINE, blocks=1, samples=512, **k).rho.values
    ),
}


@pytest.mark.parametrize("analysis", ANALYSES.values(), ids=ANALYSES)
def test_every_analysis_takes_a_root_and_a_reference(analysis, two_roots, ccsd):
    for source, keyword in [(two_roots, {"root": 1}), (ccsd, {"reference": True})]:
        with pytest.raises(WaveFunctionError, match=f"in Python, {next(iter(keyword))}="):
            analysis(source)
        expected = analysis(from_pyscf(source, **keyword))
        np.testing.assert_allclose(analysis(source, **keyword), expected, rtol=1e-9, atol=1e-14)


def test_a_source_of_one_state(two_roots):
    psi = from_pyscf(two_roots, root=1)
    with pytest.raises(WaveFunctionError, match="no root 1"):
        block_weights(psi, root=1)
    with pytest.warns(AccuracyWarning, match="no reference"):
        block_weights(psi, reference=True)
    with pytest.warns(AccuracyWarning, match="no roots"):
        block_weights(psi, root=0)
    with pytest.raises(ValueError, match="root must be a whole number"):
        block_weights(psi, root="")


def test_rho_of_a_large_molecule_stays_exact_with_samples():
    benzene = EXAMPLES / "benzene.molden"
    result = pyshapes.electron_density(benzene, R, samples=64)
    assert result.samples == 0
    assert result.values.tolist() == pyshapes.electron_density(benzene, R).values.tolist()
