"""Which low states of three and four electrons in a trap lie in one block, and where that fails.

`python examples/bands_in_traps.py FOLDER` prints the tables of docs/theory/bands-in-traps.md, and
saves its pictures in that folder. With `quick` after it, the slow cases are left out.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import pyshapes
from pyshapes import plot, trap

UNEVEN = (0.4, 0.53, 0.71)
SHAPES = {
    "round": (0.5, 0.5, 0.5),
    "a disc": (0.4, 0.4, 0.8),
    "1 % uneven": (0.495, 0.5, 0.505),
    "10 % uneven": (0.45, 0.5, 0.55),
    "uneven": UNEVEN,
    "1 : 2 : 3": (0.28, 0.56, 0.84),
    "a cigar": (0.25, 0.65, 0.8),
}
STRENGTHS = {3: (0.3, 1, 3, 10, 20), 4: (0.3, 1, 3, 5)}
COUNT = 12  # states
TARGET = 5e-4  # in the energies, for a strength of 1
HEAD_SEARCH = 25  # states of a head's parity, among which its like is looked for
SUMMARY = ["lowest", "median", "least", "above 0.9", "largest error"]

folder = Path(sys.argv[1])
is_quick = "quick" in sys.argv[2:]
particle_counts = (3,) if is_quick else (3, 4)


def print_table(heads: list[str], rows: list[list[str]]) -> None:
    print(f"\n| {' | '.join(heads)} |\n|---|{'--:|' * (len(heads) - 1)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def summary(spectrum: trap.Spectrum) -> list[str]:
    """Of the weight that each state has in its heaviest block."""
    heaviest = range(len(spectrum)), spectrum.weights.argmax(axis=1)
    weights, errors = spectrum.weights[heaviest], spectrum.weight_errors[heaviest]
    figures = [f"{weights[0]:.3f}", f"{np.median(weights):.3f}", f"{weights.min():.2f}"]
    return [*figures, str((weights > 0.9).sum()), f"{errors.max():.3f}"]


def heads_of_bands() -> None:
    """The best state within each block, beside the lowest true state that lies mostly in it."""
    labels = pyshapes.system().block_labels
    heads = [trap.spectrum(UNEVEN, blocks=label, count=1) for label in labels]
    rows = []
    for block in np.argsort([head.energies[0] for head in heads]):
        head = heads[block]
        row = [labels[block], f"{head.energies[0]:.4f}", "", ""]
        true = trap.spectrum(UNEVEN, parity=head.parities[0], count=HEAD_SEARCH)
        mostly = np.flatnonzero(true.weights[:, block] > 0.5)
        if len(mostly):
            row[2:] = f"{true.energies[mostly[0]]:.4f}", f"{true.weights[mostly[0], block]:.3f}"
        rows.append(row)
    print_table(["block", "energy within it", "true energy", "weight"], rows)

    different = trap.spectrum(UNEVEN, blocks=[3, 5, 8], count=1)
    weights = different.weights[0, [3, 5, 8]].round(4).tolist()
    print(f"\nWithin blocks 3, 5 and 8: {different.energies[0]:.4f}, with weights {weights}")


def shapes_of_trap(particles: int) -> None:
    rows = []
    for name, omega in SHAPES.items():
        spectrum = trap.spectrum(omega, particles=particles, count=COUNT, target_error=TARGET)
        rows.append([f"{name}, {omega}", *summary(spectrum)])
    print_table([f"{particles} electrons, ω", *SUMMARY], rows)


def repulsion(particles: int) -> None:
    """The last column is the control: a state that has hardly changed would be pure anyway."""
    rows = []
    for strength in STRENGTHS[particles][: 2 if is_quick else None]:
        keywords = {"particles": particles, "strength": strength, "count": COUNT}
        spectrum = trap.spectrum(UNEVEN, **keywords, target_error=TARGET * strength)
        same_basis = {"parity": spectrum.parities[0], "quanta": spectrum.quanta}
        free = trap.spectrum(UNEVEN, particles=particles, strength=0, count=1, **same_basis)
        unchanged = pyshapes.block_matrix(free[0], "overlap", spectrum[0]).total ** 2
        rows.append([f"{strength:g}", *summary(spectrum), f"{unchanged:.3f}"])
    print_table([f"{particles} electrons, strength", *SUMMARY, "free state"], rows)


def faint_repulsion(particles: int) -> None:
    """What is mixed here is mixed at any strength."""
    faint = trap.spectrum(UNEVEN, particles=particles, strength=1e-3, count=60, target_error=1e-6)
    weights = faint.weights.max(axis=1)
    mixed = np.flatnonzero(weights < 0.9)
    print(f"\n{particles} electrons, strength 0.001: {len(mixed)} of {len(faint)} are below 0.9")
    print(f"The first is state {mixed[0]}, with {weights[mixed[0]]:.2f}")


def pictures() -> None:
    """Two level diagrams, and two scans of how pure the six lowest states are."""
    levels = Figure(figsize=(11, 5.2), layout="constrained")
    for ax, omega in zip(levels.subplots(1, 2), (UNEVEN, 0.5), strict=True):
        plot.level_diagram(trap.spectrum(omega, count=13), ax=ax)
    plot.save(levels, folder / "trap_levels.png")

    points = 3 if is_quick else 15
    keywords = {"count": 6, "target_error": 3 * TARGET}
    by_shape = {
        gap: trap.spectrum([0.5 / (1 + gap), 0.5, 0.5 * (1 + gap)], **keywords)
        for gap in np.geomspace(1e-3, 0.5, points)
    }
    by_strength = {
        strength: trap.spectrum(UNEVEN, strength=strength, **keywords)
        for strength in np.geomspace(0.1, 3 if is_quick else 15, points)
    }
    scans = Figure(figsize=(11, 4), layout="constrained")
    left, right = scans.subplots(1, 2, sharey=True)
    plot.level_curves(by_shape, "relative gap between the frequencies", quantity="weight", ax=left)
    plot.level_curves(by_strength, "strength of the repulsion", quantity="weight", ax=right)
    plot.save(scans, folder / "trap_scans.png")


heads_of_bands()
for particles in particle_counts:
    shapes_of_trap(particles)
for particles in particle_counts:
    repulsion(particles)
    faint_repulsion(particles)
pictures()
