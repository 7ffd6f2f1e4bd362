"""The programs' own files: of PySCF, OpenMolcas, CASINO and ORCA, each against another format."""

import gzip
import json
import sys

import h5py
import numpy as np
import pytest
from orbital_support import (
    ORBITALS,
    TRIANGLE,
    assert_same_function,
    damaged,
    refusal_of,
    triangle,
)
from pyscf import fci, gto, mcscf, scf
from support import ROOT, assert_close, run

import pyshapes
from pyshapes import AccuracyWarning, WaveFunctionError, formats, from_pyscf, load

WATER = "O 0 0 0; H 0.1 0.76 0.59; H 0 -0.76 0.59"
POINTS = np.random.default_rng(0).normal(size=(20, 3))
GWFN = gzip.decompress((ORBITALS / "h3_gwfn.data.gz").read_bytes()).decode()


def rho(source):
    return pyshapes.electron_density(source, POINTS).values


def checkpointed(folder, atom=WATER, method=scf.RHF, basis="6-31g", **options):
    done = method(gto.M(atom=atom, basis=basis, verbose=0, **options))
    done.run(chkfile=str(folder / "a.chk"))
    return done.set(converged=True)  # PySCF's ROHF never says so for a negative spin


@pytest.mark.parametrize(
    "options",
    [
        {"basis": "cc-pvtz", "atom": TRIANGLE, "spin": 3, "method": scf.ROHF},
        {"basis": "6-31g*", "cart": True},
        {"method": scf.UHF, "spin": 1, "charge": 1},
        {"method": scf.ROHF, "spin": -1, "atom": "Li"},
        {"atom": "I 0 0 0; H 0 0 1.6; ghost-H 0 2 0", "basis": "lanl2dz", "ecp": {"I": "lanl2dz"}},
    ],
)
def test_a_checkpoint_of_a_mean_field(tmp_path, options):
    done = checkpointed(tmp_path, **options)
    assert_same_function(psi := load(done.chkfile), expected := from_pyscf(done))
    assert psi.atoms == expected.atoms


@pytest.mark.parametrize("kind", ["plain", "natorb", "own spin", "averaged", "unrestricted"])
def test_a_checkpoint_of_an_active_space(tmp_path, kind):
    is_unrestricted = kind == "unrestricted"
    done = checkpointed(tmp_path, method=scf.UHF if is_unrestricted else scf.RHF, basis="sto-3g")
    active = (mcscf.UCASSCF if is_unrestricted else mcscf.CASSCF)(done, 4, 4)
    if kind == "own spin":
        active.fcisolver.spin = 2
    if kind == "averaged":
        if not hasattr(mcscf.chkfile, "StateAverageMixFCISolver"):
            pytest.skip("this PySCF cannot save vectors of different sizes")
        solvers = [fci.direct_spin1.FCI(done.mol).set(spin=spin) for spin in (0, 2)]
        active = mcscf.state_average_mix(active, solvers, [0.5, 0.5])
    active.run(chk_ci=True, natorb=kind == "natorb", chkfile=done.chkfile)
    root = 1 if kind == "averaged" else None
    assert_same_function(load(done.chkfile, root=root), from_pyscf(active, root=root), 1e-7)


def test_a_checkpoint_without_its_vector_has_a_density(tmp_path):
    active = mcscf.CASSCF(checkpointed(tmp_path), 4, 4).run()
    values = active.mol.eval_gto("GTOval", POINTS)
    assert_close(rho(active.chkfile), (values @ active.make_rdm1() * values).sum(axis=1), 1e-8)
    with pytest.raises(WaveFunctionError, match="chk_ci=True"):
        load(active.chkfile)
    assert_same_function(load(active.chkfile, reference=True), from_pyscf(active._scf))
    checkpointed(tmp_path, method=scf.ROHF, spin=1, charge=1)
    with pytest.warns(AccuracyWarning, match="left from an earlier run"):
        rho(active.chkfile)
    moved = checkpointed(tmp_path, WATER.replace("0.1 ", "0.101 "))
    with pytest.warns(AccuracyWarning, match="left from another geometry"):
        assert_same_function(load(active.chkfile), from_pyscf(moved))


def test_a_checkpoint_does_not_pass_a_triplet_for_a_singlet(tmp_path):
    active = mcscf.CASSCF(checkpointed(tmp_path, "Li 0 0 0; H 0 0 1.6"), 2, 2)
    active.fcisolver.spin = 2
    with pytest.raises(WaveFunctionError, match="it states 4 electrons, 2 up and 2 down"):
        load(active.run().chkfile)
    with pytest.warns(AccuracyWarning, match="right only if its solver had them"):
        assert_same_function(load(active.chkfile, spins=(3, 1)), from_pyscf(active), 1e-7)


def test_a_checkpoint_needs_no_pyscf(tmp_path):
    script = (
        "import sys, pyshapes; sys.modules['pyscf'] = None; print(pyshapes.load(sys.argv[1]).spins)"
    )
    assert (
        run(sys.executable, "-c", script, checkpointed(tmp_path).chkfile, cwd=ROOT).stdout
        == "(5, 5)\n"
    )


def test_checkpoints_that_are_refused(tmp_path):
    with pytest.raises(WaveFunctionError, match="GHF"):
        load(checkpointed(tmp_path, method=scf.GHF).chkfile)
    with h5py.File(path := tmp_path / "a.chk", "a") as file:
        molecule = json.loads(file.pop("mol")[()])
        file["mol"] = json.dumps(molecule | {"a": np.eye(3).tolist()})
    with pytest.raises(WaveFunctionError, match="periodic"):
        load(path)
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(WaveFunctionError, match="cut short"):
        load(path)


@pytest.mark.parametrize("name", ["cartesian_water", "water_cation"])
def test_openmolcas_against_its_molden_file(name):
    ours, theirs = (load(ORBITALS / f"openmolcas_{name}.{kind}.gz") for kind in ("h5", "molden"))
    assert_same_function(ours, theirs, 1e-5)


def test_a_root_of_openmolcas():
    calculation = formats.read(ORBITALS / "openmolcas_rasscf.h5.gz")
    first, second = (state().by_spin[0] for state in calculation.linked)
    densities = [spin.occupations @ spin.orbitals(POINTS) ** 2 for spin in (first, second)]
    assert_close(densities[1], rho(ORBITALS / "openmolcas_rasscf.molden.gz"), 1e-5)
    assert_close(np.mean(densities, axis=0), rho(ORBITALS / "openmolcas_rasscf.h5.gz"), 1e-9)
    with pytest.raises(WaveFunctionError, match="does not read the CI vectors"):
        load(ORBITALS / "openmolcas_rasscf.h5.gz", root=0)


def test_openmolcas_occupations_are_not_needed(tmp_path):
    """They are 0 after a CI alone, and do not belong to canonical orbitals."""
    (path := tmp_path / "a.h5").write_bytes(
        gzip.decompress((ORBITALS / "openmolcas_rasscf.h5.gz").read_bytes())
    )
    expected = rho(path)
    with h5py.File(path, "a") as file:
        file["MO_OCCUPATIONS"][:] = 0
    assert_close(rho(path), expected)


def test_contaminants_keep_all_orbitals_orthonormal():
    overlaps = (
        formats.read(ORBITALS / "openmolcas_contaminants.h5.gz").by_spin[0].orbitals.overlaps()
    )
    assert_close(overlaps, np.eye(63), 1e-7)


def test_casino_against_the_molden_file_that_it_came_from():
    path, expected = ORBITALS / "h3_gwfn.data.gz", load(ORBITALS / "h3_gwfn.molden.gz")
    assert_same_function(load(path, spins=(3, 0)), expected)
    assert_same_function(load(path, spins=(3, 0), orbitals="open"), expected)
    with pytest.warns(AccuracyWarning, match="lowest spin is taken, which --spins 2,1"):
        assert load(path).spins == (2, 1)
    assert load(path, spins=(2, 1), orbitals="open").spins == (1, 0)
    with pytest.raises(WaveFunctionError, match="it has 3 electrons"):
        load(path, spins=(2, 2))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Periodicity:\n         0", "Periodicity:\n 3", "periodic"),
        ("\nGS\n", "\nSD\nDET 1 1 PR 3 1 4 1\n", "excited or multi-determinant"),
        (".false.", ".true.", "may be cut short"),
    ],
)
def test_casino_files_that_are_refused(tmp_path, old, new, message):
    assert message in refusal_of(GWFN.replace(old, new), tmp_path)


def orca_text(done, unrestricted=False, count=4):
    """PySCF's pure functions run from -l to l, but for p, which is x, y, z."""
    molecule, order, signs = done.mol, [], []
    atoms = [
        {"ElementNumber": 1, "NuclearCharge": 1.0, "Coords": list(place), "Basis": []}
        for place in molecule.atom_coords("angstrom")
    ]
    for shell in range(molecule.nbas):
        degree = molecule.bas_angular(shell)
        for weights in molecule.bas_ctr_coeff(shell).T:
            atoms[molecule.bas_atom(shell)]["Basis"].append(
                {
                    "Shell": "spdfg"[degree],
                    "Exponents": list(molecule.bas_exp(shell)),
                    "Coefficients": list(2 * weights),
                }
            )
            ms = [0, *(sign * m for m in range(1, degree + 1) for sign in (1, -1))]
            order += [len(order) + k for k in ([2, 0, 1] if degree == 1 else np.add(ms, degree))]
            signs += [-1 if abs(m) >= 3 else 1 for m in ms]
    orbitals = [
        {"MOCoefficients": list(column[order] * signs), "Occupancy": held, "OrbitalEnergy": -1.0}
        for spin in range(1 + unrestricted)
        for column, held in zip(done.mo_coeff.T[:count], done.mo_occ * (1 - spin), strict=False)
    ]
    fields = {"Atoms": atoms, "MolecularOrbitals": {"MOs": orbitals}, "CoordinateUnits": "Angs"}
    fields |= {"Charge": 0, "Multiplicity": 4, "HFTyp": "UHF" if unrestricted else "ROHF"}
    return json.dumps(
        {"ORCA Header": {"Version": "5\n", "new": True}, "Molecule": fields}, indent=1
    )


@pytest.mark.parametrize("unrestricted", [False, True])
def test_orca(tmp_path, unrestricted):
    text = orca_text(triangle(4), unrestricted)
    for layout in (text, text.replace("\n", "")):
        (tmp_path / "a.json").write_text(layout)
        assert_same_function(load(tmp_path / "a.json"), from_pyscf(triangle(4)), 1e-7)


def test_damage_is_refused_in_words(tmp_path, random):
    for text in (orca_text(triangle(2)), GWFN):
        assert sum(bool(refusal_of(damaged(text, random), tmp_path)) for _ in range(40)) > 10
