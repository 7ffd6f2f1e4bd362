"""The pictures with which densities show themselves in a notebook."""

from base64 import b64encode
from importlib.util import find_spec

from pyshapes.core.errors import require
from pyshapes.densities.grids import Grid

_FEWEST_POINTS = 5  # along each free axis; a coarser grid says more as a table


def can_be_drawn(on: Grid) -> bool:
    """Whether the grid makes a picture, and the `plot` extra is there to draw it."""
    counts = [len(line) for line in on.axes if len(line) > 1]
    has_extra = find_spec("matplotlib") is not None and find_spec("skimage") is not None
    return has_extra and min(counts, default=0) >= _FEWEST_POINTS


def picture_as_html(picture: str, result: object) -> str:
    """`picture` names a function of `plot`, which lies above the results and loads on first use."""
    figure = getattr(require("pyshapes.plot", "plot"), picture)(result)
    encoded = b64encode(figure._repr_png_()).decode()
    return f'<img src="data:image/png;base64,{encoded}" alt="{picture.replace("_", " ")}">'
