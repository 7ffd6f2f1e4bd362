"""What the readers share once a file is parsed."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pyshapes.core.arrays import Integers, Reals, slices
from pyshapes.core.errors import WaveFunctionError
from pyshapes.formats.fitting import Fit, Listed, ShellLayout, fitted
from pyshapes.formats.passages import Passage
from pyshapes.formats.shells import Shell, shell_size
from pyshapes.formats.soundness import flaw_in_words
from pyshapes.orbitals.atoms import SYMBOLS, atom_at, valence_electrons
from pyshapes.orbitals.calculation import Calculation, OrbitalSet
from pyshapes.orbitals.occupations import are_whole

_LEAST_PEAK = 0.05  # of a core orbital at its nucleus, beside that of a hydrogen-like 1s
_CORE_EXPONENT = 4  # over Z²: only a basis with a core has it, and xTB's valence reaches 3
_ORBITALS_AT_ONCE = 256  # which bounds the memory
_LIGHT_ELEMENTS = range(3, 19)  # beyond them, some bases for pseudopotentials reach it too
_CORRELATED = re.compile(
    r"MP\d|CC[SD\d]|CAS|RAS|MCSCF|GUGA|GVB|EOM|PT2|DCT|DC-\d|DMRG|CEPA|ACPF|AQCC|CIPSI|"
    r"(MR|DET)-?CI|\b(RO|R|U)?(Q?CI(S|D|\b)|BD|FCI|SAC|ADC)|"
    r"2(GP)?-?PLYP|DSD|(0|QI)-?DH|XYG|PWPB95|B97[XM](-2|\(2\))|PBE0-2"  # double hybrids
)


def assembled(
    origin: str,
    kind: str,
    numbers: Sequence[int] | Integers,
    charges: Sequence[float] | Reals,
    fit: Fit,
) -> Calculation:
    """`numbers` are atomic numbers, and `charges` those of the nuclei with their cores."""
    kind = f"{kind} file ({fit.dialect})" if fit.dialect else f"{kind} file"
    elements, seen, lack_cores = zip(
        *_nuclei([*map(int, numbers)], [*map(float, charges)], fit), strict=True
    )
    atoms = tuple(map(atom_at, elements, fit.positions))
    result = Calculation(origin, kind, atoms, float(sum(seen)), fit.basis, fit.by_spin)
    return replace(
        result,
        flaw=flaw_in_words(fit.effect),
        is_charge_guessed=list(seen) != list(charges),
        may_be_cut=any(lack_cores),
    )


def with_stated(
    calculation: Calculation,
    spins: tuple[int, int],
    charge: float | None,
    multiplicity: float | None,
) -> Calculation:
    """With the spins that a file states, checked against its charge and multiplicity."""
    doubts, (up, down) = list(calculation.doubts), spins
    if multiplicity is not None and abs(multiplicity) != abs(up - down) + 1:
        doubts.append(
            f"it states the multiplicity {multiplicity:g}, but is read with {up} up and {down} "
            "down electrons, as it also states"
        )
    ours = calculation.nuclear_charge - up - down
    if charge is not None and abs(ours - charge) > 0.5 and not calculation.is_charge_guessed:
        doubts.append(
            f"it states the charge {charge:g}, but its nuclei and electrons make {ours:g}"
        )
    return replace(calculation, spins=spins, doubts=tuple(doubts))


def is_correlated(method: str) -> bool:
    """Whether its name, in capitals, says that its state is more than one determinant."""
    return bool(_CORRELATED.search(method))


def after_method(calculation: Calculation, method: str) -> Calculation:
    """For a file that names a correlated method, and holds no CI vector.

    Natural orbitals speak for themselves. Whole occupations are those of its reference.
    """
    return replace(calculation, beyond=method) if are_whole(calculation) else calculation


def fitted_to_shell_types(
    shells: Sequence[Shell],
    types: Sequence[int],
    geometries: Sequence[Reals],
    by_spin: Sequence[Listed],
) -> Fit:
    """For the formats that follow Gaussian, where a negative type is a pure shell."""
    are_pure = [kind < 0 for kind in types]
    size = sum(shell_size(s.degree, is_pure) for s, is_pure in zip(shells, are_pure, strict=True))
    if size != len(by_spin[0].columns):
        raise WaveFunctionError(
            f"its shell types make {size} basis functions, but its orbitals have "
            f"{len(by_spin[0].columns)} coefficients"
        )
    layouts = [ShellLayout(positions, are_pure, size) for positions in geometries]
    return fitted(shells, layouts, by_spin, "Gaussian")


def require_positive(exponents: Reals, where: Passage) -> None:
    if not (exponents > 0).all():
        raise where.fault(f"the exponent {exponents.min():g} is not positive")


def _nuclei(
    numbers: Sequence[int], charges: Sequence[float], fit: Fit
) -> Iterator[tuple[int, float, bool]]:
    """Each one's element and charge, and whether its core orbital is lost. Many files do not
    mention their pseudopotentials, and some labels suggest one falsely, but a 1s peak tells."""
    up = fit.by_spin[0]
    peaks = np.zeros(len(charges))
    may_have_core = np.array(charges) >= 3
    peaks[may_have_core] = _filled_density(up, fit.positions[may_have_core])
    for number, charge, peak, place in zip(numbers, charges, peaks, fit.positions, strict=True):
        has_core = charge >= 3 and peak > _LEAST_PEAK * charge**3 / np.pi
        fits_the_initial = (
            SYMBOLS[number][0] == SYMBOLS[round(np.clip(charge, 0, number))]
        )  # CR for C
        if not charge or (has_core and fits_the_initial):
            yield round(charge), charge, False
        elif charge == number >= 3 and up.occupations.any() and not has_core:
            exponents = up.orbitals.exponents[(up.orbitals.centres == place).all(axis=1)]
            is_lost = number in _LIGHT_ELEMENTS and (exponents > _CORE_EXPONENT * number**2).any()
            yield number, charge if is_lost else valence_electrons(number), bool(is_lost)
        else:
            yield number, charge, False


def _filled_density(spin: OrbitalSet, points: Reals) -> Reals:
    """Σ|orbital|² over those that hold any electrons."""
    filled = np.flatnonzero(spin.occupations)
    total = np.zeros(len(points))
    for batch in slices(len(filled), _ORBITALS_AT_ONCE):
        total += (abs(spin.orbitals.chosen(filled[batch])(points)) ** 2).sum(axis=0)
    return total
