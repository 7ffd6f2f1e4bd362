"""PySCF objects, against determinants summed one by one."""

import re

import numpy as np
import pytest
from orbital_support import (
    TRIANGLE,
    assert_same_function,
    check,
    mean_field,
    strings_of,
    triangle,
    write,
)
from pyscf import cc, ci, fci, gto, mcscf, mp, mrpt, scf
from pyscf.tools import molden
from support import assert_close, density_of

import pyshapes
from pyshapes import WaveFunctionError
from pyshapes.sources.choices import Choice
from pyshapes.sources.source import Source


@pytest.mark.parametrize(
    ("atom", "spin", "method"),
    [
        (TRIANGLE, 3, scf.ROHF),
        (TRIANGLE, 3, scf.UHF),
        ("Li", 1, scf.UHF),
        ("Be", 0, scf.RHF),
        ("Be", 4, scf.ROHF),
        ("B", 5, scf.UHF),
        ("N", 3, scf.ROHF),
    ],
)
def test_mean_fields(atom, spin, method):
    done = mean_field(atom, spin, method=method)
    by_spin = done.mo_coeff if method is scf.UHF else [done.mo_coeff] * 2
    psi = pyshapes.from_pyscf(done)
    assert psi.spins == done.mol.nelec
    check(psi, done.mol, by_spin, [[list(range(n))] for n in psi.spins], 1)


@pytest.mark.parametrize(
    ("atom", "spin", "method", "active", "electrons"),
    [
        (TRIANGLE, 3, mcscf.CASCI, 5, (3, 0)),
        (TRIANGLE, 3, mcscf.CASSCF, 4, (3, 0)),
        ("Be", 0, mcscf.CASCI, 4, (1, 1)),
        ("Be", 2, mcscf.CASCI, 5, (2, 0)),
        ("Be", 4, mcscf.CASCI, 9, (4, 0)),
    ],
)
def test_active_spaces(atom, spin, method, active, electrons):
    done = method(mean_field(atom, spin), active, electrons).run()
    strings = [strings_of(active, n, done.ncore) for n in electrons]
    check(pyshapes.from_pyscf(done), done.mol, [done.mo_coeff] * 2, strings, done.ci)


@pytest.mark.parametrize("spin", [3, 1])
def test_full_ci_and_its_roots(spin):
    done = mean_field(TRIANGLE, spin)
    solver = fci.FCI(done).run(nroots=2)
    with pytest.raises(WaveFunctionError, match="mo_coeff=mf.mo_coeff"):
        pyshapes.block_weights(solver)
    with pytest.raises(WaveFunctionError, match="holds 2 states"):
        pyshapes.from_pyscf(solver, mo_coeff=done.mo_coeff)
    psi = pyshapes.from_pyscf(solver, mo_coeff=done.mo_coeff, root=1)
    check(
        psi, done.mol, [done.mo_coeff] * 2, [strings_of(6, n) for n in done.mol.nelec], solver.ci[1]
    )


def function_of(source, **choice):
    return Source(source, Choice(**choice)).psi


def test_the_density_of_a_ci_state_is_pyscfs():
    """This holds only if every determinant has PySCF's sign."""
    done = mcscf.CASCI(mean_field(TRIANGLE, 3), 6, 3).run()
    done.ci = np.random.default_rng(0).normal(size=done.ci.shape)
    done.ci /= np.linalg.norm(done.ci)
    points = np.array([[0, 0, 0.3], [1, 1, 0], [2, 0, -1]])
    values, density = done.mol.eval_gto("GTOval", points), pyshapes.electron_density(done, points)
    assert (
        abs(density.values - (values @ done.make_rdm1() * values).sum(axis=1))
        < 4.5 * density.errors
    ).all()
    assert (density.errors < 0.06 * density.values).all()


def test_pyscf_objects_that_are_refused():
    lithium = gto.M(atom="Li", spin=3, verbose=0)
    for source, message in [
        (scf.ROHF(lithium), "not been run"),
        (scf.GHF(lithium), "takes molecular"),
        (lithium, "takes molecular"),
        (scf.addons.frac_occ(scf.UHF(gto.M(atom="B", spin=1, verbose=0))).run(), "fractional"),
    ]:
        with pytest.raises(WaveFunctionError, match=message):
            pyshapes.block_weights(source)


def test_a_solvers_own_spin_counts():
    reference = mean_field(TRIANGLE, 1)
    done = mcscf.CASCI(reference, 4, 3)
    done.fcisolver.spin = 3
    psi = pyshapes.from_pyscf(done.run())
    check(psi, done.mol, [done.mo_coeff] * 2, [strings_of(4, 3), [[]]], done.ci)


def test_states_of_several_spins():
    reference = mean_field(TRIANGLE, 1)
    solvers = [fci.direct_spin1.FCI(reference.mol) for _ in range(2)]
    solvers[0].spin, solvers[0].nroots, solvers[1].spin = 1, 2, 3
    done = mcscf.state_average_mix(mcscf.CASCI(reference, 3, 3), solvers, [0.3, 0.3, 0.4]).run()
    with pytest.raises(WaveFunctionError, match="holds 3 states.*--root 0"):
        function_of(done)
    for root, spins in enumerate([(2, 1), (2, 1), (3, 0)]):
        strings = [strings_of(3, n) for n in spins]
        check(function_of(done, root=root), done.mol, [done.mo_coeff] * 2, strings, done.ci[root])


def test_selected_ci_keeps_its_own_strings():
    reference = mean_field(TRIANGLE, 1)
    done = mcscf.CASCI(reference, 6, 3)
    done.fcisolver = fci.SCI(reference.mol).set(select_cutoff=0.05, ci_coeff_cutoff=0.05)
    full = fci.selected_ci.to_fci(done.run().ci, 6, (2, 1))
    assert done.ci.size < full.size
    strings = [strings_of(6, n) for n in (2, 1)]
    check(pyshapes.from_pyscf(done), done.mol, [done.mo_coeff] * 2, strings, full)


def test_correlated_methods_give_their_reference_only_on_request():
    reference = mean_field("Be", 0, method=scf.RHF)
    active = mcscf.CASCI(reference, 4, 2).run()
    for done, start, name in [
        (cc.CCSD(reference), reference, "CCSD"),
        (ci.CISD(reference).run(), reference, "CISD"),
        (mp.MP2(reference), reference, "MP2"),
        (mrpt.NEVPT(active), active, "NEVPT2"),
    ]:
        for function in (function_of, density_of):
            with pytest.raises(WaveFunctionError, match=f"{name} state.*reference=True"):
                function(done)
        psi = pyshapes.from_pyscf(done, reference=True)
        assert_same_function(psi, pyshapes.from_pyscf(start))
        assert re.search(f"only the reference of its R?{name}", psi.description)


def test_complex_orbitals(random):
    done = triangle()
    mixing = np.linalg.qr(random.normal(size=(6, 6)) + 1j * random.normal(size=(6, 6)))[0]
    columns = done.mo_coeff[:, :6] @ mixing
    psi = pyshapes.from_pyscf(done, mo_coeff=columns)
    check(psi, done.mol, [columns] * 2, [[[0, 1, 2]], [[]]], 1)


def test_open_shells(tmp_path):
    restricted, unrestricted = mean_field("N", 3), mean_field("N", 3, method=scf.UHF)
    shell = pyshapes.from_pyscf(restricted, orbitals=[3, 4, 5])
    for source in (
        restricted,
        pyshapes.from_pyscf(restricted),
        write(tmp_path, restricted, "molden"),
    ):
        assert_same_function(function_of(source, orbitals="open"), shell, 1e-8)
    active = mcscf.CASCI(restricted, 8, 5).run()
    for done in (unrestricted, active):
        occupations, columns = mcscf.addons.make_natural_orbitals(done)
        assert abs(occupations[2:5] - 1).max() < 0.01
        expected = pyshapes.from_pyscf(restricted, mo_coeff=columns, orbitals=[3, 4, 5])
        molden.from_mo(done.mol, str(tmp_path / "natural"), columns, occ=occupations)
        for source in (done, tmp_path / "natural"):
            assert_same_function(function_of(source, orbitals="open"), expected, 1e-7)
    with pytest.raises(WaveFunctionError, match="no open shell"):
        function_of(mean_field("Be", 0), orbitals="open")
    with pytest.raises(ValueError, match='must be "open", '):
        function_of(restricted, orbitals="closed")


def test_the_density_of_any_number_of_electrons(random):
    argon = mean_field("Ar", 0, method=scf.RHF)
    smeared = scf.addons.frac_occ(scf.UHF(gto.M(atom="B", spin=1, verbose=0))).run()
    points = random.normal(size=(5, 3))
    for done in (argon, smeared, mean_field("H", 1)):
        orbitals, occupations, atoms, _ = density_of(done)
        values, matrix = done.mol.eval_gto("GTOval", points), np.asarray(done.make_rdm1())
        expected = np.einsum("pi,sij,pj->p", values, matrix.reshape(-1, *matrix.shape[-2:]), values)
        assert_close(occupations @ orbitals(points) ** 2, expected, 1e-10)
        assert atoms == ((done.mol.atom_charge(0), 0, 0, 0),)
    assert density_of(np.sum) is None
    with pytest.raises(WaveFunctionError, match="9 up and 9 down.*--orbitals 7,8,9"):
        function_of(argon).require_at_most_six()
