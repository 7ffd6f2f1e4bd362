"""Fits a chart's texts and its legend to its width, from a journal's column to a whole page."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import PlaceHolderLayoutEngine
from matplotlib.text import Text
from matplotlib.transforms import ScaledTranslation

Place = Literal["right", "above", "below", "inside"]

_NARROW = 4.5  # inches for a chart, below which its type is smaller and no legend fits beside it
_TYPE = 9  # points, of titles and legends
_SMALL_TYPE = 8  # points, of all that and the axes' labels in a narrow chart
_EDGE = 0.15  # inches that a layout leaves free beside a chart
_RIGHT_OF_COLUMNS = 0.6  # inches, for a colour bar or the symmetries of levels
_BELOW_AND_ABOVE = 1.0  # inches of the height, for the x axis and a title
_HANDLE = 0.45  # inches before the text of a legend's entry
_LEAST_LINE = 1.0  # inches; a chart with less room is past saving
_LEAST_SLANTED = 0.2  # inches for a column, below which slanted labels would touch
_WORD = re.compile(r"(?:\\\$|\$[^$]*\$|\S)+")  # a formula stays whole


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
    texts: dict[Text, str]  # the title and the labels of the axes, before they were wrapped
    wrapped: dict[Text, str]
    legend: Any
    has_small_type: bool = False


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
    texts = [ax.xaxis.label, ax.yaxis.label]
    if title is not None:
        texts.append(ax.set_title(title, loc="left"))
    unwrapped = {text: text.get_text() for text in texts}
    plan = _Plan(key, columns, numbers, unwrapped, dict(unwrapped), ax.get_legend())
    remember(ax, "plan", plan)
    _fit(ax, plan)
    figure = ax.get_figure().figure  # the whole, where the axes are in a subfigure
    if plan.has_small_type and _is_alone(ax) and not lays_itself_out(figure):
        figure.tight_layout()  # matplotlib's own margins are too small for so narrow a figure


def refit(figure: Any) -> None:
    """After a change of its size. What the user has replaced since `arrange` is left alone."""
    for ax in figure.axes:
        plans = drawn_on(ax, "plan")
        if plans:
            _fit(ax, plans[-1])


def lays_itself_out(figure: Any) -> bool:
    engine = figure.get_layout_engine()
    return engine is not None and not isinstance(engine, PlaceHolderLayoutEngine)


def _fit(ax: Any, plan: _Plan) -> None:
    """The y axis comes first, since it decides how much of the width is left for the rest."""
    width, height = _room(ax)
    is_narrow = width < _NARROW
    size = _SMALL_TYPE if is_narrow else _TYPE
    if is_narrow != plan.has_small_type:
        _set_type_of_axes(ax, is_narrow)
        plan.has_small_type = is_narrow

    _rewrap(plan, ax.yaxis.label, height - _BELOW_AND_ABOVE)
    line = width - _extent(ax, ax.yaxis)[0] - _EDGE
    for text in plan.texts:
        if text not in (ax.xaxis.label, ax.yaxis.label):
            text.set_fontsize(size)
        if text is not ax.yaxis.label:
            _rewrap(plan, text, line)
    if plan.columns:
        _fit_columns(ax, plan.numbers, (line - _RIGHT_OF_COLUMNS) / plan.columns)
    if plan.key and ax.get_legend() is plan.legend:
        place = "below" if is_narrow and plan.key.place != "above" else plan.key.place
        plan.legend = _legend(ax, plan.key, place, line, size)


def _is_alone(ax: Any) -> bool:
    """Whether it fills its figure, but for a colour bar."""
    place = ax.get_subplotspec()
    return place is not None and place.get_topmost_subplotspec().get_geometry()[:2] == (1, 1)


def _room(ax: Any) -> tuple[float, float]:
    """In inches, for the axes and all around them."""
    width, height = ax.figure.bbox.size / ax.figure.dpi
    if ax.get_subplotspec() is None:
        box = ax.get_position()
        return width * box.x1, height * box.y1
    place = ax.get_subplotspec().get_topmost_subplotspec()
    across = place.get_gridspec().get_width_ratios()
    down = place.get_gridspec().get_height_ratios()
    return (
        width * sum(across[k] for k in place.colspan) / sum(across),
        height * sum(down[k] for k in place.rowspan) / sum(down),
    )


def _extent(ax: Any, axis: Any) -> tuple[float, float]:
    """The inches that an axis's ticks and label reach to the left of the axes, and below them."""
    box = axis.get_tightbbox() if ax.axison else None
    if box is None:
        return 0, 0
    return (ax.bbox.x0 - box.x0) / ax.figure.dpi, (ax.bbox.y0 - box.y0) / ax.figure.dpi


def _set_type_of_axes(ax: Any, is_narrow: bool) -> None:
    def size(setting: Any) -> float:
        usual = FontProperties(size=rcParams[setting]).get_size_in_points()
        return min(usual, _SMALL_TYPE) if is_narrow else usual

    for axis in (ax.xaxis, ax.yaxis):
        axis.label.set_fontsize(size("axes.labelsize"))
        axis.set_tick_params(labelsize=size(f"{axis.axis_name}tick.labelsize"))


def _length(figure: Any, words: str, size: float) -> float:
    """In inches."""
    text = Text(text=words, fontsize=size)
    text.set_figure(figure)
    return float(text.get_window_extent().width / figure.dpi)


def _rewrap(plan: _Plan, text: Text, line: float) -> None:
    if text.get_text() == plan.wrapped[text]:
        size = float(text.get_fontsize())
        plan.wrapped[text] = _wrapped(text.figure, plan.texts[text], size, line)
        text.set_text(plan.wrapped[text])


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


def _fit_columns(ax: Any, numbers: Sequence[Text], column: float) -> None:
    """Turns the labels of the x axis, and hides the numbers, if they are wider than a column."""

    def all_fit(texts: Sequence[Text]) -> bool:
        sizes = {(text.get_text(), float(text.get_fontsize())) for text in texts}
        return all(_length(ax.figure, words, size) <= column for words, size in sizes)

    have_room = all_fit(numbers)
    for number in numbers:
        number.set_visible(have_room)
    labels = ax.get_xticklabels()
    if all_fit(labels):
        look = {"rotation": 0, "ha": "center", "rotation_mode": "default"}
    elif column >= _LEAST_SLANTED:
        look = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    else:
        look = {"rotation": 90, "ha": "center", "rotation_mode": "default"}
    for label in labels:
        label.set(**look)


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
