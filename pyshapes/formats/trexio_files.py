"""TREXIO files, with their determinant expansions."""

import mmap
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pyshapes.core.arrays import Array, Integers, Reals
from pyshapes.core.errors import WaveFunctionError, require
from pyshapes.formats.assembly import assembled
from pyshapes.formats.dialects import Fit
from pyshapes.formats.passages import slater_type
from pyshapes.formats.shells import LETTERS, CartesianBasis, Shell, shell_size, solid_harmonics
from pyshapes.orbitals.atoms import atomic_number
from pyshapes.orbitals.calculation import Calculation, Expansion, OrbitalSet, basis_in_words
from pyshapes.wavefunctions.minors import MOST_ENTRIES

NAME = "TREXIO"
HDF5 = b"\x89HDF\r\n\x1a\n"  # how such a file begins

_NOT_HELD = {
    "jastrow_type": "Jastrow-correlated",
    "amplitude_double": "correlated",
    "amplitude_double_exp": "coupled-cluster",
}


@dataclass(frozen=True)
class _Fields:
    """An open file, read by the names of its fields through the `trexio` library."""

    library: Any
    file: Any

    def __contains__(self, name: str) -> bool:
        has = getattr(self.library, f"has_{name}", None)  # older libraries lack some fields
        return bool(has and has(self.file))

    def __getitem__(self, name: str) -> Any:
        if name not in self:
            raise WaveFunctionError(f"it has no {_dotted(name)}")
        try:
            value = getattr(self.library, f"read_{name}")(self.file)
        except (self.library.Error, ValueError) as error:
            raise WaveFunctionError(f"cannot read its {_dotted(name)}: {error}") from None
        if np.asarray(value).dtype.kind == "f" and not np.isfinite(value).all():
            raise WaveFunctionError(f"its {_dotted(name)} is not finite")
        return value

    def get(self, name: str, default: Any) -> Any:
        return self[name] if name in self else default  # noqa: SIM401

    def indices(self, name: str, count: int) -> Integers:
        values = np.asarray(self[name], dtype=np.intp)
        if not ((values >= 0) & (values < count)).all():
            raise WaveFunctionError(f"its {_dotted(name)} must run from 0 to {count - 1}")
        return values


def is_hdf5(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(HDF5)) == HDF5


def recognises(path: Path) -> bool:
    """Without the library, which would answer any other HDF5 file with pages of diagnostics."""
    if path.is_dir():
        return (path / "nucleus.txt").is_file()
    if not is_hdf5(path):
        return False
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        return content.find(b"metadata_package_version") >= 0


def read(path: Path, origin: str) -> Calculation:
    trexio = require("trexio", "trexio")
    back_end = trexio.TREXIO_TEXT if path.is_dir() else trexio.TREXIO_HDF5
    try:
        with trexio.File(str(path), "r", back_end) as file:
            return _calculation(_Fields(trexio, file), origin)
    except trexio.Error as error:
        raise WaveFunctionError(
            f"it is cut short or damaged; the trexio library says: {error}"
        ) from None


def _calculation(fields: _Fields, origin: str) -> Calculation:
    if "nucleus_num" not in fields:
        raise WaveFunctionError("it has no nucleus.num, so it is not a TREXIO file of a molecule")
    _require_gaussians(fields)
    positions, charges = fields["nucleus_coord"], fields["nucleus_charge"]
    cores = fields.get("ecp_z_core", np.zeros(len(charges)))
    labels = fields.get("nucleus_label", [""] * len(charges))
    numbers = [
        atomic_number(label, max(0, charge + core))
        for label, charge, core in zip(labels, charges, cores, strict=True)
    ]
    fit = _orthonormal_orbitals(fields, positions)
    result = assembled(origin, NAME, numbers, charges, fit)
    beyond = [method for name, method in _NOT_HELD.items() if name in fields]
    result = replace(result, beyond="".join(beyond[:1]), spins=_spins(fields))
    if "determinant_list" in fields:
        strings, coefficients = _determinants(fields)
        numbering = fields.get("mo_spin", None), fields["mo_num"]
        state = partial(_expansion, strings, coefficients, *numbering, result.spins)
        method = f"{len(coefficients):,}-determinant" * (len(coefficients) > 1)
        return replace(result, states=[state], method=method)
    if "csf_num" in fields:
        return replace(result, beyond="CSF")
    return result


def _require_gaussians(fields: _Fields) -> None:
    if fields.get("pbc_periodic", 0):
        raise WaveFunctionError("it is periodic; pyshapes reads molecules only")
    kind = fields.get("basis_type", "Gaussian").strip()
    if kind.lower() == "slater":
        raise slater_type()
    if kind.lower() != "gaussian":
        raise WaveFunctionError(f"its basis.type is {kind}; pyshapes reads Gaussian orbitals only")
    for name in ("r_power", "exponent_im", "coefficient_im", "oscillation_arg"):
        if np.any(fields.get(f"basis_{name}", 0)):
            raise WaveFunctionError(f"its basis.{name} is not zero, as it is for plain Gaussians")


def _spins(fields: _Fields) -> tuple[int, int] | None:
    if "electron_up_num" not in fields:
        return None
    return fields["electron_up_num"], fields.get("electron_dn_num", 0)


def _shells(fields: _Fields, atom_count: int, is_scaled: bool) -> list[Shell]:
    atoms = fields.indices("basis_nucleus_index", atom_count)
    degrees = fields.indices("basis_shell_ang_mom", len(LETTERS)).tolist()
    shell_of, exponents = fields.indices("basis_shell_index", len(atoms)), fields["basis_exponent"]
    if not (exponents > 0).all() or len(set(shell_of)) < len(atoms):
        raise WaveFunctionError("each shell needs primitives, each with a positive basis.exponent")
    factors = np.ones(len(atoms))
    if is_scaled:
        factors = fields.get("basis_shell_factor", factors)
    weights = fields["basis_coefficient"] * fields.get("basis_prim_factor", 1) * factors[shell_of]
    return [
        Shell(atom, degree, exponents[shell_of == n], weights[shell_of == n])
        for n, (atom, degree) in enumerate(zip(atoms, degrees, strict=True))
    ]


def _orthonormal_orbitals(fields: _Fields, positions: Reals) -> Fit:
    """Some converters store factors for the shells that the orbitals were made without."""
    try:
        return _orbitals(fields, positions, True).checked()
    except WaveFunctionError as error:
        try:
            fit = _orbitals(fields, positions, False).checked()
        except WaveFunctionError:
            raise error from None
    return replace(fit, dialect="shell factors left unused")


def _orbitals(fields: _Fields, positions: Reals, is_scaled: bool) -> Fit:
    shells, is_pure = _shells(fields, len(positions), is_scaled), not fields["ao_cartesian"]
    sizes = [shell_size(shell.degree, is_pure) for shell in shells]
    columns = fields["mo_coefficient"].T
    if "mo_coefficient_im" in fields and (imaginary := fields["mo_coefficient_im"].T).any():
        columns = columns + 1j * imaginary
    if sum(sizes) != len(columns):
        raise WaveFunctionError(
            f"its shells make {sum(sizes)} functions, but ao.num is {len(columns)}"
        )
    columns = columns * fields.get("ao_normalization", np.ones(len(columns)))[:, None]
    if "ao_shell" in fields:
        columns = columns[np.argsort(fields["ao_shell"], kind="stable")]
    angular = [
        solid_harmonics(shell.degree) if is_pure else np.eye(size)
        for shell, size in zip(shells, sizes, strict=True)
    ]
    basis, count = CartesianBasis(shells, positions), columns.shape[1]
    spin_of = np.asarray(fields.get("mo_spin", np.zeros(count))) != 0
    groups = [group for group in map(np.flatnonzero, (~spin_of, spin_of)) if len(group)]
    occupations = _occupations(fields, groups, count)
    energies = fields.get("mo_energy", np.full(count, np.nan))
    by_spin: tuple[OrbitalSet, ...] = ()
    for group in groups:
        orbitals = basis.orbitals(basis.coefficients(angular, columns[:, group]))
        by_spin += (OrbitalSet(orbitals, occupations[group], energies[group]),)
    degrees = [shell.degree for shell in shells]
    return Fit(by_spin, positions, basis_in_words(sum(sizes), degrees, [is_pure] * len(sizes)), "")


def _occupations(fields: _Fields, groups: list[Integers], count: int) -> Reals:
    """Without any, the electrons fill the first orbitals."""
    occupations: Reals = fields.get("mo_occupation", np.zeros(count))
    if not occupations.any():
        for group, electrons in zip((groups[0], groups[-1]), _spins(fields) or (0, 0), strict=True):
            occupations[group[:electrons]] += 1
    return occupations


def _determinants(fields: _Fields) -> tuple[Array, Array]:
    """Bit strings (determinants, spins, words), and coefficients."""
    count = fields["determinant_num"]
    strings = fields.library.read_determinant_list(fields.file, 0, count)[0]
    if "determinant_coefficient" in fields:
        coefficients = fields.library.read_determinant_coefficient(fields.file, 0, count)[0]
    else:
        coefficients = np.ones(1)
    if not len(strings) == len(coefficients) == count:
        raise WaveFunctionError(f"its {count} determinants lack their determinant.coefficient")
    return np.asarray(strings, dtype="<i8").reshape(count, 2, -1), coefficients


def _expansion(
    strings: Array,
    coefficients: Array,
    spin_of: Integers | None,
    orbital_count: int,
    spins: tuple[int, int] | None,
) -> Expansion:
    sets, places = [], []
    for spin in (0, 1):
        distinct, place = np.unique(strings[:, spin], axis=0, return_inverse=True)
        bits = np.unpackbits(np.ascontiguousarray(distinct).view(np.uint8), 1, bitorder="little")
        counts = set(bits.sum(axis=1).tolist()) | ({spins[spin]} if spins else set())
        if len(counts) > 1:
            raise WaveFunctionError(
                f"its determinant.list does not have {('up', 'down')[spin]} electrons in one "
                f"number, that of electron.{('up', 'dn')[spin]}_num"
            )
        occupied = np.nonzero(bits)[1].reshape(len(distinct), counts.pop())
        available = np.arange(orbital_count)
        if spin_of is not None and np.any(spin_of):
            available = np.flatnonzero(np.asarray(spin_of) == spin)
            # Some writers number the orbitals of both spins together, and some each spin's apart.
            if np.isin(occupied, available).all():
                occupied = np.searchsorted(available, occupied)
        if occupied.max(initial=0) >= len(available):
            raise WaveFunctionError(
                f"its determinant.list uses more than {len(available)} orbitals"
            )
        sets.append(occupied)
        places.append(place.ravel())
    if len(sets[0]) * len(sets[1]) > MOST_ENTRIES:
        raise WaveFunctionError(
            f"its determinants pair {len(sets[0]):,} up with {len(sets[1]):,} down strings; the "
            f"limit is {MOST_ENTRIES:,} pairs"
        )
    matrix = np.zeros((len(sets[0]), len(sets[1])))
    np.add.at(matrix, tuple(places), coefficients)
    return Expansion((sets[0], sets[1]), matrix)


def _dotted(name: str) -> str:
    return name.replace("_", ".", 1)
