"""Tells the atoms' noble-gas cores from the valence, by the orbitals' shapes.

Energies would not do: files may lack them, and potassium's 3p lies above fluorine's 2s. Each core
shell is modelled by Gaussians of its size, from the rules of Slater, Phys. Rev. 36, 57 (1930). An
orbital belongs to the cores if most of it lies in the span of these. So a shell that a
pseudopotential has removed is simply not found.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from pyshapes.core.arrays import Array
from pyshapes.orbitals.atoms import Atom, valence_electrons
from pyshapes.orbitals.primitives import Primitives, monomials, norms

# (n, l), in the order in which they fill.
_SHELLS = sorted(((n, k) for n in range(1, 8) for k in range(min(n, 4))), key=lambda s: (sum(s), s))
_EFFECTIVE_N = (1, 2, 3, 3.7, 4.0, 4.2)  # Slater's
_DEPENDENT = 1e-8  # an eigenvalue of the model's overlaps that adds nothing to its span


def core_directions(orbitals: Primitives, atoms: Sequence[Atom]) -> tuple[Array, Array]:
    """Orthonormal columns, in terms of these orbitals: of the cores among them, and of the rest."""
    shares, vectors = np.linalg.eigh(core_projector(orbitals, atoms))
    return vectors[:, shares > 0.5], vectors[:, shares <= 0.5]


def core_projector(orbitals: Primitives, atoms: Sequence[Atom]) -> Array:
    """Its matrix between these orbitals. The diagonal has each one's share in the cores."""
    count = orbitals.coefficients.shape[1]
    rows = [
        (position, exponent, powers)
        for number, *position in atoms
        for degree, exponent in _model_shells(number)
        for powers in monomials(degree)
    ]
    if not rows or not count:
        return np.zeros((count, count))
    centres, exponents, powers = map(np.array, zip(*rows, strict=True))
    model = Primitives(centres, exponents, powers, np.diag(1 / norms(exponents, powers)))
    overlaps = Primitives.joined([orbitals, model]).overlaps()
    across, within = overlaps[:count, count:], overlaps[count:, count:]
    inverse = np.linalg.pinv(within, _DEPENDENT, hermitian=True)
    return across @ inverse @ across.conj().T


def _model_shells(number: int) -> Iterator[tuple[int, float]]:
    """For each shell of an atom's core, l and the exponent that gives the same ⟨r²⟩."""
    for n, degree in _filled(number - valence_electrons(number)):
        screening = sum(count * _screened((n, degree), by) for by, count in _filled(number).items())
        effective = _EFFECTIVE_N[n - 1]
        zeta = (number - screening + _screened((n, degree), (n, degree))) / effective
        yield degree, (2 * degree + 3) * zeta**2 / ((2 * effective + 1) * (2 * effective + 2))


def _filled(electrons: int) -> dict[tuple[int, int], int]:
    counts = {}
    for n, degree in _SHELLS:
        if electrons > 0:
            counts[n, degree] = min(electrons, 4 * degree + 2)
            electrons -= counts[n, degree]
    return counts


def _screened(shell: tuple[int, int], by: tuple[int, int]) -> float:
    """The nuclear charge that one electron of a shell hides from another. s and p go together."""
    inner, outer = ((n, max(degree, 1)) for n, degree in (by, shell))
    if inner >= outer:
        return 0.35 if inner == outer else 0
    return 0.85 if outer[1] == 1 and inner[0] == outer[0] - 1 else 1
