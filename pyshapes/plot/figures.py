"""Makes and saves figures without pyplot, so that no display is needed."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

from matplotlib import colormaps
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from pyshapes.core.files import PathLike, check_writable, decode, replacing
from pyshapes.plot.layout import (
    _Note,  # noqa: F401 (figures that release 0.3.0 pickled look for it here)
    lays_itself_out,
    legend_height,
    refit,
)

_DOTS_ON_SCREEN = 130  # to the inch
_DOTS_IN_PRINT = 300
_WIDTHS = 2, 40  # inches; less has no room for the labels, and more is a slip of the unit
_ROOM_FOR_A_LEGEND = 1  # inch of a chart's height; a taller legend adds to it
_ABOVE_A_SQUARE = 0.4  # inches more of height, for the title of a map that keeps its proportions


class NotebookFigure(Figure):
    """Shows in a notebook even if pyplot was never imported, and keeps its charts in its size."""

    def set_size_inches(self, *size: Any, **options: Any) -> None:
        """As in any figure, but texts and legends follow."""
        before = tuple(self.get_size_inches())
        super().set_size_inches(*size, **options)
        if tuple(self.get_size_inches()) != before:  # saving sets the same size anew
            refit(self)

    def _repr_png_(self) -> bytes:
        picture = BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def new_figure(width: float, height: float) -> Figure:
    """With its size in inches."""
    return NotebookFigure(figsize=(width, height), layout="constrained")


def axes(ax: Any, width: float, height: float, projection: str | None = None) -> Any:
    """The user's own, or those of a new figure."""
    return new_figure(width, height).add_subplot(projection=projection) if ax is None else ax


def require_kind(drawn: object, *kinds: type) -> None:
    """Refuse a result that belongs to another picture."""
    if not isinstance(drawn, kinds):
        names = " or ".join(kind.__name__ for kind in kinds)
        raise TypeError(f"this picture takes a {names}; got {type(drawn).__name__}")


def check_destination(path: PathLike) -> None:
    """Call this before a long run."""
    check_writable(path)
    if Path(path).suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise ValueError(
            f"cannot tell a picture format from {path}; end it with .png, .pdf or .svg"
        )


def check_width(width: float) -> None:
    """Call this before a long run."""
    least, most = _WIDTHS
    if not least <= width <= most:
        raise ValueError(f"a picture's width must be from {least} to {most} inches; got {width}")


def save(figure: Figure, path: PathLike, *, width: float | None = None) -> None:
    """Write a figure to a file, atomically.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
        Any figure.
    path : path
        The file. Its ending, such as ".png", ".pdf" or ".svg", chooses the format.
    width : float, optional
        That of the picture in inches, such as 3.4 for a journal's column. Texts and legends are
        fitted to it, and pixels are 300 to the inch. The figure keeps its own size.

    Raises
    ------
    ValueError
        If the ending names no format; or if `width` is out of range, or is given for a figure
        without an automatic layout, such as a sheet.

    Examples
    --------
    >>> import pyshapes
    >>> from pyshapes import plot
    >>> result = pyshapes.block_weights(pyshapes.ecg.lithium(9))
    >>> plot.save(plot.bar_chart(result), "weights.pdf", width=3.4)
    """
    check_destination(path)
    if width is None:
        # A user's figure may have left no room for long labels and legends.
        crop = None if isinstance(figure, NotebookFigure) else "tight"
        with replacing(path) as partial:
            figure.savefig(partial, dpi=_DOTS_ON_SCREEN, bbox_inches=crop)
        return
    with _at_width(figure, width), replacing(path) as partial:
        figure.savefig(partial, dpi=_DOTS_IN_PRINT)


@contextmanager
def _at_width(figure: Figure, width: float) -> Iterator[None]:
    """Maps and 3D views shrink in height too. Other charts need theirs for rows and legends."""
    check_width(width)
    if not lays_itself_out(figure):
        raise ValueError(
            "width needs a figure that lays itself out. Make your own with "
            'layout="constrained"; of a sheet, draw single panels with density_slice'
        )
    old_width, old_height = figure.get_size_inches()
    height = old_height
    if any(ax.get_aspect() != "auto" or ax.name == "3d" for ax in figure.axes):
        height = old_height * width / old_width + _ABOVE_A_SQUARE

    figure.set_size_inches(width, height)
    refit(figure)  # a user's own figure does not do that itself
    try:
        figure.set_figheight(height + max(legend_height(figure) - _ROOM_FOR_A_LEGEND, 0))
        yield
    finally:
        figure.set_size_inches(old_width, old_height)
        refit(figure)


def typeset(label: str) -> str:
    """A label such as "S_xy Δ_z" or "D32", with subscripts."""
    if label == "rho":
        return r"$\rho$"
    return re.sub(r"([SAΔ])_([xyz]+)|(D)(\d+)", r"$\1\3_{\2\4}$", label).replace("Δ", r"\Delta")


def distinct_colour(number: int) -> Any:
    """Ten strong ones, and then their pale partners."""
    return colormaps["tab20"](2 * number % 20 + number // 10 % 2)


def literal(text: str) -> str:
    """A user's text, in which matplotlib is to find no formula, nor a label to be hidden."""
    return re.sub("^_", " _", drawable(text).replace("$", r"\$"))


def drawable(text: str) -> str:
    """A name or an argument that is not in UTF-8 arrives with its bytes escaped."""
    if re.search("[\udc80-\udcff]", text):
        return decode(text.encode(errors="surrogateescape"))
    return text


def check_formulas(text: str) -> None:
    """For a label that may hold some between dollar signs. Call this before a long run."""
    figure = new_figure(1, 1)
    figure.text(0, 0, drawable(text))
    try:
        figure.draw_without_rendering()
    except ValueError as error:
        cause = str(error).strip().splitlines()[-1]
        raise ValueError(f"cannot typeset the label {text!r}: {cause}") from None
