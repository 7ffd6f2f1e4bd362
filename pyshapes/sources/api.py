"""`load` and `from_pyscf`, which give the user a wave function to keep."""

from __future__ import annotations

import os
from typing import Any

from pyshapes.core.errors import WaveFunctionError, naming
from pyshapes.core.files import PathLike
from pyshapes.core.kept_warnings import keeping_warnings, kept_warnings, remembering
from pyshapes.kernels.systems import Spins
from pyshapes.sources import selection
from pyshapes.sources.choices import Choice, OrbitalChoice, ReducedChoice, checked_reduced
from pyshapes.sources.source import Source, read_pyscf
from pyshapes.wavefunctions.kinds import state_of
from pyshapes.wavefunctions.protocols import HasDeterminants

_WHERE = "in load or from_pyscf"


def from_pyscf(
    calculation: Any,
    *,
    mo_coeff: Any = None,
    root: int | None = None,
    orbitals: OrbitalChoice = None,
    spins: Spins = None,
    reference: bool = False,
    reduced: ReducedChoice = None,
) -> Any:
    """The wave function of a finished PySCF calculation.

    The analyses take a calculation as it is. This function is for converting it only once, for
    an FCI solver, or for evaluating Ψ yourself.

    Parameters
    ----------
    calculation : object
        An SCF, CASCI or CASSCF calculation of a molecule, or an FCI solver. CCSD, MP2 and CISD need
        `reference` or `reduced`.
    mo_coeff : ndarray, optional
        The orbitals of an FCI solver, which does not keep them.
    root : int, optional
        Which of several CI states to take, counted from 0.
    orbitals : str or sequence of int, optional
        A part of a source that has orbitals. Numbers counted from 1, as in `[3, 4, 5]` or "3-7,9",
        give the determinant of those orbitals. "valence" leaves out the atoms' noble-gas cores,
        "active" keeps a CI state's active space, and "open" the singly occupied orbitals.
    spins : (int, int), optional
        With numbers in `orbitals`, how many of them are spin up, which come first, and spin down.
        Otherwise the spins of the state, where the source leaves them in doubt.
    reference : bool, default False
        Where the source does not hold its correlated state, as after CCSD or MP2, accept the state
        that the method started from.
    reduced : {2, 3, "auto"}, optional
        With 2 or "auto", CCSD, MP2 and CISD give their two-particle density matrix. That has no
        values, and serves only `block_weights` with the same `reduced`. Otherwise it changes
        nothing.

    Returns
    -------
    callable
        Ψ, for positions of shape (..., N, 3) in bohr. Every analysis takes it, and its
        `description` says what was chosen. A two-particle density matrix is not callable.

    Raises
    ------
    WaveFunctionError
        If the calculation has not been run, is of a kind that is not supported, or does not hold
        the state that is asked for.

    Warns
    -----
    AccuracyWarning
        If the state is in doubt, or `orbitals` takes only a part of a degenerate set.

    Examples
    --------
    >>> import pyshapes
    >>> from pyscf import gto, scf
    >>> nitrogen = scf.ROHF(gto.M(atom="N", basis="6-31g", spin=3, verbose=0)).run()
    >>> pyshapes.from_pyscf(nitrogen).spins, pyshapes.from_pyscf(nitrogen, orbitals="open").spins
    ((5, 2), (3, 0))
    """
    with naming(type(calculation).__name__), keeping_warnings():
        content = read_pyscf(calculation, mo_coeff)
        choice = Choice(orbitals=orbitals, spins=spins, root=root, reference=reference)
        wants_pairs = checked_reduced(reduced) in (2, "auto")
        if not (wants_pairs and selection.is_for_pairs(content, choice)):
            return _handed_out(selection.wave_function(content, choice))
        if mo_coeff is not None:
            raise WaveFunctionError("its amplitudes belong to its own orbitals; leave out mo_coeff")
        pairs = selection.pair_density(content, choice)
        pairs.density()  # solves for CCSD's Λ now, so that a warning about that is remembered
        return _handed_out(pairs)


def load(
    source: PathLike,
    *,
    orbitals: OrbitalChoice = None,
    spins: Spins = None,
    root: int | None = None,
    reference: bool = False,
) -> Any:
    """The wave function in a file.

    The analyses take a path as it is. This function is for reading the file only once, or for
    evaluating Ψ yourself.

    Parameters
    ----------
    source : path
        An orbital file, whose format is told from its content; a Gaussian expansion; a saved
        spectrum; or "script.py:name", which runs the script and takes that function or PySCF
        calculation from it.
    orbitals : str or sequence of int, optional
        A part of a source that has orbitals. Numbers counted from 1, as in `[3, 4, 5]` or "3-7,9",
        give the determinant of those orbitals. "valence" leaves out the atoms' noble-gas cores,
        "active" keeps a CI state's active space, and "open" the singly occupied orbitals.
    spins : (int, int), optional
        With numbers in `orbitals`, how many of them are spin up, which come first, and spin down.
        Otherwise the spins of the state, where the source leaves them in doubt.
    root : int, optional
        Which of several CI states to take, counted from 0.
    reference : bool, default False
        Where the source does not hold its correlated state, as after CCSD or MP2, accept the state
        that the method started from.

    Returns
    -------
    callable
        Ψ, for positions of shape (..., N, 3) in bohr. Every analysis takes it, and its
        `description` says what was chosen.

    Raises
    ------
    WaveFunctionError
        If the file is damaged or of an unknown format, or does not hold the state that is asked
        for.
    ValueError
        If `orbitals`, `spins` or `root` is not valid.
    OSError
        If the file cannot be opened.

    Warns
    -----
    AccuracyWarning
        If the state is in doubt, or `orbitals` takes only a part of a degenerate set.

    Examples
    --------
    >>> import pyshapes
    >>> from pyscf import gto, scf
    >>> from pyscf.tools import molden
    >>> boron = scf.ROHF(gto.M(atom="B", basis="6-31g", spin=1, verbose=0)).run()
    >>> molden.from_scf(boron, "boron.molden")
    >>> psi = pyshapes.load("boron.molden", orbitals="valence")
    >>> psi.spins, psi([[[0, 1, 2], [1, 3, 0], [3, 0, 1]]]).shape
    ((2, 1), (1,))
    """
    choice = Choice(orbitals=orbitals, spins=spins, root=root, reference=reference)
    with keeping_warnings():
        return _handed_out(Source(os.fspath(source), choice).psi)


def _handed_out(psi: Any) -> Any:
    """It keeps the warnings of this call, but not the numbered orbitals of its source."""
    state = state_of(psi)
    if isinstance(state, HasDeterminants) and _WHERE not in state.determinants().orbital_example:
        state.determinants().orbital_example += f", {_WHERE}"
    return remembering(psi, kept_warnings())
