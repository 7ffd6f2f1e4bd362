"""Reads a state from the occupations of orbitals, which may leave its spins in doubt."""

from dataclasses import dataclass

import numpy as np

from pyshapes.core.arrays import Integers, Reals
from pyshapes.core.errors import WaveFunctionError, warn
from pyshapes.orbitals.calculation import Calculation, Expansion, averaged_atom
from pyshapes.orbitals.occupations import (
    Pair,
    are_whole,
    electrons_in_words,
    fractional_occupations,
    ordered,
    spins_flag,
    way_out,
)

_ODD_IF_CUT = 2  # the charge that one lost orbital makes
_ODD_CHARGE = 4  # more than most complexes have


@dataclass(frozen=True, eq=False)
class Reading:
    """One of the states that the occupations may stand for."""

    name: str  # "determinant", or what else it is
    state: Expansion

    @property
    def spins(self) -> Pair:
        return ordered((self.state.sets[0].shape[1], self.state.sets[1].shape[1]))


def read(calculation: Calculation, spins: Pair | None, reference: bool) -> Reading:
    """The state with these spins, or else the usual one. `reference` rounds the occupations."""
    readings = _readings(calculation, reference)
    if calculation.spins is not None:
        stated = ordered(calculation.spins)
        readings = [reading for reading in readings if sorted(reading.spins) == sorted(stated)][:1]
        readings = [_oriented(calculation, reading, stated) for reading in readings]
        if not readings:
            raise WaveFunctionError(
                f"it states {electrons_in_words(*stated)}, which its occupations do not make into "
                f"one determinant; {_way_out(calculation)}"
            )
    if spins is None:
        warn_of_missing_electrons(calculation)
        if calculation.spins is None and len(calculation.by_spin) == 1:
            warn_of_a_singlet(calculation, readings[0].spins)
        return readings[0]
    for reading in readings:
        if calculation.spins is None:
            reading = _oriented(calculation, reading, spins)
        if reading.spins == ordered(spins):
            return reading
    others = "".join(
        f"for the {reading.name}, give {spins_flag(reading.spins)}; " for reading in readings[1:]
    )
    raise WaveFunctionError(
        f"it has {electrons_in_words(*readings[0].spins)}, not spins {spins}. To analyse it as "
        f"it is, give {spins_flag(readings[0].spins)}; {others}or {_way_out(calculation)}"
    )


def warn_of_missing_electrons(calculation: Calculation) -> None:
    """Where a file does not state them. Some programs write 1 for a full orbital, some the up
    electrons alone, and some only a range of the orbitals."""
    if calculation.spins is not None or calculation.origin == "PySCF":
        return
    occupations = np.concatenate([spin.occupations for spin in calculation.by_spin])
    count = round(occupations.sum())
    charge = calculation.nuclear_charge - count
    if len(calculation.by_spin) == 2 or occupations.max() > 1.5 or not are_whole(calculation):
        _warn_of_a_high_charge(calculation, charge)
        return
    if charge < 0.5:
        return
    has_cores = calculation.nuclear_charge < sum(atom[0] for atom in calculation.atoms)
    share = "too few"
    if charge == count:
        share = "half the valence electrons" if has_cores else "half the electrons"
    warn(
        f"{calculation.origin} has {electrons_in_words(count, 0)}, and so a charge of "
        f"+{charge:g}. If it is no such cation, these are {share}: some programs write 1 for a "
        "doubly occupied orbital, or leave out the down electrons. For the closed shell, give "
        f"{spins_flag((count, count))}; --spins {count},0 confirms the cation"
    )


def _warn_of_a_high_charge(calculation: Calculation, charge: float) -> None:
    is_molecule = len(calculation.atoms) > 1
    is_odd = (calculation.may_be_cut and round(charge) >= _ODD_IF_CUT) or (
        is_molecule and abs(round(charge)) >= _ODD_CHARGE
    )
    if is_odd and not calculation.is_charge_guessed:
        warn(
            f"{calculation.origin} has {calculation.nuclear_charge - charge:g} electrons, and so a "
            f"charge of {charge:+g}. If it is no such ion, the file "
            f"{'lacks some' if charge > 0 else 'has too many'} occupied orbitals; --spins UP,DOWN "
            "(in Python, spins=) confirms the ion"
        )


def warn_of_a_singlet(calculation: Calculation, triplet: Pair) -> None:
    occupations = np.rint(calculation.by_spin[0].occupations)
    is_in_doubt_already = occupations.max() == 1 and calculation.nuclear_charge >= 4
    if (occupations == 1).sum() == 2 and not is_in_doubt_already:
        up, down = triplet
        warn(
            f"{calculation.origin} has two singly occupied orbitals and does not state its spin, "
            f"so it is taken for a triplet, which {spins_flag(triplet)} confirms. For the "
            f"open-shell singlet, give --spins {up - 1},{down + 1}"
        )


def _readings(calculation: Calculation, reference: bool) -> list[Reading]:
    """The usual one comes first."""
    whole = _whole_occupations(calculation, reference)
    if len(whole) == 2:
        return [_determinant("determinant", *map(np.flatnonzero, whole))]
    held = np.flatnonzero(whole[0])
    full = np.flatnonzero(whole[0] == 2)
    single = np.flatnonzero(whole[0] == 1)
    name = "high-spin determinant" if len(single) > 1 else "determinant"
    readings = [_determinant(name, held, full)]
    if len(single) == 2:
        sets = np.sort([[*full, orbital] for orbital in single], axis=1)
        # Both spins have the same sets, so the signs from sorting them are common to both terms.
        readings.append(Reading("open-shell singlet", Expansion((sets, sets), 1 - np.eye(2))))
    if not len(full):
        readings.append(_determinant("closed-shell determinant", held, held))
    return readings


def _oriented(calculation: Calculation, reading: Reading, spins: Pair) -> Reading:
    """Where both spins share their orbitals, the unpaired electrons may be the down ones."""
    if len(calculation.by_spin) == 2 or not 0 < spins[0] < spins[1]:
        return reading
    (up, down), coefficients = reading.state.sets, reading.state.coefficients
    return Reading(reading.name, Expansion((down, up), coefficients.T))


def _determinant(name: str, up: Integers, down: Integers) -> Reading:
    return Reading(name, Expansion((up[None], down[None]), np.ones((1, 1))))


def _whole_occupations(calculation: Calculation, reference: bool) -> list[Reals]:
    """For each set of orbitals. Fractions are refused, unless `reference` lets them be rounded."""
    most = 2 // len(calculation.by_spin)
    whole = [np.rint(spin.occupations).clip(0, most) for spin in calculation.by_spin]
    total = sum(spin.occupations.sum() for spin in calculation.by_spin)
    can_round = abs(sum(spin.sum() for spin in whole) - total) < 0.5
    if not are_whole(calculation) and not (reference and can_round):
        positions = np.array(calculation.atoms)[:, 1:]
        clauses = [
            f"its {total:.6g} electrons have fractional occupations, such as "
            f"{fractional_occupations(calculation)[0]:.7g}, so they are not one determinant",
            averaged_atom(positions, calculation.by_spin[0].occupations),
            calculation.advice,
        ]
        ways = _way_out(calculation)
        if can_round or calculation.start:
            remedy = "take its SCF" if calculation.start else "round the occupations"
            ways = f"{remedy} with --reference (in Python, reference=True), or {ways}"
        raise WaveFunctionError("; ".join([*filter(None, clauses), ways]))
    if not any(spin.any() for spin in whole):
        raise WaveFunctionError(f"none of its orbitals is occupied; {_way_out(calculation)}")
    return whole


def _way_out(calculation: Calculation) -> str:
    up = calculation.by_spin[0]
    return way_out(min(len(up), max(3, int((up.occupations > 0.5).sum()))))
