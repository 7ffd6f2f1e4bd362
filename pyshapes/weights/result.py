"""Block weights as a result: to look up, print and keep."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from pyshapes import results
from pyshapes.core.arrays import Integers, Reals
from pyshapes.core.characters import antisymmetric_copies, dimension
from pyshapes.core.files import PathLike
from pyshapes.core.stored import FIRST_VERSION, REDUCED_VERSION
from pyshapes.core.tables import Table, Tabular, key_lines, with_error
from pyshapes.kernels.labels import block_label
from pyshapes.kernels.systems import System, weights_system
from pyshapes.keys import blocks_named, names_a_block, spin_and_label
from pyshapes.results import Provenance
from pyshapes.wavefunctions.subject import Subject
from pyshapes.weights.meanings import KEY_TO_SIGNS, Block, meanings_of, signs_of, state_in_words
from pyshapes.weights.symmetry import equal_blocks

WithErrors = tuple[Reals, Reals]  # weights and their errors

MOST_IN_ORDER = 16  # blocks; more are printed heaviest first
_MOST_ROWS = 12  # of those, so that both spins fit on a screen
_FEWER_BLOCKS = "reduced=3 (--reduced 3) gives a few blocks, which compare between systems."
_ROUNDING = 1e-12  # of a weight
_AGREEMENT = 4.5 * np.sqrt(2)  # standard errors of one, within which two sampled weights are equal


@dataclass(frozen=True, repr=False, eq=False)
class BlockWeights(Tabular):
    """The weight of each block, from `block_weights` or `load_result`.

    It prints as a table. `result[key]` is one weight, where the key is a block's number or its
    label in any usual spelling: "S_xz Δ_y", "Sxz Delta_y" or "[21][111][21]". With two spins,
    `"A_xy | *"` is summed over the blocks of the down spin. A key that names no block raises a
    `LookupError`, and `key in result` tells beforehand. `error_of(key)` is that weight's error.

    Attributes
    ----------
    weights : ndarray, shape (block_count,)
        The weights, in the order of `labels`.
    errors : ndarray, shape (block_count,)
        Standard errors if the weights were sampled, and otherwise bounds. Those of an average over
        orientations, or of CCSD and the like, are not rigorous, as the notes then say.
    samples : int
        The number of samples, which is 0 for exact weights.
    system : System
        The system that has these blocks. For reduced weights, it has two or three particles.
    provenance : Provenance
        How the result was made: its `source`, `method`, `axes_choice`, `axes`, `seed`, `notes` and
        the program's `version`.

    Examples
    --------
    >>> import pyshapes
    >>> result = pyshapes.block_weights(pyshapes.ecg.lithium(41))
    >>> result.labels[7], round(result[7], 3), result["A_xz"] == result[7]
    ('A_xz', 0.296, True)
    >>> list(result.to_dict())
    ['block', 'label', 'shapes', 'weight', 'error']
    """

    weights: Reals
    errors: Reals
    samples: int
    system: System
    provenance: Provenance = Provenance()
    _spin_estimates: tuple[WithErrors, ...] | None = None  # with errors that no sum would give
    _reduced_from: tuple[int, int] | None = None  # the spins of Ψ; `system` is then k particles

    @property
    def reduced(self) -> int | None:
        """k, if these are the weights of the k-particle density matrix and not of the whole Ψ."""
        return None if self._reduced_from is None else self.system.particles

    @property
    def spins(self) -> tuple[int, int]:
        """The particles of each spin in Ψ."""
        return self._reduced_from or self.system.spins

    @property
    def labels(self) -> tuple[str, ...]:
        """The name of each block, such as "A_xy"."""
        return self.system.block_labels

    @property
    def meanings(self) -> tuple[str, ...]:
        """For each block, its symmetry along each axis, and in brackets its simplest state.

        That is a determinant of the orbitals of a harmonic trap, or a part of one.
        """
        return meanings_of(self.system)

    @property
    def method(self) -> str:
        """Either "exact" or "sample"."""
        return "sample" if self.samples else "exact"

    @property
    def axes(self) -> Reals | Literal["average"]:
        """The axes of these weights, as rows in the source's frame; or "average"."""
        return self.provenance.axes_in(self.system.dimensions)

    @property
    def by_spin(self) -> tuple[Any, Any]:
        """A pair of results, with the weights of the up spin and those of the down spin.

        Each is summed over the blocks of the other spin. A spin with one particle or none has a
        single block. In reduced weights, a spin with fewer than `reduced` particles gives None.
        """
        system = self.system
        if self.reduced:
            return self._reduced_spin(0), self._reduced_spin(1)
        if not system.spins[1]:
            estimates = ((self.weights, self.errors), (np.ones(1), np.zeros(1)))
        else:
            sums = spin_sums(system, self.weights), spin_sums(system, self.errors)
            estimates = self._spin_estimates or zip(*sums, strict=True)  # type: ignore[assignment]
        systems = (weights_system((n, 0), system.dimensions) for n in system.spins)
        pairs = zip(estimates, systems, strict=True)
        up, down = (BlockWeights(*e, self.samples, s, self.provenance) for e, s in pairs)
        return up, down

    def __getitem__(self, block: str | int) -> float:
        """A weight, by the number or the label of its block, as in `result["S_xz Delta_y"]`.

        With two spins, "A_xy | *" is summed over the down blocks. "A_xy" alone is that of the spin
        which has such a block, or the mean of both. In reduced weights, "A_xy | *" is that of the
        up spin alone.
        """
        return estimate_of(self, block)[0]

    def __contains__(self, block: object) -> bool:
        """Whether `result[block]` has an answer."""
        spin, label = spin_and_label(block) if self.reduced else (None, block)
        has_that_spin = spin is None or self.by_spin[spin] is not None
        return has_that_spin and names_a_block(self.system, label)

    def error_of(self, block: str | int) -> float:
        """The error of `result[block]`.

        Parameters
        ----------
        block : str or int
            Its label or its number.

        Returns
        -------
        float
            A standard error if the weights were sampled, and otherwise a bound.
        """
        return estimate_of(self, block)[1]

    def to_dict(self) -> dict[str, list[Any]]:
        """The numbers as a table, in the form that `pandas.DataFrame` takes.

        Returns
        -------
        dict of list
            A list for each column, with an entry for each block.
        """
        return {
            "block": list(range(len(self.weights))),
            "label": list(self.labels),
            "shapes": _shape_counts(self.system),
            "weight": self.weights.tolist(),
            "error": self.errors.tolist(),
        }

    def save(self, path: PathLike) -> None:
        """Write the weights to a file, atomically.

        Parameters
        ----------
        path : path
            From ".json", `load_result` gets back every bit. With ".csv" the file is a `Comparison`
            of this one result, and with ".tex" it is `to_latex()`; those are not read back.

        Raises
        ------
        ValueError
            If the name has another ending.
        """
        suffix = results.check_destination(path, "weights")
        if suffix == ".tex":
            results.store_latex(path, self)
        elif suffix == ".csv":
            from pyshapes.weights.comparison import Comparison  # which imports this module

            Comparison({self.provenance.source: self}).save(path)
        else:
            version = REDUCED_VERSION if self.reduced else FIRST_VERSION
            results.store(path, "weights", self.provenance, fields_of(self), version=version)

    def table(self) -> Table:
        """Every block in order, even where printing the result shows only the heaviest.

        Returns
        -------
        Table
            Text that can be printed, with the fields `title`, `heads`, `rows` and `notes`.
        """
        table = self._numbers()
        if min(self.system.spins) > 1:  # two meanings would not fit in a row
            key = {part.labels[k]: m for part in self.by_spin for k, m in enumerate(part.meanings)}
            return replace(table, notes=[*key_lines(key), *table.notes])
        rows = [(*row, text) for row, text in zip(table.rows, self.meanings, strict=True)]
        return replace(table, heads=(*table.heads, "meaning"), rows=rows)

    def _reduced_spin(self, spin: int) -> BlockWeights | None:
        if (count := self.spins[spin]) < self.system.particles:
            return None
        weights, errors = (self._spin_estimates or [(self.weights, self.errors)])[-spin]
        fields = weights, errors, self.samples, self.system, self.provenance
        return BlockWeights(*fields, _reduced_from=(count, 0))

    def _title(self) -> str:
        up, down = self.spins
        particles = f"{up} up and {down} down" if down else up
        origin = f"from {self.samples:,} samples" if self.samples else "exact within errors"
        space = f" in {self.system.dimensions}D"
        if self.reduced is None:
            return f"Block weights of {particles} particles{space}, {origin}"
        if self.system.dimensions == 3:
            space = ""  # which leaves the title on one line
        sets = "pairs" if self.reduced == 2 else "triples"
        return (
            f"Reduced weights (k = {self.reduced}) of {particles} particles{space}, {origin}\n"
            f"They are the mean over all {sets} of one spin, not the weights of the whole Ψ."
        )

    def _numbers(self) -> Table:
        """Every block in order, without what it means."""
        rows = [
            (str(k), label, str(shapes), *with_error(weight, error))
            for k, label, shapes, weight, error in zip(*self.to_dict().values(), strict=True)
        ]
        heads = ("block", "label", "shapes", "weight", "error")
        return Table(self._title(), heads, rows, self.provenance.lines(), keys=2)

    def _shown(self) -> list[Table]:
        if len(self.weights) > MOST_IN_ORDER:
            return self._tables_of_heaviest(explains=True)
        if self._has_unlike_spins():
            return [_explained(self._table_with_spins(), self.system.partitions, has_states=False)]
        if min(self.system.spins) > 1 or max(self.system.spins) < 2:
            return [self.table()]
        return [_explained(self._numbers(), _blocks_of_largest_spin(self.system))]

    def _published(self) -> list[Table]:
        if len(self.weights) > MOST_IN_ORDER:
            return self._tables_of_heaviest(explains=False)
        return [self._table_with_spins() if self._has_unlike_spins() else self._numbers()]

    def _has_unlike_spins(self) -> bool:
        """Whether these are reduced weights that differ between the spins."""
        return bool(self.reduced) and None not in self.by_spin and len(distinct_spins(self)) == 2

    def _table_with_spins(self) -> Table:
        """With a column of weights for each spin, in place of the numbers of shapes."""
        up, down = self.by_spin
        rows = []
        for k, label in enumerate(self.labels):
            weight, error = with_error(self.weights[k], self.errors[k])
            of_up, _ = with_error(up.weights[k], up.errors[k])
            of_down, _ = with_error(down.weights[k], down.errors[k])
            rows.append((str(k), label, weight, error, of_up, of_down))
        heads = ("block", "label", "weight", "error", "spin up", "spin down")
        return Table(self._title(), heads, rows, self.provenance.lines(), keys=2)

    def _tables_of_heaviest(self, *, explains: bool) -> list[Table]:
        """One for each spin that is worth showing."""
        parts = distinct_spins(self)
        first = 1 if min(self.spins) > 1 else 0  # one spin's numbers are not those of the result
        tables = []
        for place, (name, part) in enumerate(parts.items(), 1):
            rows, notes = _heaviest_rows(part, has_row_for_rest=not explains)
            title = f"{name}, heaviest first"
            if place == 1:
                title = f"{self._title()}\n{title}"
            if place == len(parts):
                notes += self.provenance.lines()
                if max(self.spins) > 3:
                    notes.append(_FEWER_BLOCKS)
            # LaTeX shows no title.
            weight = "weight" if explains or not self.spins[1] else f"weight, {name.lower()}"
            heads = ("block", "label", weight, "error")
            table = Table(title, heads[first:], [row[first:] for row in rows], notes, 2 - first)
            if explains:
                blocks = [part.system.partitions[int(number)] for number, *_ in rows]
                # The label of more than three particles shows its symmetries itself.
                table = _explained(table, blocks, has_signs=part.system.particles <= 3)
            tables.append(table)
        return tables


def estimate_of(result: BlockWeights, key: str | int) -> tuple[float, float]:
    """The weight that a key names, and its error."""
    spin, label = spin_and_label(key) if result.reduced else (None, key)
    if spin is not None:
        of_spin = result.by_spin[spin]
        if of_spin is None:
            raise KeyError(
                f"{key!r} names the {('up', 'down')[spin]} spin, which has fewer than "
                f"{result.reduced} particles; {label!r} is the weight of the other"
            )
        return estimate_of(of_spin, label)
    parts = []
    for blocks in blocks_named(result.system, key):
        holder = result
        if 1 < len(blocks) < len(result.weights):  # one spin's block, which has an estimate apart
            up, down = result.by_spin
            rows, columns = map(np.unique, np.divmod(blocks, len(down.weights)))
            holder, blocks = (up, rows) if len(rows) == 1 else (down, columns)
        parts.append((holder.weights[blocks].sum(), holder.errors[blocks].sum()))
    weight, error = np.mean(parts, axis=0).tolist()
    return weight, error


def parts_of(subject: Subject, columns: Reals) -> list[Reals]:
    """From rows of `Subject.width` numbers: the whole's blocks, and then each spin's."""
    if subject.reduction is None:
        return [columns, *spin_sums(subject.system, columns)]
    return np.split(columns, subject.width // subject.block_system.block_count, axis=-1)


def spin_sums(system: System, by_block: Reals) -> tuple[Reals, Reals]:
    """For each spin, (..., its blocks) from (..., blocks)."""
    counts = [weights_system((n, 0), system.dimensions).block_count for n in system.spins]
    table = by_block.reshape(*by_block.shape[:-1], *counts)
    return table.sum(axis=-1), table.sum(axis=-2)


def distinct_spins(result: BlockWeights) -> dict[str, BlockWeights]:
    """The parts of a large result that are worth showing, by their headings."""
    up, down = result.by_spin
    if not down.system.particles:
        return {"Blocks": up}
    if up.system == down.system and np.allclose(up.weights, down.weights, rtol=0, atol=_ROUNDING):
        return {"Spin up, and spin down alike": up}
    parts = {"Spin up": up, "Spin down": down}
    return {name: part for name, part in parts.items() if len(part.weights) > 1}


def heaviest_groups(result: BlockWeights) -> list[Integers]:
    """The blocks of one spin, heaviest first, with those that symmetry makes equal together."""
    slack = (_AGREEMENT if result.samples else 1) * result.errors + _ROUNDING
    groups = equal_blocks(result.system, result.weights, slack)
    return sorted(groups, key=lambda group: -result.weights[group].mean())


def fields_of(result: BlockWeights) -> dict[str, Any]:
    """As JSON holds them."""

    def columns(part: BlockWeights) -> dict[str, Any]:
        return {"weights": part.weights, "errors": part.errors, "labels": part.labels}

    spins, by_spin = result.spins, [part and columns(part) for part in result.by_spin]
    fields = {"particles": sum(spins), "dimensions": result.system.dimensions, "spins": spins}
    more = {"samples": result.samples, "by_spin": by_spin, "reduced": result.reduced}
    return fields | columns(result) | more


def weights_from_fields(fields: Mapping[str, Any]) -> BlockWeights:
    """The inverse of `fields_of`."""

    def estimate(part: Mapping[str, Any]) -> WithErrors:
        return np.array(part["weights"], dtype=float), np.array(part["errors"], dtype=float)

    (up, down), reduced = fields["spins"], fields.get("reduced")
    system = weights_system((reduced, 0) if reduced else (up, down), fields["dimensions"])
    weights, errors = estimate(fields)
    if not weights.shape == errors.shape == (system.block_count,):
        raise ValueError(f"it does not hold {system.block_count} weights and errors")
    by_spin = tuple(map(estimate, filter(None, fields["by_spin"])))
    if reduced and not 0 < len(by_spin) == (up >= reduced) + (down >= reduced):
        raise ValueError("it does not hold the weights of each spin")
    rest = fields["provenance"], by_spin, (up, down) if reduced else None
    return BlockWeights(weights, errors, fields["samples"], system, *rest)


def _heaviest_rows(
    result: BlockWeights, *, has_row_for_rest: bool
) -> tuple[list[tuple[str, ...]], list[str]]:
    """A row for each group of equal blocks, and notes on what the rows leave out."""
    weights, errors, groups = result.weights, result.errors, heaviest_groups(result)
    rows: list[tuple[str, ...]] = []
    for group in groups[:_MOST_ROWS]:
        numbers = with_error(weights[group].mean(), errors[group].max())
        block = result.system.partitions[group[0]]
        label = block_label(block) if len(group) == 1 else f"{block_label(block)} ×{len(group)}"
        rows.append((str(group[0]), label, *numbers))
    notes = []
    if rest := [k for group in groups[_MOST_ROWS:] for k in group]:
        notes.append(f"The other {len(rest)} blocks hold {weights[rest].sum():.3g} together.")
        if has_row_for_rest:  # LaTeX shows no notes
            together, _ = with_error(weights[rest].sum(), errors.max())
            rows.append(("", f"the other {len(rest)}", together, ""))
    if len(groups) < len(weights):
        notes.append(
            "With ×n, n blocks that differ by the order of the axes have that weight each."
        )
    return rows, notes


def _blocks_of_largest_spin(system: System) -> Sequence[Block]:
    """They are all there are, if the other spin has one particle or none."""
    return weights_system((max(system.spins), 0), system.dimensions).partitions


def _explained(
    table: Table, blocks: Sequence[Block], *, has_signs: bool = True, has_states: bool = True
) -> Table:
    """With columns that say what each row's block is, and notes on how to read them."""
    columns = {}
    notes = []
    if has_signs:
        columns[" ".join("xyz"[: len(blocks[0])])] = list(map(signs_of, blocks))
        notes.append(KEY_TO_SIGNS)
    if has_states:
        states = list(map(state_in_words, blocks))
        columns["simplest state"] = [text if is_whole else f"{text} *" for text, is_whole in states]
        if not all(is_whole for _, is_whole in states):
            notes.append("* That determinant of a trap's orbitals lies only partly in the block.")
    rows = [(*row, *more) for row, *more in zip(table.rows, *columns.values(), strict=True)]
    return replace(table, heads=(*table.heads, *columns), rows=rows, notes=[*notes, *table.notes])


def _shape_counts(system: System) -> list[int]:
    d = system.dimensions
    return [
        int(np.prod([dimension(irrep) for irrep in block]))
        * int(np.prod([antisymmetric_copies(block[n : n + d]) for n in range(0, len(block), d)]))
        for block in system.partitions
    ]
