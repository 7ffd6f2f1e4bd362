"""PySCF's checkpoints, read without PySCF. Nothing in them is evaluated as code."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pyshapes.core.errors import WaveFunctionError
from pyshapes.formats.assembly import assembled
from pyshapes.formats.fitting import Listed, as_stated
from pyshapes.formats.hdf5 import array, is_hdf5, opened
from pyshapes.formats.pyscf_active_spaces import with_active_space
from pyshapes.formats.pyscf_sections import Molecule, each, has
from pyshapes.orbitals.calculation import Calculation
from pyshapes.orbitals.occupations import are_whole

NAME = "PySCF checkpoint"

_CORRELATED = "ccsd", "ci", "cisd", "mp2", "pdft"  # sections whose states are not read
_ORTHONORMAL = 1e-6  # it keeps every digit, and a nearly dependent basis costs the rest
_SAME = 1e-4  # in a number of electrons


def recognises(path: Path) -> bool:
    if not is_hdf5(path):
        return False
    with opened(path) as file:
        return "mol" in file


def read(path: Path, origin: str) -> Calculation:
    """Its CASSCF if it has one that fits its molecule, and otherwise its SCF."""
    with opened(path) as file:
        molecule = Molecule.of(file)
        if "scf" not in file and "mcscf" not in file:
            raise WaveFunctionError("it holds a molecule of PySCF, but no scf or mcscf section")
        result = start = _calculation(molecule, file["scf"], origin) if "scf" in file else None
        if "mcscf" in file and (active := _calculation(molecule, file["mcscf"], origin)):
            result = replace(with_active_space(active, file["mcscf"], molecule), start=start)
        elif "mcscf" in file and start:
            doubt = "its CASSCF is left from another geometry or basis, so its SCF is taken"
            result = replace(start, doubts=(doubt,))
        if not result:
            raise WaveFunctionError(
                "its orbitals are not orthonormal in its basis; they may be left from another "
                "geometry that was run with the same file"
            )
        later = (key.upper() for key in _CORRELATED if hasattr(file.get(key), "keys"))
        return replace(result, beyond=next(later, ""))


def _calculation(molecule: Molecule, section: Any, origin: str) -> Calculation | None:
    """None for a section of another molecule."""
    shells, angular = molecule.shells_and_angular_parts()
    by_spin = _orbitals(section)
    multiple = len(by_spin[0].columns) / sum(matrix.shape[1] for matrix in angular)
    if multiple in (2, 4) and section.name == "/scf":
        raise WaveFunctionError("GHF and spinor orbitals are not supported")
    if multiple != 1:
        return None
    fit = as_stated(shells, angular, molecule.positions, by_spin)
    for spin in fit.by_spin:
        overlaps = spin.orbitals.chosen(np.flatnonzero(spin.occupations)).overlaps()
        if not abs(overlaps - np.eye(len(overlaps))).max(initial=0) < _ORTHONORMAL:
            return None
    result = assembled(origin, NAME, molecule.elements, molecule.charges, fit)
    result = replace(result, states_pseudopotential=molecule.has_pseudopotential)
    counts = [spin.occupations.sum() for spin in by_spin]
    if len(counts) == 1:
        up = (round(counts[0]) + molecule.spin + 1) // 2
        counts = [up, counts[0] - up]
    return _with_spins(result, *counts)


def _with_spins(calculation: Calculation, up: float, down: float) -> Calculation:
    """Unless its occupations belie them, as after smearing or with a solver's own spin."""
    spins, held = (round(up), round(down)), calculation.by_spin[0].occupations
    is_restricted = len(calculation.by_spin) == 1 and are_whole(calculation)
    is_belied = is_restricted and (held.round() == 1).sum() != abs(spins[0] - spins[1])
    fits = np.allclose((up, down), spins, rtol=0, atol=_SAME) and not is_belied
    return replace(calculation, spins=spins if fits else None, belies_its_spin=is_belied)


def _orbitals(section: Any) -> list[Listed]:
    """One set, or one for each spin. Without stored occupations, only the core is filled."""
    columns = each(section, "mo_coeff", 2)
    energies = [np.full(matrix.shape[1], np.nan) for matrix in columns]
    stored = each(section, "mo_energy", 1) if has(section, "mo_energy") else []
    if stored and stored[0].ndim:  # older releases may store the word None
        energies = stored[: len(columns)]  # ROHF may have two
    if has(section, "mo_occ") or "ncas" not in section:
        occupations = each(section, "mo_occ", 1)
    else:
        cores = np.broadcast_to(array(section, "ncore"), 2)
        occupations = [
            2 / len(columns) * (np.arange(m.shape[1]) < n)
            for m, n in zip(columns, cores, strict=False)
        ]
    return [
        Listed(matrix, held.astype(float), levels.real)
        for matrix, held, levels in zip(columns, occupations, energies, strict=True)
    ]
