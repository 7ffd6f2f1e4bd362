"""`pyshapes info`."""

import math
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from contextlib import redirect_stdout, suppress

from pyshapes.cli.flags import OUTPUT, PLAN, SOURCE, Flag, under
from pyshapes.cli.options import planned_weights, source_of
from pyshapes.cli.orbital_list import Fields, orbital_fields, orbital_table
from pyshapes.cli.output import fixed, known, report
from pyshapes.core.errors import WaveFunctionError
from pyshapes.core.progress import duration_in_words
from pyshapes.core.tables import Table, Tabular, wrapped
from pyshapes.loading import load_result
from pyshapes.orbitals.atoms import SYMBOLS, Atom
from pyshapes.orbitals.calculation import Calculation
from pyshapes.orbitals.occupations import electrons_in_words
from pyshapes.policy import Refusal
from pyshapes.sources.choices import Choice
from pyshapes.sources.roots import followed
from pyshapes.sources.source import Source
from pyshapes.wavefunctions.roots import Roots

SUMMARY = "what a source holds, and what `weights` would do with it"
EXAMPLE = "nitrogen.molden --orbitals open"
FLAGS = (
    *SOURCE,
    *PLAN,
    *under(
        OUTPUT,
        Flag("--all", bool, "list and describe every empty orbital too"),
    ),
)


def run(args: Namespace) -> None:
    """Prints what the source holds, and then the plan for its weights."""
    source = source_of(args)
    with redirect_stdout(sys.stderr):  # a script may print
        content, analysis = source.content, _analysis(args, source)
    fields, parts = {}, []
    if isinstance(content, Calculation):
        fields = _contents(content, source.choice, args.all)
        parts = _contents_in_words(fields, content.atoms)
    elif isinstance(content, Roots):
        fields = {"kind": "spectrum", "states": len(content)}
        parts = [str(content if isinstance(content, Tabular) else load_result(args.source))]
    report(
        args,
        "\n\n".join([*parts, wrapped(_analysis_in_words(analysis))]),
        **fields,
        weights=analysis,
    )


def _contents(calculation: Calculation, choice: Choice, shows_all: bool) -> Fields:
    """What a calculation holds, as the JSON has it."""
    states = max(1, len(calculation.states), len(calculation.linked))
    with suppress(ValueError):  # the analysis reports it
        calculation, _ = followed(calculation, choice)
    names = ("up", "down") if len(calculation.by_spin) == 2 else ("both",)
    electrons = sum(float(spin.occupations.sum()) for spin in calculation.by_spin)
    if calculation.states:
        try:
            electrons = sum(sets.shape[1] for sets in calculation.states[0]().sets)
        except WaveFunctionError:
            electrons = sum(calculation.spins or [math.nan])
    return {
        "kind": calculation.kind,
        "method": calculation.beyond or calculation.method or None,
        "states": states,
        "electrons": known(electrons),
        "charge": known(round(calculation.nuclear_charge - electrons, 4) + 0.0),
        "charge_is_guessed": calculation.is_charge_guessed,
        "basis": calculation.basis,
        "atoms": [
            {"element": SYMBOLS[number], "number": number, "position": position}
            for number, *position in calculation.atoms
        ],
        "orbitals": [
            {"spin": name, **orbital}
            for name, spin in zip(names, calculation.by_spin, strict=True)
            for orbital in orbital_fields(spin, calculation.atoms, shows_all)
        ],
    }


def _analysis(args: Namespace, source: Source) -> Fields:
    """The choice of `weights` itself, with the same options."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            problem, plan = planned_weights(args, source)
        except ValueError as error:
            plan = Refusal(str(error).removeprefix(f"{source.origin}: "))
    if isinstance(plan, Refusal):
        return {"refusal": str(plan)}
    subject = problem.subject
    return {
        "description": subject.description or source.origin,
        "spins": subject.system.spins,
        "dimensions": subject.system.dimensions,
        "reduced": subject.reduction and subject.reduction.size,
        "blocks": subject.block_system.block_count,
        "warnings": [str(warning.message) for warning in caught] + list(plan.warnings),
        "notes": plan.notes,
        "method": plan.name,
        **{name: known(getattr(plan, name)) for name in ("error", "seconds", "bytes")},
    }


def _contents_in_words(fields: Fields, nuclei: Sequence[Atom]) -> list[str]:
    """The same as text: the facts, the atoms, and the orbitals of each spin."""
    states, count = fields["states"], fields["electrons"]
    guess = ", by a guess at its pseudopotentials" if fields["charge_is_guessed"] else ""
    electrons = count and f"{count:.6g} (charge {fields['charge']:g}{guess})"
    facts = {"source": fields["kind"], "method": fields["method"], "states": states > 1 and states}
    facts |= {"electrons": electrons, "basis": fields["basis"]}
    atoms = [
        [str(n), atom["element"], *map(fixed, atom["position"])]
        for n, atom in enumerate(fields["atoms"], 1)
    ]
    parts = [
        wrapped("\n".join(f"{name:10} {value}" for name, value in facts.items() if value)),
        str(Table("Atoms, in bohr", ["number", "element", "x", "y", "z"], atoms)),
    ]
    for spin in dict.fromkeys(orbital["spin"] for orbital in fields["orbitals"]):
        orbitals = [orbital for orbital in fields["orbitals"] if orbital["spin"] == spin]
        parts.append(str(orbital_table(spin, orbitals, nuclei)))
    return parts


def _analysis_in_words(analysis: Fields) -> str:
    """The fields of `_analysis` as text."""
    if "refusal" in analysis:
        return f"`weights` would refuse: {analysis['refusal']}"
    electrons = electrons_in_words(*analysis["spins"]).replace("electron", "fermion")
    method = f"by {analysis['method']}"
    if analysis["bytes"] is not None:
        method += (
            f", to a bound of {analysis['error']:.1e}, in about "
            f"{duration_in_words(analysis['seconds'])} on one core, "
            f"with {analysis['bytes'] / 1e6:,.0f} MB"
        )
    elif analysis["error"]:
        method += f", in about {duration_in_words(analysis['seconds'])} on one core"
    what = f"{electrons}, in {analysis['dimensions']}D, with {analysis['blocks']:,} blocks"
    if analysis["reduced"]:
        what += f" of reduced weights (k = {analysis['reduced']})"
    lines = [
        f"`weights` would analyse {analysis['description']}:",
        what,
        method,
        *analysis["notes"],
    ]
    return "\n".join(lines + [f"warning: {text}" for text in analysis["warnings"]])
