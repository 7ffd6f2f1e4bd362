"""Chooses a wave function, or a density, from a calculation."""

from dataclasses import replace
from functools import cache

import numpy as np

from pyshapes.core.errors import WaveFunctionError, warn, whole_number
from pyshapes.orbitals import occupations
from pyshapes.orbitals.calculation import Calculation, Expansion, OrbitalSet
from pyshapes.orbitals.density import OneParticleDensity, natural_orbitals
from pyshapes.orbitals.occupations import electrons_in_words
from pyshapes.orbitals.primitives import Primitives
from pyshapes.sources import readings
from pyshapes.sources.advice import orbital_example, way_to_orbitals
from pyshapes.sources.choices import Choice, in_ranges
from pyshapes.sources.levels import warn_if_degenerate
from pyshapes.sources.open_shells import open_shell
from pyshapes.sources.roots import chosen_root, followed_with_warning, require_no_root, root_of
from pyshapes.wavefunctions.orbital_states import parts
from pyshapes.wavefunctions.orbital_states.determinants import Determinants, Orbitals
from pyshapes.wavefunctions.orbital_states.pair_densities import PairDensity
from pyshapes.wavefunctions.potentials import PSEUDOPOTENTIAL, SOME_ELECTRONS

_WHOLE_STATE = "leave out --orbitals"
_WEAK = 0.1  # an occupation below which rounding may spoil an orbital, to no effect on ρ


def wave_function(calculation: Calculation, choice: Choice) -> Determinants:
    """The state that the choice names: a part, some orbitals, a CI root, or the occupied ones."""
    calculation, choice = followed_with_warning(calculation, choice)
    psi = _named_state(calculation, choice)
    psi.orbital_example = orbital_example(calculation, choice)
    return psi


def _named_state(calculation: Calculation, choice: Choice) -> Determinants:
    """In a calculation that has been `followed`."""
    if choice.part in ("open", "active") and calculation.pair_densities and not choice.reference:
        raise WaveFunctionError(
            f"its {calculation.beyond} state has only a two-particle density matrix, of which "
            f'orbitals="{choice.part}" cannot be taken. Give block_weights reduced=2, and '
            'leave out the orbitals or make them "valence"'
        )
    if choice.part == "open":
        return _open_shell_of(calculation, choice)
    if choice.part == "active" and not calculation.states:
        raise WaveFunctionError("it holds no CI vector, and so no active space")
    if choice.part == "valence":
        return _valence_of(calculation, choice)
    if choice.part:
        return part_of(wave_function(calculation, replace(choice, orbitals=None)), choice)
    _warn_of_a_flaw(calculation)
    if choice.orbitals is not None:
        require_no_root(calculation, choice)
        return _chosen(calculation, choice)
    _require_own_state(calculation, choice)
    root = root_of(calculation, choice)
    if calculation.states:
        name = f"root {root}" if len(calculation.states) > 1 else "state"
        reading = readings.Reading(name, calculation.states[root]())
        require_spins(reading.spins, choice)
        _warn_of_a_level(calculation, root, reading.spins, choice)
    else:
        reading = readings.read(calculation, choice)
        if not occupations.are_whole(calculation):
            reading = replace(reading, name=f"{reading.name} of the rounded occupations")
    return _built(calculation, reading.state, _description(calculation, reading.name))


def part_of(psi: Determinants, choice: Choice, way_out: str = _WHOLE_STATE) -> Determinants:
    """The part that the choice names. `spins` are the whole's, or else the open shell's."""
    if choice.part == "open":
        if choice.pair == psi.spins:
            choice = replace(choice, spins=None)
        return open_shell(psi.density(), abs(psi.spins[0] - psi.spins[1]), choice, way_out)
    require_spins(psi.spins, choice)
    return parts.valence_part(psi) if choice.part == "valence" else parts.active_part(psi)


def is_for_pairs(calculation: Calculation, choice: Choice) -> bool:
    """Whether the choice means a correlated state of which only the pair density can be had."""
    is_whole = choice.orbitals is None or choice.part == "valence"
    return bool(calculation.pair_densities) and is_whole and not choice.reference


def pair_density(calculation: Calculation, choice: Choice) -> PairDensity:
    root = chosen_root(len(calculation.pair_densities), choice.root)
    name = f"root {root}" if len(calculation.pair_densities) > 1 else "state"
    description = f"the {calculation.beyond} {name} from {calculation.origin}"
    by_spin = calculation.pair_densities[root]()
    turns = calculation.canonical_turns() if calculation.canonical_turns else None
    psi = PairDensity(by_spin, calculation.atoms, description, turns)
    require_spins(occupations.ordered(psi.spins), choice)
    if calculation.root_energies and len(calculation.pair_densities) > 1:

        def density_of(number: int) -> OneParticleDensity:
            return replace(psi, by_spin=calculation.pair_densities[number]()).density()

        warn_if_degenerate(root, calculation.root_energies(), density_of, choice.is_averaged)
    return psi.valence() if choice.part else psi


def density(calculation: Calculation, choice: Choice) -> OneParticleDensity:
    """Unlike a wave function, this needs neither whole occupations nor a known spin."""
    calculation, choice = followed_with_warning(calculation, choice)
    is_asked_for = choice.reference or choice.orbitals is not None
    is_whole = occupations.are_whole(calculation)
    listed = sum(spin.occupations.sum() for spin in calculation.by_spin)
    contradicts_spins = calculation.spins is not None and abs(sum(calculation.spins) - listed) > 0.5
    spins_matter = is_whole and (choice.spins is not None or contradicts_spins)
    if calculation.states or is_asked_for or spins_matter:
        return wave_function(calculation, choice).density()
    _require_own_state(calculation, choice)
    root_of(calculation, choice)
    if contradicts_spins:
        warn(
            f"{calculation.origin} states {sum(calculation.spins or ())} electrons, but its "
            f"occupations add up to {listed:.6g}, so it may lack some orbitals"
        )
    result = _listed_density(calculation, choice)
    if choice.spins is None:
        readings.warn_of_missing_electrons(calculation)
    pair = choice.pair
    if pair and abs(sum(pair) - result.occupations.sum()) > 0.5:
        raise WaveFunctionError(
            f"its occupations add up to {result.occupations.sum():.6g}, not to spins {pair}"
        )
    return result


def require_spins(spins: occupations.Pair, choice: Choice) -> None:
    if choice.pair is not None and occupations.ordered(choice.pair) != spins:
        raise WaveFunctionError(
            f"it has {electrons_in_words(*spins)}, not spins {choice.pair}; leave out the spins"
        )


def _valence_of(calculation: Calculation, choice: Choice) -> Determinants:
    """That of the canonical orbitals, where the source can give them."""
    whole = replace(choice, orbitals=None)
    turns = calculation.canonical_turns() if calculation.canonical_turns else None
    if turns is not None:
        pairs = zip(calculation.by_spin, turns, strict=True)
        sets = (replace(spin, orbitals=spin.orbitals.combined(turn)) for spin, turn in pairs)
        calculation = replace(calculation, by_spin=tuple(sets))
    return parts.valence_part(wave_function(calculation, whole), is_canonical=turns is not None)


def _open_shell_of(calculation: Calculation, choice: Choice) -> Determinants:
    """That of its state, or of its natural orbitals if it holds no state."""
    way_out = way_to_orbitals(calculation, choice)
    if calculation.states or occupations.are_whole(calculation):
        # Spins that are given are those of the open shell, and so confirm that it is high-spin.
        is_confirmed = choice.spins is not None and calculation.spins is None
        if is_confirmed and len(calculation.by_spin) == 1:
            held = np.rint(calculation.by_spin[0].occupations)
            calculation = replace(calculation, spins=(int((held > 0).sum()), int((held > 1).sum())))
        psi = wave_function(calculation, replace(choice, orbitals=None, spins=None))
        return part_of(psi, choice, f"{_WHOLE_STATE}, or {way_out}")
    root_of(calculation, choice)
    _warn_of_doubts(calculation)
    if choice.pair == calculation.spins:
        choice = replace(choice, spins=None)
    whole = _listed_density(calculation, choice)
    orbitals, numbers = natural_orbitals(whole.orbitals, whole.occupations.clip(0))
    count = None if calculation.spins is None else abs(calculation.spins[0] - calculation.spins[1])
    return open_shell(
        whole._replace(orbitals=orbitals, occupations=numbers), count, choice, way_out
    )


def _listed_density(calculation: Calculation, choice: Choice) -> OneParticleDensity:
    """ρ of the orbitals with the occupations that the source lists, whole or not."""
    _warn_of_a_flaw(calculation)
    groups, numbers = [], []
    readings.require_possible_occupations(calculation, choice)
    for spin in calculation.by_spin:
        filled = np.flatnonzero(spin.occupations)
        if len(filled):
            is_strong = spin.occupations[filled] > _WEAK
            strong, weak = filled[is_strong], filled[~is_strong]
            groups += [spin.picked(strong).orthonormalised(), spin.orbitals.chosen(weak)]
            numbers += [spin.occupations[strong], spin.occupations[weak]]
    if not groups:
        way_out = way_to_orbitals(calculation, choice)
        raise WaveFunctionError(f"none of its orbitals is occupied; {way_out}")
    name = "occupied orbitals"
    if not occupations.are_whole(calculation):
        name = f"fractionally {name}"
    orbitals, description = Primitives.joined(groups), _description(calculation, name)
    return OneParticleDensity(orbitals, np.concatenate(numbers), calculation.atoms, description)


def _chosen(calculation: Calculation, choice: Choice) -> Determinants:
    """The determinant of the orbitals that the choice lists by number."""
    listed = np.asarray(choice.orbitals, dtype=object).tolist()
    up, down = choice.pair or (len(listed), 0)
    if up + down != len(listed):
        raise ValueError(
            f"spins must be two counts that add up to {len(listed)}; got {choice.pair}"
        )
    by_spin, words = [], []
    sets = calculation.by_spin
    for spin, numbers in zip((sets[0], sets[-1]), (listed[:up], listed[up:]), strict=True):
        group = [whole_number(n, "an orbital, counted from 1,", 1, len(spin)) for n in numbers]
        if len(set(group)) < len(group):
            raise WaveFunctionError(
                f"orbitals {listed} repeat within one spin, so their determinant is zero"
            )
        if group:
            by_spin.append(spin.picked([n - 1 for n in group]))
            words.append(in_ranges(group))
            _warn_of_split_sets(spin, group)
    names = f"{words[0]} up and {words[1]} down" if len(words) == 2 else words[0]
    if not up:
        names += " down"
    method = f"{calculation.method} " if calculation.method else ""
    description = f"the determinant of {method}orbitals {names} from {calculation.origin}"
    held = sum(calculation.spins or [spin.occupations.sum() for spin in sets])
    has_all = abs(len(listed) - held) < 0.5 or len(listed) == calculation.nuclear_charge
    reason = _why_no_potential(calculation) or ("" if has_all else SOME_ELECTRONS)
    return Determinants.single(by_spin, calculation.atoms, description, reason)


def _warn_of_split_sets(spin: OrbitalSet, chosen: list[int]) -> None:
    """Degenerate orbitals are mixed at a program's whim, so a part of such a set is arbitrary."""
    for members in (1 + members for members in spin.degenerate_sets()):
        if 0 < np.isin(members, chosen).sum() < len(members):
            warn(
                f"orbitals {in_ranges(members.tolist())} are degenerate, and only some are chosen, "
                "so the result depends on how they happen to be mixed; take all of them or none"
            )


def _built(calculation: Calculation, state: Expansion, description: str) -> Determinants:
    by_spin = []
    picked = cache(OrbitalSet.picked)  # both spins of a closed shell ask for the same
    for spin, sets in zip(
        (calculation.by_spin[0], calculation.by_spin[-1]), state.sets, strict=True
    ):
        if sets.size:
            used, places = np.unique(sets, return_inverse=True)
            orbitals = picked(spin, tuple(used.tolist()))
            by_spin.append(Orbitals(orbitals, places.reshape(sets.shape), spin.energies[used]))
    if not np.isfinite(state.coefficients).all() or not state.coefficients.any():
        raise WaveFunctionError("its CI coefficients are all zero, or not finite")
    coefficients = state.coefficients.reshape([len(spin.sets) for spin in by_spin])
    reason = _why_no_potential(calculation)
    return Determinants(by_spin, coefficients, calculation.atoms, description, reason)


def _why_no_potential(calculation: Calculation) -> str:
    return "" if calculation.has_bare_nuclei else PSEUDOPOTENTIAL


def _description(calculation: Calculation, name: str) -> str:
    if calculation.method:
        name = name.replace("high-spin ", "").replace("closed-shell ", "")
    words = " ".join(filter(None, ["the", calculation.method, name, "from", calculation.origin]))
    if calculation.beyond:
        words += f" (only the reference of its {calculation.beyond})"
    return words


def _require_own_state(calculation: Calculation, choice: Choice) -> None:
    """It refuses a state that the source does not hold, and warns of one that is in doubt."""
    if calculation.beyond and not choice.reference:
        pairs = ""
        if calculation.pair_densities:
            pairs = (
                "Its weights alone can be had, from block_weights with reduced=2 (--reduced 2), "
                "since it has no three-particle density matrix for reduced=3. "
            )
        elif calculation.origin == "PySCF":
            pairs = (
                "Only CCSD, CISD, RMP2 and UMP2 give weights, for pairs of one spin, and only as "
                "PySCF's plain classes. "
            )
        raise WaveFunctionError(
            f"its {calculation.beyond} state is not one determinant, and pyshapes cannot get it "
            f"from this source. {pairs}To analyse only the "
            "reference that it starts from, give --reference (in Python, reference=True)"
        )
    if choice.reference and calculation.states and not calculation.beyond:
        warn(f"{calculation.origin} holds its own CI state and no reference, so that is analysed")
    _warn_of_doubts(calculation)


def _warn_of_doubts(calculation: Calculation) -> None:
    for doubt in calculation.doubts:
        warn(f"{calculation.origin}: {doubt}")


def _warn_of_a_flaw(calculation: Calculation) -> None:
    if calculation.flaw:
        warn(f"{calculation.origin}: {calculation.flaw}")


def _warn_of_a_level(
    calculation: Calculation, root: int, spins: occupations.Pair, choice: Choice
) -> None:
    count = len(calculation.states)
    if count < 2:
        return

    def density_of(number: int) -> OneParticleDensity | None:
        psi = _built(calculation, calculation.states[number](), "")
        return psi.density() if psi.spins == spins else None

    energies = calculation.root_energies() if calculation.root_energies else [np.nan] * count
    warn_if_degenerate(root, energies, density_of, choice.is_averaged)
