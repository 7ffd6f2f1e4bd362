"""The weights of several wave functions, side by side."""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from pyshapes.core.arrays import Integers, Reals
from pyshapes.core.errors import warn
from pyshapes.core.files import PathLike
from pyshapes.core.kept_warnings import as_notes
from pyshapes.core.spreadsheets import write_csv
from pyshapes.core.tables import Table, Tabular, first_few, key_lines
from pyshapes.keys import ANY_BLOCK
from pyshapes.results import check_destination, store_latex
from pyshapes.weights.result import MOST_IN_ORDER, BlockWeights, distinct_spins

Name = str | float

_FORMAT = "pyshapes-comparison 1"
_MOST_COLUMNS = 11  # all the paper's blocks fit a table
_HEAVIEST = 6  # are shown of more, whose labels are long
_DECIMALS = 2, 5  # the fewest and the most that are printed
_LONGEST_WHOLE_NAME = 20  # letters, beside which the 11 blocks fit in two panels
_MOST_NAMED = 3  # results, in a message


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Tabular):
    """The weights of several wave functions, side by side. `compare` makes one.

    It prints as a table, and `comparison[key]` is one block's weight in each result. If there are
    two spins and more than 16 blocks, the columns are the blocks of each spin.

    Attributes
    ----------
    results : dict
        Each `BlockWeights`, by its name.

    Examples
    --------
    >>> import pyshapes
    >>> results = {n: pyshapes.block_weights(pyshapes.ecg.lithium(n)) for n in (9, 41)}
    >>> both = pyshapes.compare(results)
    >>> both.names, both.weights.shape
    ((9, 41), (2, 11))
    >>> both.save("table.csv")
    """

    results: Mapping[Name, BlockWeights]

    @property
    def names(self) -> tuple[Name, ...]:
        """The name of each result, which is a row of `weights`."""
        return tuple(self.results)

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """The label of each column of `weights`."""
        first = self._first
        if not self._is_by_spin:
            return first.labels
        up, down = (part.labels for part in first.by_spin)
        return (*(f"{a} | {ANY_BLOCK}" for a in up), *(f"{ANY_BLOCK} | {b}" for b in down))

    @cached_property
    def meanings(self) -> tuple[str, ...]:
        """What each column's block is, in words."""
        return tuple(self._joined(self._first, "meanings").tolist())

    @cached_property
    def weights(self) -> Reals:
        """The weights, with a row for each of `names` and a column for each of `labels`."""
        return np.array([self._joined(result, "weights") for result in self.results.values()])

    @cached_property
    def errors(self) -> Reals:
        """The errors of `weights`, in the same layout."""
        return np.array([self._joined(result, "errors") for result in self.results.values()])

    def __getitem__(self, block: str | int) -> Reals:
        """That block's weight in each result. It is named as in `BlockWeights`."""
        return np.array([result[block] for result in self.results.values()])

    def __contains__(self, block: object) -> bool:
        return block in self._first

    def error_of(self, block: str | int) -> Reals:
        """The errors of `comparison[block]`.

        Parameters
        ----------
        block : str or int
            Its label or its number.

        Returns
        -------
        ndarray
            One for each result.
        """
        return np.array([result.error_of(block) for result in self.results.values()])

    def to_dict(self) -> dict[str, list[Any]]:
        """The numbers as a table, in the form that `pandas.DataFrame` takes.

        Returns
        -------
        dict of list
            A list for each column, with an entry for each result.
        """
        results = self.results.values()
        shared_notes = as_notes(caveats(self))
        heads = [*self.labels, *(f"error of {label}" for label in self.labels)]
        return {
            "name": list(self.names),
            **dict(zip(heads, np.hstack([self.weights, self.errors]).T.tolist(), strict=True)),
            "kind": [kind_of(result) for result in results],
            "method": [result.method for result in results],
            "axes": [result.provenance.axes_in_words() for result in results],
            "source": [result.provenance.source for result in results],
            "notes": [" ".join(result.provenance.notes + shared_notes) for result in results],
        }

    def save(self, path: PathLike) -> None:
        """Write it as a table, atomically. It is not read back.

        Parameters
        ----------
        path : path
            With ".csv" the file is `to_dict()`, for spreadsheets, and with ".tex" `to_latex()`.

        Raises
        ------
        ValueError
            If the name has another ending.
        """
        if check_destination(path, "comparison") == ".tex":
            store_latex(path, self)
        else:
            write_csv(path, self.to_dict() | {"format": [_FORMAT] * len(self.results)})

    def table(self) -> Table:
        """The comparison as it is printed. Of more than 11 blocks, it has the six heaviest.

        Returns
        -------
        Table
            Text that can be printed, with the fields `title`, `heads`, `rows` and `notes`.
        """
        shown = shown_columns(self, _MOST_COLUMNS, _HEAVIEST)
        rows = []
        for name, weights, errors in zip(self.names, self.weights, self.errors, strict=True):
            error = errors[shown].max()
            decimals = int(np.clip(-math.floor(math.log10(max(error, 1e-10))), *_DECIMALS))
            padded = [f"{weight:<{2 + _DECIMALS[1]}.{decimals}f}" for weight in weights[shown]]
            rows.append((name_in_words(name), *padded, f"{error:.0e}"))
        title = f"{shared(self, kind_of) or 'weights of different kinds'}"
        if len(shown) < len(self.labels):
            title += f"; the {len(shown)} heaviest blocks"
        key = {self.labels[k]: self.meanings[k] for k in shown}
        notes = ["Blocks:", *key_lines(key), "Sources:", *self._sources(), *self._on_axes()]
        heads = "name", *key, "error"
        return Table(title[0].upper() + title[1:], heads, rows, [*notes, *caveats(self)])

    def _shown(self) -> list[Table]:
        """Long paths lose shared and absolute folders, which the list of sources still has."""
        table = self.table()
        names = [name for name, *_ in table.rows]
        if max(map(len, names)) <= _LONGEST_WHOLE_NAME:
            return [table]
        short = short_names(self)
        shorter = [Path(name).name if Path(name).is_absolute() else name for name in short]
        if len(set(shorter)) == len(names):
            short = shorter
        rows = [(name, *row[1:]) for name, row in zip(short, table.rows, strict=True)]
        return [replace(table, rows=rows)]

    @property
    def _first(self) -> BlockWeights:
        return next(iter(self.results.values()))

    @property
    def _is_by_spin(self) -> bool:
        return len(self._first.weights) > MOST_IN_ORDER and min(self._first.system.spins) > 1

    def _joined(self, result: BlockWeights, field: str) -> Any:
        parts = result.by_spin if self._is_by_spin else [result]
        return np.concatenate([getattr(part, field) for part in parts])

    def _sources(self) -> list[str]:
        origins = {name_in_words(name): result.provenance for name, result in self.results.items()}
        return key_lines({name: _in_sentences(p.source, *p.notes) for name, p in origins.items()})

    def _on_axes(self) -> list[str]:
        axes = shared(self, axes_of)
        if not axes:
            return []
        if self._first.provenance.axes_choice == "source":
            return [f"Axes: {axes}, so the sources must be oriented alike"]
        return [f"Axes: {axes}"]


def compare(results: Mapping[Any, BlockWeights]) -> Comparison:
    """Put the weights of several wave functions side by side, to print, plot or save.

    Parameters
    ----------
    results : mapping
        From a name to what `block_weights` or `load_result` returned. For a scan, the names are
        numbers, such as bond lengths.

    Returns
    -------
    Comparison
        The results as one table, which `plot.bar_chart` and `plot.curves` draw.

    Raises
    ------
    ValueError
        If the results have different blocks. Those of `reduced=3` are the same for any molecule.
    TypeError
        If `results` is no mapping, or holds something other than weights.

    Warns
    -----
    AccuracyWarning
        If the results differ in their choice of axes, or in what they are the weights of.

    Examples
    --------
    >>> import pyshapes
    >>> results = {n: pyshapes.block_weights(pyshapes.ecg.lithium(n)) for n in (9, 41)}
    >>> pyshapes.compare(results)["Δ_z"].round(2).tolist()
    [0.27, 0.27]
    """
    if not isinstance(results, Mapping):
        raise TypeError(f"compare takes a dict of {{name: result}}; got {type(results).__name__}")
    named = {_name(key): result for key, result in results.items()}
    if not named or len(set(map(name_in_words, named))) < len(results):
        raise ValueError("compare needs one or more results, each with a name of its own")
    for name, result in named.items():
        if not isinstance(result, BlockWeights):
            raise TypeError(
                f"{name!r} is a {type(result).__name__}, and not a result of block_weights"
            )
    comparison = Comparison(named)
    if len({result.labels for result in named.values()}) > 1:
        raise ValueError(
            f"the results have different blocks: {_by_value(comparison, kind_of)}. Compute them "
            "all with reduced=3, or with reduced=2"
        )
    for caveat in caveats(comparison):
        warn(caveat)
    return comparison


def kind_of(result: BlockWeights) -> str:
    """What they are the weights of, in words."""
    (up, down), d = result.spins, result.system.dimensions
    space = "" if d == 3 else f" in {d}D"
    if result.reduced:
        return f"reduced weights (k = {result.reduced}){space}"
    return f"block weights of {f'{up} up and {down} down' if down else up} particles{space}"


def axes_of(result: BlockWeights) -> str:
    """The choice of axes, in words."""
    return result.provenance.axes_in_words(briefly=True)


def shared(comparison: Comparison, describe: Callable[[BlockWeights], str]) -> str:
    """The description that fits every result, or else nothing."""
    first, *others = set(map(describe, comparison.results.values()))
    return "" if others else first


def caveats(comparison: Comparison) -> Iterator[str]:
    """A sentence for each way in which the results are not alike."""
    for describe, how in ((kind_of, "of different kinds"), (axes_of, "in different axes")):
        if not shared(comparison, describe):
            yield f"These results are {how}: {_by_value(comparison, describe)}."


def shown_columns(comparison: Comparison, most: int, heaviest: int) -> Integers:
    """All, if they are at `most` so many. Or else the heaviest, without a spin that is a copy."""
    if (count := len(comparison.labels)) <= most:
        return np.arange(count)
    if comparison._is_by_spin and all(
        len(distinct_spins(result)) == 1 for result in comparison.results.values()
    ):
        count //= 2
    return np.argsort(-comparison.weights[:, :count].max(axis=0).round(9), kind="stable")[:heaviest]


def name_in_words(name: Name) -> str:
    """A name as text, which a number of a scan becomes too."""
    return name if isinstance(name, str) else f"{name:.12g}"


def short_names(comparison: Comparison) -> list[str]:
    """Without the folders that all of them start with."""
    names = list(map(name_in_words, comparison.names))
    folder = os.path.commonprefix(names).rpartition("/")[0]
    # A name such as "HF/cc-pVDZ" is no path. Path.is_dir would raise for a very long one.
    if not os.path.isdir(folder):  # noqa: PTH112
        return names
    return [name.removeprefix(f"{folder}/") for name in names]


def _name(key: Any) -> Name:
    if isinstance(key, numbers.Real) and not isinstance(key, bool):
        return int(key) if isinstance(key, numbers.Integral) else float(key)
    return os.fsdecode(key) if isinstance(key, os.PathLike) else str(key)


def _by_value(comparison: Comparison, describe: Callable[[BlockWeights], str]) -> str:
    groups: dict[str, list[str]] = {}
    for name, result in comparison.results.items():
        groups.setdefault(describe(result), []).append(name_in_words(name))
    return "; ".join(
        f"{text} for {first_few(names, _MOST_NAMED)}" for text, names in groups.items()
    )


def _in_sentences(source: str, *notes: str) -> str:
    return f"{source}. {' '.join(notes)}" if notes else source
