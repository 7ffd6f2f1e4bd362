"""Fits a chart's texts and its legend to its width, from a journal's column to a whole page.

What a user has chosen, before or after the chart was drawn, is left alone.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from matplotlib import rcParams
from matplotlib.artist import Artist, getp
from matplotlib.layout_engine import PlaceHolderLayoutEngine
from matplotlib.text import Text
from matplotlib.transforms import ScaledTranslation

Place = Literal["right", "above", "below", "inside"]

_NARROW = 4.5  # inches, below which no legend fits beside a chart, and a figure's type is smaller
_TYPE = 9  # points, of titles and legends
_SMALL_TYPE = 8  # points, of all type in a narrow figure
_USUAL_TYPE = 10  # matplotlib's points for labels; any other size is a user's choice
_USUAL_HEADING = 12  # and for a title at the centre
_EDGE = 0.15  # inches that a layout leaves free beside a chart
_RIGHT_OF_COLUMNS = 0.6  # inches, for a colour bar or the symmetries of levels
_BELOW_AND_ABOVE = 1.0  # inches of the height, for the x axis and a title
_HANDLE = 0.45  # inches before the text of a legend's entry
_LEAST_LINE = 1.0  # inches; a chart with less room is past saving
_LEAST_SLANTED = 0.2  # inches for a column, below which slanted labels would touch
_WORD = re.compile(r"(?:\\\$|\$[^$]*\$| = |\S)+")  # a formula or an equation stays whole


@dataclass(frozen=True)
class Key:
    """A legend, and its place in a wide chart."""

    handles: Sequence[Any]  # with their labels
    place: Place
    title: str | None = None


@dataclass
class _Plan:
    """What `arrange` was given, and what was last made of it."""

    key: Key | None
    columns: int
    numbers: Sequence[Text]
    title: Text | None
    texts: dict[Text, str]  # the title and the labels of the axes, before they were wrapped
    legend: Any  # as `_look_of` gives it
    settings: dict[tuple[Artist, str], Any] = field(default_factory=dict)

    def adjust(self, artist: Artist, name: str, value: Any) -> None:
        """Sets a property, unless the user has changed it since the last time."""
        current = getp(artist, name)
        if self.settings.get((artist, name), current) == current:
            artist.set(**{name: value})
            self.settings[artist, name] = getp(artist, name)

    def shrink(self, text: Text, usual: float, is_small: bool) -> bool:
        """Gives a text of the usual size the small one, or that back. It says if that is done."""
        if text.get_fontsize() != self.settings.get((text, "fontsize"), usual):
            return False
        self.adjust(text, "fontsize", _SMALL_TYPE if is_small else usual)
        return True


class _Note(Artist):
    """An artist that draws nothing, and holds a result."""

    def __init__(self, kind: str, drawn: Any) -> None:
        super().__init__()
        self.kind, self.drawn = kind, drawn
        self.set(visible=False, in_layout=False)


def key_of(ax: Any, place: Place, title: str | None = None) -> Key:
    """For all that the axes hold with a label."""
    return Key(ax.get_legend_handles_labels()[0], place, title)


def remember(ax: Any, kind: str, drawn: Any) -> None:
    """The note is an artist of the axes, so that it goes when they are cleared."""
    ax.add_artist(_Note(kind, drawn))


def drawn_on(ax: Any, kind: str) -> list[Any]:
    """What `remember` has noted on these axes."""
    return [note.drawn for note in ax.artists if isinstance(note, _Note) and note.kind == kind]


def arrange(
    ax: Any,
    *,
    title: str | None = None,
    key: Key | None = None,
    columns: int = 0,
    numbers: Sequence[Text] = (),
) -> None:
    """The last step of a chart. If it has `columns`, the `numbers` in them show where they fit."""
    heading = None if title is None else ax.set_title(title, loc="left", fontsize=_TYPE)
    texts = {text: text.get_text() for text in (ax.xaxis.label, ax.yaxis.label, heading) if text}
    plan = _Plan(key, columns, numbers, heading, texts, _look_of(ax.get_legend()))
    remember(ax, "plan", plan)
    _fit(ax, plan)
    if _is_alone(ax) and _has_narrow_figure(ax) and _has_usual_margins(ax.figure.figure):
        ax.figure.figure.tight_layout()  # those are too small for so narrow a figure


def refit(figure: Any) -> None:
    """After a change of its size."""
    for ax in figure.axes:
        plans = drawn_on(ax, "plan")
        if plans:
            _fit(ax, plans[-1])


def lays_itself_out(figure: Any) -> bool:
    engine = figure.get_layout_engine()
    return engine is not None and not isinstance(engine, PlaceHolderLayoutEngine)


def legend_height(figure: Any) -> float:
    """Of the tallest, in inches."""
    legends = filter(None, (ax.get_legend() for ax in figure.axes))
    return max((legend.get_window_extent().height / figure.dpi for legend in legends), default=0)


def _fit(ax: Any, plan: _Plan) -> None:
    """The y axis comes first, since it decides how much of the width is left for the rest."""
    width, height = _room(ax)
    is_small = _has_narrow_figure(ax)
    _set_type(ax, plan, is_small)
    _rewrap(plan, ax.yaxis.label, height - _BELOW_AND_ABOVE)
    line = width - _extent(ax, ax.yaxis)[0] - _EDGE
    _rewrap(plan, ax.xaxis.label, line)
    if plan.title:
        _rewrap(plan, plan.title, line)
    if plan.columns:
        _fit_columns(ax, plan, (line - _RIGHT_OF_COLUMNS) / plan.columns)
    if plan.key and _look_of(ax.get_legend()) == plan.legend:
        place = plan.key.place
        has_room_below = _is_alone(ax) or lays_itself_out(ax.figure.figure)
        if place == "right" and width < _NARROW and has_room_below and ax.xaxis.get_visible():
            place = "below"
        legend = _legend(ax, plan.key, place, line, _SMALL_TYPE if is_small else _TYPE)
        plan.legend = _look_of(legend)


def _look_of(legend: Any) -> Any:
    """What tells whether a user has replaced or edited it."""
    if legend is None:
        return None
    texts = [(text.get_text(), text.get_fontsize()) for text in (legend.get_title(), *legend.texts)]
    return legend, legend.get_visible(), legend.get_frame_on(), texts


def _is_alone(ax: Any) -> bool:
    """Whether it fills its figure, but for a colour bar."""
    place = ax.get_subplotspec()
    return place is not None and place.get_topmost_subplotspec().get_geometry()[:2] == (1, 1)


def _has_narrow_figure(ax: Any) -> bool:
    return bool(ax.figure.figure.get_figwidth() < _NARROW)  # the whole, also from a subfigure


def _has_usual_margins(figure: Any) -> bool:
    """Those of matplotlib, or those that an earlier `tight_layout` left."""
    if figure.get_layout_engine() is not None:
        return not lays_itself_out(figure)
    margins = figure.subplotpars
    usual = rcParams.find_all(r"figure\.subplot\.")
    return all(getattr(margins, name.rpartition(".")[2]) == usual[name] for name in usual)


def _room(ax: Any) -> tuple[float, float]:
    """In inches, for the axes and all around them."""
    figure, place = ax.figure, ax.get_subplotspec()
    width, height = figure.bbox.size / figure.dpi
    if _is_alone(ax):
        return width, height
    box = ax.get_position() if place is None else place.get_position(figure)
    margins = figure.subplotpars
    return (
        width * box.width / (margins.right - margins.left),
        height * box.height / (margins.top - margins.bottom),
    )


def _extent(ax: Any, axis: Any) -> tuple[float, float]:
    """The inches that an axis's ticks and label reach to the left of the axes, and below them."""
    box = axis.get_tightbbox() if ax.axison else None
    if box is None:
        return 0, 0
    return (ax.bbox.x0 - box.x0) / ax.figure.dpi, (ax.bbox.y0 - box.y0) / ax.figure.dpi


def _set_type(ax: Any, plan: _Plan, is_small: bool) -> None:
    """Of the titles and the axes, and of any colour bar."""
    if plan.title:
        plan.shrink(plan.title, _TYPE, is_small)
    plan.shrink(ax.title, _USUAL_HEADING, is_small)
    bars = [drawn.colorbar.ax for drawn in ax.collections if drawn.colorbar]
    for part in (ax, *bars):
        for axis in (part.xaxis, part.yaxis):
            plan.shrink(axis.label, _USUAL_TYPE, is_small)
            first = axis.majorTicks[0].label1
            if plan.shrink(first, _USUAL_TYPE, is_small):
                axis.set_tick_params(labelsize=first.get_fontsize())


def _length(figure: Any, words: str, size: float) -> float:
    """In inches."""
    text = Text(text=words, fontsize=size)
    text.set_figure(figure)
    return float(text.get_window_extent().width / figure.dpi)


def _rewrap(plan: _Plan, text: Text, line: float) -> None:
    size = float(text.get_fontsize())
    plan.adjust(text, "text", _wrapped(text.figure, plan.texts[text], size, line))


def _wrapped(figure: Any, text: str, size: float, line: float) -> str:
    """To lines of so many inches. A word that is longer than that, such as a path, is cut."""
    line = max(line, _LEAST_LINE)
    lines = []
    for paragraph in text.split("\n"):
        if _length(figure, paragraph, size) <= line:
            lines.append(paragraph)
            continue
        filled = ""
        for word in _WORD.findall(paragraph):
            if filled and _length(figure, f"{filled} {word}", size) > line:
                lines.append(filled)
                filled = ""
            filled = f"{filled} {word}".lstrip()
            while "$" not in filled and _length(figure, filled, size) > line:
                cut = max(1, int(len(filled) * line / _length(figure, filled, size)) - 1)
                lines.append(filled[:cut])
                filled = filled[cut:]
        lines.append(filled)
    return "\n".join(lines)


def _fit_columns(ax: Any, plan: _Plan, column: float) -> None:
    """Turns the labels of the x axis, and hides the numbers, if they are wider than a column."""

    def all_fit(texts: Sequence[Text]) -> bool:
        sizes = {(text.get_text(), float(text.get_fontsize())) for text in texts}
        return all(_length(ax.figure, words, size) <= column for words, size in sizes)

    have_room = all_fit(plan.numbers)
    for number in plan.numbers:
        plan.adjust(number, "visible", have_room)
    labels = ax.get_xticklabels()
    angle = 0
    if not all_fit(labels):
        angle = 45 if column >= _LEAST_SLANTED else 90
    for label in labels:
        plan.adjust(label, "rotation", angle)
        is_slanted = label.get_rotation() % 90 != 0
        plan.adjust(label, "horizontalalignment", "right" if is_slanted else "center")
        plan.adjust(label, "rotation_mode", "anchor" if is_slanted else "default")


def _legend(ax: Any, key: Key, place: Place, line: float, size: float) -> Any:
    """Above or below the axes, it has as many columns as fit the line."""
    labels = [
        _wrapped(ax.figure, handle.get_label(), size, line - _HANDLE) for handle in key.handles
    ]
    entry = _HANDLE + max((_length(ax.figure, label, size) for label in labels), default=0)
    look: dict[str, Any] = {"frameon": place == "inside", "fontsize": size, "title_fontsize": size}
    if place == "right":
        look |= {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    if place in ("above", "below"):
        look |= {"ncols": max(1, int(line // entry)), "borderaxespad": 0.2, "borderpad": 0.1}
        look |= {"columnspacing": 1, "handlelength": 1.5, "handletextpad": 0.5}
    if place == "above":
        look |= {"loc": "lower left", "bbox_to_anchor": (0, 1)}
    if place == "below":
        lowered = ScaledTranslation(0, -_extent(ax, ax.xaxis)[1], ax.figure.dpi_scale_trans)
        look |= {"loc": "upper center", "bbox_to_anchor": (0.5, 0)}
        look["bbox_transform"] = ax.transAxes + lowered
    return ax.legend(key.handles, labels, title=key.title, **look)
