"""What the readers share once a file is parsed."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from pyshapes.core.arrays import Integers, Reals
from pyshapes.core.errors import WaveFunctionError
from pyshapes.formats.dialects import Fit, Listed, ShellLayout, fitted
from pyshapes.formats.passages import Passage
from pyshapes.formats.shells import Shell, shell_size
from pyshapes.orbitals.atoms import atom_at, valence_electrons
from pyshapes.orbitals.calculation import Calculation

_LEAST_PEAK = 0.05  # of a core orbital at its nucleus, beside that of a hydrogen-like 1s
_CORRELATED = re.compile(
    r"MP\d|CC[SD2]|CAS|RAS|MCSCF|GVB|EOM|PT2|2PLYP|\b(RO|R|U)?(Q?CI(S|D|\b)|BD|FCI|SAC|ADC)"
)


def assembled(
    origin: str,
    kind: str,
    numbers: Sequence[int] | Integers,
    charges: Sequence[float] | Reals,
    fit: Fit,
) -> Calculation:
    """`numbers` are atomic numbers, and `charges` those of the nuclei with their cores."""
    kind = f"{kind} file" + f" ({fit.dialect})" * bool(fit.dialect)
    elements = [number if charge else 0 for number, charge in zip(numbers, charges, strict=True)]
    atoms = tuple(map(atom_at, elements, fit.positions))
    nuclear_charge = float(sum(_seen_charges([*map(int, numbers)], [*map(float, charges)], fit)))
    return Calculation(origin, kind, atoms, nuclear_charge, fit.basis, fit.by_spin)


def is_correlated(method: str) -> bool:
    """Whether its name, in capitals, says that its state is more than one determinant."""
    return bool(_CORRELATED.search(method))


def fitted_to_shell_types(
    shells: Sequence[Shell], types: Sequence[int], positions: Reals, by_spin: Sequence[Listed]
) -> Fit:
    """For the formats that follow Gaussian, where a negative type is a pure shell."""
    are_pure = [kind < 0 for kind in types]
    size = sum(shell_size(s.degree, is_pure) for s, is_pure in zip(shells, are_pure, strict=True))
    if size != len(by_spin[0].columns):
        raise WaveFunctionError(
            f"its shell types make {size} basis functions, but its orbitals have "
            f"{len(by_spin[0].columns)} coefficients"
        )
    return fitted(shells, [ShellLayout(positions, are_pure, size)], by_spin, "Gaussian")


def require_positive(exponents: Reals, where: Passage) -> None:
    if not (exponents > 0).all():
        raise where.fault(f"the exponent {exponents.min():g} is not positive")


def _seen_charges(numbers: Sequence[int], charges: Sequence[float], fit: Fit) -> Iterator[float]:
    """Many files do not mention their pseudopotentials, but the lack of a 1s peak betrays them."""
    up = fit.by_spin[0]
    peaks = (abs(up.unchecked(np.flatnonzero(up.occupations))(fit.positions)) ** 2).sum(axis=0)
    for number, charge, peak in zip(numbers, charges, peaks, strict=True):
        is_known = number < 3 or charge != number or not up.occupations.any()
        has_core = peak > _LEAST_PEAK * number**3 / np.pi
        yield charge if is_known or has_core else valence_electrons(number)
