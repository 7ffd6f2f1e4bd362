"""The paper's three-dimensional histogram of the 11 weights."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import LightSource
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from pyshapes.core.arrays import Reals
from pyshapes.core.errors import warn
from pyshapes.kernels.systems import system
from pyshapes.plot.figures import axes, require_kind, typeset
from pyshapes.plot.layout import Key, arrange, drawn_on, remember
from pyshapes.weights.comparison import kind_of
from pyshapes.weights.result import BlockWeights

RED = "#c8402f"
BLUE = "#3b6fb6"
YELLOW = "#e6c229"
GREEN = "#3f9b56"
_KEY = {
    RED: "cones: Δ_x, Δ_y, Δ_z",
    BLUE: "squares: A_xy, A_xz, A_yz",
    YELLOW: "cube: A_xyz",
    GREEN: "cylinders: S_xy Δ_z …, Δ_x Δ_y Δ_z",
}


def histogram_3d(result: BlockWeights, *, ax: Any = None) -> Figure:
    """Draw the paper's three-dimensional histogram of the 11 weights.

    Each block is a body along the axes that it involves, with an area in proportion to its weight.
    Cones involve one axis, squares two, and the cube and the cylinders all three.

    Parameters
    ----------
    result : BlockWeights
        The weights of three particles in 3D, or reduced ones with `reduced=3`.
    ax : matplotlib.axes.Axes, optional
        Where to draw, made with `projection="3d"`. By default a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, for `save` or a notebook.

    Raises
    ------
    ValueError
        If the result has other blocks.

    Examples
    --------
    >>> import pyshapes
    >>> from pyshapes import plot
    >>> result = pyshapes.block_weights(pyshapes.ecg.lithium(9))
    >>> plot.save(plot.histogram_3d(result), "histogram.png")
    """
    require_kind(result, BlockWeights)
    if result.system != system():
        raise ValueError("the three-dimensional histogram is for three particles of one spin in 3D")
    ax = axes(ax, 5.5, 5, "3d")
    if drawn_on(ax, "histogram"):
        warn(
            "this histogram runs into the one that the axes hold; give each its own `ax`",
            UserWarning,
        )
    remember(ax, "histogram", result)
    faces, colours = [], []
    for partitions, weight in zip(result.system.partitions, result.weights, strict=True):
        body = _body(np.array(list(map(len, partitions))), weight)
        faces += list(body)
        colours += [colour_of(partitions)] * len(body)
    ax.add_collection3d(
        Poly3DCollection(
            faces,
            facecolors=colours,
            shade=True,
            lightsource=LightSource(60, 50),
            linewidths=0,
            antialiased=False,
        )
    )
    reach = 1.1 * np.max(faces)
    for name, direction in zip("xyz", reach * np.eye(3), strict=True):
        ax.plot(*np.outer(direction, [0, 1]), color="0.3", linewidth=0.8)
        ax.text(*(1.06 * direction), f"${name}$", ha="center", va="center")
    ax.set(xlim=(0, reach), ylim=(0, reach), zlim=(0.12 * reach, 1.12 * reach))
    ax.set_box_aspect((1, 1, 1), zoom=1.05)
    ax.view_init(24, 38)
    ax.set_axis_off()
    key = [Patch(color=colour, label=typeset(text)) for colour, text in _KEY.items()]
    if result.reduced:
        ax.set_title(kind_of(result), fontsize=10)
    arrange(ax, key=Key(key, "below", "area ∝ weight"))
    figure: Figure = ax.figure
    return figure


def colour_of(partitions: Sequence[Sequence[int]]) -> str:
    """That of a block's body, which its bar shares."""
    rows = [len(partition) for partition in partitions]
    return YELLOW if rows == [2, 2, 2] else (GREEN, BLUE, RED)[rows.count(1)]


def _body(rows: Any, weight: float) -> Reals:
    """Quadrilaterals of total area `weight`. Along each axis, the irrep has 1, 2 or 3 rows."""
    unit, mixed, signed = np.eye(3), rows == 2, rows == 3
    if mixed.all():
        cube = [
            _square(*np.delete(unit, a, axis=0)) + side * unit[a]
            for a in range(3)
            for side in (0, 1)
        ]
        return _with_area(np.concatenate(cube), weight) + 0.01
    if signed.all():
        return _with_area(_round(np.ones(3) / np.sqrt(3), 0.2, 0.2), weight) + 0.2
    if not mixed.any():
        return _with_area(_round(unit[signed][0], 0.25, 0), weight) + np.where(signed, 0.58, 0.0)
    if not signed.any():
        return _with_area(_square(*unit[mixed]), weight)
    return _with_area(_round(unit[signed][0], 0.2, 0.2), weight) + np.where(mixed, 0.3, 0.01)


def _patches(mesh: Reals) -> Reals:
    """Small patches, because matplotlib orders whole polygons by depth."""
    corners = [mesh[:-1, :-1], mesh[1:, :-1], mesh[1:, 1:], mesh[:-1, 1:]]
    return np.stack(corners, axis=2).reshape(-1, 4, 3)


def _square(first: Reals, second: Reals) -> Reals:
    steps = np.linspace(0, 1, 17)
    return _patches(steps[:, None, None] * first + steps[:, None] * second)


def _round(direction: Reals, bottom: float, top: float) -> Reals:
    """A closed cylinder or cone of height 1, with these radii."""
    first = np.linalg.svd(direction[None])[2][1]
    across = np.array([first, np.cross(first, direction)])  # so that the faces look outwards
    angles = np.linspace(0, 2 * np.pi, 33)
    ring = np.column_stack([np.cos(angles), np.sin(angles)]) @ across
    heights = np.array([0, *np.linspace(0, 1, 9), 1])
    radii = np.array([1e-4, *np.linspace(bottom, max(top, 2e-4), 9), 1e-4])
    return _patches(heights[:, None, None] * direction + radii[:, None, None] * ring)


def _with_area(faces: Reals, area: float) -> Reals:
    present = (
        np.linalg.norm(np.cross(faces[:, 2] - faces[:, 0], faces[:, 3] - faces[:, 1]), axis=1).sum()
        / 2
    )
    return np.asarray(faces * np.sqrt(max(area, 1e-12) / present))
