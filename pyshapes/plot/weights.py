"""Charts of block weights and of bosonic functions."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from pyshapes.core.arrays import Reals, numbers
from pyshapes.kernels.systems import system
from pyshapes.plot.figures import (
    axes,
    distinct_colour,
    drawable,
    literal,
    require_kind,
    typeset,
)
from pyshapes.plot.histogram import BLUE, RED, colour_of
from pyshapes.plot.layout import arrange, drawn_on, key_of, remember
from pyshapes.weights.comparison import (
    Comparison,
    axes_of,
    compare,
    shared,
    short_names,
    shown_columns,
)
from pyshapes.weights.result import (
    MOST_IN_ORDER,
    BlockWeights,
    distinct_spins,
    estimate_of,
    heaviest_groups,
)

_MOST_BARS = 24  # of one result
_MOST_GROUPS = 12  # of bars, where there are more blocks than are shown in order
_MOST_COMPARED = 20  # results in a bar chart, which is as many colours as can be told apart
_VISIBLE_ERROR = 1e-3  # of the scale; a smaller one gets no error bar
_EQUAL = 1e-4  # the relative gap below which two curves are drawn as one
_ROUNDING = 1e-14  # of a weight
_LEAST_SHOWN = 1e-10  # weight, on a logarithmic axis


def bar_chart(
    result: BlockWeights | Comparison,
    *,
    log: bool = False,
    label: str | None = None,
    ax: Any = None,
) -> Figure:
    """Draw block weights as bars, with their errors.

    Of more than 16 blocks, it shows the heaviest. A comparison gives groups of bars, and so do
    several results that are drawn on one `ax`.

    Parameters
    ----------
    result : BlockWeights or Comparison
        What to draw.
    log : bool, default False
        Whether to use a logarithmic scale. Dots then take the place of bars.
    label : str, optional
        A name for a single result, in place of its source.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, for `save` or a notebook.

    Raises
    ------
    ValueError
        If there are more than 20 results, or they have different blocks.

    Examples
    --------
    >>> import pyshapes
    >>> from pyshapes import plot
    >>> result = pyshapes.block_weights(pyshapes.ecg.lithium(9))
    >>> plot.save(plot.bar_chart(result, label="lithium"), "weights.png")
    """
    require_kind(result, BlockWeights, Comparison)
    if isinstance(result, Comparison):
        named = dict(zip(short_names(result), result.results.values(), strict=True))
    else:
        named = {label or result.provenance.source: result}
    if ax is not None and (notes := drawn_on(ax, "weights")):
        earlier = notes[-1]  # each note holds all the results so far
        count = len(earlier) + 1
        renamed = {f"{name} ({count})" if name in earlier else name: r for name, r in named.items()}
        named = earlier | renamed
        result = compare(named)
        ax.clear()
    if isinstance(result, Comparison):
        ax = _grouped_bars(ax, result, list(named), log)
    else:
        ax = _single_bars(ax, result, *named, log=log)
    remember(ax, "weights", named)
    figure: Figure = ax.figure
    return figure


def curves(
    comparison: Comparison,
    xlabel: str | None = None,
    *,
    blocks: Sequence[str | int] | None = None,
    log: bool = False,
    label: str | None = None,
    ax: Any = None,
) -> Figure:
    """Draw a scan: weights against the names of a comparison, such as bond lengths.

    Blocks that are equal all along the scan share a curve. A further scan on the same `ax` gets
    another line style.

    Parameters
    ----------
    comparison : Comparison
        The results, usually named by numbers.
    xlabel : str, optional
        What those numbers are.
    blocks : sequence of str or int, optional
        The blocks to draw, as in `["A_xy", "Δ_z"]`. By default all, or the heaviest of many.
    log : bool, default False
        Whether the weights get a logarithmic scale.
    label : str, optional
        Added to this scan's entries in the legend.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, for `save` or a notebook.

    Raises
    ------
    TypeError
        If `comparison` is not from `compare`.
    LookupError
        If a key names no block.

    Examples
    --------
    >>> import pyshapes
    >>> from pyshapes import plot
    >>> results = {n: pyshapes.block_weights(pyshapes.ecg.lithium(n)) for n in (9, 19, 41)}
    >>> plot.save(plot.curves(pyshapes.compare(results), "terms", log=True), "scan.png")
    """
    require_kind(comparison, Comparison)
    x = np.array(comparison.names, dtype=object)
    try:
        x = x.astype(float)
        order = np.argsort(x)
    except ValueError:
        x = np.array(short_names(comparison))
        order = np.arange(len(x))
    ax = axes(ax, 6.8, 4.2)
    style = ("o-", "s--", "^:", "v-.")[len(drawn_on(ax, "scan")) % 4]
    remember(ax, "scan", comparison)
    for number, (names, weights, errors) in enumerate(_series(comparison, blocks)):
        text = typeset(" = ".join(names)) + (f", {literal(label)}" if label else "")
        look = {"fmt": style, "color": distinct_colour(number), "markersize": 4, "capsize": 2}
        ax.errorbar(x[order], weights[order], errors[order], label=text, **look)
    ax.set(
        xlabel=xlabel and drawable(xlabel),
        ylabel=_quantity(comparison.results.values()),
        yscale="log" if log else "linear",
    )
    arrange(ax, title=_axes_line(shared(comparison, axes_of)), key=key_of(ax, "right"))
    figure: Figure = ax.figure
    return figure


def bosonic_functions(phi: ArrayLike, *, ax: Any = None) -> Figure:
    """Draw the size of each Φ_i against i, on a logarithmic scale.

    Parameters
    ----------
    phi : array_like, shape (..., shape_count)
        What `decompose` or `transform` returned. The first ten configurations are drawn.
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
    >>> phi = pyshapes.decompose(pyshapes.ecg.lithium(9), [[0, 1, 2], [1, 3, 0], [3, 0, 1]])
    >>> plot.save(plot.bosonic_functions(phi), "phi.png")
    """
    sizes = np.atleast_1d(abs(numbers(phi, "phi")))
    ax = axes(ax, 7, 4)
    for number, row in enumerate(sizes.reshape(-1, sizes.shape[-1])[:10]):
        ax.semilogy(np.where(row > 1e-14 * row.max(), row, np.nan), ".", label=str(number))
    ax.set(xlabel="shape $i$", ylabel=r"$|\Phi_i|$")
    arrange(ax, key=key_of(ax, "right", "configuration"))
    figure: Figure = ax.figure
    return figure


def _single_bars(ax: Any, result: BlockWeights, source: str, *, log: bool) -> Any:
    """A bar for each block of one result; of a large one, for its heaviest groups of blocks."""
    is_long = len(result.weights) > MOST_IN_ORDER
    parts = distinct_spins(result) if is_long else {"": result}
    rows = []
    for (name, part), colour in zip(parts.items(), (BLUE, RED), strict=False):
        singles = list(np.arange(len(part.weights))[:, None])
        for group in heaviest_groups(part)[: _MOST_BARS // len(parts)] if is_long else singles:
            first = group[0]
            text = typeset(part.labels[first])
            if part.system == result.system:
                text += f"  ({first})"
            text = f"{name.split()[1]}: {text}" if len(parts) > 1 else text
            if part.system == system():
                colour = colour_of(part.system.partitions[first])
            weight, error = part.weights[group].mean(), part.errors[first]
            if len(group) > 1:
                text += f" ×{len(group)}"
            rows.append((text, weight, error, colour, len(group)))
    texts, weights, errors, colours, counts = map(np.array, zip(*rows, strict=True))
    ax = axes(ax, 6.4, 1.6 + 0.27 * len(rows))
    places = np.arange(len(rows))
    _draw(ax, places, 0.8, weights, errors, log, color=colours)
    for place, weight, error in zip(places, weights, errors, strict=True):
        end = max(weight + error, _LEAST_SHOWN), place
        text = f"{weight:.3g}" if weight > _ROUNDING else "0"
        ax.annotate(text, end, (5, 0), textcoords="offset points", va="center", fontsize=8)
    quantity = _quantity([result])
    if counts.max() > 1:
        quantity += " of each block"
    if is_long:
        if result.system.spins[1]:
            quantity += ", for one spin"
        quantity += f" (those shown hold {counts @ weights / len(parts):.0%})"
    _finish(ax, texts, weights, quantity, log)
    subject = source[:1].upper() + source[1:] if " " in source else source
    arrange(ax, title=f"{literal(subject)}\n{_axes_line(axes_of(result))}".strip())
    return ax


def _grouped_bars(ax: Any, comparison: Comparison, names: list[str], log: bool) -> Any:
    """For each block, a group with a bar for each result."""
    if (count := len(names)) > _MOST_COMPARED:
        raise ValueError(
            f"a bar chart holds at most {_MOST_COMPARED} results, and not {count}; draw them with "
            "plot.curves"
        )
    shown = shown_columns(comparison, MOST_IN_ORDER, _MOST_GROUPS)
    weights, errors = comparison.weights[:, shown], comparison.errors[:, shown]
    ax = axes(ax, 6.8, 1.5 + 0.07 * (count + 2) * len(shown) / max(1, count / 8) + 0.2 * count)
    for number, name in enumerate(names):
        places = np.arange(len(shown)) + 0.8 * ((number + 0.5) / count - 0.5)
        look = {"color": distinct_colour(number), "label": literal(name)}
        _draw(ax, places, 0.8 / count, weights[number], errors[number], log, **look)
    for place in range(0, len(shown), 2):
        ax.axhspan(place - 0.5, place + 0.5, color="0.94", zorder=0)
    texts = [typeset(comparison.labels[k]) for k in shown]
    _finish(ax, texts, weights, _quantity(comparison.results.values()), log)
    ax.set_xlabel(f"{ax.get_xlabel()}\n{_axes_line(shared(comparison, axes_of))}")
    arrange(ax, key=key_of(ax, "above"))
    return ax


def _draw(
    ax: Any, places: ArrayLike, height: float, weights: Reals, errors: Reals, log: bool, **look: Any
) -> None:
    if log:
        ax.scatter(weights.clip(_LEAST_SHOWN), places, zorder=3, **look)
    else:
        ax.barh(places, weights, height, **look)
    if (errors > _VISIBLE_ERROR * (weights if log else weights.max())).any():
        ax.errorbar(weights, places, xerr=errors, fmt="none", color="black", linewidth=1)


def _finish(ax: Any, texts: Any, weights: Reals, quantity: str, log: bool) -> None:
    ax.set_yticks(range(len(texts)), texts)
    ax.set(ylim=(len(texts) - 0.4, -0.6), xlabel=quantity, xscale="log" if log else "linear")
    least = max(weights.min(), _LEAST_SHOWN)
    ax.set_xlim(least / 3 if log else 0, weights.max() * (10 if log else 1.18))
    if log:
        ax.grid(axis="y", color="0.9")
    ax.spines[["top", "right"]].set_visible(False)


def _series(
    comparison: Comparison, blocks: Sequence[str | int] | None
) -> list[tuple[list[str], Reals, Reals]]:
    """The labels, weights and errors of each curve."""
    if blocks is None:
        shown = shown_columns(comparison, MOST_IN_ORDER, _MOST_GROUPS)
        blocks = [comparison.labels[k] for k in shown]
    series: list[tuple[list[str], Reals, Reals]] = []
    first = next(iter(comparison.results.values()))
    for block in [blocks] if isinstance(blocks, str | int) else blocks:
        weights, errors = np.transpose([estimate_of(r, block) for r in comparison.results.values()])
        label = block if isinstance(block, str) else first.labels[block]
        for labels, others, _ in series:
            if np.allclose(weights, others, rtol=_EQUAL, atol=_ROUNDING):
                labels.append(label)
                break
        else:
            series.append(([label], weights, errors))
    return series


def _quantity(results: Iterable[BlockWeights]) -> str:
    sizes = {result.reduced for result in results}
    if len(sizes) > 1:
        return "weight (of different kinds)"
    return f"reduced weight, $k$ = {size}" if (size := sizes.pop()) else "weight"


def _axes_line(words: str) -> str:
    return f"axes: {words or 'not the same for all'}"
