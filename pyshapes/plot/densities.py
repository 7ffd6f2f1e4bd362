"""Slices and isosurfaces of a density on a grid."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.colors import LightSource
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from pyshapes.core.arrays import Reals
from pyshapes.core.errors import require, warn
from pyshapes.densities.grids import BOHR_IN, Grid
from pyshapes.densities.integration.accuracy import typical_error
from pyshapes.densities.planes import NORMALS, best_plane
from pyshapes.densities.result import Density
from pyshapes.orbitals.atoms import Atom, atom_at
from pyshapes.plot.atoms import mark_atoms
from pyshapes.plot.figures import (
    axes,
    literal,
    new_figure,
    require_kind,
    typeset,
)
from pyshapes.plot.layout import arrange, drawn_on, key_of, remember
from pyshapes.sheets import DensitySheet

_DECADES = 4, 7  # the fewest and the most on a logarithmic scale
_LEVELS_IN_A_DECADE = 3
_LEAST_SHOWN_ERROR = 1e-3  # relative; no picture shows less
_LINEAR_LEVELS = 16
_NO_DENSITY = 1e-20  # electrons in a cubic bohr; a map of less would show only rounding
_LEAST_LIT = 0.15  # of a picture, above the first linear level; with less it looks blank


def density_slice(
    density: Density,
    *,
    normal: str | None = None,
    at: float | None = None,
    log: bool | None = None,
    label: str | None = None,
    ax: Any = None,
) -> Figure:
    """Draw a density as a contour map in a plane, or as a curve if its grid is a line.

    Parameters
    ----------
    density : Density
        A single density on a grid. A full 3D grid is cut along a plane.
    normal : {"x", "y", "z"}, optional
        The axis that is normal to that plane. By default it is chosen from the data, or is "y" if
        `at` is given.
    at : float, optional
        Where the plane crosses that axis, in the grid's `unit`. The nearest plane of the grid is
        taken. By default it is chosen from the data.
    log : bool, optional
        Whether the scale is logarithmic. By default it is, where a linear one would look blank.
    label : str, optional
        The name of a curve in the legend.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, for `save` or a notebook.

    Raises
    ------
    ValueError
        If the density is not a single one on a grid of more than one point.

    Examples
    --------
    >>> import pyshapes
    >>> from pyshapes import plot
    >>> rho = pyshapes.electron_density(pyshapes.ecg.lithium(9), pyshapes.grid(1, 15))
    >>> plot.save(plot.density_slice(rho, normal="x", at=0), "slice.png")
    """
    require_kind(density, Density)
    if normal not in ("x", "y", "z", None):
        raise ValueError(f'normal must be "x", "y" or "z"; got {normal!r}')
    on, atoms = _in_its_unit(density)
    lines, values = _cut(density, on, normal, at)
    named = dict(zip("xyz", lines, strict=False))
    free = {_axis_label(name, density): line for name, line in named.items() if len(line) > 1}
    if not free:
        raise ValueError("the grid is a single point")
    if density.names == ("rho",) and density.length_unit and values.max() < _NO_DENSITY:
        warn("ρ vanishes here, as in a node; choose another plane")
        values = np.zeros_like(values)
    if log is None:
        log = bool((values > values.max() / _LINEAR_LEVELS).mean() < _LEAST_LIT)
    ax, name, log = axes(ax, 5.6, 4.5), typeset(density.names[0]), log and values.max() > 0
    quantity = f"{name} ({unit})" if (unit := _unit(density)) else name
    earlier = drawn_on(ax, "densities")
    remember(ax, "densities", density)
    if len(free) == 1:
        ((along, line),), errors, curve = free.items(), density.errors.ravel(), values.ravel()
        ax.plot(line, curve, label=literal(label or _name_in_a_legend(density)))
        ax.fill_between(line, curve - errors, curve + errors, np.isfinite(errors), alpha=0.3)
        ax.set(xlabel=along, ylabel=quantity)
        ax.set_yscale("log" if log or (earlier and ax.get_yscale() == "log") else "linear")
    else:
        if earlier:
            warn("this map hides the one that the axes hold; give each its own `ax`", UserWarning)
        _contours(ax, list(free.values()), values.squeeze().T, log, quantity)
        ax.set(xlabel=[*free][0], ylabel=[*free][1], aspect="equal")
    if not any(other.atoms == density.atoms for other in earlier) or len(free) == 2:
        mark_atoms(ax, atoms, lines)
    unit = " Å" if density.on_grid()[0].unit == "angstrom" else ""
    fixed = ", ".join(
        f"${key}$ = {_rounded(line[0], on):.3g}{unit}"
        for key, line in named.items()
        if len(line) == 1
    )
    if len(free) == 1 and any(other.names != density.names for other in earlier):
        name = "density"
        ax.set_ylabel(name)
    ax.set_title((f"{name} at {fixed}" if fixed else name) + _caveat(density))
    has_key = len(free) == 1 and (earlier or label)
    arrange(ax, key=key_of(ax, "inside") if has_key else None)
    figure: Figure = ax.figure
    return figure


def isosurface(density: Density, level: float | None = None, *, ax: Any = None) -> Figure:
    """Draw the surface on which a density has a given value.

    Parameters
    ----------
    density : Density
        A single density on a full 3D grid.
    level : float, optional
        That value. By default, the surface encloses half of what the grid holds.
    ax : matplotlib.axes.Axes, optional
        Where to draw, made with `projection="3d"`. By default a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, for `save` or a notebook.

    Raises
    ------
    ValueError
        If the grid is not a full 3D one, or the density never has that value.

    Examples
    --------
    >>> import pyshapes
    >>> from pyshapes import plot
    >>> rho = pyshapes.electron_density(pyshapes.ecg.lithium(9), pyshapes.grid(1, 15))
    >>> plot.save(plot.isosurface(rho, 0.5), "surface.png")
    """
    require_kind(density, Density)
    (on, atoms), values = _in_its_unit(density), density.on_grid()[1]
    if not _is_volume(on):
        raise ValueError(f"an isosurface needs a full 3D grid; this one is {values.shape}")
    level = _enclosing(values, 0.5) if level is None else level
    if not values.min() < level < values.max():
        raise ValueError(
            f"the level {level:g} is outside the density's range, {values.min():.3g} to "
            f"{values.max():.3g}"
        )
    # Marching cubes works in single precision.
    vertices, triangles, _, _ = require("skimage.measure", "plot").marching_cubes(
        values / level, 1, spacing=tuple(on.spacing), allow_degenerate=False
    )
    surface = (vertices + [line[0] for line in on.axes])[triangles]
    ax = axes(ax, 5, 4.8, "3d")
    earlier = drawn_on(ax, "densities")
    remember(ax, "densities", density)
    ax.add_collection3d(
        Poly3DCollection(
            surface,
            facecolors=f"C{len(earlier) - 1}" if earlier else "#e8a33d",
            shade=True,
            lightsource=LightSource(200, -40),
            linewidths=0,
            antialiased=False,
        )
    )
    mark_atoms(ax, atoms, on.axes)
    for name, line in zip("xyz", on.axes, strict=True):
        ax.set(
            **{f"{name}lim": (line[0], line[-1]), f"{name}ticks": np.linspace(line[0], line[-1], 3)}
        )
        getattr(ax, f"set_{name}label")(
            _axis_label(name, density), labelpad=8 if name == "y" else 1
        )
    ax.set_box_aspect([np.ptp(line) for line in on.axes], zoom=0.85)
    ax.view_init(20, -55)
    ax.tick_params(pad=0, labelsize=8)
    for label in ax.get_yticklabels():
        label.set_horizontalalignment("left")
    title = f"{typeset(density.names[0])} = {_typeset_number(level)} {_unit(density)}"
    ax.set_title(title.strip() + _caveat(density))
    figure: Figure = ax.figure
    return figure


def density_sheet(sheet: DensitySheet, *, log: bool = True) -> Figure:
    """Draw ρ and the bosonic densities of a sheet side by side, in a new figure.

    Parameters
    ----------
    sheet : DensitySheet
        What `pyshapes.density_sheet` returned. A full 3D grid gives isosurfaces, a plane gives
        contour maps, and a line gives curves.
    log : bool, default True
        Whether maps and curves have a logarithmic scale.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, for `save` or a notebook.

    Examples
    --------
    >>> import pyshapes
    >>> from pyshapes import plot
    >>> plane = pyshapes.grid(2, [9, 1, 9])
    >>> sheet = pyshapes.density_sheet(pyshapes.ecg.lithium(9), plane, blocks=1)
    >>> plot.save(plot.density_sheet(sheet), "sheet.png")
    """
    require_kind(sheet, DensitySheet)
    system, panels = sheet.weights.system, [sheet.rho, *sheet.bosonic.split()]
    on, _ = sheet.rho.on_grid()
    columns = len(panels) if len(panels) < 4 else 2 if len(panels) == 4 else 3 + (len(panels) > 9)
    figure, places = _sheet_layout(on, -(-len(panels) // columns), columns)
    for number, (density, shape) in enumerate(zip(panels, [None, *sheet.shapes], strict=True)):
        ax = figure.add_axes(places[number], projection="3d" if _is_volume(on) else None)
        if not _is_volume(on):
            density_slice(density, log=log, ax=ax)
        elif np.ptp(density.values):
            isosurface(density, _closed_level(density.values), ax=ax)
        if shape is None:
            subtitle = "all particles"
        else:
            block = system.blocks[shape]
            weight = sheet.weights.weights[block]
            subtitle = f"block {typeset(system.block_labels[block])}, weight {weight:.3f}"
        letter = f"({chr(ord('a') + number)}) " if len(panels) <= 26 else ""
        ax.set_title(f"{letter}{ax.get_title()}\n{subtitle}", fontsize=10)
    source, top = sheet.rho.provenance.source, 1 - 0.1 / figure.get_figheight()
    figure.suptitle(
        source[:1].upper() + source[1:], y=top, fontsize=11, parse_math=False, wrap=True
    )
    return figure


def _cut(
    density: Density, drawn: Grid, normal: str | None, at: float | None
) -> tuple[list[Reals], Reals]:
    """The lines of the `drawn` grid and the values, with a volume cut down to one plane."""
    (on, values), lines = density.on_grid(), list(drawn.axes)
    if not _is_volume(on):
        return lines, values
    axis = "xyz".index(normal or "y")
    if at is None:
        positions = np.reshape(density.atoms, (-1, 4))[:, 1:]
        axis, place = best_plane(on.axes, values, positions, [axis] if normal else NORMALS)
    else:
        place = int(abs(lines[axis] - at).argmin())
        if abs(lines[axis][place] - at) > drawn.spacing[axis]:
            warn(f"at={at:g} is outside the grid; the cut is at its edge", UserWarning)
    lines[axis] = lines[axis][[place]]
    return lines, values.take([place], axis)


def _sheet_layout(on: Grid, rows: int, columns: int) -> tuple[Figure, list[Any]]:
    """In inches, since automatic layouts lose track of colour bars beside axes of equal scale."""
    sides = np.array([np.ptp(line) for line in on.axes if len(line) > 1])
    if len(sides) == 3:
        size, before, after = np.array([3.1, 3.1]), np.array([0.1, 0.3]), np.array([0.4, 0.4])
    else:
        size = np.maximum(2.6 * sides / sides.max(), 1.5) if len(sides) == 2 else np.array([2.8, 2])
        before, after = (
            np.array([0.85 if len(sides) == 2 else 1.1, 0.55]),
            np.array([1.1 if len(sides) == 2 else 0.2, 0.6]),
        )
    cell = before + size + after
    whole = cell * [columns, rows] + [0, 0.35]
    figure = new_figure(*whole)
    figure.set_layout_engine("none")
    corners = [
        cell * [n % columns, rows - 1 - n // columns] + before for n in range(rows * columns)
    ]
    return figure, [(*corner / whole, *size / whole) for corner in corners]


def _contours(ax: Any, lines: list[Reals], values: Reals, log: bool, label: str) -> None:
    """Filled contours with a colour bar, on a linear scale or over a few decades."""
    style: dict[str, Any] = {"levels": _LINEAR_LEVELS, "cmap": "viridis"}
    ticks: dict[str, Any] = {}
    if not values.any():
        style["levels"] = np.linspace(0, 1, _LINEAR_LEVELS + 1)
    if log:
        # Contours interpolate linearly, which suits the logarithm of a steep density far better.
        values = np.log10(np.maximum(values, 1e-20 * values.max()))
        top = np.ceil(_LEVELS_IN_A_DECADE * values.max() + 1e-9)
        decades = np.clip(np.ceil(values.max() - np.quantile(values, 0.3)), *_DECADES)
        levels = (top + np.arange(-_LEVELS_IN_A_DECADE * decades, 1)) / _LEVELS_IN_A_DECADE
        style = {"levels": levels, "cmap": "YlGnBu", "extend": "min"}
        ticks = {"ticks": levels[levels % 1 == 0], "format": "$10^{%d}$"}
    contours = ax.contourf(*lines, values, **style)
    contours.set_edgecolor("face")  # PDF viewers show seams otherwise
    ax.figure.colorbar(contours, cax=ax.inset_axes((1.04, 0, 0.05, 1)), label=label, **ticks)


def _is_volume(on: Grid) -> bool:
    return len(on.axes) == 3 and min(map(len, on.axes)) > 1


def _enclosing(values: Reals, share: float) -> float:
    """The level whose surface holds this share of the sum, and at least a few points."""
    falling = np.sort(values.ravel())[::-1]
    place = max(int(np.searchsorted(falling.cumsum(), share * falling.sum())), len(falling) // 500)
    place = min(place, len(falling) - 2)
    return float(falling[place : place + 2].mean())


def _closed_level(values: Reals) -> float:
    """It encloses 70%, or less if the faces of the grid would cut the surface."""
    on_faces = 1.01 * max(values.take([0, -1], axis).max() for axis in range(3))
    level = _enclosing(values, 0.7)
    return float(on_faces if level < on_faces < values.max() / 2 else level)


def _axis_label(name: str, density: Density) -> str:
    unit = "Å" if density.on_grid()[0].unit == "angstrom" else density.length_unit
    return f"${name}$ ({unit})" if unit else f"${name}$"


def _in_its_unit(density: Density) -> tuple[Grid, list[Atom]]:
    """The grid and the atoms, as they are drawn."""
    on = density.on_grid()[0]
    scale = BOHR_IN[on.unit]
    atoms = [atom_at(number, np.multiply(place, scale)) for number, *place in density.atoms]
    return Grid(tuple(line * scale for line in on.axes)), atoms


def _name_in_a_legend(density: Density) -> str:
    name = density.names[0].replace("rho", "ρ")
    return f"{name} of {source}" if (source := density.provenance.source) else name


def _unit(density: Density) -> str:
    return f"{density.length_unit}$^{{{density.powers[0]}}}$" if density.length_unit else ""


def _caveat(density: Density) -> str:
    diverges = np.isinf(density.errors)
    if diverges.any():
        return ", diverges" if diverges.all() else ", diverges in places"
    share = typical_error(density.values, density.errors) if density.samples else 0
    return f", ±{100 * share:.{0 if share > 0.01 else 1}f} %" if share >= _LEAST_SHOWN_ERROR else ""


def _rounded(coordinate: float, on: Grid) -> float:
    """Without the rounding that a turn of the axes leaves in a zero."""
    return coordinate if abs(coordinate) > 1e-6 * on.spacing.max() else 0.0


def _typeset_number(number: float) -> str:
    digits, _, exponent = f"{number:.3g}".partition("e")
    return rf"${digits} \times 10^{{{int(exponent)}}}$" if exponent else digits
