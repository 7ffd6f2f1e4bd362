"""Which low states of three and four electrons in a trap lie in one block, and where that fails.

`python examples/bands_in_traps.py FOLDER` prints the tables of docs/theory/bands-in-traps.md, and
saves its pictures in that folder. With `quick` after it, the scans have few points.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from pyshapes import plot, trap

UNEVEN = np.array([0.4, 0.53, 0.71])
COUNT = 12  # states
TARGET = 3e-3  # in the energies
HEAD_SEARCH = 25  # states of a head's parity, among which its like is looked for

folder = Path(sys.argv[1])
is_quick = "quick" in sys.argv[2:]


def print_table(heads: list[str], rows: list[list[str]]) -> None:
    print(f"\n| {' | '.join(heads)} |\n|---|{'--:|' * (len(heads) - 1)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def summary(spectrum: trap.Spectrum) -> list[str]:
    pure = spectrum.weights.max(axis=1)  # the weight of each state's heaviest block
    return [
        f"{pure[0]:.3f}",
        f"{np.median(pure):.3f}",
        f"{pure.min():.2f}",
        str((pure > 0.9).sum()),
    ]


SUMMARY = ["lowest state", "median", "least", f"of {COUNT} above 0.9"]


def heads_of_bands() -> None:
    """The best state within each block, beside the lowest true state that has most of it."""
    labels = trap.spectrum(UNEVEN, count=1).system.block_labels
    heads = [trap.spectrum(UNEVEN, blocks=label, count=1) for label in labels]
    rows = []
    for block in np.argsort([head.energies[0] for head in heads]):
        head = heads[block]
        row = [labels[block], f"{head.energies[0]:.4f}", "", ""]
        true = trap.spectrum(UNEVEN, parity=head.parities[0], count=HEAD_SEARCH, target_error=2e-4)
        mostly = np.flatnonzero(true.weights[:, block] > 0.5)
        if len(mostly):
            row[2:] = f"{true.energies[mostly[0]]:.4f}", f"{true.weights[mostly[0], block]:.3f}"
        rows.append(row)
    print_table(["block", "energy within it", "true energy", "weight"], rows)

    different = trap.spectrum(UNEVEN, blocks=[3, 5, 8], count=1)
    weights = different.weights[0, [3, 5, 8]].round(4)
    print(f"\nWithin blocks 3, 5 and 8: {different.energies[0]:.4f}, with {weights.tolist()}")


def shapes_of_trap() -> None:
    shapes = {
        "round": [0.5, 0.5, 0.5],
        "1 % uneven": [0.495, 0.5, 0.505],
        "10 % uneven": [0.45, 0.5, 0.55],
        "uneven": UNEVEN,
        "a disc": [0.4, 0.4, 0.8],
        "1 : 2 : 3": [0.28, 0.56, 0.84],
        "a cigar": [0.25, 0.65, 0.8],
    }
    for particles in (3,) if is_quick else (3, 4):
        rows = []
        for name, omega in shapes.items():
            spectrum = trap.spectrum(omega, particles=particles, count=COUNT, target_error=TARGET)
            rows.append([f"{name}, ({', '.join(map('{:g}'.format, omega))})", *summary(spectrum)])
        print_table([f"{particles} electrons, ω", *SUMMARY], rows)


def repulsion() -> None:
    """The free state's share is the control: a state that has hardly changed is pure anyway."""
    for particles, strengths in {3: (0.3, 1, 3, 10, 30), 4: (0.3, 1, 3, 10)}.items():
        rows = []
        for strength in strengths[:2] if is_quick else strengths:
            keywords = {"particles": particles, "strength": strength, "count": COUNT}
            spectrum = trap.spectrum(UNEVEN, **keywords, target_error=TARGET * max(1, strength))
            unchanged = spectrum[0].vector[0] ** 2  # the first state of its basis is the free one
            rows.append([f"{strength:g}", *summary(spectrum), f"{unchanged:.3f}"])
            print(
                spectrum.weight_errors.max(),
                spectrum.weight_errors[0].max(),
                spectrum.quanta,
                spectrum.parities[0],
                file=sys.stderr,
            )
        print_table(
            [f"{particles} electrons, strength", *SUMMARY, "free state in the lowest"], rows
        )


def pictures() -> None:
    levels = Figure(figsize=(11, 5.2), layout="constrained")
    for ax, omega in zip(levels.subplots(1, 2), (UNEVEN, 0.5), strict=True):
        plot.level_diagram(trap.spectrum(omega, count=13), ax=ax)
    plot.save(levels, folder / "trap_levels.png")

    points = 3 if is_quick else 19
    keywords = {"count": 6, "target_error": TARGET}
    spreads = np.geomspace(1e-3, 0.5, points)
    by_shape = {s: trap.spectrum(0.5 * (1 + s) ** np.arange(-1, 2), **keywords) for s in spreads}
    strengths = np.geomspace(0.1, 30, points)
    by_strength = {s: trap.spectrum(UNEVEN, strength=s, **keywords) for s in strengths}
    scans = Figure(figsize=(11, 4), layout="constrained")
    left, right = scans.subplots(1, 2, sharey=True)
    plot.level_curves(
        by_shape, "ratio of neighbouring frequencies, less 1", quantity="weight", ax=left
    )
    plot.level_curves(by_strength, "strength of the repulsion", quantity="weight", ax=right)
    plot.save(scans, folder / "trap_scans.png")


heads_of_bands()
shapes_of_trap()
repulsion()
pictures()
