"""PySCF's checkpoints, read without PySCF. Nothing in them is evaluated as code."""

import json
from dataclasses import replace
from functools import partial
from itertools import combinations
from math import comb, pi, sqrt
from pathlib import Path
from typing import Any

import numpy as np

from pyshapes.core.arrays import Array, Reals
from pyshapes.core.errors import WaveFunctionError
from pyshapes.formats.assembly import assembled
from pyshapes.formats.dialects import Listed, as_stated
from pyshapes.formats.hdf5 import array, is_hdf5, opened
from pyshapes.formats.passages import periodic
from pyshapes.formats.shells import Shell, harmonics_by_m, shell_size
from pyshapes.formats.stored_densities import in_natural_orbitals
from pyshapes.orbitals.atoms import atomic_number
from pyshapes.orbitals.calculation import Calculation, Expansion
from pyshapes.orbitals.occupations import are_whole
from pyshapes.wavefunctions.orbital_states.strings import ActiveVector, with_core

NAME = "PySCF checkpoint"

_CORRELATED = "ccsd", "ci", "cisd", "mp2", "pdft"  # sections whose states are not read
_ORTHONORMAL = 1e-6  # it keeps every digit, and a nearly dependent basis costs the rest
_SAME = 1e-4  # in a density matrix
_NO_VECTOR = (
    "a CASSCF saves its CI vector only if it is run with chk_ci=True, or by "
    "mcscf.chkfile.dump_mcscf(mc, path, ci_vector=mc.ci)"
)


def recognises(path: Path) -> bool:
    if not is_hdf5(path):
        return False
    with opened(path) as file:
        return "mol" in file


def read(path: Path, origin: str) -> Calculation:
    """Its CASSCF if it has one that fits its molecule, and otherwise its SCF."""
    with opened(path) as file:
        molecule = _molecule(file)
        if "scf" not in file and "mcscf" not in file:
            raise WaveFunctionError("it holds a molecule of PySCF, but no scf or mcscf section")
        result = start = _calculation(molecule, file["scf"], origin) if "scf" in file else None
        if "mcscf" in file and (active := _calculation(molecule, file["mcscf"], origin)):
            result = replace(_of_active_space(active, file["mcscf"], molecule), start=start)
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


def _molecule(file: Any) -> dict[str, Any]:
    try:
        molecule: dict[str, Any] = json.loads(array(file, "mol").item())
    except json.JSONDecodeError:
        raise WaveFunctionError(
            "its molecule is damaged, or from a very old PySCF; load it in a script, and name the "
            "calculation, as in script.py:mf"
        ) from None
    if molecule.get("a") is not None:
        raise periodic()
    return molecule


def _each(section: Any, name: str, rank: int) -> list[Array]:
    """An array of this rank for each spin or state. PySCF stacks them, or stores a list."""
    for listed in (section.get(name), section.get(f"{name}__from_list__")):
        if hasattr(listed, "keys"):
            return [array(listed, key) for key in sorted(listed)]
    values = array(section, name)
    return list(values) if values.ndim > rank else [values]


def _has(section: Any, name: str) -> bool:
    return name in section or f"{name}__from_list__" in section


def _calculation(molecule: dict[str, Any], section: Any, origin: str) -> Calculation | None:
    """None for a section of another molecule. The tables are libcint's, and point into `_env`."""
    numbers = np.array(molecule["_env"], dtype=float)
    positions = np.array([numbers[start : start + 3] for _, start, *_ in molecule["_atm"]])
    shells, angular = [], []
    for atom, degree, length, count, _, exponents, weights, *_ in molecule["_bas"]:
        for row in numbers[weights : weights + count * length].reshape(count, length):
            shells.append(Shell(atom, degree, numbers[exponents : exponents + length], row))
            angular.append(_angular(degree, not molecule.get("cart")))
    by_spin = _orbitals(section)
    multiple = len(by_spin[0].columns) / sum(matrix.shape[1] for matrix in angular)
    if multiple in (2, 4) and section.name == "/scf":
        raise WaveFunctionError("GHF and spinor orbitals are not supported")
    if multiple != 1:
        return None
    fit = as_stated(shells, angular, positions, by_spin)
    for spin in fit.by_spin:
        overlaps = spin.unchecked(np.flatnonzero(spin.occupations)).moments()
        if not abs(overlaps - np.eye(len(overlaps))).max(initial=0) < _ORTHONORMAL:
            return None
    charges = [row[0] for row in molecule["_atm"]]
    elements = [atomic_number(a[0], z) for a, z in zip(molecule["_atom"], charges, strict=True)]
    result = assembled(origin, NAME, elements, charges, fit)
    if molecule.get("_ecpbas") or molecule.get("_pseudo"):
        result = replace(result, states_pseudopotential=True)
    counts = [spin.occupations.sum() for spin in by_spin]
    if len(counts) == 1:
        counts = [up := (round(counts[0]) + molecule.get("spin", 0) + 1) // 2, counts[0] - up]
    return _with_spins(result, *counts)


def _with_spins(calculation: Calculation, up: float, down: float) -> Calculation:
    """Unless its occupations belie them, as after smearing or with a solver's own spin."""
    spins, held = (round(up), round(down)), calculation.by_spin[0].occupations
    is_restricted = len(calculation.by_spin) == 1 and are_whole(calculation)
    is_belied = is_restricted and (held.round() == 1).sum() != abs(spins[0] - spins[1])
    fits = np.allclose((up, down), spins, rtol=0, atol=_SAME) and not is_belied
    return replace(calculation, spins=spins if fits else None)


def _angular(degree: int, is_pure: bool) -> Reals:
    if degree > 1 and not is_pure:
        return np.eye(shell_size(degree, False))
    ms = (1, -1, 0) if degree == 1 else range(-degree, degree + 1)
    return harmonics_by_m(degree, ms) * sqrt((2 * degree + 1) / (4 * pi))


def _orbitals(section: Any) -> list[Listed]:
    """One set, or one for each spin. Without stored occupations, only the core is filled."""
    columns = _each(section, "mo_coeff", 2)
    energies = [np.full(matrix.shape[1], np.nan) for matrix in columns]
    stored = _each(section, "mo_energy", 1) if _has(section, "mo_energy") else []
    if stored and stored[0].ndim:  # older releases may store the word None
        energies = stored[: len(columns)]  # ROHF may have two
    if _has(section, "mo_occ") or "ncas" not in section:
        occupations = _each(section, "mo_occ", 1)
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


def _of_active_space(
    calculation: Calculation, section: Any, molecule: dict[str, Any]
) -> Calculation:
    """With its CI vectors if they were stored, or else in the natural orbitals of `casdm1`."""
    sets, size = calculation.by_spin, int(array(section, "ncas"))
    cores, unpaired = np.broadcast_to(array(section, "ncore"), 2).tolist(), molecule.get("spin", 0)
    densities = _each(section, "casdm1", 2) if _has(section, "casdm1") else []
    if _has(section, "nelecas"):
        up, down = np.hstack(_each(section, "nelecas", 1)).tolist()
    else:
        count = round(sum(map(np.trace, _each(section, "casdm1", 2))).real)
        up, down = (count + unpaired + 1) // 2, (count - unpaired) // 2
    spins = cores[0] + up, cores[1] + down
    calculation = replace(calculation, method=f"CASSCF({up + down}, {size})", spins=None)
    ours = calculation.nuclear_charge - sum(spins), spins[0] - spins[1]
    if ours != (molecule.get("charge", 0), unpaired):
        doubt = (
            "its CASSCF has another charge or spin than its molecule, and may be left from an "
            "earlier run; --reference takes its SCF"
        )
        calculation = replace(calculation, doubts=(doubt,))
    if densities and abs(sum(map(np.trace, densities)) - up - down) > _SAME:
        return replace(calculation, states=[partial(_refused, "its states differ in their charge")])
    if _has(section, "ci"):
        vectors = _each(section, "ci", 2)
        stored = densities if len(vectors) == 1 else []  # of several states it is their average
        states = [partial(_state, v, cores, size, (up, down), stored) for v in vectors]
        return replace(calculation, states=states)
    if not densities:
        return replace(calculation, states=[partial(_refused, _NO_VECTOR)])
    by_spin = tuple(
        in_natural_orbitals(spin, core + np.arange(size), density)
        for spin, core, density in zip(sets, cores, densities, strict=False)
    )
    return _with_spins(replace(calculation, by_spin=by_spin, advice=_NO_VECTOR), *spins)


def _refused(cause: str) -> Expansion:
    raise WaveFunctionError(f"its CASSCF state cannot be read: {cause}")


def _state(
    vector: Array, cores: list[int], size: int, stated: tuple[int, int], stored: list[Array]
) -> Expansion:
    """A solver may have had a spin of its own, which the shape of its vector then tells."""
    count = sum(stated)
    candidates = [stated, *((count - down, down) for down in range(count + 1))]
    shapes = {spins: (comb(size, spins[0]), comb(size, spins[1])) for spins in candidates}
    fitting = [s for s, (a, b) in shapes.items() if vector.shape in ((a, b), (a * b,))]
    if not fitting:
        raise WaveFunctionError(
            f"its CI vector is not a full one of {count} electrons in {size} orbitals; a "
            "checkpoint does not keep the determinants of a selected CI"
        )
    # PySCF orders the strings by their bits, so the highest orbital counts first.
    up, down = (
        np.array(sorted(combinations(range(size), n), key=lambda s: s[::-1]), np.intp)
        for n in fitting[0]
    )
    coefficients = vector.reshape(len(up), len(down))
    if stored:
        ours = [
            ActiveVector(sets, rows, size).one_particle * sets.shape[1]
            for sets, rows in ((up, coefficients), (down, coefficients.T))
            if sets.size
        ]
        if abs(np.sum(ours, axis=0) - np.sum(stored, axis=0)).max() > _SAME:
            raise WaveFunctionError(
                "its CI vector does not give the density matrix that it stores, so one of them is "
                "in an order of its own; name the calculation in a script, as in script.py:mc"
            )
    return Expansion((with_core(cores[0], up), with_core(cores[1], down)), coefficients)
