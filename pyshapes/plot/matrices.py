"""The picture of a matrix between blocks."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.text import Text

from pyshapes.core.arrays import Array, Reals
from pyshapes.matrices.operators import label_in_words
from pyshapes.matrices.result import BlockMatrix, heaviest_blocks
from pyshapes.plot.figures import axes, literal, require_kind, typeset
from pyshapes.plot.layout import arrange

_MOST_BLOCKS = 24  # of more, the heaviest are drawn
_MOST_WRITTEN = 12  # blocks, up to which the cells have room for numbers
_DECADES = 5  # of the colours at most, below the largest element
_SIGNIFICANT = 2  # errors; a smaller element is drawn as if it were 0
_DARK = 0.6  # on the scale of the colours, from where a number is white
_NO_VALUE = "0.88"  # the colour of a forbidden element


def heat_map(matrix: BlockMatrix, *, normalized: bool = False, ax: Any = None) -> Figure:
    """Draw the sizes of a matrix's elements, on a logarithmic scale.

    An element that a selection rule forbids is grey, and one within two errors of 0 is white. Empty
    blocks are left out, and of more than 24 only the heaviest are drawn.

    Parameters
    ----------
    matrix : BlockMatrix
        What `block_matrix` or `load_result` returned.
    normalized : bool, default False
        Whether to draw the elements between the normalised parts instead.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, for `save` or a notebook.

    Examples
    --------
    >>> import pyshapes
    >>> from pyshapes import plot
    >>> matrix = pyshapes.block_matrix(pyshapes.ecg.lithium(9), "hamiltonian")
    >>> plot.save(plot.heat_map(matrix), "couplings.png")
    """
    require_kind(matrix, BlockMatrix)
    blocks = heaviest_blocks(matrix, _MOST_BLOCKS)
    cells = np.ix_(blocks, blocks)
    values, errors = matrix.values[cells], matrix.errors[cells]
    if normalized:
        values, errors = matrix.normalized[cells], matrix.normalized_errors[cells]
    sizes = np.where(abs(values) > _SIGNIFICANT * errors, abs(values), 0)
    largest = sizes.max() or 1
    least = np.clip(sizes[sizes > 0].min(initial=largest), largest / 10**_DECADES, largest / 10)
    norm = LogNorm(least, largest)
    has_value = matrix.allowed[cells] & np.isfinite(values)
    drawn = np.ma.masked_where(~has_value, np.where(sizes, sizes.clip(least), least / 2))
    colours = colormaps["YlGnBu"].with_extremes(bad=_NO_VALUE, under="white")

    ax = axes(ax, 7.2, 6.2)
    edges = np.arange(len(blocks) + 1) - 0.5
    mesh = ax.pcolormesh(edges, edges, drawn, cmap=colours, norm=norm, edgecolor="w", linewidth=0.5)
    ax.figure.colorbar(mesh, ax=ax, shrink=0.55, label="size (grey: forbidden; white: 0)")
    ax.set_anchor("W")  # which leaves its title the whole width
    written = _write_numbers(ax, values, sizes, norm) if len(blocks) <= _MOST_WRITTEN else []
    labels = [typeset(matrix.labels[k]) for k in blocks]
    ax.set_xticks(range(len(blocks)), labels, fontsize=8)
    ax.set_yticks(range(len(blocks)), labels, fontsize=8)
    ax.set(xlabel="block of the ket", ylabel="block of the bra", ylim=edges[[-1, 0]], aspect=1)
    parts = "normalised parts" if normalized else "blocks"
    if len(blocks) < len(heaviest_blocks(matrix, len(matrix.labels))):
        parts += f", for the {len(blocks)} heaviest of {len(matrix.labels)}"
    title = f"{label_in_words(matrix.operator)} between {parts}"
    lines = [title[0].upper() + title[1:], matrix.provenance.source]
    arrange(ax, title=literal("\n".join(lines)), columns=len(blocks), numbers=written)
    figure: Figure = ax.figure
    return figure


def _write_numbers(ax: Any, values: Array, sizes: Reals, norm: LogNorm) -> list[Text]:
    """With their signs, if they are real."""
    numbers = values if np.isrealobj(values) else sizes
    written = []
    for row, column in np.argwhere(sizes):
        number = numbers[row, column]
        text = f"{number:.2g}" if abs(number) >= 0.01 else f"{number:.0e}"
        colour = "white" if norm(sizes[row, column]) > _DARK else "black"
        text = text.replace("e-0", "e-").replace("e+0", "e").replace("-", "−")
        written.append(ax.text(column, row, text, ha="center", va="center", size=6, color=colour))
    return written
