"""Checks our reading of a PySCF object against what the object itself reports.

A subclass may keep the attributes of its base and change their meaning. So only the classes of the
modules below are taken on trust.
"""

from itertools import combinations_with_replacement
from math import comb
from typing import Any

import numpy as np
from pyscf import ao2mo, fci, mcscf, scf

from pyshapes.core.arrays import Array
from pyshapes.core.errors import WaveFunctionError, warn

_TRUSTED = {"builtins", "pyscf.lib.misc", "pyscf.fci", "pyscf.mcpdft"} | {
    f"pyscf.{package}.{name}"
    for package, names in {
        "scf": "hf hf_symm rohf uhf uhf_symm",
        "dft": "rks roks uks rks_symm uks_symm",
        "mcscf": "addons casci casci_symm df mc1step mc1step_symm ucasci umc1step",
        "mcpdft": "mcpdft lpdft mspdft",
        "solvent": "_attach_solvent",
        "fci": "addons direct_nosym direct_spin0 direct_spin0_symm direct_spin1 direct_spin1_symm "
        "direct_uhf selected_ci selected_ci_spin0 selected_ci_spin0_symm selected_ci_symm",
    }.items()
    for name in names.split()
}
_SAME_ENERGY = 1e-5  # hartree; a solver that has converged is well within it
_OTHER_HAMILTONIAN = 0.02  # a bare solver does not say if it had fitted or relativistic integrals
_MOST_IN_FULL = 2**24  # entries, up to which a selected CI vector is written out
_SAME_DENSITY = 1e-6  # of the largest entry


def unknown_class(item: Any) -> str:
    """The name of one that it derives from, or nothing."""
    kinds = (kind for kind in type(item).__mro__ if kind.__module__ not in _TRUSTED)
    return next((f"{kind.__module__}.{kind.__name__}" for kind in kinds), "")


def warn_unless_converged(solved: Any) -> None:
    """One that was restored from a checkpoint, or filled in by hand, still has converged=False."""
    if isinstance(solved, scf.hf.SCF):
        has_run = bool(solved.scf_summary)
    elif isinstance(solved, mcscf.casci.CASBase):
        solver = solved.fcisolver
        has_run = getattr(solver, "norb", 1) is not None or bool(np.any(solver.converged))
    else:
        has_run = bool(np.any(getattr(solved, "eci", getattr(solved, "cycles", True))))
    if has_run and not np.all(getattr(solved, "converged", True)):
        warn("the PySCF calculation has not converged")


def check_mean_field(solved: Any, columns: list[Array], occupations: list[Array]) -> None:
    """Its density matrix must be that of these orbitals."""
    if not (name := unknown_class(solved)):
        return
    ours = sum((c * held) @ c.conj().T for c, held in zip(columns, occupations, strict=True))
    if not _has_density(solved, np.asarray(ours)):
        raise WaveFunctionError(
            f"its class {name} is not one that pyshapes knows, and its make_rdm1() is not the "
            "density of its mo_coeff and mo_occ. To analyse those orbitals, put them into a plain "
            "RHF, ROHF or UHF object"
        )


def check_state(
    solved: Any, solver: Any, columns: list[Array], vector: Any, spins: tuple[int, int], roots: int
) -> None:
    """Read as an ordinary CI vector in these orbitals, it must have an energy that is reported."""
    if isinstance(solver, fci.direct_uhf.FCISolver) and len(columns) == 1:
        raise WaveFunctionError("its solver is unrestricted, so mo_coeff must hold both spins")
    name = unknown_class(solver) or unknown_class(solved)
    if not (name or _may_be_mismatched(solved, columns, roots)):
        return
    try:
        energies, reported = _energies(solved, solver, columns, vector, spins)
        gap = abs(np.subtract.outer(energies, reported)).min()
    except Exception:  # whatever an unknown class raises, it is then left unconfirmed
        gap = np.inf if name else 0
    if gap < (_OTHER_HAMILTONIAN if solver is solved and not name else _SAME_ENERGY):
        return
    fault = "has none of the energies that it reports"
    if gap < np.inf:
        fault += f" (off by {gap:.2g})"
    if not name:
        cause = (
            "mo_coeff may not be the orbitals that it was solved in, unless its Hamiltonian has "
            "terms of its own"
            if solver is solved
            else "one of the two was changed after the run. NEVPT2 does that to its root: pass the "
            "NEVPT2 object with reference=True, or run the CASCI again"
        )
        warn(f"this CI vector, in these orbitals, {fault}, so {cause}")
    elif (
        unknown_class(solver)
        or roots > 1
        or not _has_density(solved, _density(solved, columns, vector, spins))
    ):
        raise WaveFunctionError(
            f"its class {name} is not one that pyshapes knows, and read as an ordinary CI vector "
            f"its state {fault}. Run a plain CASCI in its orbitals, with the default solver"
        )
    else:
        warn(
            f"the class {name} is not one that pyshapes knows. Its CI vector has the density "
            f"matrix that it reports, but {fault}, so whatever the method adds is left out"
        )


def _may_be_mismatched(solved: Any, columns: list[Array], roots: int) -> bool:
    """The orbitals came from elsewhere; or NEVPT2 may have turned one root of a CASCI in place."""
    if hasattr(solved, "with_solvent") or hasattr(solved, "si_pdft"):  # their energies are others
        return False
    kept = getattr(solved, "mo_coeff", None)
    is_own = kept is not None and np.array_equal(np.ravel(columns), np.ravel(kept))
    return not is_own or (roots > 1 and np.ndim(solved.e_tot) > 0)


def _in_full(vector: Any, active: int, spins: tuple[int, int]) -> Array:
    if getattr(vector, "_strs", None) is not None:
        if comb(active, spins[0]) * comb(active, spins[1]) > _MOST_IN_FULL:
            raise MemoryError  # which leaves the vector unchecked
        vector = fci.selected_ci.to_fci(vector, active, spins)
    return np.asarray(vector / np.linalg.norm(vector))


def _energies(
    solved: Any, solver: Any, columns: list[Array], vector: Any, spins: tuple[int, int]
) -> tuple[Array, Array]:
    """Ours, with each term that a report may hold; and those reported."""
    is_restricted = len(columns) == 1
    if isinstance(solved, mcscf.casci.CASBase):
        orbitals, active = columns[0] if is_restricted else tuple(columns), solved.ncas
        (one, constant), two = solved.get_h1eff(orbitals), solved.get_h2eff(orbitals)
        names = (name for name in ("e_mcscf", "e_states", "e_tot") if hasattr(solved, name))
        constants, reported = [constant], getattr(solved, next(names))
    else:
        active, constants, reported = columns[0].shape[1], [0, solved.mol.energy_nuc()], solved.eci
        one = [c.T @ scf.hf.get_hcore(solved.mol) @ c for c in columns]
        two = [
            ao2mo.kernel(solved.mol, (a, a, b, b))
            for a, b in combinations_with_replacement(columns, 2)
        ]
        one, two = (one[0], two[0]) if is_restricted else (one, two)
    module, full = (
        fci.direct_spin1 if is_restricted else fci.direct_uhf,
        _in_full(vector, active, spins),
    )
    hamiltonian = module.absorb_h1e(one, two, active, spins, 0.5)
    energy = np.vdot(full, module.contract_2e(hamiltonian, full, active, spins))
    if penalty := getattr(solver, "ss_penalty", 0):  # of `fix_spin_`, which has two forms
        lowest = abs(spins[0] - spins[1]) / 2
        wanted = lowest * (lowest + 1) if solver.ss_value is None else solver.ss_value
        excess = fci.spin_op.spin_square0(full, active, spins)[0] - wanted
        energy = energy + penalty * np.array([0, excess, excess**2])
    return np.add.outer(energy, constants), np.ravel(reported)


def _density(solved: Any, columns: list[Array], vector: Any, spins: tuple[int, int]) -> Array:
    """Over both spins, between the basis functions."""
    active, total = solved.ncas, np.zeros(())
    matrices = fci.direct_spin1.make_rdm1s(_in_full(vector, active, spins), active, spins)
    cores = np.broadcast_to(solved.ncore, 2)
    for c, core, matrix in zip((columns[0], columns[-1]), cores, matrices, strict=True):
        filled, others = c[:, :core], c[:, core : core + active]
        total = total + filled @ filled.T + others @ matrix @ others.T
    return total


def _has_density(solved: Any, ours: Array) -> bool:
    try:
        reported = np.reshape(solved.make_rdm1(), (-1, *ours.shape)).sum(axis=0)
    except Exception:  # as above
        return False
    return bool(abs(reported - ours).max() < _SAME_DENSITY * abs(ours).max())
