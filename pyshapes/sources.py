"""Turns whatever a user names (a callable, an object, a file or a script) into a wave function."""

import os
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyshapes import formats
from pyshapes.core.characters import MOST_OF_ONE_SPIN
from pyshapes.core.errors import WaveFunctionError, naming, positive_number, require, whole_number
from pyshapes.core.files import PathLike
from pyshapes.ecg import GaussianExpansion
from pyshapes.kernels.systems import Spins, System, system_of_any_size
from pyshapes.orbitals.calculation import Calculation
from pyshapes.orbitals.density import OneParticleDensity
from pyshapes.wavefunctions import abilities, selection
from pyshapes.wavefunctions.calls import Caller
from pyshapes.wavefunctions.cells import Cell, cell_in_words, checked_cell
from pyshapes.wavefunctions.choices import Choice, OrbitalChoice
from pyshapes.wavefunctions.determinants import Determinants
from pyshapes.wavefunctions.pair_densities import PairDensity
from pyshapes.wavefunctions.parts import valence_pairs
from pyshapes.wavefunctions.pyqmc_functions import PyQMCFunction, from_pyqmc
from pyshapes.wavefunctions.reduced_states import OrbitalState
from pyshapes.wavefunctions.reductions import WAY_TO_REDUCED, checked_reduction
from pyshapes.wavefunctions.scripts import load_function
from pyshapes.wavefunctions.wave import Wave


@dataclass(frozen=True, eq=False)
class Source:
    """What the user named, and said of it. It is opened once, when something is first needed."""

    origin: Any
    choice: Choice = Choice()
    particles: int | None = None
    dimensions: int | None = None
    precision: float | None = None
    reduced: int | None = None
    cell: ArrayLike | None = None

    def __post_init__(self) -> None:
        if self.reduced is not None:
            object.__setattr__(self, "reduced", whole_number(self.reduced, "reduced", 2, 3))
        if self.precision is not None and positive_number(self.precision, "precision") >= 1:
            raise ValueError(
                "precision is the relative error of Ψ's values, such as 1e-7; got "
                f"{self.precision!r}"
            )

    def changed(self, **changes: Any) -> "Source":
        """With another system or reduction, and without being opened again."""
        source = replace(self, **changes)
        vars(source).update({k: v for k, v in vars(self).items() if k in ("content", "function")})
        return source

    def at_most_reduced(self) -> "Source":
        """Itself, unless its size or its kind rules out the weights of the whole Ψ."""
        if self.reduced is None and self._has_only_pairs:
            return self.changed(reduced=2)
        return self.changed(reduced=3) if self.reduced is None and self._is_too_large else self

    @cached_property
    def content(self) -> Any:
        """A `Calculation` if there are orbitals to choose from, and otherwise a callable."""
        content = _read(self._name) if self._is_path else self.origin
        # Some of PySCF's objects are callable, but not as wave functions.
        if any(kind.__module__.startswith("pyscf.") for kind in type(content).__mro__):
            with naming(self._name):
                return _converted(content, None)
        if not callable(content) and hasattr(content, "recompute"):
            return from_pyqmc(content)
        if not (callable(content) or isinstance(content, Calculation)):
            raise TypeError(
                "a wave function is a callable, a PySCF calculation, a PyQMC function or a path; "
                f"got {type(content).__name__}"
            )
        return content

    @cached_property
    def function(self) -> Any:
        """The callable that the choice picks from the content."""
        content, choice = self.content, self.choice
        if isinstance(content, Calculation):
            with naming(self._name):
                if self.reduced == 2 and self._has_only_pairs:
                    return selection.pair_density(content, choice)
                return selection.wave_function(content, choice)
        name = self._name if self._is_path else "this wave function"
        if choice.root:
            raise WaveFunctionError(f"{name} holds one state, so it has no root {choice.root}")
        if choice.orbitals is None:
            return content
        if isinstance(content, PairDensity) and choice.part == "valence":
            return valence_pairs(content)
        if not isinstance(content, Determinants):
            raise WaveFunctionError(f"{name} has no orbitals to choose from")
        if not choice.part or (choice.part == "active" and content.coefficients.size == 1):
            raise WaveFunctionError(
                f"{content.description} no longer has its source's numbered orbitals; give "
                "orbitals= to load or from_pyscf"
            )
        return selection.part_of(content, choice)

    @cached_property
    def wave(self) -> Wave:
        """The function with its system. What it declares fills in what the user left out."""
        psi, system, reduction = self.function, self._system, None
        description, atoms = abilities.description_of(psi), abilities.declared_atoms(psi)
        if isinstance(psi, PairDensity) and self.reduced != 2:
            raise WaveFunctionError(f"{description} serves only for weights with reduced=2")
        if self.reduced is not None:
            reduction = checked_reduction(self.reduced, system, description)
        elif isinstance(psi, Determinants):  # may have exact weights where there are no kernels
            psi.require_at_most_six()
        else:
            try:
                system.require_kernels()
            except ValueError as error:
                advice = f"; {WAY_TO_REDUCED}" * system.is_too_large
                raise WaveFunctionError(f"{error}{advice}") from None
        precision = self.precision or abilities.declared_precision(psi)
        wave = Wave(Caller(psi), system, description, atoms, precision)
        return replace(wave, reduction=reduction, cell=self._cell(system.dimensions))

    def density(self) -> OneParticleDensity | None:
        """For any number of electrons and any occupations; None without Gaussian orbitals."""
        if isinstance(self.content, Calculation):
            with naming(self._name):
                density = selection.density(self.content, self.choice)
        elif isinstance(self.function, Determinants):
            if self._said_spins is not None:
                selection.require_spins(self.function.spins, self.choice)
            density = self.function.density()
        else:
            return None
        self._settled("particles", round(density.occupations.sum()))
        self._settled("dimensions", 3)
        return density

    @property
    def _system(self) -> System:
        psi, names = self.function, ("particles", "dimensions", "spins")
        particles, dimensions, spins = (self._settled(n, abilities.declared(psi, n)) for n in names)
        if isinstance(psi, OrbitalState) and sum(psi.spins) < 2:
            raise WaveFunctionError(f"{psi.description} has 1 electron; shapes need two or more")
        return system_of_any_size(particles, 3 if dimensions is None else dimensions, spins)

    @property
    def _is_too_large(self) -> bool:
        if isinstance(self.function, Determinants):
            return max(self.function.spins) > MOST_OF_ONE_SPIN
        return self._system.is_too_large

    @property
    def _has_only_pairs(self) -> bool:
        content = self.content
        return isinstance(content, Calculation) and selection.is_for_pairs(content, self.choice)

    @property
    def _said_spins(self) -> Spins:
        """With a part, `spins` may be those of the whole, and are checked as it is chosen."""
        return None if self.choice.part else self.choice.spins

    def _cell(self, dimensions: int) -> Cell | None:
        psi = self.function
        known = psi.cell if isinstance(psi, PyQMCFunction) else None
        if self.cell is None:
            return known
        said = checked_cell(self.cell, dimensions)
        if isinstance(psi, OrbitalState | GaussianExpansion):
            raise WaveFunctionError(f"{psi.description} is not periodic; leave out the cell")
        if known and not np.allclose(said, known, atol=0):
            raise WaveFunctionError(f"the wave function has {cell_in_words(known)}, not {said}")
        return known or said

    def _settled(self, name: str, known: Any) -> Any:
        """What the source knows, which the user must not contradict; or else what the user said."""
        said = self._said_spins if name == "spins" else getattr(self, name)
        either = [known, known[::-1]] if name == "spins" and known and 0 in known else [known]
        if (
            known is not None
            and said is not None
            and not any(np.array_equal(said, k) for k in either)
        ):
            raise WaveFunctionError(f"the wave function has {name} = {known}, not {said}")
        return said if known is None else known

    @property
    def _is_path(self) -> bool:
        return isinstance(self.origin, str | os.PathLike)

    @property
    def _name(self) -> str:
        return os.fspath(self.origin) if self._is_path else type(self.origin).__name__


def from_pyscf(
    calculation: Any,
    *,
    mo_coeff: Any = None,
    root: int | None = None,
    orbitals: OrbitalChoice = None,
    spins: Spins = None,
    reference: bool = False,
    reduced: int | None = None,
) -> Any:
    """The wave function of a finished PySCF calculation.

    The analyses take a calculation as it is. This function is for choosing another state from it,
    or for evaluating Ψ yourself.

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
    reduced : {2, 3}, optional
        With 2, CCSD, MP2 and CISD give their two-particle density matrix. That has no values, and
        serves only `block_weights` with `reduced=2`. Otherwise it changes nothing.

    Returns
    -------
    callable
        Ψ, for positions of shape (..., N, 3) in bohr. Every analysis takes it, and its
        `description` says what was chosen.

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
    with naming(type(calculation).__name__):
        content, choice = (
            _converted(calculation, mo_coeff),
            Choice(orbitals, spins, root, reference),
        )
        wants_pairs = reduced is not None and whole_number(reduced, "reduced", 2, 3) == 2
        if wants_pairs and selection.is_for_pairs(content, choice):
            if mo_coeff is not None:
                raise WaveFunctionError(
                    "its amplitudes belong to its own orbitals; leave out mo_coeff"
                )
            return selection.pair_density(content, choice)
        return selection.wave_function(content, choice)


def load(
    source: PathLike,
    *,
    orbitals: OrbitalChoice = None,
    spins: Spins = None,
    root: int | None = None,
    reference: bool = False,
) -> Any:
    """The wave function in a file.

    The analyses take a path as it is. This function is for choosing another state from the file,
    for reading it only once, or for evaluating Ψ yourself.

    Parameters
    ----------
    source : path
        An orbital file, whose format is told from its content; a Gaussian expansion; or
        "script.py:name", which runs the script and takes that function or PySCF calculation from
        it.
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
    return Source(os.fspath(source), Choice(orbitals, spins, root, reference)).function


def _read(name: str) -> Any:
    script, colon, attribute = name.rpartition(":")
    if colon and script.lower().endswith(".py"):
        return load_function(Path(script), attribute)
    if name.lower().endswith(".py"):
        raise WaveFunctionError(f"name the function in the script, as in {name}:psi")
    return formats.read(name)


def _converted(calculation: Any, mo_coeff: Any) -> Any:
    return require("pyshapes.wavefunctions.pyscf_objects", "pyscf").convert(calculation, mo_coeff)
