"""Wave functions from PyQMC."""

from __future__ import annotations

import copy
import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import redirect_stdout
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyshapes.core.arrays import Array, Reals, slices
from pyshapes.core.errors import WaveFunctionError, require
from pyshapes.kernels.arrays import positions_of
from pyshapes.kernels.systems import Spins, system_of_any_size
from pyshapes.orbitals.atoms import Atom
from pyshapes.wavefunctions.cells import Cell, checked_cell
from pyshapes.wavefunctions.orbital_states.determinants import Determinants, Orbitals
from pyshapes.wavefunctions.potentials import PSEUDOPOTENTIAL, MolecularPotential, unknown_potential

_BATCH = 2048  # PyQMC keeps every basis function at every electron
_SHORT_BATCH = 256  # the only other size, for functions that compile each
_MOST_COEFFICIENTS = 10**6  # of a Slater part that is worth keeping as a control variate
_LEAST_OVERLAP_EIGENVALUE = 1e-8  # below it, optimised orbitals are as good as dependent
# Its functions keep the state of their last call, and silencing them affects every thread.
_LOCK = threading.Lock()


class PyQMCFunction:
    """A copy of a PyQMC wave function, as it was when it was converted."""

    dimensions = 3
    is_gaussian = False  # a Jastrow factor has cusps
    length_unit = ""  # a class of the user's own may have any; atoms imply bohr
    cell: Cell | None = None
    _has_pseudopotential: bool | None = None  # not known without a molecule

    def __init__(self, wf: Any, spins: Spins = None) -> None:
        if not callable(getattr(wf, "recompute", None)):
            raise TypeError(
                f"from_pyqmc needs a PyQMC wave function; got {type(wf).__name__}"
                + ("; generate_wf returns it first of two" if isinstance(wf, tuple) else "")
            )
        parts = list(_parts(wf))
        molecule = next((part._mol for part in parts if hasattr(part, "_mol")), None)
        if molecule is not None and hasattr(molecule, "lattice_vectors"):
            if getattr(molecule, "dimension", 3) != 3:
                raise WaveFunctionError("a cell must be periodic in all three dimensions")
            self._lattice = np.array(molecule.lattice_vectors())
            self.cell = checked_cell(self._lattice, 3)
        its_system = system_of_any_size(None, 3, _spins(parts, molecule, spins))
        self.particles, self.spins = its_system.particles, its_system.spins
        self.atoms = () if molecule is None else _pyscf_molecules().atoms_of(molecule)
        if molecule is not None:
            self._has_pseudopotential = bool(molecule.has_ecp())
        self.description = f"the PyQMC function {_name(wf)}"
        self.nearby_determinant = None if self.cell else _slater_part(wf, self.atoms)
        self._compiles = any(".jax." in type(part).__module__ for part in parts)
        self._wf = copy.deepcopy(wf)

    def __repr__(self) -> str:
        return f"<{self.description}, of {self.spins[0]} up and {self.spins[1]} down electrons>"

    def __call__(self, r: ArrayLike) -> Array:
        """Ψ at positions of shape (..., N, 3)."""
        sign, log = self.sign_and_log(r)
        return np.asarray(sign * np.exp(log))

    def sign_and_log(self, r: ArrayLike) -> tuple[Array, Reals]:
        """The same as a sign or phase factor, and log|Ψ|."""
        array = positions_of(r, self.particles, 3)
        flat = array.reshape(-1, self.particles, 3)
        pairs = [self._recompute(flat[batch]) for batch in slices(len(flat), _BATCH)]
        sign, log = map(np.concatenate, zip((np.zeros(0), np.zeros(0)), *pairs, strict=True))
        # Where Ψ is 0, PyQMC gives any logarithm, and in a sum no sign.
        is_zero = (sign == 0) | np.isneginf(log)
        if self._compiles:  # its JAX determinants give NaN where all orbitals underflow
            is_zero |= np.isnan(log)
        sign, log = np.where(is_zero, 0, sign), np.where(is_zero, -np.inf, log)
        log[~np.isfinite(flat).all(axis=(1, 2))] = np.nan
        return sign.reshape(array.shape[:-2]), log.reshape(array.shape[:-2])

    def potential(self) -> MolecularPotential | None:
        """That of its molecule, if that is known and not periodic."""
        if self._has_pseudopotential:
            raise unknown_potential(self.description, PSEUDOPOTENTIAL)
        if self._has_pseudopotential is None or self.cell:
            return None
        return MolecularPotential.of(self.atoms)

    def __getstate__(self) -> dict[str, Any]:
        self._recompute(np.eye(self.particles, 3)[None])  # drops what it kept of a large batch
        return vars(self)

    def _recompute(self, r: Reals) -> tuple[Array, Reals]:
        size = len(r)
        if self._compiles:
            size = _SHORT_BATCH if size <= _SHORT_BATCH else _BATCH
        padded = np.nan_to_num(r[np.arange(size) % len(r)], posinf=0, neginf=0)
        coord = require("pyqmc.configurations.coord", "pyqmc")
        configs = (
            coord.PeriodicConfigs(padded, self._lattice) if self.cell else coord.OpenConfigs(padded)
        )
        # It warns of zeros and prints their number, and the search for Ψ meets many.
        with _LOCK, redirect_stdout(io.StringIO()), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "A wave function is zero")
            with np.errstate(all="ignore"):
                sign, log = self._wf.recompute(configs)
        return np.asarray(sign)[: len(r)], np.real(np.asarray(log))[: len(r)].astype(float)


def from_pyqmc(wf: Any, *, spins: Spins = None) -> PyQMCFunction:
    """The wave function of a PyQMC object, for a molecule or a rectangular cell.

    It takes a copy, so convert the object again after optimising it.

    Parameters
    ----------
    wf : object
        A PyQMC wave function: Slater and Jastrow factors, or their products and sums.
    spins : (int, int), optional
        The numbers of up and down electrons. Only a class of your own, which has `recompute` and no
        molecule, needs this.

    Returns
    -------
    callable
        Ψ, for positions in bohr. Every analysis takes it.

    Raises
    ------
    WaveFunctionError
        If its cell is skewed, or its spins are unknown.
    TypeError
        If the object is no PyQMC wave function.

    Examples
    --------
    >>> import pyqmc.api as pyq, pyscf, pyshapes
    >>> lithium = pyscf.M(atom="Li", basis="6-31g", spin=3, verbose=0)
    >>> wf, _ = pyq.generate_wf(lithium, lithium.ROHF().run())
    >>> pyshapes.from_pyqmc(wf).spins
    (3, 0)
    """
    return PyQMCFunction(wf, spins)


def _parts(wf: Any, kinds: tuple[str, ...] = ("wf_factors", "wf_components")) -> Iterator[Any]:
    members = [member for kind in kinds for member in getattr(wf, kind, ())]
    for member in members:
        yield from _parts(member, kinds)
    if not members:
        yield wf


def _name(wf: Any) -> str:
    if hasattr(wf, "wf_factors"):
        return " × ".join(map(_name, wf.wf_factors))
    if hasattr(wf, "wf_components"):
        return f"({' + '.join(map(_name, wf.wf_components))})"
    return type(wf).__name__


def _spins(parts: list[Any], molecule: Any, given: Spins) -> Spins:
    """An active space may overrule the molecule's, and then the determinants know."""
    stated = [getattr(part, "_nelec", ()) for part in parts] + [getattr(molecule, "nelec", ())]
    counted = next((tuple(map(int, pair)) for pair in stated if np.shape(pair) == (2,)), None)
    if counted is None and given is None:
        raise WaveFunctionError("this PyQMC function does not count its electrons; give spins=")
    if counted and given is not None and tuple(given) != counted:
        raise WaveFunctionError(f"the wave function has spins = {counted}, not {tuple(given)}")
    return counted or given


def _pyscf_molecules() -> Any:
    return require("pyshapes.orbitals.pyscf_molecules", "pyqmc")


def _slater_part(wf: Any, atoms: tuple[Atom, ...]) -> Determinants | None:
    """Of a product with one such factor. Orbitals that were optimised are made orthonormal."""
    slaters = [part for part in _parts(wf, ("wf_factors",)) if hasattr(part, "_det_occup")]
    if len(slaters) != 1:
        return None
    (slater,), on_host = slaters, require("pyqmc.gpu", "pyqmc").asnumpy
    basis = _pyscf_molecules().basis_of(slater._mol)
    weights, by_spin, places = on_host(slater.parameters["det_coeff"]), [], []
    for spin, name in enumerate(("mo_coeff_alpha", "mo_coeff_beta")):
        if not slater._nelec[spin]:
            continue
        listed = np.array(slater._det_occup[spin], dtype=np.intp)
        used = np.unique(listed)
        orbitals = basis.combined(on_host(slater.parameters[name])[:, used]).compacted()
        if not np.linalg.eigvalsh(orbitals.overlaps())[0] > _LEAST_OVERLAP_EIGENVALUE:
            return None
        sets, place = np.unique(np.searchsorted(used, np.sort(listed)), axis=0, return_inverse=True)
        signs = np.prod(
            [np.sign(b - a) for a, b in combinations(listed.T, 2)] + [np.ones(len(listed))], axis=0
        )
        strings = on_host(slater._det_map[spin])
        weights = weights * signs[strings]
        by_spin.append(Orbitals(orbitals, sets))
        places.append(place.ravel()[strings])
    shape = [len(orbitals.sets) for orbitals in by_spin]
    if np.prod(shape) > _MOST_COEFFICIENTS:
        return None
    coefficients = np.zeros(shape, weights.dtype)
    np.add.at(coefficients, tuple(places), weights)
    return Determinants(by_spin, coefficients, atoms, "the Slater part of the PyQMC function")
