"""The CI vectors of PySCF's CASCI, CASSCF and FCI objects."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from pyscf import fci, mcscf

from pyshapes.core.arrays import Array, Integers
from pyshapes.core.errors import WaveFunctionError
from pyshapes.formats.pyscf_objects import checks
from pyshapes.orbitals.calculation import Expansion
from pyshapes.wavefunctions.orbital_states.strings import with_core


def states_of(solved: Any, holder: Any, columns: list[Array]) -> list[Callable[[], Expansion]]:
    """`holder` has the vectors: `solved` itself, or a method that began with it."""
    orbital_count = columns[0].shape[1]
    if isinstance(solved, mcscf.casci.CASBase):
        cores, active, electrons = np.broadcast_to(solved.ncore, 2), solved.ncas, solved.nelecas
        solver = solved.fcisolver
    else:
        cores, active, solver = np.zeros(2, int), solved.norb or orbital_count, solved
        electrons = solved.mol.nelec if solved.nelec is None else solved.nelec
    if max(cores) + active > orbital_count or (solver is solved and active != orbital_count):
        raise WaveFunctionError(
            f"it has {max(cores) + active} orbitals, and mo_coeff {orbital_count}"
        )
    vectors = getattr(holder, "ci", solved.ci)
    if vectors is None:
        return [_without_a_vector]
    if hasattr(solved, "diabatization"):  # multi-state PDFT keeps its intermediate states in `ci`
        vectors = solved.get_ci_adiabats(uci="MSPDFT")
    elif not isinstance(vectors, list | tuple) and np.ndim(vectors) < 3:  # a checkpoint stacks them
        vectors = [vectors]
    # state_average_mix has several solvers, each with its own spin and number of roots.
    parts = getattr(solver, "fcisolvers", None)
    solvers = (
        [part for part in parts for _ in range(part.nroots)] if parts else [solver] * len(vectors)
    )

    def state(root: int, part: Any) -> Expansion:
        spins = _active_spins(part, electrons)
        expansion = _expansion(vectors[root], cores, active, spins)
        checks.check_state(solved, part, columns, vectors[root], spins, len(vectors))
        return expansion

    return [partial(state, root, part) for root, part in enumerate(solvers[: len(vectors)])]


def _without_a_vector() -> Expansion:
    raise WaveFunctionError(
        "it holds no CI vector. A checkpoint has one only with chk_ci=True, and some solvers keep "
        "none; set its `ci` to the vector that kernel() returned, or run a CASCI in its orbitals"
    )


def _active_spins(solver: Any, electrons: Any) -> tuple[int, int]:
    """A solver's own spin overrules the one that its electrons were given with."""
    total = int(np.sum(electrons)) - (getattr(solver, "charge", None) or 0)
    spin = getattr(solver, "spin", None)
    if spin is None:
        spin = electrons[0] - electrons[1] if np.ndim(electrons) else total % 2
    return (total + spin) // 2, total - (total + spin) // 2


def _expansion(vector: Any, cores: Integers, active: int, spins: tuple[int, int]) -> Expansion:
    if (selected := getattr(vector, "_strs", None)) is not None:
        strings = [
            [[k for k in range(active) if bits >> k & 1] for bits in spin] for spin in selected
        ]
    else:
        strings = [fci.cistring.gen_occslst(range(active), count) for count in spins]
    up, down = map(with_core, cores, strings)
    if np.size(vector) != len(up) * len(down):
        raise WaveFunctionError(
            f"its solver keeps no full CI vector of {spins[0]} up and {spins[1]} down electrons in "
            f"{active} orbitals; DMRG and other outside solvers are not supported"
        )
    return Expansion((up, down), np.asarray(vector).reshape(len(up), len(down)))
