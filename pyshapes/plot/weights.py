"""Charts of block weights and of bosonic functions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import LightSource
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from numpy.typing import ArrayLike

from pyshapes.core.arrays import Integers, Reals, numbers
from pyshapes.kernels.systems import system
from pyshapes.plot.figures import axes, typeset
from pyshapes.weights.result import MOST_IN_ORDER, BlockWeights, distinct_spins, heaviest_groups

_MOST_BARS = 24
_RED, _BLUE, _YELLOW, _GREEN = "#c8402f", "#3b6fb6", "#e6c229", "#3f9b56"


def bar_chart(result: BlockWeights, *, log: bool = False, ax: Any = None) -> Figure:
    """The weights with their errors. Of many blocks, it shows the heaviest of each spin, with one
    bar for those that are equal by symmetry."""
    if len(result.weights) <= MOST_IN_ORDER:
        ax = axes(ax, 6.4, 1.2 + 0.27 * len(result.weights))
        _bars(ax, result, list(np.arange(len(result.weights))[:, None]), log)
    else:
        parts = distinct_spins(result)
        groups = [heaviest_groups(part)[: _MOST_BARS // len(parts)] for part in parts.values()]
        ax = axes(ax, 6.4, 0.9 + 0.6 * len(parts) + 0.27 * sum(map(len, groups)))
        for panel, (name, part), shown in zip(
            _split(ax, list(map(len, groups))), parts.items(), groups, strict=True
        ):
            _bars(panel, part, shown, log)
            panel.set_title(name if result.system.spins[1] else "", loc="left", fontsize=10)
    figure: Figure = ax.figure
    return figure


def _split(ax: Any, heights: list[int]) -> list[Any]:
    """Panels above one another, in the place of `ax`."""
    if len(heights) == 1:
        return [ax]
    if (place := ax.get_subplotspec()) is None:
        ax.set_axis_off()
        return [ax.inset_axes([0, bottom, 1, 0.4]) for bottom in (0.6, 0)]
    first, second = place.subgridspec(2, 1, height_ratios=heights)
    ax.set_subplotspec(first)
    return [ax, ax.figure.add_subplot(second)]


def _bars(ax: Any, result: BlockWeights, groups: Sequence[Integers], log: bool) -> None:
    shown, is_papers = [group[0] for group in groups], result.system == system()
    weights = np.array([result.weights[group].mean() for group in groups])
    bars = ax.barh(
        range(len(shown)),
        weights,
        xerr=result.errors[shown] if result.samples or result.errors.max() > 1e-3 else None,
        color=[_colour(result.system.partitions[k]) if is_papers else _BLUE for k in shown],
        log=log,
    )
    texts = [f"{weight:.3g}" if weight > 1e-14 else "0" for weight in weights]
    ax.bar_label(bars, texts, padding=3, fontsize=8)
    names = [
        f"{typeset(result.labels[group[0]])}  ({group[0]})" + f" ×{len(group)}" * (len(group) > 1)
        for group in groups
    ]
    ax.set_yticks(range(len(shown)), names)
    ax.set_ylim(len(shown) - 0.4, -0.6)
    ax.set_xlim(max(weights.min() / 3, 1e-10) if log else 0, weights.max() * (4 if log else 1.15))
    rest = np.delete(result.weights, np.concatenate(groups))
    name = "weight of each block" if max(map(len, groups)) > 1 else "weight"
    name = _reduced_name(result) if result.reduced else name
    ax.set_xlabel(name + f" ({len(rest)} lighter blocks hold {rest.sum():.2g})" * (len(rest) > 0))
    ax.spines[["top", "right"]].set_visible(False)


def _reduced_name(result: BlockWeights) -> str:
    return f"reduced weight, $k$ = {result.reduced} of {sum(result.spins)} particles"


def bosonic_functions(phi: ArrayLike, *, ax: Any = None) -> Figure:
    """|Φ_i| against i, for the first ten configurations of (..., D)."""
    sizes = np.atleast_1d(abs(numbers(phi, "phi")))
    ax = axes(ax, 7, 4)
    for number, row in enumerate(sizes.reshape(-1, sizes.shape[-1])[:10]):
        ax.semilogy(np.where(row > 1e-14 * row.max(), row, np.nan), ".", label=str(number))
    ax.set(xlabel="shape $i$", ylabel=r"$|\Phi_i|$")
    ax.legend(title="configuration", loc="upper left", bbox_to_anchor=(1, 1))
    figure: Figure = ax.figure
    return figure


def histogram_3d(result: BlockWeights, *, ax: Any = None) -> Figure:
    """The paper's picture: each block is a body along the axes that it involves, with an area in
    proportion to its weight. Cones involve one axis, squares two, the cube and cylinders all three.
    """
    if result.system != system():
        raise ValueError("the three-dimensional histogram is for three particles of one spin in 3D")
    ax = axes(ax, 5.5, 5, "3d")
    faces, colours = [], []
    for partitions, weight in zip(result.system.partitions, result.weights, strict=True):
        body = _body(np.array(list(map(len, partitions))), weight)
        faces += list(body)
        colours += [_colour(partitions)] * len(body)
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
    if result.reduced:
        ax.set_title(_reduced_name(result), fontsize=10)
    figure: Figure = ax.figure
    return figure


def _colour(partitions: Sequence[Sequence[int]]) -> str:
    rows = [len(partition) for partition in partitions]
    return _YELLOW if rows == [2, 2, 2] else (_GREEN, _BLUE, _RED)[rows.count(1)]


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
    own = (
        np.linalg.norm(np.cross(faces[:, 2] - faces[:, 0], faces[:, 3] - faces[:, 1]), axis=1).sum()
        / 2
    )
    return np.asarray(faces * np.sqrt(max(area, 1e-12) / own))
