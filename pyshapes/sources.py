"""Turns whatever a user names (a callable, an object, a file or a script) into a wave function."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from pyshapes import formats
from pyshapes.core.errors import WaveFunctionError, naming, positive_number, require
from pyshapes.core.files import PathLike
from pyshapes.kernels.systems import Spins, system, weights_system
from pyshapes.orbitals.calculation import Calculation
from pyshapes.orbitals.density import OneParticleDensity
from pyshapes.wavefunctions import abilities, selection
from pyshapes.wavefunctions.calls import Caller
from pyshapes.wavefunctions.determinants import Determinants
from pyshapes.wavefunctions.pyqmc_functions import from_pyqmc
from pyshapes.wavefunctions.scripts import load_function
from pyshapes.wavefunctions.selection import Choice, OrbitalChoice
from pyshapes.wavefunctions.wave import Wave


@dataclass(frozen=True, eq=False)
class Source:
    """What the user named, and said of it. It is opened once, when something is first needed."""

    origin: Any
    choice: Choice = Choice()
    particles: int | None = None
    dimensions: int | None = None
    precision: float | None = None

    def __post_init__(self) -> None:
        if self.precision is not None and positive_number(self.precision, "precision") >= 1:
            raise ValueError(
                "precision is the relative error of Ψ's values, such as 1e-7; got "
                f"{self.precision!r}"
            )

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
                return selection.wave_function(content, choice)
        name = self._name if self._is_path else "this wave function"
        if choice.root:
            raise WaveFunctionError(f"{name} holds one state, so it has no root {choice.root}")
        if choice.orbitals is None:
            return content
        if not isinstance(content, Determinants):
            raise WaveFunctionError(f"{name} has no orbitals to choose from")
        if not choice.is_open:
            raise WaveFunctionError(
                f"{content.description} no longer has its source's numbered orbitals; give "
                "orbitals= to load or from_pyscf"
            )
        up, down = content.spins
        return selection.open_shell(content.density(), abs(up - down), choice)

    @cached_property
    def wave(self) -> Wave:
        """The function with its system. What it declares fills in what the user left out."""
        psi, names = self.function, ("particles", "dimensions", "spins")
        particles, dimensions, spins = (self._settled(n, abilities.declared(psi, n)) for n in names)
        if isinstance(psi, Determinants):  # may have exact weights where there are no kernels
            psi.require_at_most_six()
            its_system = weights_system(psi.spins)
        else:
            its_system = system(particles, 3 if dimensions is None else dimensions, spins)
        description, atoms = abilities.description_of(psi), abilities.declared_atoms(psi)
        precision = self.precision or abilities.declared_precision(psi)
        return Wave(Caller(psi), its_system, description, atoms, precision)

    def density(self) -> OneParticleDensity | None:
        """For any number of electrons and any occupations; None without Gaussian orbitals."""
        if isinstance(self.content, Calculation):
            with naming(self._name):
                density = selection.density(self.content, self.choice)
        elif isinstance(self.function, Determinants):
            selection.require_spins(self.function.spins, self.choice)
            density = self.function.density()
        else:
            return None
        self._settled("particles", round(density.occupations.sum()))
        self._settled("dimensions", 3)
        return density

    def _settled(self, name: str, known: Any) -> Any:
        """What the source knows, which the user must not contradict; or else what the user said."""
        said = self.choice.spins if name == "spins" else getattr(self, name)
        if known is not None and said is not None and not np.array_equal(said, known):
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
) -> Determinants:
    """The wave function of a finished SCF, CASCI, CASSCF or FCI calculation, in bohr.

    An FCI solver does not keep its orbitals, so it needs `mo_coeff`. The rest is as in `load`.
    """
    with naming(type(calculation).__name__):
        choice = Choice(orbitals, spins, root, reference)
        return selection.wave_function(_converted(calculation, mo_coeff), choice)


def load(
    source: PathLike,
    *,
    orbitals: OrbitalChoice = None,
    spins: Spins = None,
    root: int | None = None,
    reference: bool = False,
) -> Any:
    """The wave function in an orbital file, a Gaussian expansion, or "script.py:name".

    `orbitals`, counted from 1, picks a determinant in place of the file's own; with `spins=(K, M)`
    its first K are spin up. `orbitals="open"` picks the singly occupied ones. Alone, `spins`
    settles what a file leaves in doubt. `root` picks one of several states, from 0. `reference`
    accepts, in place of a correlated state that the source does not hold, what it started from.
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
