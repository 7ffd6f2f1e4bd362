"""The ways in which programs normalise a basis. Orthonormality of the orbitals picks one."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from math import factorial, prod

import numpy as np

from pyshapes.core.arrays import Integers, Reals
from pyshapes.core.errors import WaveFunctionError
from pyshapes.formats.shells import (
    CartesianBasis,
    Order,
    Shell,
    file_order,
    orca_harmonics,
    solid_harmonics,
)
from pyshapes.orbitals.calculation import (
    WORST_OVERLAP,
    OrbitalSet,
    averaged_atom,
    basis_in_words,
    worst_overlap,
)
from pyshapes.orbitals.primitives import monomials, norms, odd_factorials

_FILLED = 0.1  # the least occupation of an orbital that has to be sound
_ROUNDING = 1e-5  # overlaps that are off by less tell no dialect from another
_MOST_EMPTY_ORBITALS = 200  # that help to judge
_BETTER = 0.99  # of the misfit; a smaller gain is rounding, and the more usual dialect stays

# ORCA scales its pure shells as if they were the monomials xy, xyz and x²yz.
_ORCA_SCALES = {2: 3**-0.5, 3: 15**-0.5, 4: 35**-0.5}


# The factor of a Cartesian function, beside that of x^l with the norm 1. Its arguments are
# (2l - 1)!!, l, and the products over its powers of (2n - 1)!! and of n!.
_CARTESIAN_SCALES: dict[str, Callable[[float, int, Reals, Reals], Reals | float]] = {
    "": lambda full, _l, odd, _f: np.sqrt(full / odd),  # each has the norm 1
    "Psi4": lambda _full, _l, _odd, _f: 1.0,
    "CFOUR": lambda full, _l, _odd, _f: full**0.5,
    "Turbomole": lambda full, _l, odd, _f: full / np.sqrt(odd),
    "NWChem 6": lambda full, _l, _odd, factorials: full / factorials,
    "libcint": lambda _full, degree, _odd, _f: np.sqrt(4 * np.pi / (2 * degree + 1)),
}


@dataclass(frozen=True)
class Dialect:
    """How one family of programs scales and signs its basis functions."""

    cartesian: str = ""  # the program whose scales Cartesian shells have
    is_plain: bool = False  # the contraction coefficients include the norms of the primitives
    is_renormalised: bool = False  # the reader is to normalise the contractions
    has_orca_scales: bool = False
    has_orca_signs: bool = False  # |m| = 3 and 4 have the opposite sign

    def __str__(self) -> str:
        words = {
            "norms inside the contractions": self.is_plain,
            "contractions left unnormalised": self.is_renormalised,
            f"Cartesian shells as in {self.cartesian}": self.cartesian,
            "pure shells as in ORCA": self.has_orca_signs,
        }
        return "; ".join(phrase for phrase, applies in words.items() if applies)


def _dialects(has_cartesian: bool, has_pure: bool) -> Iterator[Dialect]:
    """Where the orbitals cannot tell two apart, as with signs on one atom, the earlier counts."""
    for is_renormalised, is_plain in product((False, True), repeat=2):
        usual = Dialect("", is_plain, is_renormalised)
        orca = [replace(usual, has_orca_scales=is_plain, has_orca_signs=True)] if has_pure else []
        # Norms inside the contractions are, above all, a mark of ORCA.
        yield from [*orca, usual] if is_plain else [usual, *orca]
        if has_cartesian:
            yield from (replace(usual, cartesian=name) for name in _CARTESIAN_SCALES if name)


@dataclass(frozen=True, eq=False)
class Listed:
    """The orbitals of one spin, as a file lists them."""

    columns: Reals
    occupations: Reals
    energies: Reals


@dataclass(frozen=True, eq=False)
class ShellLayout:
    """One way to understand a file's shells."""

    positions: Reals
    are_pure: Sequence[bool]
    size: int


@dataclass(frozen=True, eq=False)
class Fit:
    """A file's orbitals as plain Gaussians, with the basis and the dialect in words."""

    by_spin: tuple[OrbitalSet, ...]
    positions: Reals
    basis: str
    dialect: str

    def checked(self) -> "Fit":
        """Refuses occupied orbitals that are not orthonormal."""
        for spin in self.by_spin:
            spin.picked(np.flatnonzero(spin.occupations > _FILLED))
        return self


@dataclass(frozen=True, eq=False)
class _Trial:
    """The overlaps of some orbitals under one dialect and one layout."""

    dialect: Dialect
    layout: ShellLayout
    basis: CartesianBasis
    angular: list[Reals]
    overlaps: list[Reals]  # for each spin, of the judging orbitals

    @property
    def misfit(self) -> float:
        """Logarithmic, so that a few damaged orbitals do not drown what the others say."""
        defects = np.concatenate(
            [(matrix - np.eye(len(matrix))).ravel() for matrix in self.overlaps]
        )
        return float(np.log1p((np.nan_to_num(defects, nan=1).clip(-1, 1) / _ROUNDING) ** 2).sum())


def fitted(
    shells: Sequence[Shell], layouts: Sequence[ShellLayout], by_spin: Sequence[Listed], order: Order
) -> Fit:
    """The orbitals, under the layout and the dialect that make them the most nearly orthonormal."""
    judges = [_judges(spin.occupations) for spin in by_spin]
    samples = [spin.columns[:, numbers] for spin, (numbers, _) in zip(by_spin, judges, strict=True)]
    best, best_misfit, best_passes = None, np.inf, False
    for trial in _trials(shells, layouts, samples, order):
        passes = all(
            abs(matrix[:n, :n] - np.eye(n)).max(initial=0) < WORST_OVERLAP
            for matrix, (_, n) in zip(trial.overlaps, judges, strict=True)
        )
        misfit = trial.misfit
        if passes > best_passes or (passes == best_passes and misfit < _BETTER * best_misfit - 1):
            best, best_misfit, best_passes = trial, misfit, passes
        if best_passes and best_misfit < 1:
            break
    assert best
    if not best_passes:
        raise _not_orthonormal(best, judges, by_spin[0].occupations)
    basis, layout, sets = best.basis, best.layout, []
    for spin in by_spin:
        orbitals = basis.orbitals(_cartesian(basis, best.angular, layout, spin.columns))
        sets.append(OrbitalSet(orbitals, spin.occupations, spin.energies))
    words = basis_in_words(layout.size, [shell.degree for shell in shells], layout.are_pure)
    return Fit(tuple(sets), layout.positions, words, str(best.dialect))


def as_stated(
    shells: Sequence[Shell], angular: Sequence[Reals], positions: Reals, by_spin: Sequence[Listed]
) -> Fit:
    """For a format with one convention. The shells' weights are those of plain Gaussians, and
    `angular` has for each a matrix of (monomials, its functions in the file's order)."""
    size = sum(matrix.shape[1] for matrix in angular)
    if size != len(by_spin[0].columns):
        raise WaveFunctionError(
            f"its shells make {size} basis functions, but its orbitals have "
            f"{len(by_spin[0].columns)} coefficients"
        )
    if not all(len(shell.exponents) and shell.exponents.min() > 0 for shell in shells):
        raise WaveFunctionError("each shell needs primitives, each with a positive exponent")
    basis, sets = CartesianBasis(shells, positions), []
    for spin in by_spin:
        orbitals = basis.orbitals(basis.coefficients(angular, spin.columns))
        sets.append(OrbitalSet(orbitals, spin.occupations, spin.energies))
    are_pure = [matrix.shape[1] < len(matrix) for matrix in angular]
    return Fit(
        tuple(sets), positions, basis_in_words(size, [s.degree for s in shells], are_pure), ""
    )


def _judges(occupations: Reals) -> tuple[Integers, int]:
    """Some orbitals, and how many of them, from the first, must pass: the occupied ones."""
    is_filled = abs(occupations) > _FILLED
    empty = np.flatnonzero(~is_filled)
    step = 1 + len(empty) // _MOST_EMPTY_ORBITALS
    return np.concatenate([np.flatnonzero(is_filled), empty[::step]]), int(is_filled.sum())


def _trials(
    shells: Sequence[Shell], layouts: Sequence[ShellLayout], samples: Sequence[Reals], order: Order
) -> Iterator[_Trial]:
    """The overlaps of some sample orbitals, for every layout of the shells in every dialect."""
    bases: dict[tuple[bool, bytes], CartesianBasis] = {}
    axial = [norms(s.exponents, (s.degree, 0, 0)) for s in shells]
    weighted = [replace(s, weights=s.weights / n) for s, n in zip(shells, axial, strict=True)]
    starts = np.cumsum([0, *(len(monomials(s.degree)) for s in shells[:-1])])
    for layout in layouts:
        kinds = list(zip((s.degree for s in shells), layout.are_pure, strict=True))
        purities = {is_pure for degree, is_pure in kinds if degree > 1}
        for dialect in _dialects(False in purities, True in purities):
            if (key := (dialect.is_plain, layout.positions.tobytes())) not in bases:
                contracted = shells if dialect.is_plain else weighted
                bases[key] = CartesianBasis(contracted, layout.positions)
            basis = bases[key]
            angular = [_angular(dialect, *kind, order) for kind in kinds]
            if dialect.is_renormalised:
                lengths = np.sqrt(basis.overlaps[starts, starts])
                angular = [block / (n or 1) for block, n in zip(angular, lengths, strict=True)]
            columns = (_cartesian(basis, angular, layout, sample) for sample in samples)
            overlaps = [matrix.T @ basis.overlaps @ matrix for matrix in columns]
            yield _Trial(dialect, layout, basis, angular, overlaps)


def _cartesian(
    basis: CartesianBasis, angular: list[Reals], layout: ShellLayout, columns: Reals
) -> Reals:
    """A file may leave out the zeros with which all its orbitals end."""
    return basis.coefficients(angular, np.pad(columns, [(0, layout.size - len(columns)), (0, 0)]))


@cache
def _angular(dialect: Dialect, degree: int, is_pure: bool, order: Order) -> Reals:
    """(monomials, the shell's functions in the file's order)."""
    if degree < 2:
        return np.eye(2 * degree + 1)
    if is_pure:
        harmonics = orca_harmonics if dialect.has_orca_signs else solid_harmonics
        scale = _ORCA_SCALES.get(degree, 1) if dialect.has_orca_scales else 1
        return np.asarray(harmonics(degree) * scale)
    alphabetical, powers = monomials(degree), file_order(degree, order)
    full, odd = float(odd_factorials(degree)), odd_factorials(powers).prod(axis=1)
    factorials = np.array([prod(map(factorial, triple)) for triple in powers])
    scales = _CARTESIAN_SCALES[dialect.cartesian](full, degree, odd, factorials)
    places = [alphabetical.index(triple) for triple in powers]
    return np.asarray(np.eye(len(places))[:, places] * scales)


def _not_orthonormal(
    best: _Trial, judges: Sequence[tuple[Integers, int]], occupations: Reals
) -> WaveFunctionError:
    blocks = [matrix[:n, :n] for matrix, (_, n) in zip(best.overlaps, judges, strict=True)]
    spin = int(np.argmax([abs(matrix - np.eye(len(matrix))).max(initial=0) for matrix in blocks]))
    which = ("alpha ", "beta ")[spin] * (len(blocks) == 2)
    cause = averaged_atom(best.layout.positions, occupations) or (
        "the atoms, the basis or the coefficients are damaged, or do not belong together, as after "
        "some optimisations"
    )
    return WaveFunctionError(
        "its occupied orbitals are off orthonormality under every known convention for the basis: "
        f"at best, {which}{worst_overlap(blocks[spin], judges[spin][0])}; {cause}"
    )
