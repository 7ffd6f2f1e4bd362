"""The two-particle density matrices of PySCF's CCSD, MP2 and CISD, for pairs of one spin."""

import copy
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from pyshapes.core.arrays import Array
from pyshapes.core.errors import WaveFunctionError, warn
from pyshapes.orbitals.calculation import OrbitalSet
from pyshapes.orbitals.pairs import ActivePairs
from pyshapes.orbitals.primitives import Primitives

BySpin = list[tuple[Primitives, ActivePairs]]

# Other classes may inherit a `make_rdm2` that does not describe their state.
_MODULES = {
    f"pyscf.{package}.{name}"
    for package, names in {
        "cc": "ccsd rccsd uccsd dfccsd dfuccsd",
        "mp": "mp2 ump2 dfmp2 dfump2",
        "ci": "cisd ucisd",
    }.items()
    for name in names.split()
}


def pair_densities(solved: Any, basis: Primitives) -> list[Callable[[], BySpin]]:
    """One for each state; none without a pair of one spin, or for a method that is not known."""
    if type(solved).__module__ not in _MODULES or max(solved.mol.nelec) < 2:
        return []
    vectors = getattr(solved, "ci", None)
    arguments = [[vector] for vector in vectors] if isinstance(vectors, list | tuple) else [[]]
    return [partial(_by_spin, solved, basis, its_arguments) for its_arguments in arguments]


def _by_spin(solved: Any, basis: Primitives, arguments: list[Array]) -> BySpin:
    amplitudes = solved.ci if hasattr(solved, "ci") else solved.t2
    if amplitudes is None:
        raise WaveFunctionError("it holds no amplitudes; call its kernel() first, and keep its t2")
    if not np.all(getattr(solved, "converged", True)) and not hasattr(solved, "emp2"):
        warn("the PySCF calculation has not converged")
    solved = copy.copy(solved)  # CCSD keeps the Λ that it solves for
    is_restricted = np.ndim(solved.mo_coeff[0]) == 1

    @cache
    def matrices() -> list[tuple[Array, Array]]:
        """PySCF's [p, q] is ⟨q† p⟩, and its [p, q, r, s] is ⟨p† r† s q⟩."""
        single, pair = solved.make_rdm1(*arguments), solved.make_rdm2(*arguments)
        if is_restricted:  # a singlet, whose pairs of one spin follow from the sum over spins
            single, pair = [single / 2], [pair - pair.swapaxes(1, 3)]
        return [(g, d.transpose(1, 3, 0, 2)) for g, d in zip(single, pair[::2], strict=True)]

    def of_spin(spin: int, columns: Array, occupations: Array) -> tuple[Primitives, ActivePairs]:
        count = columns.shape[1]
        listed = OrbitalSet(basis.combined(columns), occupations, np.full(count, np.nan))
        electrons, is_complex = int(np.count_nonzero(occupations)), np.iscomplexobj(columns)
        pairs = ActivePairs(lambda: matrices()[spin], electrons, count, is_complex)
        return listed.picked(range(count)), pairs

    if is_restricted:
        return [of_spin(0, solved.mo_coeff, solved.mo_occ)] * 2
    return list(map(of_spin, (0, 1), solved.mo_coeff, solved.mo_occ))
