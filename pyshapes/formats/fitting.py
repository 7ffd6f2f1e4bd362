"""From a file's shells and coefficients to orbitals, in the reading that suits them best."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.core.errors import WaveFunctionError
from pyshapes.formats.dialects import Dialect, angular_part, dialects_for
from pyshapes.formats.shells import CartesianBasis, Order, Shell
from pyshapes.formats.soundness import Defects, Judges, last_digit
from pyshapes.orbitals.calculation import (
    MOST_OF_A_SPIN_ORBITAL,
    WORST_OVERLAP,
    OrbitalSet,
    averaged_atom,
    basis_in_words,
    worst_overlap,
)
from pyshapes.orbitals.primitives import monomials, norms

_BETTER = 0.99  # of the misfit; a smaller gain is rounding, and the more usual reading stays
_FINER = 10  # than the allowance for rounding, readings are told apart
_PERFECT = 0.01  # of that allowance; no other reading is then tried
_MOST_SEARCHES = 4  # for signs; each costs some dozens of readings
_LARGEST_DEFECT = 1e9  # in roundings, so that squares of damaged numbers stay finite
_OF_A_COMPONENT = 0.75  # the mean squared norm; each of a spinor's two has about a half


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
    step: float = 0  # the last printed digit
    effect: float = 0  # on a weight, of the defects that rounding does not explain

    def checked(self) -> "Fit":
        """With its `effect`. It refuses occupied orbitals that are not orthonormal."""
        effects = []
        for spin in self.by_spin:
            defects = Defects.of(spin, self.step)
            if not defects.passes:
                raise spin.not_orthonormal(defects.of_filled, defects.judges.numbers)
            effects.append(defects.effect)
        return replace(self, effect=max(effects))


@dataclass(frozen=True, eq=False)
class _Trial:
    """One reading of a file: a layout of its shells, in a dialect."""

    shells: Sequence[Shell]
    by_spin: Sequence[Listed]
    order: Order
    step: float
    layout: ShellLayout
    basis: CartesianBasis
    dialect: Dialect

    @cached_property
    def angular(self) -> list[Reals]:
        """For each shell, its functions in terms of monomials."""
        kinds = zip(self.shells, self.layout.are_pure, strict=True)
        blocks = [angular_part(self.dialect, s.degree, is_pure, self.order) for s, is_pure in kinds]
        if not self.dialect.is_renormalised:
            return blocks
        starts = np.cumsum([0, *(len(monomials(shell.degree)) for shell in self.shells[:-1])])
        lengths = np.sqrt(self.basis.overlaps[starts, starts])
        return [block / (length or 1) for block, length in zip(blocks, lengths, strict=True)]

    @property
    def pure_functions(self) -> list[tuple[int, int]]:
        """l and m. Of two signs that a symmetry makes equal, the higher l is the likelier."""
        kinds = zip(self.shells, self.layout.are_pure, strict=True)
        degrees = {shell.degree for shell, is_pure in kinds if is_pure and shell.degree > 1}
        return [(n, m) for n in sorted(degrees, reverse=True) for m in range(-n, n + 1)]

    def cartesian(self, columns: Reals) -> Reals:
        """A file may leave out the zeros with which all its orbitals end."""
        padded = np.pad(columns, [(0, self.layout.size - len(columns)), (0, 0)])
        return self.basis.coefficients(self.angular, padded)

    @cached_property
    def defects(self) -> list[Defects]:
        """Of each spin."""
        result = []
        for spin in self.by_spin:
            judges = Judges.among(spin.occupations)
            columns = spin.columns[:, judges.numbers]
            matrix = self.cartesian(columns)
            overlaps = matrix.T @ self.basis.overlaps @ matrix
            result.append(Defects(overlaps, judges, np.linalg.norm(columns, axis=0), self.step))
        return result

    @cached_property
    def in_roundings(self) -> Reals:
        sizes = np.concatenate([spin.in_roundings.ravel() for spin in self.defects])
        return sizes.clip(max=_LARGEST_DEFECT)

    @property
    def passes(self) -> bool:
        return all(spin.passes for spin in self.defects)

    def is_within(self, roundings: float) -> bool:
        return self.passes and bool(self.in_roundings.max(initial=0) <= roundings)

    @cached_property
    def misfit(self) -> float:
        """Logarithmic, so that a few damaged orbitals do not drown what the others say."""
        return float(np.log1p((_FINER * self.in_roundings) ** 2).sum())

    def beats(self, other: "_Trial") -> bool:
        if self.passes != other.passes:
            return self.passes
        return self.misfit < _BETTER * other.misfit - 1


def fitted(
    shells: Sequence[Shell],
    layouts: Sequence[ShellLayout],
    by_spin: Sequence[Listed],
    order: Order,
    step: float = 0,
) -> Fit:
    """The orbitals, under the layout and the dialect that make them the most nearly orthonormal.

    The likeliest layouts come first. `step` is the last printed digit of the atoms and the basis.
    """
    step = max(step, last_digit([spin.columns for spin in by_spin]))
    best = _best_of(_trials(shells, layouts, by_spin, order, step))
    if not best.is_within(1) and best.pure_functions:
        best = _with_signs_mended(_trials(shells, [best.layout], by_spin, order, step)) or best
    if not best.passes:
        raise _not_orthonormal(best)
    sets, effects = [], []
    for spin, defects in zip(by_spin, best.defects, strict=True):
        orbitals = best.basis.orbitals(best.cartesian(spin.columns))
        orbitals.remember_overlaps(defects.judges.numbers, defects.overlaps)
        sets.append(OrbitalSet(orbitals, spin.occupations, spin.energies))
        effects.append(Defects.of(sets[-1], step).effect)
    layout = best.layout
    words = basis_in_words(layout.size, [shell.degree for shell in shells], layout.are_pure)
    return Fit(tuple(sets), layout.positions, words, str(best.dialect), step, max(effects))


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
    words = basis_in_words(size, [shell.degree for shell in shells], are_pure)
    return Fit(tuple(sets), positions, words, "", last_digit([spin.columns for spin in by_spin]))


def _trials(
    shells: Sequence[Shell],
    layouts: Sequence[ShellLayout],
    by_spin: Sequence[Listed],
    order: Order,
    step: float,
) -> Iterator[_Trial]:
    """Every layout in every dialect. Those of one geometry share the overlaps of their basis."""
    axial = [norms(s.exponents, (s.degree, 0, 0)) for s in shells]
    weighted = [replace(s, weights=s.weights / n) for s, n in zip(shells, axial, strict=True)]
    bases: dict[bool, CartesianBasis] = {}
    positions = layouts[0].positions
    for layout in layouts:
        if not np.array_equal(layout.positions, positions):
            bases, positions = {}, layout.positions
        kinds = zip(shells, layout.are_pure, strict=True)
        purities = {is_pure for shell, is_pure in kinds if shell.degree > 1}
        for dialect in dialects_for(False in purities, True in purities):
            is_plain = dialect.is_plain
            if is_plain not in bases:
                bases[is_plain] = CartesianBasis(shells if is_plain else weighted, positions)
            yield _Trial(shells, by_spin, order, step, layout, bases[is_plain], dialect)


def _best_of(trials: Iterator[_Trial]) -> _Trial:
    best = next(trials)
    while not best.is_within(_PERFECT):
        trial = next(trials, None)
        if trial is None:
            break
        if trial.beats(best):
            best = trial
    return best


def _with_signs_mended(trials: Iterator[_Trial]) -> _Trial | None:
    """A reading with other signs, in which rounding explains the filled orbitals. Chance does not.

    It starts from the scales under which their norms are best, since signs change those little.
    """

    def of_norms(trial: _Trial) -> float:
        squares = np.concatenate([spin.of_filled.diagonal() for spin in trial.defects])
        return float(np.nan_to_num(abs(squares - 1), nan=1).clip(max=1).sum())

    # ORCA's signs without its scales are among those that are searched.
    scalings = [t for t in trials if t.dialect.has_orca_scales or not t.dialect.has_orca_signs]
    for start in sorted(scalings, key=of_norms)[:_MOST_SEARCHES]:
        trial = _descended(start)
        is_explained = trial.passes and not any(spin.effect for spin in trial.defects)
        if is_explained and trial is not start:
            return trial
    return None


def _descended(best: _Trial) -> _Trial:
    """Reverses one pure function after another, each time the one that lowers the defects most."""

    def squares(trial: _Trial) -> float:
        return float(np.square(trial.in_roundings).sum())

    while not best.is_within(1):
        trials = (replace(best, dialect=best.dialect.reversing(*f)) for f in best.pure_functions)
        trial = min(trials, key=squares)
        if not squares(trial) < _BETTER * squares(best):
            break
        best = trial
    return best


def _not_orthonormal(best: _Trial) -> WaveFunctionError:
    spin = int(np.argmax([defects.worst_of_filled for defects in best.defects]))
    defects = best.defects[spin]
    which = ("alpha ", "beta ")[spin] * (len(best.defects) == 2)
    return WaveFunctionError(
        "its occupied orbitals are off orthonormality under every known convention for the basis: "
        f"at best, {which}{worst_overlap(defects.of_filled, defects.judges.numbers)}; "
        + (averaged_atom(best.layout.positions, best.by_spin[0].occupations) or _cause(best))
    )


def _cause(best: _Trial) -> str:
    squared_norms = np.concatenate([defects.of_filled.diagonal() for defects in best.defects])
    are_parts = squared_norms.max() < 1 + WORST_OVERLAP and squared_norms.mean() < _OF_A_COMPONENT
    most_held = max(spin.occupations.max() for spin in best.by_spin)
    if are_parts and most_held < MOST_OF_A_SPIN_ORBITAL:
        return (
            "they seem to be only parts of two-component spinors or of complex orbitals, which "
            "this format cannot hold"
        )
    return (
        "the atoms, the basis or the coefficients are damaged, or do not belong together, as after "
        "some optimisations"
    )
