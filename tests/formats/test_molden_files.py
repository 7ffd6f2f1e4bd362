"""The dialects of the Molden format."""

import re

import iodata
import numpy as np
import pytest
from orbital_support import ORBITALS, assert_same_function, check, mean_field, triangle, write
from pyscf import gto, scf
from support import density_of

import pyshapes
from pyshapes import WaveFunctionError

CLEAN = (ORBITALS / "h3_clean.molden").read_text()
HEAD, MO = CLEAN.split("[MO]")


def loaded(folder, text, **options):
    (folder / "b.molden").write_text(text)
    return pyshapes.load(folder / "b.molden", **options)


def in_angstrom(text, unit):
    def scaled(match):
        return match[1] + "".join(f" {float(x) * 0.529177210544:.13f}" for x in match[2].split())

    return re.sub(r"(?m)^(H +\d +1)(.*)", scaled, text).replace("(AU)", unit)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("Alpha", "Beta"),
        CLEAN.replace("(AU)", "(Bohr)"),
        CLEAN.replace("(AU)", ""),
        in_angstrom(CLEAN, "Angs"),
        in_angstrom(CLEAN, ""),
        CLEAN.replace("[Atoms]", "[Title]\n[Atoms]"),
        CLEAN.replace("[GTO]", "X 4 0 3.0 3.0 3.0\n[GTO]"),
        CLEAN.replace("[GTO]", "[GTO] (AU)"),
        CLEAN.replace("[MO]", "[Molden Format]\n[MO]"),
        CLEAN.replace("[Molden Format]", ""),
        CLEAN.replace(" 1.00\n", " 0\n"),
        CLEAN + CLEAN,
        "[MO]" + MO + HEAD,
        re.sub(r" (Ene|Spin)=.*\n", "", CLEAN),
        re.sub(r"Ene=.*", "Ene=********", CLEAN),
        re.sub(r"(?m)^H +(\d)", r"H\1 \1", CLEAN),
        re.sub(r"(?m)^(\d) 0$", r"\1", CLEAN),
        HEAD + "[MO]" + re.sub(r"(?m)^ +[56] ", "*** ", MO),
        HEAD + "[MO]" + re.sub(r"(?m)^( +\d) +-", r"\1-", MO),
    ],
    ids=range(19),
)
def test_spellings(tmp_path, text):
    assert_same_function(loaded(tmp_path, text), pyshapes.load(ORBITALS / "h3_clean.molden"))


def test_sp_shells_and_zeros_left_out():
    clean = pyshapes.load(ORBITALS / "li_clean.molden")
    assert_same_function(pyshapes.load(ORBITALS / "li_sp_shell.molden"), clean)
    exchanged = clean.turned(np.eye(3)[::-1])
    assert_same_function(pyshapes.load(ORBITALS / "li_px_sparse.molden"), exchanged)


@pytest.mark.filterwarnings("ignore:orbitals .* are degenerate")
def test_zeros_left_out_of_pure_shells(tmp_path):
    done = mean_field("Li", 1, "cc-pvdz", scf.UHF, symmetry="D2h")
    sparse, dropped = re.subn(
        r"\n +\d+ +-?0(?=\n)", "", write(tmp_path, done, "molden").read_text()
    )
    assert dropped > 200
    for text in (sparse, re.sub(r"\[(5d|7f|9g)+\]", "", sparse)):
        for orbitals in (None, [9, 12, 14]):
            expected = pyshapes.from_pyscf(done, orbitals=orbitals)
            assert_same_function(loaded(tmp_path, text, orbitals=orbitals), expected)


def test_h_and_i_shells_and_missing_tags(tmp_path):
    shells = [[0, [0.5, 1]], *([degree, [0.8, 1]] for degree in (2, 5, 6))]
    molecule = gto.M(atom="H 0 0 0; H 0.3 0.7 0.2", basis={"H": shells}, spin=2, verbose=0)
    values, vectors = np.linalg.eigh(molecule.intor("int1e_ovlp"))
    columns = vectors / np.sqrt(values)
    order, lines = [], []
    for start, degree in zip(molecule.ao_loc, [0, 2, 5, 6] * 2, strict=False):
        order += [start + degree + (k + 1) // 2 * (-1) ** (k + 1) for k in range(2 * degree + 1)]
    for column in columns[order].T:
        lines += ["Occup= 0", *(f"{n} {value}" for n, value in enumerate(column, 1))]
    basis = "".join(f"{s} 1 1.0\n{a} 1\n" for s, a in zip("sdhi", [0.5] + [0.8] * 3, strict=True))
    text = "[Atoms] Angs\nH 1 1 0 0 0\nH 2 1 0.3 0.7 0.2\n"
    text += f"[GTO]\n1 0\n{basis}\n2 0\n{basis}\n[5d]\n[9g]\n[MO]\n" + "\n".join(lines)
    for own in (text, re.sub(r"\[(5d|7f|9g)+\]", "", text)):
        psi = loaded(tmp_path, own, orbitals=[20, 31])
        check(psi, molecule, [columns] * 2, [[[19, 30]], [[]]], 1, 1e-7)


def rescaled(text, done, factors):
    """Each coefficient is multiplied by the factor of its place in a shell of its degree."""
    molecule, scales = done.mol, []
    for shell in range(molecule.nbas):
        scales += [
            *factors.get(molecule.bas_angular(shell), [1] * 3)[: molecule.bas_len_cart(shell)]
        ] * molecule.bas_nctr(shell)
    head, body = text.split("[MO]")

    def scaled(match):
        return f"{match[1]} {float(match[2]) * scales[int(match[1]) - 1]}"

    return head + "[MO]" + re.sub(r"(?m)^ *(\d+) +(\S+)$", scaled, body)


def by_kind(d, f):
    """From factors for xx, xy and for xxx, xxy, xyz."""
    return {2: np.repeat(d, 3), 3: np.repeat(f, [3, 6, 1])}


@pytest.mark.parametrize(
    "factors",
    [
        by_kind([3**-0.5, 1], [15**-0.5, 3**-0.5, 1]),
        by_kind([3**-0.5] * 2, [15**-0.5] * 3),
        by_kind([2 / 3, 3**-0.5], [2 / 5, 2 / 45**0.5, 15**-0.5]),
    ],
    ids=["CFOUR", "Turbomole", "NWChem 6"],
)
def test_cartesian_normalisations(tmp_path, factors):
    done = triangle(3, True)
    text = rescaled(write(tmp_path, done, "molden").read_text(), done, factors)
    assert_same_function(loaded(tmp_path, text), pyshapes.from_pyscf(done))


def test_orcas_norms_and_signs(tmp_path):
    done = triangle(4)
    signs = {2: [1] * 5, 3: [1] * 5 + [-1] * 2, 4: [1] * 5 + [-1] * 4}
    text = rescaled(write(tmp_path, done, "molden").read_text(), done, signs)
    assert_same_function(loaded(tmp_path, text), pyshapes.from_pyscf(done))
    lines, monomials = (
        [],
        {"s": (0, 0, 0), "p": (1, 0, 0), "d": (1, 1, 0), "f": (1, 1, 1), "g": (2, 1, 1)},
    )
    for line in text.split("\n"):
        if shell := re.match(r" ([spdfg]) ", line):
            powers = np.array(monomials[shell[1]])
        elif primitive := re.fullmatch(r" {8,}(\S+) +(\S+)", line):
            exponent, weight = map(float, primitive.groups())
            line = f"{exponent} {weight * iodata.overlap.gob_cart_normalization(exponent, powers)}"
        lines.append(line)
    assert "\n".join(lines) != text
    assert_same_function(loaded(tmp_path, "\n".join(lines)), pyshapes.from_pyscf(done))


@pytest.mark.parametrize("kind", ["pure", "cartesian"])
def test_other_programs_agree_with_pyscf(kind):
    shells = [[0, [3, 0.3], [0.4, 0.8]], [1, [0.8, 1]], [2, [1.5, 0.4], [0.6, 0.7]], [3, [0.9, 1]]]
    atoms = "H 0 0 0; H 1.9 0.3 0.2; H 0.5 2.1 -0.7"
    done = mean_field(atoms, 3, {"H": shells}, unit="bohr", cart=kind == "cartesian")
    for program in ("nwchem", "openmolcas", "psi4"):
        psi = pyshapes.load(ORBITALS / f"{program}_{kind}.molden")
        assert_same_function(psi, pyshapes.from_pyscf(done), 1e-4)


def test_xtbs_orbitals_give_the_dipole_that_it_prints():
    orbitals, occupations, atoms, _ = density_of(ORBITALS / "xtb.molden")
    electrons = [occupations @ orbitals.moments(axis).diagonal() for axis in np.eye(3, dtype=int)]
    assert [6, 1, 7] @ np.array(atoms)[:, 1:] - electrons == pytest.approx(
        [0.433, 0.308, 0.140], abs=1e-3
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("[GTO]", "[STO]"), "Slater-type"),
        (CLEAN + CLEAN.replace("1.9000", "1.8000"), "line 139.*line 3.*two calculations"),
        (CLEAN + "[MO]" + MO.replace("1.00000", "0.0"), "two calculations"),
        (CLEAN.replace("1.9000", "1.8000"), "off orthonormality.*orbital"),
        (CLEAN.replace("0.30000000000000", "0.3x"), r"line 5, in \[ATOMS\]: '0.3X' is not"),
        (CLEAN.replace("\n3 0\n", "\n4 0\n"), "has no atom 4"),
        (CLEAN.replace("18.731137", "-18.731137"), "line 9.*not positive"),
        (CLEAN.replace(" s    1", " q    1"), "line 13.*shell's letter"),
        (CLEAN + "  99 0.1\n", "at most 15 basis functions"),
        (CLEAN.replace(" Occup=    1.00000\n", "", 1), "line 42.*no Occup="),
        (re.sub(" Occup=.*\n", "", CLEAN), "none of its orbitals is occupied.*--orbitals 1,2,3"),
        ("[MO]" + MO, r"no \[ATOMS\] section"),
    ],
    ids=range(12),
)
def test_refusals_name_the_cause(tmp_path, text, message):
    with pytest.raises(WaveFunctionError, match=f"b.molden: .*{message}"):
        loaded(tmp_path, text)
