"""Readable names for blocks and shapes."""

from collections import Counter
from collections.abc import Sequence

from pyshapes.core import characters
from pyshapes.core.characters import Partition

_PAPERS_ORDER = (
    *("Δ_x", "Δ_x Δ_y Δ_z", "Δ_z", "Δ_y"),
    *("S_xy Δ_z", "A_xy", "S_xz Δ_y", "A_xz", "S_yz Δ_x", "A_yz", "A_xyz"),
)


def ordered_blocks(particles: int, dimensions: int) -> Sequence[tuple[Partition, ...]]:
    """In the order of the kernels, which need not be built."""
    blocks = characters.blocks(particles, dimensions)
    if (particles, dimensions) == (3, 3):
        return sorted(blocks, key=lambda block: _PAPERS_ORDER.index(block_label(block)))
    return blocks


def block_label(partitions: Sequence[Partition]) -> str:
    """The paper's name for three particles in three dimensions; elsewhere, the partitions."""
    if (sum(partitions[0]), len(partitions)) != (3, 3):
        return bracketed(partitions)
    mixed = "".join(axis for axis, p in zip("xyz", partitions, strict=True) if len(p) == 2)
    signs = [f"Δ_{axis}" for axis, p in zip("xyz", partitions, strict=True) if len(p) == 3]
    coupled = [f"{'S' if signs else 'A'}_{mixed}"] if mixed else []
    return " ".join(coupled + signs)


def shape_labels(block_labels: Sequence[str], degrees: Sequence[Sequence[int]]) -> list[str]:
    """The block's label, then the degrees and a running number where they are needed."""
    members = Counter(block_labels)
    labels = [
        label if members[label] == 1 else f"{label} ({','.join(map(str, degree))})"
        for label, degree in zip(block_labels, degrees, strict=True)
    ]
    totals, seen = Counter(labels), Counter[str]()
    numbered = []
    for label in labels:
        seen[label] += 1
        numbered.append(label if totals[label] == 1 else f"{label} #{seen[label]}")
    return numbered


def bracketed(partitions: Sequence[Partition]) -> str:
    return "".join(f"[{''.join(map(str, partition))}]" for partition in partitions)


def key_to_shape_labels(labels: Sequence[str]) -> list[str]:
    """For the notes of a table that has these labels."""
    notes = []
    if any("(" in label for label in labels):
        notes.append("A shape's label is that of its block, with its degree along each axis.")
    if any("#" in label for label in labels):
        notes.append("#1, #2 and so on number the shapes that share both.")
    return notes
