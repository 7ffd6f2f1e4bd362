"""Makes and saves figures without pyplot, so that no display is needed."""

import re
from io import BytesIO
from pathlib import Path
from typing import Any

from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from pyshapes.core.files import PathLike, check_writable, replacing


class NotebookFigure(Figure):
    """Shows in a notebook even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        self.savefig(picture := BytesIO(), format="png")
        return picture.getvalue()


def new_figure(width: float, height: float) -> Figure:
    return NotebookFigure(figsize=(width, height), layout="constrained")


def axes(ax: Any, width: float, height: float, projection: str | None = None) -> Any:
    return new_figure(width, height).add_subplot(projection=projection) if ax is None else ax


def check_destination(path: PathLike) -> None:
    check_writable(path)
    if Path(path).suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise ValueError(
            f"cannot tell a picture format from {path}; end it with .png, .pdf or .svg"
        )


def save(figure: Figure, path: PathLike) -> None:
    """Atomically, in the format that the suffix names."""
    check_destination(path)
    with replacing(path) as partial:
        figure.savefig(partial, dpi=130)


def typeset(label: str) -> str:
    """A label such as "S_xy Δ_z" or "D32", with subscripts."""
    if label == "rho":
        return r"$\rho$"
    return re.sub(r"([SAΔ])_([xyz]+)|(D)(\d+)", r"$\1\3_{\2\4}$", label).replace("Δ", r"\Delta")
