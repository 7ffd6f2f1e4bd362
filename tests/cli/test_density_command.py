"""`pyshapes density`: its grids, sheets and files."""

import json

import numpy as np
import pytest
from pyscf import gto, scf
from pyscf.tools import molden
from support import LITHIUM, ROOT

import pyshapes
from pyshapes.cli import main


@pytest.fixture
def density(capsys, tmp_path, monkeypatch):
    """With a triangle of hydrogens in the plane z = 20, far from the origin."""
    monkeypatch.chdir(tmp_path)
    atoms = "H 10 0 20; H 12 0 20; H 11 2.4 20"
    molden.from_scf(scf.RHF(gto.M(atom=atoms, unit="bohr", spin=3, verbose=0)).run(), "h3.molden")

    def call(*words):
        assert main(["density", *words, "--json"]) == 0
        return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)

    return call


def test_the_grid_comes_from_the_source(density):
    found = density("h3.molden", "--cube", "rho.cube", "--output", "rho.npz")
    saved = pyshapes.load_result("rho.npz")
    assert found["values"] == saved.values.tolist() and found["provenance"]["method"] == "exact"
    assert 2.8 < saved.values.sum() * saved.grid.spacing.prod() < 3
    given = density("h3.molden", "--extent", "1", "--centre", "0", "--grid", "2")
    assert np.unique(given["points"]).tolist() == [-1, 1]


def test_a_sheet_lies_in_the_plane_of_the_atoms(density, tmp_path):
    found = density("h3.molden", "--sheet", "h3.png", "--blocks", "1", "--samples", "128")
    assert found["names"] == ["D35"] and np.unique(np.array(found["points"])[..., 2]) == [20]
    assert (tmp_path / "h3.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.long
def test_workers_change_nothing(density):
    words = "h3.molden", "--shape", "35", "--grid", "3", "--target-error", "0.1"
    np.testing.assert_allclose(
        density(*words, "--workers", "2")["values"], density(*words)["values"], rtol=1e-12
    )


@pytest.mark.filterwarnings("default")
def test_a_divergent_density_has_no_error_in_json(density):
    where = "--extent", "1", "--centre", "0.2,0.1,0.3", "--grid", "1"
    found = density(LITHIUM, "--shape", "0", *where, "--samples", "64")
    assert found["errors"] == [[[None]]] and "diverges" in found["provenance"]["notes"][0]


@pytest.mark.parametrize(
    ("flags", "plane"),
    [("--extent 3 --unit angstrom", "× 81 × 1"), ("--centre 0,0,0", "81 × 1 × 81")],
)
def test_a_size_or_a_centre_does_not_put_a_picture_in_a_node(tmp_path, monkeypatch, flags, plane):
    drawn = []
    monkeypatch.setattr(pyshapes.plot, "density_slice", lambda density, log: drawn.append(density))
    monkeypatch.setattr(pyshapes.plot, "save", lambda *_, **options: None)
    source = str(ROOT / "examples" / "benzene.molden"), "--orbitals", "17,20,21"
    assert main(["density", *source, *flags.split(), "--plot", str(tmp_path / "a.png")]) == 0
    assert plane in " × ".join(map(str, drawn[0].values.shape)) and drawn[0].values.max() > 0.02
