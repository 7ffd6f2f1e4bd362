"""Formatted checkpoint files, as Gaussian, Q-Chem, Psi4 and others write them."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.core.errors import WaveFunctionError
from pyshapes.formats import stored_densities
from pyshapes.formats.assembly import (
    assembled,
    fitted_to_shell_types,
    is_correlated,
    require_positive,
    with_stated,
)
from pyshapes.formats.dialects import Listed
from pyshapes.formats.passages import Passage, missing
from pyshapes.formats.shells import LETTERS, Shell
from pyshapes.orbitals.atoms import SYMBOLS
from pyshapes.orbitals.calculation import Calculation
from pyshapes.orbitals.occupations import lowest_filled

NAME = "FCHK"
SIGNATURE = r"NUMBER OF (ATOMS|ELECTRONS)\s+I\s"

_HEADING = r"([A-Z].*?)[ \t]+([IRCLH])[ \t]+(?:N=[ \t]*\d+|(?=[-+.\dTF]\S*[ \t]*\n))"
_BARE_LABEL = r"(?!NAN\b|INF)[A-Z]{2}.*"  # with no type or value; it only ends the field before it
_SP_SHELL = -1
_SIGNS_OF_CORRELATION = {
    "CLUSTER ENERGY": "coupled-cluster",
    "TOTAL CC DENSITY": "coupled-cluster",
    "TOTAL CI DENSITY": "CI",
    "TOTAL MP3 DENSITY": "MP3",
    "TOTAL MP2 DENSITY": "MP2",
    "MP2 ENERGY": "MP2",
}


class _Fields(dict[str, Passage]):
    """By their labels in capitals, and looked up in any case."""

    def __missing__(self, label: str) -> Passage:
        if label.upper() not in self:
            raise missing(f'"{label}"')
        return replace(self[label.upper()], name=f'"{label}"')

    def optional(self, label: str, count: int = 1) -> Reals | None:
        """A field that only serves as a check, so that a fault in it does no harm."""
        try:
            return self[label].numbers(count)
        except WaveFunctionError:
            return None

    def scalar(self, label: str) -> float | None:
        return None if (numbers := self.optional(label)) is None else float(numbers[0])


def read(text: str, origin: str) -> Calculation:
    """It is checked against the charge, multiplicity and density matrices that the file states."""
    fields = _Fields()
    for heading, body in Passage(text + "\n").split(f"{_HEADING}|{_BARE_LABEL}"):
        if heading[1]:
            fields.setdefault(" ".join(heading[1].split()), body)
    if fields.scalar("Number of translation vectors"):
        raise WaveFunctionError("it is periodic; pyshapes reads the orbitals of molecules only")
    numbers = fields["Atomic numbers"].wholes(None, 0, len(SYMBOLS) - 1)
    charges = fields["Nuclear charges"].numbers(len(numbers))
    positions = fields["Current cartesian coordinates"].numbers(3 * len(numbers)).reshape(-1, 3)
    if not (listed := list(_shells(fields, len(numbers)))):
        raise fields["Shell types"].fault("the basis is empty")
    spins, by_spin = _orbitals(fields)
    shells, types = zip(*listed, strict=True)
    fit = fitted_to_shell_types(shells, types, positions, by_spin)
    method, beyond = _method(text, fields)
    result = replace(assembled(origin, NAME, numbers, charges, fit), method=method, beyond=beyond)
    result = with_stated(result, spins, fields.scalar("Charge"), fields.scalar("Multiplicity"))
    if beyond:
        return result
    return stored_densities.reconciled(result, by_spin, _densities(fields, by_spin))


def _shells(fields: _Fields, atom_count: int) -> Iterator[tuple[Shell, int]]:
    """With their types. An SP shell becomes two."""
    types = fields["Shell types"].wholes(None, 1 - len(LETTERS), len(LETTERS) - 1)
    atoms = fields["Shell to atom map"].wholes(len(types), 1, atom_count) - 1
    lengths = fields["Number of primitives per shell"].wholes(len(types), 1, 1000)
    exponents = fields["Primitive exponents"].numbers(lengths.sum())
    require_positive(exponents, fields["Primitive exponents"])
    weights = of_p = fields["Contraction coefficients"].numbers(len(exponents))
    if _SP_SHELL in types:
        of_p = fields["P(S=P) Contraction coefficients"].numbers(len(exponents))
    for kind, atom, length, end in zip(
        types.tolist(), atoms, lengths, lengths.cumsum(), strict=True
    ):
        part = slice(end - length, end)
        for its_kind, column in (
            [(0, weights), (1, of_p)] if kind == _SP_SHELL else [(kind, weights)]
        ):
            yield Shell(atom, abs(its_kind), exponents[part], column[part]), its_kind


def _orbitals(fields: _Fields) -> tuple[tuple[int, int], list[Listed]]:
    """The spins, and the orbitals. The file has no occupations: the first orbitals are filled."""
    size = fields["Number of basis functions"].wholes(1, 1, 10**6)[0]
    has_beta = any(label.startswith(("BETA ORBITAL", "BETA MO")) for label in fields)
    matrices = []
    for spin in ("Alpha", "Beta") if has_beta else ("Alpha",):
        energies, field = (
            fields[f"{spin} Orbital Energies"].numbers(),
            fields[f"{spin} MO coefficients"],
        )
        if (entries := len(field.numbers())) and entries / size in (
            2 * len(energies),
            4 * len(energies),
        ):
            kind = "generalised (GHF), and so mix the spins" if len(energies) > size else "complex"
            raise WaveFunctionError(
                f"its orbitals are {kind}; pyshapes reads real RHF, ROHF and UHF orbitals from FCHK"
            )
        matrices.append((field.numbers(len(energies) * size).reshape(-1, size).T, energies))
    up, down = (
        int(fields[f"Number of {spin} electrons"].wholes(1, 0, len(energies))[0])
        for spin, (_, energies) in (("alpha", matrices[0]), ("beta", matrices[-1]))
    )
    occupations = lowest_filled([len(energies) for _, energies in matrices], (up, down))
    return (up, down), [
        Listed(columns, held, energies)
        for (columns, energies), held in zip(matrices, occupations, strict=True)
    ]


def _densities(fields: _Fields, by_spin: list[Listed]) -> list[Reals] | None:
    """The stored density matrix of each set of orbitals, between the basis functions."""
    size = len(by_spin[0].columns)
    rows, columns = np.tril_indices(size)
    total, spin = (fields.optional(f"{name} SCF Density", len(rows)) for name in ("Total", "Spin"))
    if total is None or not total.any() or (len(by_spin) == 2 and spin is None):
        return None
    packed = (
        [total] if spin is None or len(by_spin) == 1 else [(total + spin) / 2, (total - spin) / 2]
    )
    matrices = np.zeros((len(packed), size, size))
    matrices[:, rows, columns] = matrices[:, columns, rows] = packed
    return list(matrices)


def _method(text: str, fields: _Fields) -> tuple[str, str]:
    """That of the orbitals, and a correlated one. The file has no occupations to betray that."""
    first = min(field.line for field in fields.values())
    header = [line.split() for line in text.split("\n", first)[: first - 1] if line.strip()]
    # The line after the title has the kind of job, the method (TD may follow it) and the basis.
    words = header[-1][1:] if header and first > 2 else []
    name = "".join(words[:1])
    if any(re.search(r"TDA?\b", word) for word in words[:2]):
        return "ground-state " + re.sub(r"TDA?\b-?|-?FC\b", "", name), ""
    if is_correlated(name):
        return "", name
    signs = [method for label, method in _SIGNS_OF_CORRELATION.items() if label in fields]
    return name * (len(name) > 2), "".join(signs[:1])
