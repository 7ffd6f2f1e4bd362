"""Pictures of the spectra of traps."""

from __future__ import annotations

import numbers
from collections import Counter
from collections.abc import Mapping
from typing import Any, Literal, get_args

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pyshapes.core.arrays import Integers, Reals
from pyshapes.core.errors import nearest
from pyshapes.kernels.systems import System
from pyshapes.plot.figures import axes, distinct_colour, require_kind, typeset
from pyshapes.plot.layout import Key, arrange
from pyshapes.trap.result import Spectrum
from pyshapes.trap.table import parity_in_words, symmetries_in_words

Quantity = Literal["excitation", "energy", "weight"]

_VISIBLE = 0.02  # a block gets a column if it has this weight in some level
_MOST_COLUMNS = 14  # of blocks; the others share one more
_LONGEST_UPRIGHT = 10  # letters of a label; longer ones are slanted, and need more height
_BAR = 0.86  # of a column's width, for a weight of 1
_TEXT_ROOM = 0.036  # of the range of energies, that a line of text needs
_APART = 0.012  # of that range; text beside closer lines might be of either
_LEAST_PRINTED = 0.1  # weight
_MOST_MARKED = 25  # points of a scan; more are too close for markers
_PURE = 0.9  # the weight of one block, from which a point is filled
_WIDE = 30  # the ratio of the ends of a scan that gets a logarithmic axis
_MOST_COLOURS = 20  # that `distinct_colour` has
_MARKERS = "os^Dv"  # for the total spins, of which six particles have four
_NO_SPIN = -1.0
_AXIS_LABELS = {
    "excitation": "excitation energy / mean ω",
    "energy": "energy",
    "weight": "weight of the heaviest block",
}


def level_diagram(spectrum: Spectrum, *, ax: Any = None) -> Figure:
    """Draw the levels of a trap, with one column for each block.

    A level has a bar in each block's column, as long as its weight there. So a pure state is one
    whole bar, and a band is a column of them. A degenerate level has its mean weights.

    Parameters
    ----------
    spectrum : Spectrum
        What `trap.spectrum` or `load_result` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, for `save` or a notebook.

    Examples
    --------
    >>> from pyshapes import plot, trap
    >>> plot.save(plot.level_diagram(trap.spectrum([0.4, 0.53], count=8)), "levels.png")
    """
    require_kind(spectrum, Spectrum)
    energies = np.array([level.energy for level in spectrum.levels])
    blocks, weights = _columns(spectrum)
    labels = [spectrum.system.block_labels[k] for k in blocks]
    colours = list(_colours(spectrum.system, blocks).values())
    if weights.shape[1] > len(blocks):
        labels.append("others")
        colours.append("0.4")
    is_slanted = max(map(len, labels)) > _LONGEST_UPRIGHT
    ax = axes(ax, max(5.0, 1.6 + 0.72 * len(labels)), 6.0 if is_slanted else 5.2)
    span = np.ptp(energies) or min(spectrum.omega)
    ax.hlines(energies, -0.5, len(labels) - 0.5, color="0.85", linewidth=0.6, zorder=1)
    written = []
    for place, column in enumerate(weights.T):
        ends = place - _BAR * column / 2, place + _BAR * column / 2
        ax.hlines(energies, *ends, color=colours[place], linewidth=3, zorder=3)
        if place % 2 == 0:
            ax.axvspan(place - 0.5, place + 0.5, color="0.96", zorder=0)
        shown = energies[column >= _LEAST_PRINTED]
        texts = [f"{weight:.3f}" for weight in column[column >= _LEAST_PRINTED]]
        for k in _in_the_clear(shown, span, _TEXT_ROOM):
            look = {"ha": "center", "va": "bottom", "fontsize": 7, "textcoords": "offset points"}
            written.append(ax.annotate(texts[k], (place, shown[k]), (0, 1.5), **look))

    ax.set_xticks(range(len(labels)), map(typeset, labels))
    ax.set(xlim=(-0.5, len(labels) - 0.5), ylabel="energy")
    ax.set_ylim(energies[0] - 0.05 * span, energies[-1] + 0.07 * span)
    ax.set_xlabel("block; the length of a bar is its weight in that level")
    ax.ticklabel_format(axis="y", useOffset=False)
    _name_symmetries(ax, spectrum, _in_the_clear(energies, span, _TEXT_ROOM / 2))
    source = spectrum.provenance.source
    arrange(ax, title=source[0].upper() + source[1:], columns=len(labels), numbers=written)
    figure: Figure = ax.figure
    return figure


def level_curves(
    spectra: Mapping[float, Spectrum],
    xlabel: str | None = None,
    *,
    quantity: Quantity = "excitation",
    ax: Any = None,
) -> Figure:
    """Draw a scan: the levels of a trap against its frequency, the strength, or any other number.

    A curve joins the states that have the same symmetry, and the same place among those. Each
    point has the colour of its heaviest block, and is hollow if that has less than 0.9. Its shape
    tells the total spin. The members of a degenerate level have their own rows of `weights`.

    Parameters
    ----------
    spectra : mapping
        From each number to its `Spectrum`. They must be of the same particles and dimensions.
    xlabel : str, optional
        What those numbers are.
    quantity : {"excitation", "energy", "weight"}, default "excitation"
        The energy above the lowest level, in units of the geometric mean of ω; the energy itself;
        or the weight of the heaviest block.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, for `save` or a notebook.

    Raises
    ------
    TypeError
        If `spectra` does not map numbers to spectra.
    ValueError
        If they have different blocks, or the quantity is unknown.

    Examples
    --------
    >>> from pyshapes import plot, trap
    >>> scan = {s: trap.spectrum([1, 1.3], strength=s, count=4) for s in (0.5, 1, 2)}
    >>> plot.save(plot.level_curves(scan, "strength"), "scan.png")
    """
    _check_scan(spectra, quantity)
    xs = sorted(spectra)
    ordered = [spectra[x] for x in xs]
    values = [_values(spectrum, quantity) for spectrum in ordered]
    ax = axes(ax, 6.8, 4.4)
    for places in _curves(ordered):
        ys = [np.nan if k is None else listed[k] for k, listed in zip(places, values, strict=True)]
        ax.plot(xs, ys, color="0.7", linewidth=1, zorder=0)

    x = np.repeat(xs, [len(spectrum) for spectrum in ordered])
    y = np.concatenate(values)
    weights = np.vstack([spectrum.weights for spectrum in ordered])
    heaviest = weights.round(6).argmax(axis=1).tolist()
    colours = _colours(ordered[0].system, list(dict.fromkeys(heaviest)))
    edges = np.array([colours[block] for block in heaviest])
    faces = np.where(weights.max(axis=1, keepdims=True) >= _PURE, edges, 1)
    labels = ordered[0].system.block_labels
    marks = [_mark(typeset(labels[k]), colour) for k, colour in colours.items()]
    marks.append(_mark(f"less than {_PURE}", "0.3", markerfacecolor="white"))
    spins = np.concatenate([_spins(spectrum) for spectrum in ordered])
    size = 28 if len(spectra) <= _MOST_MARKED else 10
    for spin, marker in zip(np.unique(spins), _MARKERS, strict=False):
        has = spins == spin
        ax.scatter(x[has], y[has], size, faces[has], marker=marker, edgecolors=edges[has])
        if spin != _NO_SPIN:
            marks.append(_mark(f"S = {spin:g}", "0.3", marker=marker))
    ax.set(xlabel=xlabel, ylabel=_AXIS_LABELS[quantity])
    if min(spectra) > 0 and max(spectra) >= _WIDE * min(spectra):
        ax.set_xscale("log")
    arrange(ax, key=Key(marks, "right", "heaviest block"))
    figure: Figure = ax.figure
    return figure


def _columns(spectrum: Spectrum) -> tuple[list[int], Reals]:
    """Blocks by their lowest level, and (levels, columns) weights, with the rest if it shows."""
    weights = np.array([level.weights for level in spectrum.levels])
    largest = weights.max(axis=0).round(6)
    shown = np.argsort(-largest, kind="stable")[:_MOST_COLUMNS]
    shown = shown[largest[shown] >= min(_VISIBLE, largest.max())]
    heads = (weights[:, shown] >= largest[shown] / 2).argmax(axis=0)
    shown = shown[np.argsort(heads, kind="stable")]
    rest = 1 - weights[:, shown].sum(axis=1)
    if rest.max() < _VISIBLE:
        return shown.tolist(), weights[:, shown]
    return shown.tolist(), np.column_stack([weights[:, shown], rest])


def _colours(system: System, blocks: list[int]) -> dict[int, Any]:
    """A block keeps its colour from picture to picture, if there are enough for all."""
    places = blocks if system.block_count <= _MOST_COLOURS else range(len(blocks))
    return {block: distinct_colour(n) for block, n in zip(blocks, places, strict=True)}


def _in_the_clear(energies: Reals, span: float, room: float) -> Integers:
    """Those of the rising energies that have that share of the span above them, and stand apart."""
    gaps = np.diff(energies, prepend=-np.inf, append=np.inf) / span
    return np.flatnonzero((gaps[1:] >= room) & (gaps[:-1] >= _APART))


def _name_symmetries(ax: Any, spectrum: Spectrum, levels: Integers) -> None:
    """At the right edge."""
    texts = []
    for number in levels.tolist():
        level = spectrum.levels[number]
        words = [f"{name} = {text}" for name, text in symmetries_in_words(level).items()]
        texts.append(", ".join([parity_in_words(level), *words]))
    side = ax.secondary_yaxis("right")
    side.set_ticks([spectrum.levels[number].energy for number in levels], texts, fontsize=7)


def _check_scan(spectra: Mapping[float, Spectrum], quantity: str) -> None:
    if not (isinstance(spectra, Mapping) and spectra):
        raise TypeError("this picture takes a dict of {number: spectrum}, with one or more")
    for x, spectrum in spectra.items():
        require_kind(spectrum, Spectrum)
        if not (isinstance(x, numbers.Real) and np.isfinite(x)):
            raise TypeError(f"the spectra of a scan are named by finite numbers; got {x!r}")
    if len({spectrum.system for spectrum in spectra.values()}) > 1:
        raise ValueError("the spectra of a scan must have the same spins and dimensions")
    if quantity not in get_args(Quantity):
        raise ValueError(
            f'quantity must be "excitation", "energy" or "weight"; got {quantity!r}'
            + nearest(quantity, get_args(Quantity))
        )


def _curves(spectra: list[Spectrum]) -> list[list[int | None]]:
    """For each curve and spectrum: the place of the state on it, if that spectrum has one.

    A curve keeps the symmetries that all of the spectra have, and its rank among such states.
    """
    shared = set.intersection(*(set(spectrum.levels[0].symmetries) for spectrum in spectra))
    curves: dict[Any, list[int | None]] = {}
    for number, spectrum in enumerate(spectra):
        columns = spectrum.to_dict()
        by_state = zip(
            *spectrum.parities.T, *(columns[name] for name in sorted(shared)), strict=True
        )
        ranks: Counter[Any] = Counter()
        for place, symmetry in enumerate(by_state):
            curves.setdefault((symmetry, ranks[symmetry]), [None] * len(spectra))[number] = place
            ranks[symmetry] += 1
    return list(curves.values())


def _spins(spectrum: Spectrum) -> Reals:
    spins = spectrum.total_spins
    return np.full(len(spectrum), _NO_SPIN) if spins is None else spins


def _values(spectrum: Spectrum, quantity: Quantity) -> Reals:
    """For each state."""
    if quantity == "weight":
        return np.asarray(spectrum.weights.max(axis=1))
    if quantity == "energy":
        return spectrum.energies
    mean_frequency = np.exp(np.log(spectrum.omega).mean())
    return np.asarray((spectrum.energies - spectrum.energies[0]) / mean_frequency)


def _mark(label: str, colour: Any, marker: str = "o", **look: Any) -> Line2D:
    return Line2D([], [], marker=marker, linestyle="", color=colour, label=label, **look)
