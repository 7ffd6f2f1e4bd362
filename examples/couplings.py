"""What couples the blocks: the Hamiltonian, transitions, and the passing of time.

`python examples/couplings.py FOLDER` prints the tables of docs/theory/couplings.md, and saves its
pictures in that folder. With `quick` after it, it takes a small lithium and small bases.
"""

import sys
from itertools import combinations
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import pyshapes
from pyshapes import block_matrix, ecg, plot, trap

OMEGA = (0.4, 0.53, 0.71)
PAPERS_FIVE = [2, 4, 7, 9, 10]
STATES = 14  # of the trap, between which transitions are listed
HEADS = ("A_xy", "Δ_x", "Δ_z")  # the blocks in which a state starts
STATES_IN_A_SUM = 200  # they hold all but 5e-4 of each head
DURATION = 600  # in atomic units; the trap's longest period is 16
COLOURS = [f"C{k}" for k in range(10)] + ["black"]

folder = Path(sys.argv[1])
is_quick = "quick" in sys.argv[2:]
lithium = ecg.lithium(41 if is_quick else None)
dot = trap.spectrum(OMEGA, count=STATES, quanta=10 if is_quick else 20)
labels = dot.system.block_labels


def print_table(heads: list[str], rows: list[list[str]]) -> None:
    print(f"\n| {' | '.join(heads)} |\n|---|{'--:|' * (len(heads) - 1)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def exact_rule() -> None:
    """A kinetic energy is diagonal, so the blocks' shares of it add up to the whole."""
    kinetic = block_matrix(lithium, "kinetic")
    print(f"Lithium: T = {kinetic.total:.6f}, of which {kinetic.values.trace():.6f} within blocks")


def hamiltonians() -> None:
    """How strongly blocks are coupled, and what it costs to drop some."""
    matrices = {
        "lithium": block_matrix(lithium, "hamiltonian"),
        "the trap": block_matrix(dot[0], "hamiltonian"),
    }
    rows = []
    for name, matrix in matrices.items():
        order = np.argsort(-matrix.bra_weights)
        first, second = order[:2]
        row = [name, f"{matrix.total:.5f}", f"{matrix.total - matrix.values.trace():.4f}"]
        row += [f"{labels[first]}, {labels[second]}", f"{matrix.normalized[first, second]:.3f}"]
        row += [f"{matrix.normalized[second, second] - matrix.normalized[first, first]:.3f}"]
        row += [f"{matrix.within(first) - matrix.total:.4f}"]
        rows.append(row)
    heads = ["energy", "between blocks", "heaviest two", "coupling", "gap", "cost of one block"]
    print_table(["", *heads], rows)

    matrix = matrices["lithium"]
    rows = []
    for blocks in ([7], [2, 7, 9], PAPERS_FIVE, range(11)):
        weight, energy = matrix.bra_weights[blocks].sum(), matrix.within(blocks)
        name = ", ".join(map(str, blocks)) if len(blocks) < 11 else "all"
        rows.append([name, f"{weight:.4f}", f"{energy:.5f}", f"{abs(energy - matrix.total):.5f}"])
    print_table(["blocks of lithium", "weight", "energy", "above the whole"], rows)

    figure = Figure(figsize=(12.5, 5.8), layout="constrained")
    for ax, (name, matrix) in zip(figure.subplots(1, 2), matrices.items(), strict=True):
        plot.heat_map(matrix, ax=ax)
        ax.set_title(f"The Hamiltonian between the blocks of {name}", fontsize=10, loc="left")
    plot.save(figure, folder / "block_hamiltonians.png")


def line_strengths(upper: int, lower: int) -> tuple[float, float, float]:
    """Σ|Q_ab|² of the traceless quadrupole, from xx … and from xy …; and Σ|L_a|².

    The commutator of H and L_z is ω_x² − ω_y² times the sum of xy, which gives the last.
    """

    def moment(word: str) -> float:
        return block_matrix(dot[lower], word, dot[upper]).total

    squares = np.array([moment(word) for word in ("xx", "yy", "zz")])
    products = np.array([moment(word) for word in ("xy", "yz", "zx")])
    springs = np.square(OMEGA) - np.roll(np.square(OMEGA), -1)
    momenta = springs * products / (dot.energies[upper] - dot.energies[lower])
    traceless = squares - squares.mean()
    return traceless @ traceless, 2 * products @ products, momenta @ momenta


def transitions() -> None:
    """A state's band is its heaviest block. Rates are in units of α⁵."""
    bands = dot.weights.argmax(axis=1)
    strengths = np.zeros((3, STATES, STATES))
    for lower, upper in combinations(range(STATES), 2):
        strengths[:, upper, lower] = line_strengths(upper, lower)
    is_within = bands[:, None] == bands
    rows = []
    for name, table in zip(("xx, yy, zz", "xy, xz, yz"), strengths[:2], strict=True):
        row = [name]
        for pairs in (is_within, ~is_within):
            upper, lower = np.unravel_index((table * pairs).argmax(), table.shape)
            ends = [f"{state} ({labels[bands[state]]})" for state in (upper, lower)]
            row += [f"{table[upper, lower]:.2f}", " → ".join(ends)]
        rows.append(row)
    print_table(["components", "within a block", "states", "between blocks", "states"], rows)

    gaps = dot.energies[:, None] - dot.energies
    by_quadrupole = (strengths[0] + strengths[1]) * gaps**5 / 10
    with_magnetic = by_quadrupole + strengths[2] * gaps**3 / 3
    rows = []
    for state in range(1, STATES):
        if is_within[state, :state].any():
            row = [f"{state} ({labels[bands[state]]})", f"{dot.weights[state].max():.2f}"]
            for rates in (by_quadrupole[state], with_magnetic[state]):
                row.append(f"{rates[is_within[state]].sum() / rates.sum():.2f}")
            rows.append([*row, f"{by_quadrupole[state].sum() / with_magnetic[state].sum():.2f}"])
    heads = ["by the quadrupole", "with the magnetic dipole", "the quadrupole's share of all"]
    print_table(["state", "weight", *heads], rows)


def weights_in_time(label: str, times: np.ndarray, quanta: int) -> np.ndarray:
    """(times, blocks), from the best state within that block."""
    head = trap.spectrum(OMEGA, blocks=label, count=1, quanta=quanta)
    count = 10 if is_quick else STATES_IN_A_SUM
    states = trap.spectrum(OMEGA, count=count, parity=head.parities[0], quanta=quanta)
    amplitudes = np.array([block_matrix(state, "overlap", head[0]).total for state in states])
    weights = []
    for time in times:
        factors = amplitudes * np.exp(-1j * states.energies * time)
        psi = sum(factor * state for factor, state in zip(factors, states, strict=True))
        weights.append(pyshapes.block_weights(psi).weights)
    return np.array(weights)


def evolution() -> None:
    """A smaller basis gives the last column, as a check."""
    times = np.linspace(0, DURATION, 7 if is_quick else 301)
    quanta = 9 if is_quick else 15
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    rows = []
    for ax, label in zip(figure.subplots(1, len(HEADS), sharey=True), HEADS, strict=True):
        weights = weights_in_time(label, times, quanta)
        staying = weights[:, labels.index(label)]
        smaller = weights_in_time(label, times, quanta - 2)[:, labels.index(label)]
        rows.append(
            [
                label,
                f"{staying.min():.3f}",
                f"{times[staying.argmin()]:.0f}",
                f"{smaller.min():.3f}",
            ]
        )
        for block in np.argsort(-weights.max(axis=0))[:3]:
            ax.plot(times, weights[:, block], label=labels[block], color=COLOURS[block])
        ax.set(xlabel="time", title=f"from the head of {label}")
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=3, frameon=False)
    figure.axes[0].set_ylabel("weight")
    plot.save(figure, folder / "weights_in_time.png")
    print_table(["starts in", "least weight", "at the time", "in a smaller basis"], rows)


exact_rule()
hamiltonians()
transitions()
evolution()
