"""Calculations, the files that hold them, and determinants summed one by one."""

import pickle
import re
import warnings
from functools import cache
from itertools import product
from math import factorial

import iodata
import numpy as np
import scipy.linalg
from pyscf import fci, gto, scf
from pyscf.tools import molden
from support import DATA, assert_close, on_orbit

import pyshapes

ORBITALS = DATA / "orbitals"
TRIANGLE = "H 0 0 0; H 0.3 1.1 0.2; H 1 0.1 -0.6"


def mean_field(atom, spin, basis="6-31g", method=scf.ROHF, **options):
    return method(gto.M(atom=atom, spin=spin, basis=basis, verbose=0, **options)).run()


def one_by_one(molecule, by_spin, strings, vector, r):
    values = molecule.eval_gto("GTOval", r.reshape(-1, 3)).reshape(*r.shape[:2], -1)
    up = len(strings[0][0])
    halves = values[:, :up] @ by_spin[0], values[:, up:] @ by_spin[1]
    total = sum(
        c * np.linalg.det(halves[0][..., a]) * np.linalg.det(halves[1][..., b])
        for c, (a, b) in zip(np.ravel(vector), product(*strings), strict=True)
    )
    return total / np.sqrt(factorial(up) * factorial(r.shape[1] - up))


def check(psi, molecule, by_spin, strings, vector, tolerance=1e-11):
    r = np.random.default_rng(0).normal(size=(3, psi.particles, 3))
    assert_close(psi(r), one_by_one(molecule, by_spin, strings, vector, r), tolerance)
    assert_close(psi.on_orbit(r), on_orbit(psi, r, spins=psi.spins), 1e-11)
    assert (pickle.loads(pickle.dumps(psi))(r) == psi(r)).all()


def strings_of(orbitals, count, core=0):
    """From PySCF's bit strings, not from the lists that the product uses."""
    return [
        [*range(core), *(core + k for k in range(orbitals) if bits >> k & 1)]
        for bits in fci.cistring.make_strings(range(orbitals), count)
    ]


@cache
def triangle(highest=2, cartesian=False):
    """A quartet of H3, with a shell of each degree up to `highest`. An SCF would take seconds."""
    extra = [[degree, [0.7, 0.6], [1.5, 0.5]] for degree in range(2, highest + 1)]
    basis = {"H": [*gto.load("cc-pvdz", "H"), *extra]}
    done = scf.ROHF(gto.M(atom=TRIANGLE, spin=3, basis=basis, cart=cartesian, verbose=0))
    done.mo_energy, done.mo_coeff = scipy.linalg.eigh(done.get_hcore(), done.get_ovlp())
    done.mo_occ, done.converged = 1.0 * (np.arange(done.mol.nao) < 3), True
    return done


def assert_same_function(psi, expected, tolerance=1e-9):
    """Up to a sign."""
    assert psi.spins == expected.spins
    r = np.random.default_rng(0).normal(size=(20, psi.particles, 3))
    assert_close(psi(r) * np.sign(psi(r) @ expected(r)), expected(r), tolerance)


def write(folder, done, kind):
    path = folder / f"a.{kind}"
    molden.from_scf(done, str(folder / "a.molden"), ignore_h=False)
    if kind != "molden":
        data = iodata.load_one(str(folder / "a.molden"))
        data.lot, data.obasis_name = "rohf", "gen"
        if kind == "mwfn":
            path.write_text(mwfn_text(data))
        else:
            form = {"mkl": "molekel"}.get(kind, kind)
            iodata.dump_one(data, str(path), fmt=form, allow_changes=True)
    return path


def mwfn_text(data):
    def row(values):
        return " ".join(f"{value:.12G}" for value in values)

    shells, mo, is_unrestricted = data.obasis.shells, data.mo, data.mo.kind == "unrestricted"
    order, signs = iodata.convert.convert_conventions(data.obasis, iodata.formats.fchk.CONVENTIONS)
    lines = [f"Wfntype= {1 if is_unrestricted else 2}", f"Naelec= {mo.occsa.sum()}"]
    lines += [f"Nbelec= {mo.occsb.sum()}", "# Atoms", f"Ncenter= {data.natom}", "$Centers"]
    for n, (number, position) in enumerate(zip(data.atnums, data.atcoords, strict=True), 1):
        lines.append(f"{n} X {number} {number}.0 {row(position / iodata.utils.angstrom)}")
    lines += [f"Nbasis= {mo.nbasis}", f"Nindbasis= {mo.norba}", f"Nshell= {len(shells)}"]
    lines += ["$Shell types", row(s.angmoms[0] * (-1 if s.kinds[0] == "p" else 1) for s in shells)]
    lines += ["$Shell centers", row(s.icenter + 1 for s in shells)]
    lines += ["$Shell contraction degrees", row(s.nexp for s in shells)]
    lines += ["$Primitive exponents", *(row(s.exponents) for s in shells)]
    lines += ["$Contraction coefficients", *(row(s.coeffs[:, 0]) for s in shells)]
    for n, column in enumerate(mo.coeffs[order].T * signs):
        lines += [f"Index= {n + 1}", f"Energy= {mo.energies[n]}", f"Occ= {mo.occs[n]}", "Sym= ?"]
        lines += ["$Coeff", row(column), ""]
    return "\n".join(lines)


def damaged(text, random):
    """With a word replaced, a line lost, repeated or moved, or its end cut off."""
    lines = text.split("\n")
    i, j = random.integers(len(lines), size=2)
    kind = random.integers(8)
    if kind == 0:
        return text[: random.integers(len(text))]
    if kind == 1:
        del lines[i]
    elif kind == 2:
        lines.insert(i, lines[j])
    elif kind == 3:
        lines[i], lines[j] = lines[j], lines[i]
    elif words := list(re.finditer(r"\S+", lines[i])):
        word = words[random.integers(len(words))]
        odd = [
            "",
            "0",
            "-1",
            "7",
            "99999999999",
            "1e308",
            "1e-308",
            "nan",
            "***",
            "sp",
            "[",
            "=",
            "é",
        ]
        lines[i] = lines[i][: word.start()] + random.choice(odd) + lines[i][word.end() :]
    return "\n".join(lines)


def refusal_of(text, folder):
    """Empty if the text loads, and then its function must be finite."""
    (folder / "damaged").write_text(text, encoding="utf-8")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pyshapes.AccuracyWarning)
        try:
            psi = pyshapes.load(folder / "damaged")
        except pyshapes.WaveFunctionError as error:
            return str(error).removeprefix(str(folder))
    assert np.isfinite(psi(np.random.default_rng(0).normal(size=(psi.particles, 3))))
    return ""
